use std::any::Any;
use std::fmt;

use super::SpanData;
use crate::record::Record;
use crate::span::cell::{Fixed, Origin};
use crate::tracer::Core;
use crate::{Sampling, SpanContext, SpanId, TraceId};

/// A span that is starting, for its [`Provider`](super::Provider) to decide on.
pub struct NewSpan<'a> {
    fixed: &'a mut Fixed,
    record: &'a Record,
}

impl NewSpan<'_> {
    /// Turns `fixed.context` from the parent's into the span's own.
    #[inline]
    pub(crate) fn decide(core: &Core, fixed: &mut Fixed, record: &Record) {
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
        core.call("start", |provider| {
            provider.start(&mut NewSpan { fixed, record })
        });
        if fixed.context.sampling == Sampling::Deferred {
            fixed.context.sampling = Sampling::Sampled;
        }
    }

    /// The context that it will have: new ids, and the parent's sampling decision, trace state and
    /// baggage. Sampling is [`Sampling::Deferred`] if nobody has decided.
    #[inline]
    pub fn context(&self) -> &SpanContext {
        &self.fixed.context
    }

    /// Its parent's context; none for a root. Read it before changing the span.
    pub fn parent(&self) -> Option<SpanContext> {
        self.fixed.parent_id.is_valid().then(|| SpanContext {
            span_id: self.fixed.parent_id,
            remote: self.fixed.remote_parent,
            ..self.fixed.context.clone()
        })
    }

    /// False if the application left the parent to be whichever span is current.
    pub fn has_explicit_parent(&self) -> bool {
        self.fixed.origin == Origin::Given
    }

    /// Its name, kind, start time, tags and links. The end time means nothing yet.
    pub fn data(&mut self) -> SpanData<'_> {
        self.fixed.start_clock();
        self.fixed.data(self.record)
    }

    /// Decides whether it is exported.
    #[inline]
    pub fn set_sampled(&mut self, sampled: bool) {
        self.fixed.context.sampling = if sampled {
            Sampling::Sampled
        } else {
            Sampling::NotSampled
        };
    }

    /// Replaces its context and its parent, for a backend that makes its own ids.
    pub fn set_context(&mut self, context: SpanContext, parent: Option<&SpanContext>) {
        self.fixed.context = SpanContext {
            timeline: self.fixed.context.timeline,
            remote: false,
            ..context
        };
        self.fixed.parent_id = parent.map(SpanContext::span_id).unwrap_or_default();
        self.fixed.remote_parent = parent.is_some_and(SpanContext::is_remote);
    }

    /// Attaches the backend's own object, which comes back in `activate` and `end`.
    pub fn set_native(&mut self, native: impl Any + Send + Sync) {
        self.fixed.native = Some(Box::new(native));
    }
}

impl fmt::Debug for NewSpan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NewSpan")
            .field(&self.fixed.name)
            .field(&self.fixed.context)
            .finish()
    }
}
