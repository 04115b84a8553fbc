use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use triomphe::UniqueArc;

use super::Span;
use super::cell::SpanCell;
use super::start;
use super::unsampled::UnsampledTrace;
use crate::clock::to_unix_nanos;
use crate::tracer::Core;
use crate::{Kind, SpanContext, Value};

/// A span that has not started. From [`Tracer::span`](crate::Tracer::span).
///
/// The parent comes before tags and links, because it decides whether they are kept at all. Unless
/// one is given, it is the span that is current at the first tag or link, or else at the start.
/// A tag or a link turns this into a [`TaggedBuilder`], as `into()` does for tags that are optional.
#[must_use = "a span does nothing until it is started"]
pub struct SpanBuilder<'a> {
    /// None if the tracer is disabled.
    core: Option<&'a Arc<Core>>,
    name: &'a str,
    kind: Kind,
    /// Holds the parent and the start time, if either is given.
    cell: Option<UniqueArc<SpanCell>>,
}

impl<'a> SpanBuilder<'a> {
    #[inline]
    pub(crate) fn new(core: Option<&'a Arc<Core>>, name: &'a str) -> Self {
        Self {
            core,
            name,
            kind: Kind::Internal,
            cell: None,
        }
    }

    /// Sets the kind; [`Kind::Internal`] by default.
    #[inline]
    pub fn kind(mut self, kind: Kind) -> Self {
        self.kind = kind;
        self
    }

    /// Sets the parent: a span, or a context such as an [extracted](crate::Tracer::extract) one.
    #[inline]
    pub fn parent(mut self, parent: impl Into<SpanContext>) -> Self {
        let fixed = &mut self.cell.get_or_insert_with(SpanCell::take).fixed;
        fixed.context = parent.into();
        fixed.explicit_parent = true;
        self
    }

    /// Starts a new trace, without baggage, whatever span is current.
    pub fn root(self) -> Self {
        self.parent(SpanContext::default())
    }

    /// Sets the start time; the moment of [`start`](Self::start) by default.
    pub fn start_time(mut self, time: SystemTime) -> Self {
        if self.core.is_some() {
            self.cell.get_or_insert_with(SpanCell::take).fixed.start = Some(to_unix_nanos(time));
        }
        self
    }

    /// Sets a tag, in place of any with the same key.
    #[inline(always)]
    pub fn tag<'v>(self, key: &str, value: impl Into<Value<'v>>) -> TaggedBuilder {
        self.place().tag(key, value)
    }

    /// Sets a tag whose value is computed only if the span may be recorded.
    #[inline(always)]
    pub fn tag_with<'v, V: Into<Value<'v>>>(
        self,
        key: &str,
        value: impl FnOnce() -> V,
    ) -> TaggedBuilder {
        self.place().tag_with(key, value)
    }

    /// Sets any number of tags.
    pub fn tags<'v>(
        self,
        tags: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> TaggedBuilder {
        self.place().tags(tags)
    }

    /// Links to a related span that is not the parent. A context without ids is ignored.
    pub fn link(self, target: impl Into<SpanContext>) -> TaggedBuilder {
        self.place().link(target)
    }

    /// Like [`link`](Self::link), with tags on the link.
    pub fn link_with(
        self,
        target: impl Into<SpanContext>,
        tags: &[(&str, Value<'_>)],
    ) -> TaggedBuilder {
        self.place().link_with(target, tags)
    }

    /// Starts the span. That does not make it current: see [`activate`](crate::SpanRef::activate).
    #[inline]
    pub fn start(self) -> Span {
        self.place().start()
    }

    /// Starts a span that records nothing, and neither does any span beneath it.
    ///
    /// Its context is its parent's, so a trace that passes through still reaches other services.
    pub fn start_untraced(self) -> Span {
        start::untraced(self.cell)
    }

    #[inline(always)]
    fn place(self) -> TaggedBuilder {
        let (cell, unsampled) = start::place(self.core, self.name, self.kind, self.cell);
        TaggedBuilder { cell, unsampled }
    }
}

/// A [`SpanBuilder`] that has been given a tag or a link, and so has its parent.
///
/// To add tags or links in a loop, begin with `TaggedBuilder::from(builder)`.
#[must_use = "a span does nothing until it is started"]
pub struct TaggedBuilder {
    cell: Option<UniqueArc<SpanCell>>,
    unsampled: UnsampledTrace,
}

impl TaggedBuilder {
    #[inline(always)]
    fn if_recording(self, change: impl FnOnce(&mut SpanCell)) -> Self {
        // Taken apart, so that unwinding needs the address of the cell's pointer alone, and the rest
        // can stay in registers.
        let Self { cell, unsampled } = self;
        let Some(mut cell) = cell else {
            return Self {
                cell: None,
                unsampled,
            };
        };
        if cell.fixed.recording {
            change(&mut cell);
        }
        Self {
            cell: Some(cell),
            unsampled,
        }
    }

    /// Sets the kind.
    #[inline]
    pub fn kind(self, kind: Kind) -> Self {
        self.if_recording(|cell| cell.fixed.kind = kind)
    }

    /// Sets the start time.
    pub fn start_time(self, time: SystemTime) -> Self {
        self.if_recording(|cell| cell.fixed.start = Some(to_unix_nanos(time)))
    }

    /// Sets a tag, in place of any with the same key.
    #[inline(always)]
    pub fn tag<'v>(self, key: &str, value: impl Into<Value<'v>>) -> Self {
        self.tag_with(
            key,
            #[inline(always)]
            || value,
        )
    }

    /// Sets a tag whose value is computed only if the span may be recorded.
    #[inline(always)]
    pub fn tag_with<'v, V: Into<Value<'v>>>(self, key: &str, value: impl FnOnce() -> V) -> Self {
        self.if_recording(
            #[inline(always)]
            |cell| {
                let value = value().into();
                cell.parts().1.tag(key, &value);
                value.discard();
            },
        )
    }

    /// Sets any number of tags.
    pub fn tags<'v>(
        self,
        tags: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Self {
        self.if_recording(|cell| {
            tags.into_iter()
                .for_each(|(key, value)| cell.parts().1.tag(key.as_ref(), &value.into()))
        })
    }

    /// Links to a related span that is not the parent. A context without ids is ignored.
    pub fn link(self, target: impl Into<SpanContext>) -> Self {
        self.link_with(target, &[])
    }

    /// Like [`link`](Self::link), with tags on the link.
    pub fn link_with(self, target: impl Into<SpanContext>, tags: &[(&str, Value<'_>)]) -> Self {
        self.if_recording(|cell| {
            let target = target.into();
            if target.is_valid() {
                cell.parts().1.link(&target, tags);
            }
        })
    }

    /// Starts the span. That does not make it current: see [`activate`](crate::SpanRef::activate).
    #[inline(always)]
    pub fn start(self) -> Span {
        Span {
            handle: self.cell.map(start::record).unwrap_or_default(),
            unsampled: self.unsampled,
            late_handle: OnceLock::new(),
        }
    }
}

impl From<SpanBuilder<'_>> for TaggedBuilder {
    fn from(builder: SpanBuilder<'_>) -> Self {
        builder.place()
    }
}

impl fmt::Debug for SpanBuilder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SpanBuilder").field(&self.name).finish()
    }
}

impl fmt::Debug for TaggedBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TaggedBuilder").finish_non_exhaustive()
    }
}
