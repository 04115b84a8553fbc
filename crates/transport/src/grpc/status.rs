//! OTLP's rules for a gRPC status.

use std::error::Error;
use std::time::Duration;

use http::HeaderMap;
use prost::Message;
use tonic::metadata::MetadataMap;
use tonic::{Code, Status};

use crate::failure::Failure;
use crate::rpc_status::RpcStatus;

/// Only the message tells a refusal for size from one for a quota or a rate.
const SIZE_WORDINGS: [&str; 5] = [
    "larger than max",           // grpc-go
    "exceeds maximum size",      // grpc-java
    "decompressing: size limit", // tonic
    "message size",
    "too large",
];

/// `google.rpc.RetryInfo`.
#[derive(Message)]
struct RetryInfo {
    #[prost(message, optional, tag = "1")]
    retry_delay: Option<Delay>,
}

/// `google.protobuf.Duration`.
#[derive(Message)]
struct Delay {
    #[prost(int64, tag = "1")]
    seconds: i64,
    #[prost(int32, tag = "2")]
    nanos: i32,
}

/// tonic panics on details that are not Base64.
pub(super) fn discard_bad_details(headers: &mut HeaderMap) {
    const DETAILS: &str = "grpc-status-details-bin";
    let metadata = MetadataMap::from_headers(std::mem::take(headers));
    let is_bad = metadata
        .get_bin(DETAILS)
        .is_some_and(|details| details.to_bytes().is_err());
    *headers = metadata.into_headers();
    if is_bad {
        headers.remove(DETAILS);
    }
}

/// An error of tonic's client: the channel's failure passed on, or a reply that it cannot read.
pub(super) fn of_client(status: &Status) -> Failure {
    status
        .source()
        .and_then(|source| source.downcast_ref::<Failure>())
        .cloned()
        .unwrap_or_else(|| Failure::Rejected(describe(status)))
}

/// A status other than `OK` that the collector sent.
pub(super) fn of_collector(status: &Status) -> Failure {
    let (cause, delay) = (describe(status), retry_delay(status.details()));
    match status.code() {
        Code::ResourceExhausted if delay.is_none() && speaks_of_size(status) => {
            Failure::TooLarge(cause)
        }
        Code::ResourceExhausted if delay.is_none() => Failure::Rejected(cause),
        // This is how servers built on tonic refuse a message for its size.
        Code::OutOfRange if status.message().contains("message length too large") => {
            Failure::TooLarge(cause)
        }
        Code::Cancelled
        | Code::DeadlineExceeded
        | Code::ResourceExhausted
        | Code::Aborted
        | Code::OutOfRange
        | Code::Unavailable
        | Code::DataLoss => Failure::Busy(cause, delay),
        _ => Failure::Rejected(cause),
    }
}

fn describe(status: &Status) -> String {
    match status.message() {
        "" => format!("gRPC {:?}", status.code()),
        message => format!("gRPC {:?}: {message}", status.code()),
    }
}

fn speaks_of_size(status: &Status) -> bool {
    let message = status.message().to_ascii_lowercase();
    SIZE_WORDINGS
        .iter()
        .any(|wording| message.contains(wording))
}

fn retry_delay(details: &[u8]) -> Option<Duration> {
    let details = RpcStatus::decode(details).ok()?.details;
    let info = details
        .iter()
        .find(|detail| detail.type_url.ends_with("/google.rpc.RetryInfo"))?;
    let delay = RetryInfo::decode(&*info.value)
        .ok()?
        .retry_delay
        .unwrap_or_default();
    let seconds = Duration::from_secs(delay.seconds.try_into().unwrap_or(0));
    Some(seconds + Duration::from_nanos(delay.nanos.try_into().unwrap_or(0)))
}
