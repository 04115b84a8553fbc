use std::sync::Arc;

use health_api::Health;
use helioscope_routes::Routes;
use metrics_api::Registry;
use serde_json::Value;
use tracing_api::Tracer;

use crate::Settings;
use crate::site::Site;

/// What the page shows. [`start`](Self::start) turns it into routes.
#[derive(Debug)]
#[must_use]
pub struct Page {
    pub(crate) settings: Settings,
    pub(crate) service: String,
    pub(crate) registry: Registry,
    pub(crate) health: Option<Health>,
    pub(crate) providers: Vec<String>,
    pub(crate) effective_settings: Value,
}

impl Page {
    /// Where the page's routes are mounted.
    pub const PATH: &str = "/observe";

    /// A page that shows the global registry's meters.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            service: String::new(),
            registry: Registry::global(),
            health: None,
            providers: Vec::new(),
            effective_settings: Value::Null,
        }
    }

    /// Names the service in the page's heading.
    pub fn service(mut self, name: impl Into<String>) -> Self {
        self.service = name.into();
        self
    }

    /// Shows this registry's meters in place of the global one's.
    pub fn registry(mut self, registry: Registry) -> Self {
        self.registry = registry;
        self
    }

    /// Shows these checks, which run whenever the overview is loaded.
    pub fn health(mut self, health: Health) -> Self {
        self.health = Some(health);
        self
    }

    /// Lists the tracing providers that are linked.
    pub fn providers(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.providers = names.into_iter().map(Into::into).collect();
        self
    }

    /// Shows these settings as they are given, so hide their secrets first.
    pub fn effective_settings(mut self, settings: Value) -> Self {
        self.effective_settings = settings;
        self
    }

    /// Starts to keep the tracer's sampled spans, and returns the routes beneath [`PATH`](Self::PATH).
    /// Call it after other listeners are registered, so that the page shows the tags that they add.
    ///
    /// Unless [`Settings::enabled`] is true, the tracer is left alone and there are no routes.
    pub fn start(self, tracer: &Tracer) -> Routes {
        let Some(path) = Self::PATH.parse().ok().filter(|_| self.settings.enabled) else {
            return Routes::default();
        };
        let site = Arc::new(Site::new(self, tracer.clone()));
        tracer.register(Arc::clone(&site.store));
        Routes::from_async_fn(path, move |request| Arc::clone(&site).respond(request))
    }
}
