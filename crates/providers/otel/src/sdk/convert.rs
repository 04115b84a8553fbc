//! Our types as OpenTelemetry's, and back.

use opentelemetry::trace::{self as otel, SpanKind, TraceFlags};
use opentelemetry::{Array, InstrumentationScope, KeyValue};
use opentelemetry_sdk::trace as sdk;
use tracing_api::provider::{Event, Link, SpanData};
use tracing_api::{Kind, Sampling, SpanContext, SpanId, Status, TraceId, Value};

/// W3C's random flag, which OpenTelemetry carries without having a name for it.
const RANDOM: TraceFlags = TraceFlags::new(0x02);

pub(super) fn span_data(span: &SpanData<'_>, scope: &InstrumentationScope) -> sdk::SpanData {
    let context = SpanContext::new(span.trace_id(), span.span_id())
        .with_sampling(span.sampling())
        .with_random_trace_id(span.has_random_trace_id())
        .with_trace_state(span.trace_state());
    let (mut events, mut links) = (sdk::SpanEvents::default(), sdk::SpanLinks::default());
    events.events = span.events().map(event).collect();
    events.dropped_count = span.dropped_events();
    links.links = span.links().map(link).collect();
    links.dropped_count = span.dropped_links();
    sdk::SpanData {
        span_context: to_otel(&context),
        parent_span_id: span.parent_id().unwrap_or_default().to_u64().into(),
        parent_span_is_remote: span.has_remote_parent(),
        span_kind: kind(span.kind()),
        name: span.name().to_owned().into(),
        start_time: span.start_time(),
        end_time: span.end_time(),
        attributes: span.tags().map(attribute).collect(),
        dropped_attributes_count: span.dropped_tags(),
        events,
        links,
        status: status(span),
        instrumentation_scope: scope.clone(),
    }
}

pub(super) fn to_otel(context: &SpanContext) -> otel::SpanContext {
    let flags = if context.has_random_trace_id() {
        RANDOM
    } else {
        TraceFlags::default()
    };
    otel::SpanContext::new(
        context.trace_id().to_u128().into(),
        context.span_id().to_u64().into(),
        flags.with_sampled(context.is_sampled()),
        context.is_remote(),
        context.trace_state().parse().unwrap_or_default(),
    )
}

pub(super) fn from_otel(context: &otel::SpanContext) -> SpanContext {
    let trace_id = TraceId::from_u128(u128::from_be_bytes(context.trace_id().to_bytes()));
    let span_id = SpanId::from_u64(u64::from_be_bytes(context.span_id().to_bytes()));
    SpanContext::new(trace_id, span_id)
        .with_sampling(if context.is_sampled() {
            Sampling::Sampled
        } else {
            Sampling::NotSampled
        })
        .with_random_trace_id(context.trace_flags() & RANDOM == RANDOM)
        .with_remote(context.is_remote())
        .with_trace_state(context.trace_state().header())
}

pub(super) fn kind(kind: Kind) -> SpanKind {
    match kind {
        Kind::Server => SpanKind::Server,
        Kind::Client => SpanKind::Client,
        Kind::Producer => SpanKind::Producer,
        Kind::Consumer => SpanKind::Consumer,
        _ => SpanKind::Internal,
    }
}

pub(super) fn status(span: &SpanData<'_>) -> otel::Status {
    match span.status() {
        Status::Ok => otel::Status::Ok,
        Status::Error => otel::Status::error(span.status_message().to_owned()),
        _ => otel::Status::Unset,
    }
}

fn event(event: Event<'_>) -> otel::Event {
    let attributes = event.tags().map(attribute).collect();
    otel::Event::new(
        event.name().to_owned(),
        event.time(),
        attributes,
        event.dropped_tags(),
    )
}

pub(super) fn link(link: Link<'_>) -> otel::Link {
    let attributes = link.tags().map(attribute).collect();
    otel::Link::new(to_otel(link.context()), attributes, link.dropped_tags())
}

pub(super) fn attribute((key, value): (&str, Value<'_>)) -> KeyValue {
    use opentelemetry::Value as Otel;
    let value = match value {
        Value::Str(text) => text.into_owned().into(),
        Value::Bool(flag) => Otel::Bool(flag),
        Value::Int(number) => Otel::I64(number),
        Value::Float(number) => Otel::F64(number),
        Value::Strs(texts) => Otel::Array(Array::String(
            texts
                .into_iter()
                .map(|text| text.into_owned().into())
                .collect(),
        )),
        Value::Bools(flags) => Otel::Array(Array::Bool(flags)),
        Value::Ints(numbers) => Otel::Array(Array::I64(numbers)),
        Value::Floats(numbers) => Otel::Array(Array::F64(numbers)),
        other => other.to_string().into(),
    };
    KeyValue::new(key.to_owned(), value)
}
