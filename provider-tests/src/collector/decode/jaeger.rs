//! `jaeger.api_v2`, with the field numbers of jaeger-idl's `model.proto` and `collector.proto`.

use prost::Message;
use tracing_api::{Kind, Status, Value};

use super::{Time, kind_named, lift_otel_tags, span_id, tag_map, take_text, trace_id};
use crate::collector::{ReceivedEvent, ReceivedLink, ReceivedSpan, TagMap};

const CHILD_OF: i32 = 0;
const SAMPLED: u32 = 1;

#[derive(Message)]
struct PostSpansRequest {
    #[prost(message, optional, tag = "1")]
    batch: Option<Batch>,
}

#[derive(Message)]
struct Batch {
    #[prost(message, repeated, tag = "1")]
    spans: Vec<Span>,
    #[prost(message, optional, tag = "2")]
    process: Option<Process>,
}

#[derive(Clone, Message)]
struct Process {
    #[prost(string, tag = "1")]
    service_name: String,
    #[prost(message, repeated, tag = "2")]
    tags: Vec<KeyValue>,
}

#[derive(Message)]
struct Span {
    #[prost(bytes = "vec", tag = "1")]
    trace_id: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    span_id: Vec<u8>,
    #[prost(string, tag = "3")]
    operation_name: String,
    #[prost(message, repeated, tag = "4")]
    references: Vec<SpanRef>,
    #[prost(uint32, tag = "5")]
    flags: u32,
    #[prost(message, optional, tag = "6")]
    start_time: Option<Time>,
    #[prost(message, optional, tag = "7")]
    duration: Option<Time>,
    #[prost(message, repeated, tag = "8")]
    tags: Vec<KeyValue>,
    #[prost(message, repeated, tag = "9")]
    logs: Vec<Log>,
    #[prost(message, optional, tag = "10")]
    process: Option<Process>,
}

#[derive(Message)]
struct SpanRef {
    #[prost(bytes = "vec", tag = "1")]
    trace_id: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    span_id: Vec<u8>,
    #[prost(int32, tag = "3")]
    ref_type: i32,
}

#[derive(Message)]
struct Log {
    #[prost(message, optional, tag = "1")]
    timestamp: Option<Time>,
    #[prost(message, repeated, tag = "2")]
    fields: Vec<KeyValue>,
}

#[derive(Clone, Message)]
struct KeyValue {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(int32, tag = "2")]
    v_type: i32,
    #[prost(string, tag = "3")]
    v_str: String,
    #[prost(bool, tag = "4")]
    v_bool: bool,
    #[prost(int64, tag = "5")]
    v_int64: i64,
    #[prost(double, tag = "6")]
    v_float64: f64,
}

pub(in crate::collector) fn decode(body: &[u8]) -> Result<Vec<ReceivedSpan>, String> {
    let request = PostSpansRequest::decode(body).map_err(|error| error.to_string())?;
    let Batch { spans, process } = request.batch.ok_or("no batch")?;
    let read = |span| read_span(span, process.as_ref());
    spans.into_iter().map(read).collect()
}

fn read_span(span: Span, batch_process: Option<&Process>) -> Result<ReceivedSpan, String> {
    if span.flags & SAMPLED == 0 {
        return Err("a span lacks the sampled flag".to_owned());
    }
    let process = span.process.or_else(|| batch_process.cloned());
    let process = process.ok_or("a span has no process")?;
    let mut received = ReceivedSpan {
        service: process.service_name,
        service_tags: tags(process.tags)?,
        name: span.operation_name,
        trace_id: trace_id(&span.trace_id)?,
        span_id: span_id(&span.span_id)?,
        start: span.start_time.ok_or("no start time")?.checked()?,
        duration: span.duration.unwrap_or_default().checked()?,
        tags: tags(span.tags)?,
        events: span.logs.into_iter().map(event).collect::<Result<_, _>>()?,
        ..ReceivedSpan::default()
    };
    for reference in span.references {
        let link = ReceivedLink {
            trace_id: trace_id(&reference.trace_id)?,
            span_id: span_id(&reference.span_id)?,
            tags: TagMap::new(),
        };
        let is_parent = reference.ref_type == CHILD_OF && link.trace_id == received.trace_id;
        if is_parent && received.parent_id.is_none() {
            received.parent_id = Some(link.span_id);
        } else {
            received.links.push(link);
        }
    }
    lift_otel_tags(&mut received)?;
    let tags = &mut received.tags;
    received.kind = match take_text(tags, "span.kind") {
        Some(name) => kind_named(&name).ok_or(format!("{name:?} is no `span.kind`"))?,
        None => Kind::Internal,
    };
    received.trace_state = take_text(tags, "w3c.tracestate").unwrap_or_default();
    received.status_message = take_text(tags, "otel.status_description").unwrap_or_default();
    if received.status == Status::Error && tags.remove("error") != Some(Value::Bool(true)) {
        return Err("a failed span lacks the tag `error` = true".to_owned());
    }
    Ok(received)
}

fn event(log: Log) -> Result<ReceivedEvent, String> {
    let mut tags = tags(log.fields)?;
    Ok(ReceivedEvent {
        name: take_text(&mut tags, "event").ok_or("a log has no `event` field")?,
        time: log.timestamp.ok_or("a log has no time")?.checked()?,
        tags,
    })
}

fn tags(pairs: Vec<KeyValue>) -> Result<TagMap, String> {
    tag_map(pairs.into_iter().map(|pair| {
        let value = match pair.v_type {
            0 => pair.v_str.into(),
            1 => pair.v_bool.into(),
            2 => pair.v_int64.into(),
            3 => pair.v_float64.into(),
            other => return Err(format!("no tag has the type {other}")),
        };
        Ok((pair.key, value))
    }))
}
