//! Zipkin's B3 headers. Both forms read either, and neither sends the parent's id.

use tracing_api::{HeaderSink, HeaderSource, Sampling, SpanContext};

use crate::Propagator;
use crate::text::{compact, first, ids, lower_hex, report_malformed};

const SINGLE: &str = "b3";
const TRACE_ID: &str = "x-b3-traceid";
const SPAN_ID: &str = "x-b3-spanid";
const PARENT_ID: &str = "x-b3-parentspanid";
const SAMPLED: &str = "x-b3-sampled";
const FLAGS: &str = "x-b3-flags";

pub(crate) struct B3Multi;
pub(crate) struct B3Single;

impl Propagator for B3Multi {
    fn inject(&self, context: &SpanContext, headers: &mut dyn HeaderSink) {
        if context.is_valid() {
            // Left from a forwarded request, these would contradict the new ids.
            for stale in [SINGLE, PARENT_ID, SAMPLED, FLAGS] {
                headers.remove(stale);
            }
            headers.set(TRACE_ID, &compact(context.trace_id()));
            headers.set(SPAN_ID, &context.span_id().to_string());
        }
        match state(context) {
            Some("d") => headers.set(FLAGS, "1"),
            Some(state) => headers.set(SAMPLED, state),
            None => {}
        }
    }

    fn extract(&self, headers: &dyn HeaderSource) -> SpanContext {
        extract(headers)
    }
}

impl Propagator for B3Single {
    fn inject(&self, context: &SpanContext, headers: &mut dyn HeaderSink) {
        let ids = context
            .is_valid()
            .then(|| format!("{}-{}", compact(context.trace_id()), context.span_id()));
        let fields: Vec<&str> = ids.as_deref().into_iter().chain(state(context)).collect();
        if !fields.is_empty() {
            headers.set(SINGLE, &fields.join("-"));
        }
    }

    fn extract(&self, headers: &dyn HeaderSource) -> SpanContext {
        extract(headers)
    }
}

fn state(context: &SpanContext) -> Option<&'static str> {
    match context.sampling() {
        Sampling::NotSampled => Some("0"),
        Sampling::Sampled => Some("1"),
        Sampling::Debug => Some("d"),
        _ => None,
    }
}

fn extract(headers: &dyn HeaderSource) -> SpanContext {
    match first(headers, SINGLE, read_single) {
        Some(Some(context)) => return context,
        Some(None) => report_malformed(SINGLE),
        None => {}
    }
    read_multi(headers).unwrap_or_else(|| {
        report_malformed("X-B3-*");
        SpanContext::default()
    })
}

fn read_single(header: &str) -> Option<SpanContext> {
    let sampling = |state| match state {
        "0" => Some(Sampling::NotSampled),
        "1" => Some(Sampling::Sampled),
        "d" => Some(Sampling::Debug),
        _ => None,
    };
    match *header.splitn(5, '-').collect::<Vec<_>>() {
        [state] => Some(SpanContext::default().with_sampling(sampling(state)?)),
        [trace_id, span_id] => ids(trace_id, span_id),
        // Brave writes a parent without a state when the decision is deferred.
        [trace_id, span_id, parent_id] if is_span_id(parent_id) => ids(trace_id, span_id),
        [trace_id, span_id, state] => Some(ids(trace_id, span_id)?.with_sampling(sampling(state)?)),
        [trace_id, span_id, state, parent_id] if is_span_id(parent_id) => {
            Some(ids(trace_id, span_id)?.with_sampling(sampling(state)?))
        }
        _ => None,
    }
}

/// None if the headers are malformed; an empty context if they are absent.
fn read_multi(headers: &dyn HeaderSource) -> Option<SpanContext> {
    let sampling = if first(headers, FLAGS, |flags| flags == "1") == Some(true) {
        Sampling::Debug
    } else {
        first(headers, SAMPLED, read_sampled).unwrap_or(Some(Sampling::Deferred))?
    };
    if first(headers, PARENT_ID, is_span_id) == Some(false) {
        return None;
    }
    let context = match (
        first(headers, TRACE_ID, str::to_owned),
        first(headers, SPAN_ID, str::to_owned),
    ) {
        (None, None) => SpanContext::default(),
        (trace_id, span_id) => ids(&trace_id?, &span_id?)?,
    };
    Some(context.with_sampling(sampling))
}

fn read_sampled(value: &str) -> Option<Sampling> {
    let is = |digit, word| value == digit || value.eq_ignore_ascii_case(word);
    is("1", "true")
        .then_some(Sampling::Sampled)
        .or(is("0", "false").then_some(Sampling::NotSampled))
}

fn is_span_id(text: &str) -> bool {
    lower_hex(text, 16).is_some()
}
