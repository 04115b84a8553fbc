use std::fmt;
use std::sync::Arc;

use axum::http::request::Parts;
use health_api::{Check, Health};
use helioscope_config::Config;
use helioscope_engine::Plan;
use helioscope_http::{ClientLayer, ServerLayer};
use helioscope_routes::Routes;
use helioscope_routes::health::HealthEndpoint;
use helioscope_routes::metrics::MetricsEndpoint;
use helioscope_routes::server::ObserveServer;
use metrics_api::{Registry, builtin};
use serde_json::Value;
use tracing_api::Tracer;

use crate::settings::Settings;
use crate::{Error, Helioscope};

pub(crate) type Guard = Arc<dyn Fn(&Parts) -> bool + Send + Sync>;

/// Sets Helioscope up with what a configuration cannot hold. From [`Helioscope::builder`].
#[must_use]
pub struct Builder {
    config: Config,
    registry: Registry,
    checks: Vec<Check>,
    metrics_guard: Option<Guard>,
    #[cfg(feature = "ui")]
    pub(crate) ui_layers: Vec<crate::ui::Wrap>,
    #[cfg(feature = "ui")]
    ui: crate::ui::Mount,
    #[cfg(feature = "bridges")]
    bridges: Bridges,
}

#[cfg(feature = "bridges")]
#[derive(Default)]
struct Bridges {
    tracing: bool,
    metrics: bool,
}

impl Builder {
    pub(crate) fn new(config: Config) -> Self {
        Self {
            config,
            registry: Registry::global().clone(),
            checks: Vec::new(),
            metrics_guard: None,
            #[cfg(feature = "ui")]
            ui_layers: Vec::new(),
            #[cfg(feature = "ui")]
            ui: crate::ui::Mount::default(),
            #[cfg(feature = "bridges")]
            bridges: Bridges::default(),
        }
    }

    /// Adds a health check.
    pub fn check(mut self, check: Check) -> Self {
        self.checks.push(check);
        self
    }

    /// Uses this registry in place of the global one. With `tracing.global: false` as well, several
    /// services can run in one process, as tests do.
    pub fn registry(mut self, registry: Registry) -> Self {
        self.registry = registry;
        self
    }

    /// Decides who may read `/metrics`. With `metrics.permit-all: false`, start-up needs one.
    pub fn metrics_guard(
        mut self,
        admits: impl Fn(&Parts) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.metrics_guard = Some(Arc::new(admits));
        self
    }

    /// Installs the process's `tracing` subscriber and `log` logger: their spans and events join the
    /// global tracer's traces, and log lines carry trace ids. The `logging` section configures it.
    #[cfg(feature = "bridges")]
    pub fn bridge_tracing(mut self) -> Self {
        self.bridges.tracing = true;
        self
    }

    /// Installs the process's `metrics` recorder, so that its macros feed the registry.
    #[cfg(feature = "bridges")]
    pub fn bridge_metrics(mut self) -> Self {
        self.bridges.metrics = true;
        self
    }

    /// Checks the configuration as [`start`](Self::start) would, and returns the settings in effect
    /// as JSON, with secrets hidden. It installs nothing and opens no socket.
    pub fn check_config(mut self) -> Result<Value, Error> {
        let (settings, plan) = self.read()?;
        self.registry = Registry::new();
        self.endpoints(&settings)?;
        self.effective(&settings, &plan)
    }

