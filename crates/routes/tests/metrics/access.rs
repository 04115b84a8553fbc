use helioscope_routes::ErrorKind;
use helioscope_routes::metrics::MetricsEndpoint;
use metrics_api::Registry;

use crate::support::{ask, registry, text};

fn restricted() -> Registry {
    registry(|settings| settings.permit_all = false)
}

#[test]
fn without_permit_all_start_up_needs_a_guard() {
    let error = MetricsEndpoint::new(restricted()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Invalid);
    assert!(error.to_string().contains("metrics.permit-all"));
}

#[test]
fn a_guard_covers_every_route_and_method() {
    for registry in [restricted(), registry(|_| {})] {
        let builder = MetricsEndpoint::builder(registry);
        let endpoint = builder
            .guard(|request| request.headers.contains_key("x-role"))
            .build()
            .unwrap();
        for request in [
            "GET /metrics",
            "HEAD /metrics",
            "OPTIONS /metrics",
            "GET /metrics/vendor/jobs",
        ] {
            assert_eq!(ask(&endpoint, request, &[]).status(), 403, "{request}");
            assert_eq!(
                ask(&endpoint, request, &[("x-role", "observe")]).status(),
                200,
                "{request}"
            );
        }
        assert_eq!(
            ask(&endpoint, "GET /metrics/vendor/unknown", &[]).status(),
            403
        );
    }
}

#[test]
fn a_guard_that_panics_admits_nobody() {
    let endpoint = MetricsEndpoint::builder(restricted())
        .guard(|_| panic!("no directory"))
        .build()
        .unwrap();
    let response = ask(&endpoint, "GET /metrics", &[]);
    assert_eq!(response.status(), 500);
    assert!(!text(&response).contains("jobs"));
}

#[test]
fn a_registry_that_is_restricted_later_is_no_longer_served() {
    let registry = registry(|_| {});
    let endpoint = MetricsEndpoint::new(registry.clone()).unwrap();
    registry.configure(&restricted().settings()).unwrap();
    assert_eq!(ask(&endpoint, "GET /metrics", &[]).status(), 403);
}

#[test]
fn disabled_metrics_are_not_found() {
    let disabled = registry(|settings| (settings.enabled, settings.permit_all) = (false, false));
    let response = ask(
        &MetricsEndpoint::new(disabled).unwrap(),
        "GET /metrics",
        &[],
    );
    assert_eq!(
        (response.status().as_u16(), text(&response)),
        (404, "metrics are disabled\n")
    );
}
