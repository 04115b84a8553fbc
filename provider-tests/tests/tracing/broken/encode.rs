//! Spans as OTLP messages, which a bug can then change.

use helioscope_engine::Settings;
use opentelemetry_proto::tonic::common::v1::{AnyValue, ArrayValue, KeyValue, any_value};
use opentelemetry_proto::tonic::resource::v1::Resource;
use opentelemetry_proto::tonic::trace::v1::{ResourceSpans, ScopeSpans, Span, Status, span};
use tracing_api::Value;
use tracing_api::provider::SpanData;

pub(super) fn group(settings: &Settings, spans: Vec<Span>) -> ResourceSpans {
    let name = ("service.name", settings.service().into());
    ResourceSpans {
        resource: Some(Resource {
            attributes: tags(settings.service_tags().into_iter().chain([name])),
            ..Resource::default()
        }),
        scope_spans: vec![ScopeSpans {
            spans,
            ..ScopeSpans::default()
        }],
        ..ResourceSpans::default()
    }
}

pub(super) fn span(span: &SpanData<'_>) -> Span {
    let events = span.events().map(|event| span::Event {
        name: event.name().to_owned(),
        time_unix_nano: event.unix_nanos(),
        attributes: tags(event.tags()),
        dropped_attributes_count: event.dropped_tags(),
    });
    let links = span.links().map(|link| span::Link {
        trace_id: link.context().trace_id().to_u128().to_be_bytes().into(),
        span_id: link.context().span_id().to_u64().to_be_bytes().into(),
        attributes: tags(link.tags()),
        ..span::Link::default()
    });
    let parent = span.parent_id().map(|id| id.to_u64().to_be_bytes().into());
    Span {
        trace_id: span.trace_id().to_u128().to_be_bytes().into(),
        span_id: span.span_id().to_u64().to_be_bytes().into(),
        parent_span_id: parent.unwrap_or_default(),
        trace_state: span.trace_state().to_owned(),
        flags: if span.has_remote_parent() {
            0x301
        } else {
            0x101
        },
        name: span.name().to_owned(),
        kind: span.kind() as i32 + 1,
        start_time_unix_nano: span.start_unix_nanos(),
        end_time_unix_nano: span.end_unix_nanos(),
        attributes: tags(span.tags()),
        dropped_attributes_count: span.dropped_tags(),
        events: events.collect(),
        dropped_events_count: span.dropped_events(),
        links: links.collect(),
        dropped_links_count: span.dropped_links(),
        status: Some(Status {
            code: span.status() as i32,
            message: span.status_message().to_owned(),
        }),
    }
}

fn tags<'a>(tags: impl Iterator<Item = (&'a str, Value<'a>)>) -> Vec<KeyValue> {
    let tag = |(key, content): (&str, _)| KeyValue {
        key: key.to_owned(),
        value: Some(value(content)),
        ..KeyValue::default()
    };
    tags.map(tag).collect()
}

pub(super) fn value<'a>(content: impl Into<Value<'a>>) -> AnyValue {
    fn array<'a>(items: Vec<impl Into<Value<'a>>>) -> any_value::Value {
        let values = items.into_iter().map(|item| value(item.into())).collect();
        any_value::Value::ArrayValue(ArrayValue { values })
    }
    let value = Some(match content.into() {
        Value::Bool(flag) => any_value::Value::BoolValue(flag),
        Value::Int(number) => any_value::Value::IntValue(number),
        Value::Float(number) => any_value::Value::DoubleValue(number),
        Value::Strs(items) => array(items),
        Value::Bools(items) => array(items),
        Value::Ints(items) => array(items),
        Value::Floats(items) => array(items),
        text => any_value::Value::StringValue(text.to_string()),
    });
    AnyValue { value }
}