    /// Starts the tracer, the meters and the health checks.
    ///
    /// Call it inside the application's tokio runtime, so that the runtime is watched and metered.
    pub fn start(mut self) -> Result<Helioscope, Error> {
        // First, so that warnings about the settings reach the log.
        #[cfg(feature = "bridges")]
        if self.bridges.tracing {
            let logging = self
                .config
                .section("logging")
                .read::<helioscope_bridges::LogSettings>()?;
            helioscope_bridges::install_subscriber(Tracer::global(), &logging)
                .map_err(Error::new)?;
        }
        let (settings, plan) = self.read()?;
        let (health, routes) = self.endpoints(&settings)?;
        let bind = |(host, port)| {
            ObserveServer::bind((host, port), routes.clone())
                .map_err(|cause| Error::listening(host, port, "observe.host, observe.port", &cause))
        };
        let observe_server = settings.observe.address().map(bind).transpose()?;

        #[cfg(feature = "ui")]
        let page = self.page(&settings, &plan, &health)?;
        let tracer = plan.start().map_err(Error::new)?;
        #[cfg(feature = "ui")]
        if settings.ui.enabled {
            let layers = std::mem::take(&mut self.ui_layers);
            self.ui
                .fill(page.start(&tracer), layers, self.metrics_guard.take());
            let host = settings
                .observe
                .address()
                .map_or(&*settings.server.host, |(host, _)| host);
            self.ui.warn_if_exposed(host, &self.config);
        }
        self.register_meters(&tracer)?;
        let server_layer = ServerLayer::builder()
            .tracer(tracer.clone())
            .registry(self.registry.clone())
            .settings(settings.http.clone())
            .endpoints(routes.paths().map(ToString::to_string))
            .build()
            .map_err(Error::new)?;
        Ok(Helioscope {
            _shutdown: tracer.shutdown_guard(),
            client_layer: ClientLayer::from_settings(&settings.http)
                .map_err(Error::new)?
                .with_tracer(tracer.clone()),
            server_layer,
            routes: if observe_server.is_some() {
                Routes::default()
            } else {
                routes
            },
            observe_server,
            #[cfg(feature = "ui")]
            ui: self.ui,
            tracer,
            registry: self.registry,
            health,
            config: self.config,
            server: settings.server,
        })
    }

    fn effective(&self, settings: &Settings, plan: &Plan) -> Result<Value, Error> {
        #[cfg_attr(not(feature = "bridges"), expect(unused_mut))]
        let mut json = settings.to_json(plan);
        #[cfg(feature = "bridges")]
        if self.bridges.tracing {
            json["logging"] = serde_json::json!(
                self.config
                    .section("logging")
                    .read::<helioscope_bridges::LogSettings>()?
            );
        }
        Ok(json)
    }

    fn read(&self) -> Result<(Settings, Plan), Error> {
        Ok((
            Settings::read(&self.config)?,
            Plan::from_config(&self.config).map_err(Error::new)?,
        ))
    }

    fn endpoints(&mut self, settings: &Settings) -> Result<(Health, Routes), Error> {
        self.registry.configure(&settings.metrics)?;
        let mut metrics = MetricsEndpoint::builder(self.registry.clone());
        if let Some(guard) = self.metrics_guard.clone() {
            metrics = metrics.guard(move |head| guard(head));
        }
        let metrics = metrics.build().map_err(Error::new)?;

        let health = Health::builder()
            .settings(settings.health.clone())
            .metrics(&self.registry);
        let health = self
            .checks
            .drain(..)
            .fold(health, |health, check| health.check(check))
            .build()
            .map_err(Error::new)?;
        let probes = HealthEndpoint::new(health.clone()).map_err(Error::new)?;
        let routes = Routes::from(probes).merge(metrics).map_err(Error::new)?;
        #[cfg(feature = "ui")]
        if settings.ui.enabled {
            return Ok((health, routes.merge(self.ui.routes()?).map_err(Error::new)?));
        }
        Ok((health, routes))
    }

    #[cfg(feature = "ui")]
    fn page(
        &self,
        settings: &Settings,
        plan: &Plan,
        health: &Health,
    ) -> Result<helioscope_ui::Page, Error> {
        let effective = self.effective(settings, plan)?;
        Ok(helioscope_ui::Page::new(settings.ui.clone())
            .service(effective["tracing"]["service"].as_str().unwrap_or_default())
            .registry(self.registry.clone())
            .health(health.clone())
            .providers(Plan::providers())
            .effective_settings(effective))
    }

    fn register_meters(&self, tracer: &Tracer) -> Result<(), Error> {
        builtin::register_process(&self.registry)?;
        builtin::register_tracer(&self.registry, tracer)?;
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            builtin::register_tokio(&self.registry, &runtime)?;
        }
        #[cfg(feature = "bridges")]
        if self.bridges.metrics {
            helioscope_bridges::install_recorder(&self.registry).map_err(Error::new)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("checks", &self.checks)
            .finish_non_exhaustive()
    }
}
