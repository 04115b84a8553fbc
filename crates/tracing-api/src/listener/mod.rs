mod list;
mod notify;
mod view;

use std::fmt;
use std::sync::Arc;

pub(crate) use list::Listeners;
pub use notify::in_callback;
pub(crate) use notify::{activated, closed, ended, started, starting};
pub use view::{BuilderView, ScopeView, SpanView};

use crate::Failure;

/// Hears of each stage in the life of every span, sampled or not.
///
/// Add one to a tracer with [`Tracer::register`](crate::Tracer::register), or to all tracers with
/// a [`ListenerRegistration`]. Callbacks run on the thread that uses the span, so keep them short.
/// One that panics is logged and changes nothing else. A callback may start and activate spans of
/// its own; they are exported as usual, but no listener hears of them.
///
/// ```
/// use std::time::Duration;
/// use tracing_api::{ListenerRegistration, SpanListener, SpanView, inventory};
///
/// struct SlowSpans;
///
/// impl SpanListener for SlowSpans {
///     fn ended(&self, span: &SpanView<'_>) {
///         if span.elapsed() > Duration::from_millis(250) {
///             span.tag("slow", true);
///         }
///     }
/// }
///
/// inventory::submit! { ListenerRegistration::new(&SlowSpans) }
/// ```
#[allow(unused_variables)]
pub trait SpanListener: Send + Sync + 'static {
    /// Names the listener in warnings, and orders discovered listeners of equal weight.
    fn name(&self) -> &str {
        std::any::type_name::<Self>()
    }

    /// A span is about to start, and has no ids yet.
    fn starting(&self, builder: &BuilderView<'_>) {}

    /// A span has started.
    fn started(&self, span: &SpanView<'_>) {}

    /// A span has become current. For a future's span, this happens on every poll.
    fn activated(&self, span: &SpanView<'_>, scope: &ScopeView) {}

    /// A scope has closed. This comes after the end if the span ended first.
    fn closed(&self, span: &SpanView<'_>, scope: &ScopeView) {}

    /// A span has ended without an error. Tags and events added here are exported.
    fn ended(&self, span: &SpanView<'_>) {}

    /// A span has ended with an error, an error status or a panic. Called in place of `ended`.
    fn ended_with_error(&self, span: &SpanView<'_>, failure: &Failure<'_>) {}
}

/// So that the application can keep a reference to a listener that it registers.
impl<L: SpanListener + ?Sized> SpanListener for Arc<L> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn starting(&self, builder: &BuilderView<'_>) {
        (**self).starting(builder);
    }

    fn started(&self, span: &SpanView<'_>) {
        (**self).started(span);
    }

    fn activated(&self, span: &SpanView<'_>, scope: &ScopeView) {
        (**self).activated(span, scope);
    }

    fn closed(&self, span: &SpanView<'_>, scope: &ScopeView) {
        (**self).closed(span, scope);
    }

    fn ended(&self, span: &SpanView<'_>) {
        (**self).ended(span);
    }

    fn ended_with_error(&self, span: &SpanView<'_>, failure: &Failure<'_>) {
        (**self).ended_with_error(span, failure);
    }
}

/// Adds a listener to every tracer, through `inventory::submit!`.
///
/// Discovered listeners run first, by descending weight and then by name; registered ones follow.
/// Rust links only the crates that code names, so an application writes `use that_crate as _;`
/// for a crate that does nothing but submit a listener.
pub struct ListenerRegistration {
    listener: &'static dyn SpanListener,
    weight: i32,
}

impl ListenerRegistration {
    /// A registration with weight 100.
    pub const fn new(listener: &'static dyn SpanListener) -> Self {
        Self {
            listener,
            weight: 100,
        }
    }

    /// Sets the weight. Heavier listeners run earlier.
    #[must_use]
    pub const fn weight(mut self, weight: i32) -> Self {
        self.weight = weight;
        self
    }
}

inventory::collect!(ListenerRegistration);

impl fmt::Debug for ListenerRegistration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ListenerRegistration")
            .field("listener", &self.listener.name())
            .field("weight", &self.weight)
            .finish()
    }
}
