use std::fmt;
use std::time::SystemTime;

use triomphe::UniqueArc;

use super::cell::{Fixed, Origin, SpanCell};
use super::{Span, SpanRef};
use crate::clock::to_unix_nanos;
use crate::provider::NewSpan;
use crate::record::Record;
use crate::{Kind, SpanContext, Value, listener, scope};

/// A span that has not started. From [`Tracer::span`](crate::Tracer::span).
///
/// Unless told otherwise, the span's parent is the span that is current when it starts.
#[must_use = "a span does nothing until it is started"]
pub struct SpanBuilder(pub(crate) Option<UniqueArc<SpanCell>>);

impl SpanBuilder {
    #[inline(always)]
    fn if_traced(mut self, change: impl FnOnce(&mut Fixed, &mut Record)) -> Self {
        if let Some(cell) = &mut self.0
            && cell.fixed.traced
        {
            let (fixed, record) = cell.parts();
            change(fixed, record);
        }
        self
    }

    /// Sets the kind; [`Kind::Internal`] by default.
    #[inline]
    pub fn kind(self, kind: Kind) -> Self {
        self.if_traced(|fixed, _| fixed.kind = kind)
    }

    /// Sets a tag, in place of any with the same key.
    #[inline(always)]
    pub fn tag<'v>(mut self, key: &str, value: impl Into<Value<'v>>) -> Self {
        if let Some(cell) = &mut self.0
            && cell.fixed.traced
        {
            let value = value.into();
            cell.parts().1.tag(key, &value);
            value.discard();
        }
        self
    }

    /// Sets the parent: a span, or a context such as an [extracted](crate::Tracer::extract) one.
    #[inline]
    pub fn parent(mut self, parent: impl Into<SpanContext>) -> Self {
        let fixed = &mut self.0.get_or_insert_with(SpanCell::passing_through).fixed;
        fixed.context = parent.into();
        fixed.origin = Origin::Given;
        self
    }

    /// Starts a new trace, without baggage, whatever span is current.
    pub fn root(self) -> Self {
        self.parent(SpanContext::default())
    }

    /// Links to a related span that is not the parent. A context without ids is ignored.
    pub fn link(self, target: impl Into<SpanContext>) -> Self {
        self.link_with(target, &[])
    }

    /// Like [`link`](Self::link), with tags on the link.
    pub fn link_with(self, target: impl Into<SpanContext>, tags: &[(&str, Value<'_>)]) -> Self {
        let target = target.into();
        if !target.is_valid() {
            return self;
        }
        self.if_traced(|_, record| record.link(&target, tags))
    }

    /// Sets the start time; the moment of [`start`](Self::start) by default.
    pub fn start_time(self, time: SystemTime) -> Self {
        self.if_traced(|fixed, _| fixed.start = Some(to_unix_nanos(time)))
    }

    /// Starts the span. That does not make it current: see [`SpanRef::activate`].
    #[inline]
    pub fn start(self) -> Span {
        match self.0 {
            None if !scope::has_current() => Span::new(SpanRef::default()),
            cell => start(cell.unwrap_or_else(SpanCell::passing_through), false),
        }
    }

    /// Starts a span that records nothing, and neither does any span beneath it.
    ///
    /// Its context is its parent's, so a trace that passes through still reaches other services.
    pub fn start_untraced(self) -> Span {
        start(self.0.unwrap_or_else(SpanCell::passing_through), true)
    }
}

fn start(mut cell: UniqueArc<SpanCell>, untraced: bool) -> Span {
    let fixed = &mut cell.fixed;
    if fixed.origin == Origin::Current {
        scope::with_current(|current| current.copy_context_to(&mut fixed.context));
    }
    fixed.context.untraced |= untraced;
    fixed.traced &= !fixed.context.untraced;
    if fixed.traced {
        begin(&mut cell);
    }
    Span::new(SpanRef(Some(cell.shareable())))
}

#[inline]
fn begin(cell: &mut SpanCell) {
    let audience = cell
        .fixed
        .core()
        .map_or(0, |core| core.listeners.audience());
    cell.fixed.audience = audience;
    if audience > 0 {
        cell.fixed.recording = true;
        listener::starting(cell);
    }
    let (fixed, record) = cell.parts();
    if let Some(tag) = fixed.context.start_tag.take() {
        record.tag(&tag.0, &tag.1.as_str().into());
    }
    fixed.started_in_panic = std::thread::panicking();
    if let Some(core) = fixed.core.take() {
        NewSpan::decide(&core, fixed, record);
        fixed.core = Some(core);
    }
    fixed.recording = audience > 0 || fixed.context.is_sampled() || fixed.native.is_some();
    if fixed.recording {
        fixed.start_clock();
    }
    if audience > 0 {
        listener::started(cell);
    }
}

impl fmt::Debug for SpanBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let traced = self.0.as_ref().filter(|cell| cell.fixed.traced);
        f.debug_tuple("SpanBuilder")
            .field(&traced.map(|cell| &cell.fixed.name))
            .finish()
    }
}
