use bytes::Bytes;
use helioscope_routes::metrics::MetricsEndpoint;
use http::{Request, Response};
use metrics_api::{Registry, Settings};

pub(crate) const TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";
pub(crate) const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
pub(crate) const JSON: &str = "application/json";

pub(crate) fn registry(adjust: impl FnOnce(&mut Settings)) -> Registry {
    let mut settings = Settings::default();
    adjust(&mut settings);
    let registry = Registry::from_settings(&settings).unwrap();
    registry.counter("jobs").register_or_warn().add(1);
    registry
        .counter("jobs")
        .scope("vendor")
        .register_or_warn()
        .add(2);
    registry
        .counter("a b/c")
        .scope("billing")
        .unit("bytes")
        .register_or_warn()
        .add(3);
    registry
}

pub(crate) fn endpoint() -> MetricsEndpoint {
    MetricsEndpoint::new(registry(|_| {})).unwrap()
}

/// `request` is a method and a target.
pub(crate) fn ask(
    endpoint: &MetricsEndpoint,
    request: &str,
    headers: &[(&str, &str)],
) -> Response<Bytes> {
    let (method, target) = request.split_once(' ').unwrap();
    let request = Request::builder().method(method).uri(target);
    let request = headers.iter().fold(request, |request, (name, value)| {
        request.header(*name, value.as_bytes())
    });
    endpoint.respond(&request.body(()).unwrap())
}

pub(crate) fn text(response: &Response<Bytes>) -> &str {
    std::str::from_utf8(response.body()).unwrap()
}
