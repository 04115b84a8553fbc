//! Another API that keeps a current span of its own on each thread, as OpenTelemetry's does.
//!
//! A provider that wraps it keeps the two in step for its own spans. This covers what no provider
//! hears of: untraced work, and a context that is carried or passed on without a new span.

use std::any::Any;
use std::sync::OnceLock;

use helioscope_diagnostics::contain;

use super::Native;
use crate::{Sampling, Span, SpanContext, SpanId, TraceId};

static FOREIGN: OnceLock<Foreign> = OnceLock::new();

#[derive(Debug)]
pub struct Foreign {
    /// Its current span, if that is inside ours.
    pub inside: fn(ours: SpanContext) -> Option<SpanContext>,
    /// Its current context, to be carried elsewhere.
    pub capture: fn() -> Box<Native>,
    /// Makes a captured context current, until the result is dropped.
    pub restore: fn(&Native) -> Option<Box<dyn Any>>,
    /// Makes a span with these ids its current one, until the result is dropped.
    pub stand_in: fn(&SpanContext) -> Box<dyn Any>,
}

impl Foreign {
    /// For the whole process, as that API's current span is. The first one stays.
    pub fn install(self) {
        let _ = FOREIGN.set(self);
    }
}

/// The context of the innermost current span of either API.
pub fn innermost_context() -> SpanContext {
    inside_ours().unwrap_or_else(|| Span::current().context())
}

#[inline]
fn inside_ours() -> Option<SpanContext> {
    let foreign = FOREIGN.get()?;
    let ours = Some(Span::current().context()).filter(|ours| !ours.is_untraced())?;
    contain(|| (foreign.inside)(ours)).ok()?
}

/// The other API's context, if it has a current span inside ours.
#[inline]
pub(crate) fn capture() -> Option<Box<Native>> {
    inside_ours()?;
    contain(FOREIGN.get()?.capture).ok()
}

pub(crate) fn restore(captured: &Native) -> Option<Box<dyn Any>> {
    let foreign = FOREIGN.get()?;
    contain(|| (foreign.restore)(captured)).ok()?
}

/// An unsampled parent is how the other API is told to export nothing, so one is made up if need be.
pub(crate) fn attach_unsampled(context: impl FnOnce() -> SpanContext) -> Option<Box<dyn Any>> {
    let foreign = FOREIGN.get()?;
    let mut context = context();
    if !context.is_valid() {
        let trace = TraceId::from_u128(fastrand::u128(1..));
        context = SpanContext::new(trace, SpanId::from_u64(fastrand::u64(1..)))
            .with_baggage(context.baggage().clone());
    }
    contain(|| (foreign.stand_in)(&context.with_sampling(Sampling::NotSampled))).ok()
}
