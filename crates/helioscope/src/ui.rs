//! Mounts the built-in page behind its guard.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::http::{Response, StatusCode};
use axum::middleware::{Next, from_fn};
use axum::response::IntoResponse;
use axum::routing::Route;
use helioscope_config::Config;
use helioscope_routes::Routes;
use helioscope_ui::Page;
use tower::{Layer, Service, ServiceExt};

use crate::builder::Guard;
use crate::{Builder, Error, Helioscope};

pub(crate) type Wrap = Box<dyn FnOnce(Router) -> Router + Send + Sync>;

impl Builder {
    /// Puts the built-in page, and nothing else, behind a tower layer that decides who may read it.
    /// A later layer goes around an earlier one.
    ///
    /// Without a layer, the [metrics guard](Self::metrics_guard) guards the page too.
    pub fn ui_layer<L>(mut self, layer: L) -> Self
    where
        L: Layer<Route> + Clone + Send + Sync + 'static,
        L::Service: Service<Request, Error = Infallible> + Clone + Send + Sync + 'static,
        <L::Service as Service<Request>>::Response: IntoResponse + 'static,
        <L::Service as Service<Request>>::Future: Send + 'static,
    {
        self.ui_layers.push(Box::new(|router| router.layer(layer)));
        self
    }
}

impl Helioscope {
    /// The path of the built-in page, if `observe.ui.enabled` is true.
    pub fn ui_path(&self) -> Option<&str> {
        self.ui.is_filled().then_some(Page::PATH)
    }
}

/// The page's place among the routes. It is filled later, since the page needs the tracer, and the
/// tracer is not installed until the ports are known to be free.
#[derive(Debug, Default)]
pub(crate) struct Mount {
    page: Arc<OnceLock<Router>>,
    guarded: bool,
}

impl Mount {
    pub(crate) fn is_filled(&self) -> bool {
        self.page.get().is_some()
    }

    pub(crate) fn routes(&self) -> Result<Routes, Error> {
        let page = Arc::clone(&self.page);
        let path = Page::PATH.parse().map_err(Error::new)?;
        Ok(Routes::from_async_fn(path, move |request| {
            let page = page.get().cloned();
            async move {
                let Ok(response) = match page {
                    Some(page) => page.oneshot(request.map(|()| Body::empty())).await,
                    None => Ok(StatusCode::SERVICE_UNAVAILABLE.into_response()),
                };
                let (mut head, body) = response.into_parts();
                let body = to_bytes(body, usize::MAX).await;
                if body.is_err() {
                    head.status = StatusCode::INTERNAL_SERVER_ERROR;
                }
                Response::from_parts(head, body.unwrap_or_default())
            }
        }))
    }

    pub(crate) fn fill(
        &mut self,
        page: Routes,
        mut layers: Vec<Wrap>,
        metrics_guard: Option<Guard>,
    ) {
        if layers.is_empty() {
            layers.extend(metrics_guard.map(guard_layer));
        }
        self.guarded = !layers.is_empty();
        let router = Router::new().fallback_service(page);
        self.page
            .get_or_init(|| layers.into_iter().fold(router, |router, wrap| wrap(router)));
    }

    /// `host` is where the page is served: an address or a name.
    pub(crate) fn warn_if_exposed(&self, host: &str, config: &Config) {
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let is_loopback = address.map_or(host.eq_ignore_ascii_case("localhost"), |ip| {
            ip.to_canonical().is_loopback()
        });
        if self.is_filled() && !self.guarded && !is_loopback {
            config.warn(format_args!(
                "the page at {} has no guard and is served on {host}, so anyone who can reach it can read \
                 traces, meters and settings; guard it with `Builder::ui_layer`, serve it on loopback with \
                 `observe.host` and `observe.port`, or set `observe.ui.enabled` to false",
                Page::PATH
            ));
        }
    }
}

fn guard_layer(admits: Guard) -> Wrap {
    let check = move |request: Request, next: Next| {
        let (head, body) = request.into_parts();
        let admitted = admits(&head);
        async move {
            if admitted {
                next.run(Request::from_parts(head, body)).await
            } else {
                (StatusCode::FORBIDDEN, "access to the page is denied").into_response()
            }
        }
    };
    Box::new(|router| router.layer(from_fn(check)))
}

#[cfg(test)]
mod tests {
    use axum::extract::Request;
    use axum::http::StatusCode;
    use axum::middleware::{Next, from_fn};
    use axum::response::IntoResponse;
    use metrics_api::Registry;

    use crate::{Builder, Config, Helioscope};

    fn service(host: &str, enabled: bool) -> Builder {
        let config = Config::default()
            .set("tracing.global", false)
            .set("tracing.provider", "local")
            .set("server.host", host)
            .set("observe.ui.enabled", enabled);
        Helioscope::builder(config).registry(Registry::new())
    }

    async fn statuses(service: &Helioscope, path: &str) -> [u16; 2] {
        let status = async |header| {
            let request = Request::get(path).header(header, "1").body(()).unwrap();
            service.routes().respond(request).await.status().as_u16()
        };
        [status("x-other").await, status("x-key").await]
    }

    fn warns(service: Builder) -> bool {
        let warnings = service.start().unwrap().config().warnings();
        warnings
            .iter()
            .any(|warning| warning.contains("has no guard"))
    }

    #[tokio::test]
    async fn a_page_that_is_off_has_no_routes_and_no_listener() {
        let service = service("127.0.0.1", false).start().unwrap();
        assert_eq!(statuses(&service, "/observe").await, [404, 404]);
        assert_eq!(service.tracer().listener_names(), [""; 0]);
    }

    #[tokio::test]
    async fn a_layer_guards_the_page_alone() {
        let layer =
            from_fn(
                async |request: Request, next: Next| match request.headers().get("x-key") {
                    Some(_) => next.run(request).await,
                    None => StatusCode::UNAUTHORIZED.into_response(),
                },
            );
        let service = service("127.0.0.1", true).ui_layer(layer).start().unwrap();
        assert_eq!(statuses(&service, "/observe/traces").await, [401, 200]);
        assert_eq!(statuses(&service, "/metrics").await, [200, 200]);
    }

    #[tokio::test]
    async fn the_page_is_no_way_round_the_metrics_guard() {
        let service =
            service("127.0.0.1", true).metrics_guard(|head| head.headers.contains_key("x-key"));
        assert_eq!(
            statuses(&service.start().unwrap(), "/observe/meters").await,
            [403, 200]
        );
    }

    #[tokio::test]
    async fn only_an_unguarded_page_beyond_loopback_earns_a_warning() {
        assert!(warns(service("0.0.0.0", true)));
        assert!(!warns(service("0.0.0.0", true).metrics_guard(|_| false)));
        assert!(!warns(service("0.0.0.0", false)));
        for host in ["127.0.0.1", "localhost", "::1"] {
            assert!(!warns(service(host, true)), "{host}");
        }
    }
}
