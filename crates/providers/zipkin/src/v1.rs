//! Version 1 of Zipkin's JSON, in which annotations say a span's kind and carry its endpoints.

use std::borrow::Cow;

use serde::{Serialize, Serializer};
use tracing_api::provider::{SpanData, Spans};
use tracing_api::{Kind, Sampling};

use crate::mapping::{self, Endpoint, Service};

/// Zipkin reads a span's kind and timing from annotations with these values.
const CORE_ANNOTATIONS: [&str; 8] = ["cs", "cr", "sr", "ss", "ms", "mr", "ws", "wr"];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Span<'a> {
    trace_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_id: Option<String>,
    id: String,
    name: String,
    timestamp: u64,
    duration: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    annotations: Vec<Annotation<'a>>,
    /// Never empty, so that even a span without annotations names its service.
    binary_annotations: Vec<BinaryAnnotation<'a>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    debug: bool,
}

#[derive(Serialize)]
struct Annotation<'a> {
    timestamp: u64,
    value: Cow<'a, str>,
    endpoint: &'a Endpoint,
}

#[derive(Serialize)]
#[serde(untagged)]
enum BinaryAnnotation<'a> {
    Tag {
        key: Cow<'a, str>,
        value: Cow<'a, str>,
        endpoint: &'a Endpoint,
    },
    Address {
        key: &'static str,
        value: bool,
        endpoint: Endpoint,
    },
}

pub(crate) fn encode(service: &Service, spans: Spans<'_>) -> serde_json::Result<Vec<u8>> {
    let mut json = Vec::with_capacity(4 * spans.size());
    serde_json::Serializer::new(&mut json).collect_seq(spans.map(|data| span(service, &data)))?;
    Ok(json)
}

fn span<'a>(service: &'a Service, span: &SpanData<'a>) -> Span<'a> {
    let (timestamp, duration) = mapping::timing(span);
    let endpoint = &service.endpoint;
    let bounds = match span.kind() {
        Kind::Client => Some(("cs", "cr")),
        Kind::Server => Some(("sr", "ss")),
        Kind::Producer => Some(("ms", "ws")),
        Kind::Consumer => Some(("wr", "mr")),
        _ => None,
    };
    let start = bounds.map(|(start, _)| (timestamp, start.into()));
    let end = bounds.map(|(_, end)| (timestamp + duration, end.into()));
    let events = mapping::annotations(span).into_iter().map(|(time, text)| {
        if CORE_ANNOTATIONS.contains(&&*text) {
            (time, format!("\"{text}\": {{}}").into())
        } else {
            (time, text)
        }
    });
    let annotations = start.into_iter().chain(events).chain(end);
    let tags = service.tags_of(span).into_iter();
    Span {
        trace_id: span.trace_id().to_string(),
        parent_id: span.parent_id().map(|id| id.to_string()),
        id: span.span_id().to_string(),
        name: span.name().to_lowercase(),
        timestamp,
        duration,
        annotations: annotations
            .map(|(timestamp, value)| Annotation {
                timestamp,
                value,
                endpoint,
            })
            .collect(),
        binary_annotations: tags
            .map(|(key, value)| BinaryAnnotation::Tag {
                key,
                value,
                endpoint,
            })
            .chain(address(span))
            .collect(),
        debug: span.sampling() == Sampling::Debug,
    }
}

fn address<'a>(span: &SpanData<'_>) -> Option<BinaryAnnotation<'a>> {
    let mut endpoint = mapping::remote_endpoint(span)?;
    // Version 1 requires the name, even if it is empty.
    endpoint.service_name.get_or_insert_default();
    Some(BinaryAnnotation::Address {
        key: if span.kind() == Kind::Client {
            "sa"
        } else {
            "ma"
        },
        value: true,
        endpoint,
    })
}
