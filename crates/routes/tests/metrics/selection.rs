use helioscope_routes::metrics::MetricsEndpoint;
use metrics_api::Registry;
use serde_json::{Value, json};

use crate::support::{JSON, ask, endpoint, registry, text};

fn selected(target: &str) -> Result<Value, u16> {
    let response = ask(&endpoint(), &format!("GET {target}"), &[("accept", JSON)]);
    match response.status().as_u16() {
        200 => Ok(serde_json::from_slice(response.body()).unwrap()),
        status => Err(status),
    }
}

#[test]
fn paths_and_parameters_select_scopes_and_names() {
    let jobs = json!({"application": {"jobs": 1}, "vendor": {"jobs": 2}});
    let all = json!({"application": {"jobs": 1}, "vendor": {"jobs": 2}, "billing": {"a b/c": 3}});
    for (target, expected) in [
        ("/metrics", &all),
        ("/metrics/?unknown=1", &all),
        ("/metrics?name=jobs&name=a+b%2Fc", &all),
        ("/metrics?name=jobs", &jobs),
        ("/metrics?scope=vendor&scope=application", &jobs),
        (
            "/metrics?scope=vendor&scope=billing&name=jobs",
            &json!({"vendor": {"jobs": 2}}),
        ),
        ("/metrics?scope=vendor&scope=vendor", &json!({"jobs": 2})),
        ("/metrics/vendor", &json!({"jobs": 2})),
        ("/metrics/vendor/jobs?exemplars=false", &json!({"jobs": 2})),
        ("/metrics/billing/a%20b/c", &json!({"a b/c": 3})),
        (
            "/metrics/vendor?exemplars=true",
            &json!({"jobs": {"value": 2}}),
        ),
    ] {
        assert_eq!(selected(target).as_ref(), Ok(expected), "{target}");
    }
}

#[test]
fn what_matches_nothing_is_not_found() {
    for target in [
        "/metrics/base",
        "/metrics/billing/jobs",
        "/metrics?name=job",
        "/metrics/vendor?scope=billing",
        "/metricsx",
    ] {
        assert_eq!(selected(target), Err(404), "{target}");
    }
}

#[test]
fn a_bad_query_is_refused() {
    assert_eq!(selected("/metrics?name=%FF"), Err(400));
    assert_eq!(selected("/metrics?exemplars=maybe"), Err(400));
    assert_eq!(
        selected(&format!("/metrics?{}", "name=jobs&".repeat(2_000))),
        Err(414)
    );
}

#[test]
fn an_empty_registry_is_served() {
    let endpoint = MetricsEndpoint::new(Registry::new()).unwrap();
    let response = ask(
        &endpoint,
        "GET /metrics",
        &[("accept", "application/openmetrics-text")],
    );
    assert_eq!(
        (response.status().as_u16(), text(&response)),
        (200, "# EOF\n")
    );
}

#[test]
fn the_path_is_configurable_and_checked() {
    let at =
        |path: &str| MetricsEndpoint::new(registry(|settings| settings.endpoint = path.to_owned()));
    let moved = at("internal/stats").unwrap();
    assert_eq!(ask(&moved, "GET /internal/stats/vendor", &[]).status(), 200);
    assert_eq!(ask(&moved, "GET /metrics", &[]).status(), 404);
    assert!(
        at("/{x}")
            .unwrap_err()
            .to_string()
            .starts_with("metrics.endpoint: ")
    );
}

#[test]
fn only_reading_methods_are_allowed() {
    let (get, head) = (
        ask(&endpoint(), "GET /metrics", &[]),
        ask(&endpoint(), "HEAD /metrics", &[]),
    );
    assert_eq!(
        head.headers()["content-length"],
        get.body().len().to_string()
    );
    assert!(head.body().is_empty());
    let post = ask(&endpoint(), "POST /metrics", &[]);
    assert_eq!(post.status(), 405);
    assert_eq!(post.headers()["allow"], "GET, HEAD, OPTIONS");
}
