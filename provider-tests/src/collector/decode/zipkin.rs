//! Zipkin's JSON, versions 1 and 2, and OpenTelemetry's mapping to it.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use serde::Deserialize;
use serde_json::Value as Json;
use tracing_api::{Kind, Status};

use super::{hex_span_id, hex_trace_id, kind_named, lift_otel_tags, tag_map, take_text};
use crate::collector::{ReceivedEvent, ReceivedLink, ReceivedSpan, TagMap};

/// The fields of both versions. Each decoder refuses the other's.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Span {
    trace_id: String,
    id: String,
    parent_id: Option<String>,
    name: Option<String>,
    timestamp: u64,
    duration: u64,
    #[serde(default, rename = "debug")]
    _debug: bool,
    #[serde(default)]
    annotations: Vec<Annotation>,
    // Version 1.
    binary_annotations: Option<Vec<BinaryAnnotation>>,
    // Version 2.
    kind: Option<String>,
    #[serde(default)]
    shared: bool,
    local_endpoint: Option<Endpoint>,
    remote_endpoint: Option<Endpoint>,
    tags: Option<BTreeMap<String, String>>,
}

#[derive(Deserialize)]
struct Annotation {
    timestamp: u64,
    value: String,
    endpoint: Option<Endpoint>,
}

