//! The messages of Jaeger's collector API, `jaeger.api_v2`, with the fields that we send.

use prost::{Message, Oneof};

#[derive(Message)]
pub(crate) struct PostSpansRequest {
    #[prost(message, required, tag = "1")]
    pub(crate) batch: Batch,
}

#[derive(Message)]
pub(crate) struct Batch {
    #[prost(message, repeated, tag = "1")]
    pub(crate) spans: Vec<Span>,
    #[prost(message, required, tag = "2")]
    pub(crate) process: Process,
}

#[derive(Clone, Message)]
pub(crate) struct Process {
    #[prost(string, tag = "1")]
    pub(crate) service_name: String,
    #[prost(message, repeated, tag = "2")]
    pub(crate) tags: Vec<KeyValue>,
}

#[derive(Message)]
pub(crate) struct Span {
    #[prost(bytes, tag = "1")]
    pub(crate) trace_id: Vec<u8>,
    #[prost(bytes, tag = "2")]
    pub(crate) span_id: Vec<u8>,
    #[prost(string, tag = "3")]
    pub(crate) operation_name: String,
    #[prost(message, repeated, tag = "4")]
    pub(crate) references: Vec<SpanRef>,
    #[prost(uint32, tag = "5")]
    pub(crate) flags: u32,
    #[prost(message, required, tag = "6")]
    pub(crate) start_time: Time,
    #[prost(message, required, tag = "7")]
    pub(crate) duration: Time,
    #[prost(message, repeated, tag = "8")]
    pub(crate) tags: Vec<KeyValue>,
    #[prost(message, repeated, tag = "9")]
    pub(crate) logs: Vec<Log>,
}

pub(crate) const SAMPLED: u32 = 1;
pub(crate) const DEBUG: u32 = 2;

#[derive(Message)]
pub(crate) struct SpanRef {
    #[prost(bytes, tag = "1")]
    pub(crate) trace_id: Vec<u8>,
    #[prost(bytes, tag = "2")]
    pub(crate) span_id: Vec<u8>,
    #[prost(int32, tag = "3")]
    pub(crate) ref_type: i32,
}

pub(crate) const CHILD_OF: i32 = 0;
pub(crate) const FOLLOWS_FROM: i32 = 1;

#[derive(Message)]
pub(crate) struct Log {
    #[prost(message, required, tag = "1")]
    pub(crate) timestamp: Time,
    #[prost(message, repeated, tag = "2")]
    pub(crate) fields: Vec<KeyValue>,
}

/// `google.protobuf.Timestamp` and `google.protobuf.Duration`, which are alike on the wire.
#[derive(Message)]
pub(crate) struct Time {
    #[prost(uint64, tag = "1")]
    seconds: u64,
    #[prost(uint64, tag = "2")]
    nanos: u64,
}

impl Time {
    pub(crate) fn from_nanos(nanos: u64) -> Self {
        Self {
            seconds: nanos / 1_000_000_000,
            nanos: nanos % 1_000_000_000,
        }
    }
}

#[derive(Clone, Message)]
pub(crate) struct KeyValue {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(int32, tag = "2")]
    v_type: i32,
    #[prost(oneof = "Scalar", tags = "3, 4, 5, 6")]
    value: Option<Scalar>,
}

/// Four plain fields in Jaeger's schema, of which `v_type` names one.
#[derive(Clone, Oneof)]
pub(crate) enum Scalar {
    #[prost(string, tag = "3")]
    Str(String),
    #[prost(bool, tag = "4")]
    Bool(bool),
    #[prost(int64, tag = "5")]
    Int(i64),
    #[prost(double, tag = "6")]
    Float(f64),
}

impl KeyValue {
    pub(crate) fn new(key: &str, value: Scalar) -> Self {
        Self {
            key: key.to_owned(),
            v_type: match value {
                Scalar::Str(_) => 0,
                Scalar::Bool(_) => 1,
                Scalar::Int(_) => 2,
                Scalar::Float(_) => 3,
            },
            value: Some(value),
        }
    }
}
