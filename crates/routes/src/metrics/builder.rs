//! Setting the endpoint up.

use std::fmt;
use std::sync::Arc;

use http::request::Parts;
use metrics_api::Registry;
use metrics_api::provider::Provider;
use metrics_provider_prometheus::{Json, Prometheus};

use super::{Guard, MetricsEndpoint};
use crate::{Error, ErrorKind};

/// Builds a [`MetricsEndpoint`].
#[must_use]
pub struct MetricsEndpointBuilder {
    registry: Registry,
    providers: Vec<Arc<dyn Provider>>,
    guard: Option<Arc<Guard>>,
}

impl MetricsEndpointBuilder {
    pub(super) fn new(registry: Registry) -> Self {
        Self {
            registry,
            providers: Vec::new(),
            guard: None,
        }
    }

    /// Adds a provider. Its formats come before the built-in ones, and replace those of the same
    /// content type.
    pub fn provider(mut self, provider: impl Provider) -> Self {
        self.providers.push(Arc::new(provider));
        self
    }

    /// Serves only the requests that `admits` returns true for; the others get 403.
    ///
    /// It sees the request's extensions, so it can go by what an authentication layer put there.
    /// A guard applies whatever `metrics.permit-all` says, and if it panics the answer is 500.
    pub fn guard(mut self, admits: impl Fn(&Parts) -> bool + Send + Sync + 'static) -> Self {
        self.guard = Some(Arc::new(admits));
        self
    }

    /// Makes the endpoint, going by the registry's settings as they are now.
    ///
    /// # Errors
    ///
    /// If `metrics.endpoint` is not a valid path, or `metrics.permit-all` is false and no guard
    /// was supplied.
    pub fn build(mut self) -> Result<MetricsEndpoint, Error> {
        let settings = self.registry.settings();
        if settings.enabled && !settings.permit_all && self.guard.is_none() {
            let problem = "metrics.permit-all is false, but the metrics endpoint has no guard: \
                           supply one, or set metrics.permit-all to true";
            return Err(Error::new(ErrorKind::Invalid, problem));
        }
        self.providers.push(Arc::new(Prometheus::new()));
        self.providers.push(Arc::new(Json::new()));
        Ok(MetricsEndpoint {
            path: settings
                .endpoint
                .parse()
                .map_err(|problem| Error::of_setting("metrics.endpoint", problem))?,
            registry: self.registry,
            providers: self.providers.into(),
            guard: self.guard,
        })
    }
}

impl fmt::Debug for MetricsEndpointBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MetricsEndpointBuilder")
            .finish_non_exhaustive()
    }
}
