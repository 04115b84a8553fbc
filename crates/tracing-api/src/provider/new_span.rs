use std::any::Any;
use std::fmt;

use super::SpanData;
use crate::span::cell::SpanCell;
use crate::tracer::Core;
use crate::{Sampling, SpanContext, SpanId, TraceId};

/// A span that is starting, for its [`Provider`](super::Provider) to decide on.
pub struct NewSpan<'a> {
    cell: &'a mut SpanCell,
}

impl NewSpan<'_> {
    /// Turns `fixed.context` from the parent's into the span's own.
    #[inline(always)]
    pub(crate) fn decide(core: &Core, cell: &mut SpanCell) {
        let fixed = &mut cell.fixed;
        let context = &mut fixed.context;
        if context.is_valid() {
            fixed.parent_id = context.span_id;
            fixed.remote_parent = context.remote;
        } else {
            fixed.parent_id = SpanId::default();
            fixed.remote_parent = false;
            context.trace_id = TraceId::random();
            context.random_trace_id = true;
            context.trace_state = None;
        }
        context.span_id = SpanId::random();
        context.remote = false;
        core.call("start", |provider| provider.start(&mut NewSpan { cell }));
        let fixed = &mut cell.fixed;
        if fixed.context.sampling == Sampling::Deferred {
            fixed.context.sampling = Sampling::Sampled;
        }
        fixed.recording =
            fixed.audience > 0 || fixed.context.is_sampled() || fixed.native.is_some();
        *cell.is_bare.get_mut() = !cell.fixed.recording && cell.has_plain_context();
    }

    /// The context that it will have: new ids, and the parent's sampling decision, trace state and
    /// baggage. Sampling is [`Sampling::Deferred`] if nobody has decided.
    #[inline]
    pub fn context(&self) -> &SpanContext {
        &self.cell.fixed.context
    }

    /// Its parent's context; none for a root. Read it before changing the span.
    pub fn parent(&self) -> Option<SpanContext> {
        self.cell.fixed.parent_id.is_valid().then(|| SpanContext {
            span_id: self.cell.fixed.parent_id,
            remote: self.cell.fixed.remote_parent,
            ..self.cell.fixed.context.clone()
        })
    }

    /// False if the application left the parent to be whichever span is current.
    pub fn has_explicit_parent(&self) -> bool {
        self.cell.fixed.explicit_parent
    }

    /// Its name, kind, start time, tags and links. The end time means nothing yet.
    pub fn data(&mut self) -> SpanData<'_> {
        if self.cell.fixed.decided {
            // The provider said that it would not ask, and must not see the cell's last span.
            self.cell.open_record("");
        }
        let (fixed, record) = self.cell.parts();
        fixed.start_clock();
        fixed.data(record)
    }

    /// Decides whether it is exported.
    #[inline]
    pub fn set_sampled(&mut self, sampled: bool) {
        self.cell.fixed.context.sampling = if sampled {
            Sampling::Sampled
        } else {
            Sampling::NotSampled
        };
    }

    /// Replaces its context and its parent, for a backend that makes its own ids.
    pub fn set_context(&mut self, context: SpanContext, parent: Option<&SpanContext>) {
        self.cell.fixed.context = SpanContext {
            timeline: self.cell.fixed.context.timeline,
            remote: false,
            ..context
        };
        self.cell.fixed.parent_id = parent.map(SpanContext::span_id).unwrap_or_default();
        self.cell.fixed.remote_parent = parent.is_some_and(SpanContext::is_remote);
    }

    /// Attaches the backend's own object, which comes back in `activate` and `end`.
    pub fn set_native(&mut self, native: impl Any + Send + Sync) {
        self.cell.fixed.native = Some(Box::new(native));
    }
}

impl fmt::Debug for NewSpan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NewSpan")
            .field(&self.cell.fixed.context)
            .finish()
    }
}
