//! `uber-trace-id` through `opentelemetry-jaeger-propagator`, which nothing else here names.
//!
//! That crate misreads some forms of the header and mishandles baggage, so it is shown this one
//! header alone, in normal form.
#![allow(deprecated, reason = "the crate is deprecated along with the format")]

use std::collections::HashMap;
use std::sync::LazyLock;

use helioscope_propagation::{FormatRegistration, Jaeger};
use opentelemetry_for_propagator::Context;
use opentelemetry_for_propagator::propagation::{Extractor, TextMapPropagator};
use opentelemetry_for_propagator::trace::{self as otel, TraceContextExt, TraceFlags};
use opentelemetry_jaeger_propagator::Propagator;
use tracing_api::{Sampling, SpanContext, SpanId, TraceId};

/// The bit of the trace flags in which the propagator keeps Jaeger's debug flag.
const DEBUG: TraceFlags = TraceFlags::new(0x04);
const ZERO_HIGH_HALF: &str = "0000000000000000";

static PROPAGATOR: LazyLock<Propagator> = LazyLock::new(Propagator::new);
static FORMAT: Jaeger = Jaeger::with_codec(read, write);

// One more than the built-in format of this name, which it replaces.
inventory::submit! { FormatRegistration::new("JAEGER", &FORMAT).weight(201) }

struct OnlyHeader<'a>(&'a str);

impl Extractor for OnlyHeader<'_> {
    fn get(&self, _: &str) -> Option<&str> {
        Some(self.0)
    }

    fn keys(&self) -> Vec<&str> {
        Vec::new()
    }
}

fn read(header: &str) -> Option<SpanContext> {
    let context = PROPAGATOR.extract_with_context(&Context::new(), &OnlyHeader(header));
    let span = context.span();
    let found = Some(span.span_context()).filter(|found| found.is_valid())?;
    let sampling = match (found.is_sampled(), found.trace_flags() & DEBUG == DEBUG) {
        (true, true) => Sampling::Debug,
        (true, false) => Sampling::Sampled,
        (false, _) => Sampling::NotSampled,
    };
    let trace_id = TraceId::from_u128(u128::from_be_bytes(found.trace_id().to_bytes()));
    let span_id = SpanId::from_u64(u64::from_be_bytes(found.span_id().to_bytes()));
    Some(SpanContext::new(trace_id, span_id).with_sampling(sampling))
}

fn write(context: &SpanContext) -> Option<String> {
    let flags = match context.sampling() {
        Sampling::Debug => TraceFlags::SAMPLED | DEBUG,
        _ => TraceFlags::default().with_sampled(context.is_sampled()),
    };
    let (trace_id, span_id) = (context.trace_id().to_u128(), context.span_id().to_u64());
    let span = otel::SpanContext::new(
        trace_id.into(),
        span_id.into(),
        flags,
        false,
        otel::TraceState::NONE,
    );
    let mut headers = HashMap::new();
    PROPAGATOR.inject_context(&Context::new().with_remote_span_context(span), &mut headers);
    let mut header: String = headers.into_values().next()?;
    // A 64-bit trace id goes on as it came, for services that know no longer ones.
    if header.starts_with(ZERO_HIGH_HALF) {
        header.drain(..ZERO_HIGH_HALF.len());
    }
    Some(header)
}
