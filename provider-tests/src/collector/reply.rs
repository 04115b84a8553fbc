//! Each reply, in its HTTP and its gRPC form.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use bytes::Bytes;
use futures_util::stream::{self, Stream, StreamExt};
use http::{HeaderMap, HeaderValue, Response};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Frame;
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTracePartialSuccess, ExportTraceServiceResponse,
};
use prost::Message;

use super::Shared;
use super::connection::Line;
use super::decode::Time;
use super::wire::Transport;

type Body = UnsyncBoxBody<Bytes, Infallible>;
pub(super) type Reply = Response<Body>;

const INVALID_ARGUMENT: i32 = 3;
const RESOURCE_EXHAUSTED: i32 = 8;
const UNAVAILABLE: i32 = 14;

/// `google.rpc.Status`.
#[derive(Message)]
struct RpcStatus {
    #[prost(int32, tag = "1")]
    code: i32,
    #[prost(string, tag = "2")]
    message: String,
    #[prost(message, repeated, tag = "3")]
    details: Vec<Any>,
}

/// `google.protobuf.Any`.
#[derive(Message)]
struct Any {
    #[prost(string, tag = "1")]
    type_url: String,
    #[prost(bytes = "vec", tag = "2")]
    value: Vec<u8>,
}

/// `google.rpc.RetryInfo`.
#[derive(Message)]
struct RetryInfo {
    #[prost(message, optional, tag = "1")]
    retry_delay: Option<Time>,
}

#[derive(Clone, Copy)]
pub(super) struct Replies(pub(super) Transport);

impl Replies {
    pub(super) fn success(self, message: Vec<u8>) -> Reply {
        if let Transport::Http { success, .. } = self.0 {
            return self.reply(success, whole(message));
        }
        let framed = [grpc_prefix(message.len() as u32), message].concat();
        let trailers = HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
        let frames = [Frame::data(framed.into()), Frame::trailers(trailers)];
        self.reply(200, streamed(stream::iter(frames)))
    }

    pub(super) fn partial_success(self, rejected: usize) -> Reply {
        let partial_success = Some(ExportTracePartialSuccess {
            rejected_spans: rejected as i64,
            error_message: "bad spans".to_owned(),
        });
        self.success(ExportTraceServiceResponse { partial_success }.encode_to_vec())
    }

    pub(super) fn unavailable(self) -> Reply {
        self.failure(503, UNAVAILABLE, "come back later")
    }

    pub(super) fn rejected(self) -> Reply {
        self.failure(400, INVALID_ARGUMENT, "bad batch")
    }

    pub(super) fn over_quota(self) -> Reply {
        self.failure(403, RESOURCE_EXHAUSTED, "quota exceeded")
    }

    pub(super) fn page(self) -> Reply {
        let page = whole("<!doctype html><title>Welcome</title>".into());
        with_header(self.reply(200, page), "content-type", "text/html")
    }

    pub(super) fn too_large(self, size: usize, limit: usize) -> Reply {
        let reason = format!("received message larger than max ({size} vs. {limit})");
        self.failure(413, RESOURCE_EXHAUSTED, &reason)
    }

    pub(super) fn throttled(self, delay: Duration) -> Reply {
        let reply = self.failure(429, RESOURCE_EXHAUSTED, "slow down");
        if !self.is_grpc() {
            return with_header(reply, "retry-after", delay.as_secs_f64().ceil());
        }
        let retry_delay = Some(Time {
            seconds: delay.as_secs() as i64,
            nanos: delay.subsec_nanos() as i32,
        });
        let status = RpcStatus {
            code: RESOURCE_EXHAUSTED,
            message: "slow down".to_owned(),
            details: vec![Any {
                type_url: "type.googleapis.com/google.rpc.RetryInfo".to_owned(),
                value: RetryInfo { retry_delay }.encode_to_vec(),
            }],
        };
        let details = STANDARD_NO_PAD.encode(status.encode_to_vec());
        with_header(reply, "grpc-status-details-bin", details)
    }

    pub(super) fn padded(self) -> Reply {
        with_header(self.unavailable(), "x-padding", "#".repeat(6000))
    }

    pub(super) fn redirect(self, to: SocketAddr, path: &str) -> Reply {
        let reply = self.reply(307, whole(Vec::new()));
        with_header(reply, "location", format!("http://{to}{path}"))
    }

    pub(super) fn endless(self, status: u16, shared: Arc<Shared>) -> Reply {
        static CHUNK: [u8; 1 << 16] = [b'x'; 1 << 16];
        let chunks = stream::repeat(()).then(move |()| {
            shared.change(|state| state.endless_bytes += CHUNK.len());
            async {
                tokio::task::yield_now().await;
                Frame::data(Bytes::from_static(&CHUNK))
            }
        });
        let prefix = Frame::data(grpc_prefix(u32::MAX).into());
        self.reply(status, streamed(stream::iter([prefix]).chain(chunks)))
    }

    pub(super) fn cut_short(self, line: Arc<Line>) -> Reply {
        let cut = stream::once(async move {
            // Lets the reply's beginning leave first. If it does not, the reset merely comes sooner.
            tokio::time::sleep(Duration::from_millis(10)).await;
            line.reset.notify_one();
            std::future::pending().await
        });
        self.unfinished(cut)
    }

    pub(super) fn stalled(self) -> Reply {
        self.unfinished(stream::pending())
    }

    fn unfinished(self, rest: impl Stream<Item = Frame<Bytes>> + Send + 'static) -> Reply {
        let beginning = Frame::data(grpc_prefix(100).into());
        self.success(Vec::new())
            .map(|_| streamed(stream::iter([beginning]).chain(rest)))
    }

    fn failure(self, status: u16, code: i32, reason: &str) -> Reply {
        if self.is_grpc() {
            let reply = with_header(self.reply(200, whole(Vec::new())), "grpc-status", code);
            return with_header(reply, "grpc-message", reason.replace(' ', "%20"));
        }
        if !self.content_type().contains("protobuf") {
            let reply = self.reply(status, whole(reason.into()));
            return with_header(reply, "content-type", "text/plain");
        }
        let body = RpcStatus {
            code,
            message: reason.to_owned(),
            details: Vec::new(),
        };
        self.reply(status, whole(body.encode_to_vec()))
    }

    fn reply(self, status: u16, body: Body) -> Reply {
        let reply = Response::builder().status(status).body(body);
        let reply = reply.expect("a valid status");
        with_header(reply, "content-type", self.content_type())
    }

    fn content_type(self) -> &'static str {
        match self.0 {
            Transport::Http { content_type, .. } => content_type,
            _ => "application/grpc",
        }
    }

    fn is_grpc(self) -> bool {
        matches!(self.0, Transport::Grpc { .. })
    }
}

fn with_header(mut reply: Reply, name: &'static str, value: impl ToString) -> Reply {
    let value = HeaderValue::try_from(value.to_string()).expect("a valid header");
    reply.headers_mut().insert(name, value);
    reply
}

fn grpc_prefix(length: u32) -> Vec<u8> {
    [0].into_iter().chain(length.to_be_bytes()).collect()
}

fn whole(bytes: Vec<u8>) -> Body {
    Full::from(bytes).boxed_unsync()
}

fn streamed(frames: impl Stream<Item = Frame<Bytes>> + Send + 'static) -> Body {
    StreamBody::new(frames.map(Ok)).boxed_unsync()
}
