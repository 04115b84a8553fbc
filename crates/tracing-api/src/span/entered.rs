use std::ops::Deref;

use crate::{Scope, Span, SpanRef};

/// A span that is current on this thread, and ends when this is dropped. From [`Span::entered`].
///
/// It dereferences to [`SpanRef`]. Like a [`Scope`], it is not `Send`.
#[derive(Debug)]
#[must_use = "the span ends when this is dropped"]
pub struct EnteredSpan {
    // Dropped in this order.
    _scope: Scope,
    span: Span,
}

impl Span {
    /// Makes the span current for the rest of a block, and ends it there.
    ///
    /// ```
    /// let span = tracing_api::Tracer::global().span("load").start().entered();
    /// span.tag("rows", 2);
    /// ```
    ///
    /// In async code use [`in_span`](crate::InSpanExt::in_span).
    #[inline]
    pub fn entered(self) -> EnteredSpan {
        EnteredSpan {
            _scope: self.activate(),
            span: self,
        }
    }
}

impl EnteredSpan {
    /// Closes the scope, and gives the span back, as for [`end_with_error`](Span::end_with_error).
    pub fn exit(self) -> Span {
        self.span
    }
}

impl Deref for EnteredSpan {
    type Target = SpanRef;

    #[inline]
    fn deref(&self) -> &SpanRef {
        &self.span
    }
}
