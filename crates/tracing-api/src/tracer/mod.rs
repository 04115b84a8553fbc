mod global;
mod shutdown;

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use helioscope_diagnostics::{Throttle, contain};
pub use shutdown::ShutdownGuard;

use crate::listener::Listeners;
use crate::provider::Provider;
use crate::span::cell::SpanCell;
use crate::{
    ExportStats, HeaderSink, HeaderSource, Limits, SpanBuilder, SpanContext, SpanListener, clock,
};

/// Starts spans, and carries their context through headers. Clones are the same tracer.
///
/// A provider crate builds one. The default is [`Tracer::global`]. End one with
/// [`shutdown`](Self::shutdown): threads that have used it keep it alive for a while after its last
/// handle is dropped.
#[derive(Clone, Default)]
pub struct Tracer(Target);

#[derive(Clone, Default)]
enum Target {
    #[default]
    Global,
    Noop,
    Own(Arc<Owner>),
}

/// Counts the application's handles apart from the references that pooled cells keep.
struct Owner(Arc<Core>);

impl Drop for Owner {
    fn drop(&mut self) {
        SpanCell::discard_pooled(&self.0);
    }
}

pub(crate) struct Core {
    pub(crate) provider: Box<dyn Provider>,
    pub(crate) listeners: Listeners,
    pub(crate) limits: Limits,
    pub(crate) decides_by_context: bool,
    enabled: bool,
    panics: Throttle,
}

impl Core {
    /// Calls the provider; none if it panics.
    #[inline(always)]
    pub(crate) fn call<T>(&self, method: &str, call: impl FnOnce(&dyn Provider) -> T) -> Option<T> {
        contain(|| call(&*self.provider))
            .map_err(|message| self.report(method, &message))
            .ok()
    }

    #[cold]
    fn report(&self, method: &str, message: &str) {
        let name = self.provider.name();
        self.panics.warn(format_args!(
            "tracing provider {name} panicked in `{method}`: {message}"
        ));
    }
}

impl Tracer {
    /// A tracer over a provider, with every listener submitted through `inventory`.
    pub fn new(provider: impl Provider) -> Self {
        let enabled = provider.is_enabled();
        if enabled {
            clock::prepare();
        }
        let core = Arc::new(Core {
            limits: provider.limits(),
            decides_by_context: provider.decides_by_context(),
            provider: Box::new(provider),
            listeners: Listeners::discovered(),
            enabled,
            panics: Throttle::new(),
        });
        Self(Target::Own(Arc::new(Owner(core))))
    }

    /// The process's tracer. The handle is a no-op until one is [installed](Self::install_global),
    /// and is that tracer from then on.
    #[inline]
    pub const fn global() -> Self {
        Self(Target::Global)
    }

    /// A tracer that records nothing, calls no listener, and reads and writes no header.
    pub const fn noop() -> Self {
        Self(Target::Noop)
    }

    #[inline]
    fn core(&self) -> Option<&Arc<Core>> {
        match &self.0 {
            Target::Own(owner) => Some(&owner.0),
            Target::Global => global::core(),
            Target::Noop => None,
        }
    }

    /// Whether it records spans.
    #[inline]
    pub fn is_enabled(&self) -> bool {
        self.core().is_some_and(|core| core.enabled)
    }

    /// Prepares a span.
    #[inline]
    pub fn span<'a>(&'a self, name: &'a str) -> SpanBuilder<'a> {
        SpanBuilder::new(self.core().filter(|core| core.enabled), name)
    }

    /// Writes a span's context to outgoing headers, in each of the tracer's formats.
    pub fn inject(&self, context: impl Into<SpanContext>, headers: &mut impl HeaderSink) {
        if let Some(core) = self.core() {
            let context = context.into();
            core.call("inject", |provider| provider.inject(&context, headers));
        }
    }

    /// Reads the caller's context from incoming headers, to be a span's
    /// [parent](SpanBuilder::parent). If they are absent or malformed, that span starts a new trace.
    pub fn extract(&self, headers: &(impl HeaderSource + ?Sized)) -> SpanContext {
        let context = self
            .core()
            .and_then(|core| core.call("extract", |provider| provider.extract(&headers)));
        context.unwrap_or_default().with_remote(true)
    }

    /// Adds a listener, after all others, for the spans that start from now on.
    pub fn register(&self, listener: impl SpanListener) {
        match &self.0 {
            Target::Own(owner) => owner.0.listeners.register(Box::new(listener)),
            Target::Global => global::register(Box::new(listener)),
            Target::Noop => {}
        }
    }

    /// The names of its listeners, in the order they are called.
    pub fn listener_names(&self) -> Vec<String> {
        self.core()
            .map(|core| core.listeners.names())
            .unwrap_or_default()
    }

    /// The name of its provider, or `no-op`.
    pub fn provider_name(&self) -> &str {
        self.core().map_or("no-op", |core| core.provider.name())
    }

    /// What has become of its sampled spans.
    pub fn stats(&self) -> ExportStats {
        self.core()
            .and_then(|core| core.call("stats", |provider| provider.stats()))
            .unwrap_or_default()
    }

    /// The provider's own object, if it is a `T`.
    pub fn native<T: Any>(&self) -> Option<&T> {
        self.core()?.provider.native()?.downcast_ref()
    }
}

impl fmt::Debug for Tracer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracer")
            .field("provider", &self.provider_name())
            .field("enabled", &self.is_enabled())
            .finish()
    }
}
