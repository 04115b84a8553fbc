//! From a request to a view, and the headers that every answer carries.

use std::sync::Arc;

use bytes::Bytes;
use health_api::Report;
use helioscope_diagnostics::{Throttle, contain};
use http::header::{ACCEPT, ALLOW, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use http::{HeaderValue, Method, Request, Response, StatusCode};
use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tracing_api::Tracer;

use crate::Page;
use crate::store::TraceStore;
use crate::views::{self, Rates, Reply, Visit};

const POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";
const STYLE: &str = concat!(
    include_str!("../assets/base.css"),
    include_str!("../assets/charts.css"),
    include_str!("../assets/waterfall.css"),
);
const ICON: &str = include_str!("../assets/icon.svg");
/// Bounds the processor time and memory that readers take from the service.
const CONCURRENT_RENDERS: usize = 2;

pub(crate) struct Site {
    pub(crate) page: Page,
    pub(crate) tracer: Tracer,
    pub(crate) store: Arc<TraceStore>,
    pub(crate) rates: Rates,
    renders: Arc<Semaphore>,
    failures: Throttle,
}

impl Site {
    pub(crate) fn new(page: Page, tracer: Tracer) -> Self {
        Self {
            store: Arc::new(TraceStore::new(&page.settings)),
            rates: Rates::new(&page.registry),
            renders: Arc::new(Semaphore::new(CONCURRENT_RENDERS)),
            failures: Throttle::new(),
            page,
            tracer,
        }
    }

    pub(crate) async fn respond(self: Arc<Self>, request: Request<()>) -> Response<Bytes> {
        let reply = match (request.method(), place(&request)) {
            (&Method::GET | &Method::HEAD, "style.css") => {
                Reply::new("text/css; charset=utf-8", STYLE)
            }
            (&Method::GET | &Method::HEAD, "icon.svg") => Reply::new("image/svg+xml", ICON),
            (&Method::GET | &Method::HEAD, _) => self.render_aside(request).await,
            _ => Reply::text(StatusCode::METHOD_NOT_ALLOWED, "The page is read-only."),
        };
        let mut response = Response::new(reply.body);
        *response.status_mut() = reply.status;
        let headers = [
            (CONTENT_TYPE, reply.content_type),
            (CONTENT_SECURITY_POLICY, POLICY),
            (REFERRER_POLICY, "no-referrer"),
            (ALLOW, "GET, HEAD"),
        ];
        let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
        response.headers_mut().extend(headers);
        response
    }

    /// Renders on a blocking thread, so that no task of the application waits behind a large page.
    async fn render_aside(self: Arc<Self>, request: Request<()>) -> Reply {
        let health = match &self.page.health {
            Some(health) if place(&request).is_empty() && health.settings().enabled => {
                Some(health.probe_all().await)
            }
            _ => None,
        };
        let permit = Arc::clone(&self.renders).acquire_owned().await;
        let render = move || {
            let _permit = permit;
            let rendered = contain(|| self.render(&request, health.as_ref()));
            let rendered = rendered.and_then(|reply| reply.map_err(|error| error.to_string()));
            rendered.unwrap_or_else(|cause| {
                self.failures
                    .warn(format_args!("the page could not be rendered: {cause}"));
                Reply::text(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "The page failed; the log says why.",
                )
            })
        };
        match Handle::try_current() {
            Ok(runtime) => runtime.spawn_blocking(render).await.unwrap_or_else(|_| {
                Reply::text(StatusCode::SERVICE_UNAVAILABLE, "The service is stopping.")
            }),
            Err(_) => render(),
        }
    }

    fn render(&self, request: &Request<()>, health: Option<&Report>) -> askama::Result<Reply> {
        let visit = Visit::new(self, request.uri());
        let place = place(request);
        match (place, place.strip_prefix("traces/")) {
            ("", _) => views::overview(&visit, health),
            ("traces", _) => views::traces(&visit),
            ("meters", _) => views::meters(&visit),
            (_, Some(id)) if visit.parameter("format") == "json" || accepts_json(request) => {
                Ok(views::trace_json(&visit, id))
            }
            (_, Some(id)) => views::trace(&visit, id),
            _ => views::no_such_page(&visit),
        }
    }
}

fn place(request: &Request<()>) -> &str {
    let path = request.uri().path();
    path.strip_prefix(Page::PATH)
        .unwrap_or(path)
        .trim_matches('/')
}

fn accepts_json(request: &Request<()>) -> bool {
    let accept = request
        .headers()
        .get(ACCEPT)
        .and_then(|value| value.to_str().ok());
    accept.is_some_and(|types| types.contains("application/json") && !types.contains("text/html"))
}
