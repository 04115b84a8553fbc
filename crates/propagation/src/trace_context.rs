//! W3C Trace Context, level 2.

use tracing_api::{HeaderSink, HeaderSource, Sampling, SpanContext};

use crate::text::{ids, lower_hex, report_malformed, trim};
use crate::{Propagator, trace_state};

const SAMPLED: u128 = 0x01;
const RANDOM: u128 = 0x02;

pub(crate) struct TraceContext;

impl Propagator for TraceContext {
    fn inject(&self, context: &SpanContext, headers: &mut dyn HeaderSink) {
        if !context.is_valid() {
            return;
        }
        let flags = (u128::from(context.is_sampled()) * SAMPLED)
            | (u128::from(context.has_random_trace_id()) * RANDOM);
        headers.set(
            "traceparent",
            &format!(
                "00-{}-{}-{flags:02x}",
                context.trace_id(),
                context.span_id()
            ),
        );
        match trace_state::clean(context.trace_state()).filter(|list| !list.is_empty()) {
            Some(list) => headers.set("tracestate", &list),
            None => headers.remove("tracestate"),
        }
    }

    fn extract(&self, headers: &dyn HeaderSource) -> SpanContext {
        let (mut count, mut parent) = (0, None);
        headers.for_each_value("traceparent", &mut |value| {
            count += 1;
            parent = if count == 1 { parse(trim(value)) } else { None };
        });
        match parent {
            Some(parent) => parent.with_trace_state(trace_state::read(headers)),
            None => {
                if count > 0 {
                    report_malformed("traceparent");
                }
                SpanContext::default()
            }
        }
    }
}

fn parse(header: &str) -> Option<SpanContext> {
    let mut fields = header.splitn(5, '-');
    let version = lower_hex(fields.next()?, 2).filter(|version| *version != 0xff)?;
    let trace_id = fields.next().filter(|id| id.len() == 32)?;
    let context = ids(trace_id, fields.next()?)?;
    let flags = lower_hex(fields.next()?, 2)?;
    // Only a later version may add fields.
    if version == 0 && fields.next().is_some() {
        return None;
    }
    let sampling = if flags & SAMPLED == 0 {
        Sampling::NotSampled
    } else {
        Sampling::Sampled
    };
    Some(
        context
            .with_sampling(sampling)
            .with_random_trace_id(flags & RANDOM != 0),
    )
}
