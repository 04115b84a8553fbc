use std::net::SocketAddr;
use std::path::Path;

use axum::Router;
use health_api::Health;
use helioscope_config::Config;
use helioscope_diagnostics::contain;
use helioscope_http::{ClientLayer, ServerLayer};
use helioscope_routes::Routes;
use helioscope_routes::server::ObserveServer;
use metrics_api::Registry;
use tracing_api::{ShutdownGuard, Tracer};

use crate::{Builder, Error, ErrorKind, ServerSettings};

/// A service's running tracer, meters and health checks.
///
/// It is also the shutdown guard: dropping it flushes the spans and stops export, so keep it for as
/// long as the service runs.
#[derive(Debug)]
#[must_use = "tracing shuts down when this is dropped"]
pub struct Helioscope {
    // Dropped in this order, so that probes are answered until the flush is over.
    pub(crate) _shutdown: ShutdownGuard,
    pub(crate) observe_server: Option<ObserveServer>,
    pub(crate) config: Config,
    pub(crate) server: ServerSettings,
    pub(crate) tracer: Tracer,
    pub(crate) registry: Registry,
    pub(crate) health: Health,
    pub(crate) routes: Routes,
    pub(crate) server_layer: ServerLayer,
    pub(crate) client_layer: ClientLayer,
    #[cfg(feature = "ui")]
    pub(crate) ui: crate::ui::Mount,
}

impl Helioscope {
    /// Starts from a YAML, TOML, JSON or properties file, and the environment.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::builder(Config::load(path)?).start()
    }

    /// Starts from the environment alone.
    pub fn from_env() -> Result<Self, Error> {
        Self::builder(Config::from_env()).start()
    }

    /// Prepares to start from a configuration, with health checks and the like from code.
    pub fn builder(config: Config) -> Builder {
        Builder::new(config)
    }

    /// The configuration, for the application's own sections.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The tracer. It is also [`Tracer::global`], unless `tracing.global` is false.
    pub fn tracer(&self) -> &Tracer {
        &self.tracer
    }

    /// The registry of meters.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// The health checks.
    pub fn health(&self) -> &Health {
        &self.health
    }

    /// The layer that traces and meters incoming requests.
    pub fn server_layer(&self) -> ServerLayer {
        self.server_layer.clone()
    }

    /// The layer that traces outgoing requests.
    pub fn client_layer(&self) -> ClientLayer {
        self.client_layer.clone()
    }

    /// `/health`, `/metrics` and the page if it is on, for the application's port; nothing if
    /// `observe.port` serves them.
    pub fn routes(&self) -> Routes {
        self.routes.clone()
    }

    /// Where `/health`, `/metrics` and the page are served, if `observe.port` is set.
    pub fn observe_address(&self) -> Option<SocketAddr> {
        self.observe_server.as_ref().map(ObserveServer::local_addr)
    }

    /// The application with the [routes](Self::routes) and the [server layer](Self::server_layer).
    /// [`serve`](Self::serve) does this itself.
    ///
    /// # Errors
    ///
    /// A [conflict](ErrorKind::Conflict) if the application has a route of its own at one of their
    /// paths. axum tells of that only by a panic, which is caught: with `panic = "abort"` it is fatal.
    pub fn instrument(&self, app: Router) -> Result<Router, Error> {
        let app = contain(|| app.merge(self.routes().into_router())).map_err(|clash| {
            Error::new(ErrorKind::Conflict, format_args!(
                "a route of the application is in the way of ours; move or disable that with \
                 `health.endpoint`, `metrics.endpoint` or their `enabled`, or set `observe.port`: {clash}"
            ))
        })?;
        Ok(app.layer(self.server_layer()))
    }
}
