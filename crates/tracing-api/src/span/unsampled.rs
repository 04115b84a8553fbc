//! A child of an unsampled span, which gets its id and its cell only if someone asks for them.

use std::sync::atomic::Ordering;

use super::SpanRef;
use super::cell::SpanCell;
use crate::{Sampling, SpanContext, SpanId, TraceId};

/// All that such a child inherits. The default, with an id of zero, stands for no such trace.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct UnsampledTrace {
    // Whole words, which the compiler moves in registers.
    high: u64,
    low: u64,
    random: u64,
}

impl UnsampledTrace {
    /// The trace of `parent`, if that is an unsampled span with nothing more to pass on.
    #[inline]
    pub(super) fn beneath(parent: &SpanCell) -> Option<Self> {
        let context = &parent.fixed.context;
        let id = context.trace_id.to_u128();
        parent.is_bare.load(Ordering::Acquire).then_some(Self {
            high: (id >> 64) as u64,
            low: id as u64,
            random: context.random_trace_id.into(),
        })
    }

    #[inline]
    pub(super) fn exists(self) -> bool {
        self.high | self.low != 0
    }

    pub(super) fn new_span(self) -> SpanRef {
        let trace_id = TraceId::from_u128(u128::from(self.high) << 64 | u128::from(self.low));
        let mut cell = SpanCell::take();
        *cell.is_bare.get_mut() = true;
        cell.fixed.context = SpanContext::new(trace_id, SpanId::random())
            .with_sampling(Sampling::NotSampled)
            .with_random_trace_id(self.random != 0);
        SpanRef::of(cell)
    }
}
