//! The meters that requests feed.

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use helioscope_http::{ServerLayer, named};
use http::StatusCode;
use metrics_api::Registry;
use metrics_api::snapshot::{Query, Value};

use crate::support::*;

const REST: &str = "REST.request";
const UNMAPPED: &str = "REST.request.unmappedException.total";
const TAGS: &[&str] = &["class", "method"];
const NAMED: &str = "layers::meters answer";

async fn answer(Path(code): Path<u16>) -> StatusCode {
    StatusCode::from_u16(code).expect("a status")
}

fn app() -> Router {
    Router::new()
        .route("/plain/{code}", get(answer))
        .route("/named/{code}", get(named(answer)))
}

#[tokio::test]
async fn durations_carry_the_conventions_tags() {
    let rig = Rig::new("");
    let server = rig.serve(app()).await;
    for path in ["/plain/200", "/plain/200", "/plain/404", "/plain/503"] {
        rig.trace(&server, "GET", path).await;
    }
    let keys = [
        "http.request.method",
        "http.route",
        "http.response.status_code",
        "error.type",
        "url.scheme",
        "network.protocol.version",
    ];
    let expected = [
        ("GET /plain/{code} 200 - http 1.1", 2),
        ("GET /plain/{code} 404 - http 1.1", 1),
        ("GET /plain/{code} 503 503 http 1.1", 1),
    ];
    assert_eq!(rig.series(DURATION, &keys), counts(expected));
    assert_eq!(
        (rig.total("requests.count"), rig.total("requests.load")),
        (4, 4)
    );
    assert_eq!(rig.total("requests.longRunning"), 0);
}

#[tokio::test]
async fn unknown_paths_methods_and_schemes_share_one_series() {
    let rig = Rig::new("metrics.rest-request.enabled: true");
    let server = rig.serve(app()).await;
    for n in 0..20 {
        let request = server.request(&format!("M{n}"), &format!("/nowhere/{n}"));
        request
            .header("x-forwarded-proto", format!("s{n}"))
            .send()
            .await
            .unwrap();
    }
    rig.settle().await;
    let keys = ["http.request.method", "http.route", "url.scheme"];
    assert_eq!(rig.series(DURATION, &keys), counts([("_OTHER - http", 20)]));
    assert_eq!(rig.total(REST), 0);
}

#[tokio::test]
async fn every_exemplar_names_the_request_span() {
    assert_every_exemplar_names("HTTP Request", "").await;
}

#[tokio::test]
async fn without_a_request_span_every_exemplar_names_the_handlers() {
    let yaml = "tracing.components.web-server.enabled: false";
    assert_every_exemplar_names("GET:layers::meters.answer", yaml).await;
}

async fn assert_every_exemplar_names(server_span: &str, yaml: &str) {
    let all_are_long = "metrics.key-performance-indicators.long-running-requests.threshold: PT0S";
    let rig = Rig::new(&format!("{all_are_long}\n{yaml}"));
    let server = rig.serve(app()).await;
    rig.trace(&server, "GET", "/named/200").await;
    let span = rig.tracer.finished(server_span);
    span.assert_tag("http.route", "/named/{code}");
    let snapshot = rig.registry.select(&Query::default().exemplars(true));
    for (name, scope) in [
        ("requests.count", "vendor"),
        ("requests.load", "vendor"),
        ("requests.longRunning", "vendor"),
        (DURATION, "vendor"),
        (REST, "base"),
    ] {
        let series = snapshot.meter(name).unwrap().series();
        let exemplars = series
            .filter(|series| series.scope() == scope)
            .filter_map(|series| match series.value() {
                Value::Counter { exemplar, .. } => *exemplar,
                Value::Distribution(values) if name == REST => values.latest(),
                Value::Distribution(values) => {
                    values.buckets().iter().find_map(|bucket| bucket.exemplar())
                }
                _ => None,
            });
        let ids: Vec<_> = exemplars
            .map(|exemplar| (exemplar.trace_id(), exemplar.span_id()))
            .collect();
        assert_eq!(
            ids,
            [(span.trace_id.to_u128(), span.span_id.to_u64())],
            "{name}"
        );
    }
}

#[tokio::test]
async fn rest_request_is_explicit_automatic_or_off() {
    for (setting, expected) in [
        ("", counts([(NAMED, 1)])),
        (
            "metrics.rest-request.enabled: true",
            counts([(NAMED, 1), ("/plain/{code} GET", 1)]),
        ),
        ("metrics.rest-request.enabled: false", counts([])),
    ] {
        let rig = Rig::new(setting);
        let server = rig.serve(app()).await;
        for code in ["500", "0"] {
            for route in ["named", "plain"] {
                let response = server
                    .request("GET", &format!("/{route}/{code}"))
                    .send()
                    .await;
                assert_eq!(response.is_err(), code == "0");
            }
            rig.settle().await;
            assert_eq!(
                rig.called(REST),
                expected,
                "a mapped error is timed, and a panic is not"
            );
        }
        assert_eq!(rig.called(UNMAPPED), expected);
    }
}

#[test]
fn a_named_handler_is_registered_before_the_first_request() {
    let rig = Rig::new("");
    let _app = app().layer(rig.layer());
    assert_eq!(rig.series(REST, TAGS).get(NAMED), Some(&0));
    assert_eq!(rig.series(UNMAPPED, TAGS).get(NAMED), Some(&0));
}

#[test]
fn the_registrys_settings_choose_and_spell_the_meters() {
    let request_meters = |text| {
        let settings = metrics_api::Settings::from_config(&yaml(text)).unwrap();
        let registry = Registry::from_settings(&settings).unwrap();
        ServerLayer::builder()
            .registry(registry.clone())
            .build()
            .unwrap();
        let snapshot = registry.snapshot();
        let mut names: Vec<_> = snapshot.meters().iter().map(|meter| meter.name()).collect();
        names.sort_unstable();
        names.join(" ")
    };
    assert_eq!(request_meters(""), "requests.count");
    assert_eq!(request_meters("metrics.enabled: false"), "");
    assert_eq!(
        request_meters(
            "metrics: {key-performance-indicators.extended: true, built-in-meter-name-format: SNAKE}"
        ),
        "requests.count requests.in_flight requests.load requests.long_running"
    );
}