#[derive(Deserialize)]
struct BinaryAnnotation {
    key: String,
    value: Json,
    endpoint: Endpoint,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Endpoint {
    service_name: Option<String>,
}

/// Each kind with its version 1 annotations for the start and the end.
const CORE_ANNOTATIONS: [(Kind, &str, &str); 4] = [
    (Kind::Client, "cs", "cr"),
    (Kind::Server, "sr", "ss"),
    (Kind::Producer, "ms", "ws"),
    (Kind::Consumer, "wr", "mr"),
];

pub(in crate::collector) fn decode_v2(body: &[u8]) -> Result<Vec<ReceivedSpan>, String> {
    decode(body, |span, received| {
        if span.binary_annotations.is_some() {
            return Err("a version 2 span has binary annotations".to_owned());
        }
        let endpoint = span.local_endpoint.take();
        let service = endpoint.and_then(|endpoint| endpoint.service_name);
        received.service = service.ok_or("no `localEndpoint.serviceName`")?;
        if let Some(name) = &span.kind {
            let kind = kind_named(&name.to_lowercase())
                .filter(|kind| *kind != Kind::Internal && *name == name.to_uppercase());
            received.kind = kind.ok_or(format!("{name:?} is no kind"))?;
        }
        let tags = span.tags.take().unwrap_or_default().into_iter();
        received.tags = tags.map(|(key, text)| (key, text.into())).collect();
        Ok(())
    })
}

pub(in crate::collector) fn decode_v1(body: &[u8]) -> Result<Vec<ReceivedSpan>, String> {
    decode(body, |span, received| {
        let has_endpoint = span.local_endpoint.is_some() || span.remote_endpoint.is_some();
        if has_endpoint || span.kind.is_some() || span.tags.is_some() || span.name.is_none() {
            return Err("a version 1 span has no name, or has version 2 fields".to_owned());
        }
        let mut binary = span.binary_annotations.take().unwrap_or_default();
        binary.retain(|entry| !(entry.value == true && ["sa", "ca", "ma"].contains(&&*entry.key)));
        let endpoints = span.annotations.iter().map(|entry| entry.endpoint.as_ref());
        let services: HashSet<_> = endpoints
            .chain(binary.iter().map(|entry| Some(&entry.endpoint)))
            .map(|endpoint| endpoint?.service_name.clone())
            .collect();
        received.service = match Vec::from_iter(services).as_slice() {
            [Some(service)] => service.clone(),
            other => return Err(format!("a span's annotations name the services {other:?}")),
        };
        binary.retain(|entry| entry.key != "lc");
        received.tags = tag_map(binary.into_iter().map(|entry| match entry.value {
            Json::String(text) => Ok((entry.key, text.into())),
            other => Err(format!("the binary annotation {other} is not text")),
        }))?;
        received.kind = take_core_annotations(span)?;
        Ok(())
    })
}

fn take_core_annotations(span: &mut Span) -> Result<Kind, String> {
    let expected = (Some(span.timestamp), Some(span.timestamp + span.duration));
    let mut take = |value: &str| {
        let position = span.annotations.iter().position(|a| a.value == value)?;
        Some(span.annotations.remove(position).timestamp)
    };
    for (kind, start, end) in CORE_ANNOTATIONS {
        match (take(start), take(end)) {
            (None, None) => {}
            times if times == expected => return Ok(kind),
            times => {
                return Err(format!(
                    "{start} and {end} are at {times:?}, not {expected:?}"
                ));
            }
        }
    }
    Ok(Kind::Internal)
}

fn decode(
    body: &[u8],
    read_version: fn(&mut Span, &mut ReceivedSpan) -> Result<(), String>,
) -> Result<Vec<ReceivedSpan>, String> {
    let spans: Vec<Span> = serde_json::from_slice(body).map_err(|error| error.to_string())?;
    let read = |mut span: Span| {
        if span.duration == 0 || span.shared {
            return Err("a span has a duration of 0, or is shared".to_owned());
        }
        let mut received = ReceivedSpan {
            name: span.name.clone().unwrap_or_default(),
            trace_id: hex_trace_id(&span.trace_id)?,
            span_id: hex_span_id(&span.id)?,
            parent_id: span.parent_id.as_deref().map(hex_span_id).transpose()?,
            start: Duration::from_micros(span.timestamp),
            duration: Duration::from_micros(span.duration),
            ..ReceivedSpan::default()
        };
        read_version(&mut span, &mut received)?;
        received.events = span.annotations.into_iter().map(event).collect();
        let link_key = |span: &ReceivedSpan| format!("otel.link.{}", span.links.len());
        while let Some(text) = received.tags.remove(&link_key(&received)) {
            received.links.push(link(text.to_string())?);
        }
        lift_otel_tags(&mut received)?;
        // Zipkin takes any `error` tag for a failure, and nothing else.
        match take_text(&mut received.tags, "error") {
            Some(message) => (received.status, received.status_message) = (Status::Error, message),
            None if received.status == Status::Error => {
                return Err("a failed span lacks the tag `error`".to_owned());
            }
            None => {}
        }
        Ok(received)
    };
    spans.into_iter().map(read).collect()
}

fn event(annotation: Annotation) -> ReceivedEvent {
    let (name, tags) = name_and_tags(annotation.value);
    let time = Duration::from_micros(annotation.timestamp);
    ReceivedEvent { name, time, tags }
}

/// Zipkin has no links. As a tag, one is named `traceid-spanid`.
fn link(text: String) -> Result<ReceivedLink, String> {
    let (target, tags) = name_and_tags(text);
    let (trace_id, span_id) = target.split_once('-').ok_or("a link has no ids")?;
    Ok(ReceivedLink {
        trace_id: hex_trace_id(trace_id)?,
        span_id: hex_span_id(span_id)?,
        tags,
    })
}

/// Reads `"name": {"key": value}`, or a name alone.
fn name_and_tags(text: String) -> (String, TagMap) {
    type Tagged = BTreeMap<String, BTreeMap<String, Json>>;
    let tagged = serde_json::from_str::<Tagged>(&format!("{{{text}}}"));
    let tagged = tagged.ok().and_then(|mut entries| entries.pop_first());
    let (name, tags) = tagged.unwrap_or((text, BTreeMap::new()));
    let as_text = |(key, value)| match value {
        Json::String(text) => (key, text.into()),
        other => (key, other.to_string().into()),
    };
    (name, tags.into_iter().map(as_text).collect())
}
