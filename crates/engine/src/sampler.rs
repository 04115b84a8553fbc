use tracing_api::provider::NewSpan;
use tracing_api::{Sampling, TraceId};

use crate::Settings;

/// W3C Trace Context promises randomness in the last seven bytes of a trace id only.
const RANDOM_RANGE: u64 = 1 << 56;

/// Decides by the trace id alone, so that services with the same ratio agree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampler {
    threshold: u64,
    parent_based: bool,
}

impl Sampler {
    /// A constant sampler is a ratio of 0 or 1.
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            threshold: RANDOM_RANGE - (settings.sampler_param * RANDOM_RANGE as f64) as u64,
            parent_based: settings.sampler_parent_based,
        }
    }

    #[inline]
    pub(crate) fn decide(self, span: &mut NewSpan<'_>) {
        let context = span.context();
        if context.sampling() == Sampling::Deferred || !self.parent_based {
            span.set_sampled(self.samples(context.trace_id()));
        }
    }

    #[inline]
    fn samples(self, trace_id: TraceId) -> bool {
        trace_id.to_u128() as u64 % RANDOM_RANGE >= self.threshold
    }
}
