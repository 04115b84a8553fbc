use std::time::Duration;

use health_api::{Check, Health};
use helioscope_ui::{Page, Settings};
use serde_json::json;

use crate::support::{Service, assert_shows, between};

#[tokio::test]
async fn routes_sum_their_series_and_link_to_a_failure() {
    let service = Service::new(|_| {});
    let timer = service.registry.timer("http.server.request.duration");
    let timer = timer
        .family(["http.request.method", "http.route", "error.type"])
        .unwrap();
    for _ in 0..3 {
        timer
            .with(["GET", "/orders", ""])
            .record(Duration::from_millis(10));
    }
    let span = service.tracer.span("failing").start();
    let scope = span.activate();
    timer
        .with(["GET", "/orders", "500"])
        .record(Duration::from_millis(90));
    drop(scope);

    let (_, page) = service.get("").await;
    assert_shows(
        &page,
        &["1 of 4 requests", ">30 ms<", ">≤ 100 ms<", ">90 ms<"],
    );
    let links = between(&page, "href=\"./observe/traces/", "?");
    assert_eq!(
        links,
        [(); 2].map(|()| span.context().trace_id().to_string())
    );
}

#[tokio::test]
async fn the_row_of_unknown_methods_links_to_their_traces() {
    let service = Service::new(|_| {});
    let timer = service.registry.timer("http.server.request.duration");
    let timer = timer.family(["http.request.method", "http.route"]).unwrap();
    timer.with(["_OTHER", "/orders"]).record(Duration::ZERO);
    let span = service.tracer.span("BREW /orders");
    span.tag("http.route", "/orders").start().end();

    let (_, page) = service.get("").await;
    let query = between(&page, "href=\"./observe/traces?", "\"")[0].replace("&#38;", "&");
    let (_, list) = service.get(&format!("/traces?{query}")).await;
    assert_shows(&list, &["BREW /orders"]);
}

#[tokio::test]
async fn export_health_and_settings_are_shown() {
    let mut service = Service::new(|_| {});
    let (_, page) = service.get("").await;
    assert_shows(
        &page,
        &[
            "4,321",
            "4,300",
            "queue_full",
            "connection refused",
            "unreachable",
            "spare",
            "TraceStore",
        ],
    );

    let mut settings = Settings::default();
    settings.enabled = true;
    let health = Health::builder()
        .check(Check::blocking("queue", || false))
        .build()
        .unwrap();
    let page = Page::new(settings)
        .health(health)
        .effective_settings(json!({ "a": { "b": { "c": 7 } } }));
    service.routes = page.start(&service.tracer);
    assert_shows(
        &service.get("").await.1,
        &["state DOWN", "<b>queue</b>", "<dt>a.b.c</dt><dd>7</dd>"],
    );
}

#[tokio::test]
async fn every_exemplar_links_here_and_to_the_backend() {
    let service = Service::new(|settings| {
        settings.trace_url = Some("http://jaeger.test/trace/{trace_id}".to_owned())
    });
    let span = service.tracer.span("work").start();
    let id = span.context().trace_id().to_string();
    let scope = span.activate();
    service
        .registry
        .counter("jobs")
        .register()
        .unwrap()
        .increment();
    service
        .registry
        .timer("wait")
        .register()
        .unwrap()
        .record(Duration::from_millis(20));
    drop(scope);
    span.end();

    let (_, page) = service.get("/meters").await;
    let here = between(&page, "class=\"exemplar\" href=\"./traces/", "?");
    assert!(
        here.len() >= 6,
        "a counter, a bucket, and the count, min, mean and max: {page}"
    );
    assert_eq!(here, vec![&id; here.len()]);
    assert_eq!(
        between(&page, "href=\"http://jaeger.test/trace/", "\""),
        here
    );
    assert_eq!(
        page.matches("<rect").count(),
        1,
        "buckets are not drawn cumulatively"
    );
}
