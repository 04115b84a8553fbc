//! Carries a span into futures, streams and threads.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::Stream;
use pin_project_lite::pin_project;

use crate::provider::{Native, foreign};
use crate::{Failure, Scope, Span, SpanRef};

/// Makes a span current during each poll of a future or a stream, on whichever thread polls it.
///
/// The compiler infers `Sort`. It lets one trait cover both, and other stream traits in time.
pub trait InSpanExt<Sort>: sort::Sealed<Sort> + Sized {
    /// Runs in `span`, and ends it when the future completes or the stream runs out.
    ///
    /// If it is dropped before that, the span ends with the tag `cancelled` set to true. If it
    /// panics, the span ends as failed.
    fn in_span(self, span: Span) -> InSpan<Self> {
        InSpan::new(self, Carried::Owned(span))
    }

    /// Runs in a span that someone else ends.
    fn in_span_ref(self, span: SpanRef) -> InSpan<Self> {
        InSpan::new(self, Carried::Shared(span))
    }

    /// Runs in the span that is current now. Use it on a future that you spawn as a task.
    fn in_current_span(self) -> InSpan<Self> {
        InSpan::new(self, Carried::current())
    }
}

impl<F: Future> InSpanExt<sort::Future> for F {}
impl<S: Stream> InSpanExt<sort::Stream> for S {}

mod sort {
    pub trait Sealed<Sort> {}

    #[derive(Debug)]
    pub enum Future {}
    #[derive(Debug)]
    pub enum Stream {}

    impl<F: std::future::Future> Sealed<Future> for F {}
    impl<S: futures_core::Stream> Sealed<Stream> for S {}
}

/// Wraps a closure to run in the span that is current now, for a thread or a blocking task.
///
/// ```
/// use tracing_api::{Tracer, with_current_span};
///
/// let worker = std::thread::spawn(with_current_span(|| {
///     Tracer::global().span("a child of the spawner's span").start().end();
/// }));
/// # worker.join().unwrap();
/// ```
pub fn with_current_span<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let span = Carried::current();
    move || {
        let _scope = span.activate();
        work()
    }
}

pin_project! {
    /// A future or a stream that runs in a span. From [`InSpanExt`].
    #[derive(Debug)]
    #[must_use = "futures and streams do nothing unless polled"]
    pub struct InSpan<T> {
        // None once it has finished.
        #[pin]
        work: Option<T>,
        carried: Carried,
    }

    impl<T> PinnedDrop for InSpan<T> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if this.work.is_none() {
                return;
            }
            // The work's destructors belong to the span, and its children must end first.
            let scope = this.carried.activate();
            this.work.set(None);
            scope.close();
            if let Some(span) = this.carried.take() {
                span.tag("cancelled", true);
            }
        }
    }
}

#[derive(Debug)]
enum Carried {
    Owned(Span),
    Shared(SpanRef),
    /// Ours, and another API's span inside it.
    Both(Box<(SpanRef, Box<Native>)>),
}

impl Carried {
    fn current() -> Self {
        match foreign::capture() {
            None => Self::Shared(Span::current()),
            Some(inner) => Self::Both(Box::new((Span::current(), inner))),
        }
    }

    #[inline]
    fn activate(&self) -> Scope {
        match self {
            Self::Owned(span) => span.activate(),
            Self::Shared(span) => span.activate(),
            Self::Both(both) => both.0.activate().around(&*both.1),
        }
    }

    fn take(&mut self) -> Option<Span> {
        match std::mem::replace(self, Self::Shared(SpanRef::default())) {
            Self::Owned(span) => Some(span),
            Self::Shared(_) | Self::Both(_) => None,
        }
    }
}

/// An executor catches a task's panic before it drops the task, which would look like cancellation.
struct FailOnUnwind<'a> {
    carried: &'a mut Carried,
    armed: bool,
}

impl Drop for FailOnUnwind<'_> {
    fn drop(&mut self) {
        if self.armed
            && let Some(span) = self.carried.take()
        {
            span.end_with_error(Failure::panic());
        }
    }
}

impl<T> InSpan<T> {
    fn new(work: T, carried: Carried) -> Self {
        Self {
            work: Some(work),
            carried,
        }
    }

    /// None if the work had finished before.
    #[inline]
    fn step<R>(
        self: Pin<&mut Self>,
        poll: impl FnOnce(Pin<&mut T>) -> R,
        is_last: impl FnOnce(&R) -> bool,
    ) -> Option<R> {
        let mut this = self.project();
        let work = this.work.as_mut().as_pin_mut()?;
        let mut guard = FailOnUnwind {
            carried: this.carried,
            armed: true,
        };
        let scope = guard.carried.activate();
        let outcome = poll(work);
        let finished = is_last(&outcome);
        if finished {
            this.work.set(None);
        }
        scope.close();
        guard.armed = false;
        if finished && let Some(span) = guard.carried.take() {
            span.end();
        }
        Some(outcome)
    }
}

impl<F: Future> Future for InSpan<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        self.step(|future| future.poll(context), Poll::is_ready)
            .unwrap_or(Poll::Pending)
    }
}

impl<S: Stream> Stream for InSpan<S> {
    type Item = S::Item;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<S::Item>> {
        let is_last = |item: &Poll<Option<S::Item>>| matches!(item, Poll::Ready(None));
        self.step(|stream| stream.poll_next(context), is_last)
            .unwrap_or(Poll::Ready(None))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.work.as_ref().map_or((0, Some(0)), Stream::size_hint)
    }
}
