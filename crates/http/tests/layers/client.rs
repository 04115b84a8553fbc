//! The client layer, under hyper and under reqwest.

use std::future::{pending, ready};

use axum::Router;
use axum::routing::{get, post};
use helioscope_http::{ClientService, ServerLayer};
use helioscope_testkit::{Propagation, TestTracer};
use http::{Request, Response, StatusCode};
use http_body_util::BodyExt;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use tower::{Layer, ServiceExt, service_fn};
use tracing_api::{InSpanExt, Kind, Status};

use crate::support::*;

fn hyper_client(rig: &Rig) -> ClientService<Client<HttpConnector, String>> {
    rig.client_layer()
        .layer(Client::builder(TokioExecutor::new()).build_http())
}

fn get_request(url: &str) -> Request<String> {
    Request::get(url).body(String::new()).unwrap()
}

async fn echo() -> Server {
    serve(Router::new().route("/", get(echo_traceparent))).await
}

/// A server that hangs up on everyone.
async fn rude() -> Server {
    let (listener, server) = listen().await;
    tokio::spawn(async move { while listener.accept().await.is_ok() {} });
    server
}

#[tokio::test]
async fn a_trace_crosses_two_services() {
    let rig = Rig::new(OTEL);
    let back = rig
        .serve(Router::new().route("/back", get(async || "Hello")))
        .await;
    let client = rig.client();
    let front = async move || {
        client
            .get(back.url("/back"))
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap()
    };
    let front = rig.serve(Router::new().route("/front", get(front))).await;
    assert_eq!(
        rig.trace(&front, "GET", "/front").await,
        "GET /front\n  GET\n    GET /back"
    );
    (rig.tracer.finished("GET"))
        .assert_kind(Kind::Client)
        .assert_tag("http.request.method", "GET")
        .assert_tag("http.response.status_code", 200)
        .assert_tag("url.full", back.url("/back"))
        .assert_tag("server.address", "127.0.0.1")
        .assert_tag("server.port", back.0.port());
}

#[tokio::test]
async fn the_tower_layer_injects_its_own_span_over_a_stale_header() {
    let (rig, server) = (Rig::new(""), echo().await);
    let mut request = get_request(&server.url("/?a=1"));
    request
        .headers_mut()
        .insert("traceparent", TRACEPARENT.parse().unwrap());
    let call = hyper_client(&rig).oneshot(request);
    let response = call.in_span(rig.tracer.span("job").start()).await.unwrap();
    let sent = response.collect().await.unwrap().to_bytes();

    rig.tracer.assert_tree("job\n GET");
    let span = rig.tracer.finished("GET");
    assert!(sent.starts_with(format!("00-{}-{}-", span.trace_id, span.span_id).as_bytes()));
    span.assert_kind(Kind::Client)
        .assert_tag("http.method", "GET")
        .assert_tag("http.url", server.url("/?a=1"))
        .assert_tag("http.status_code", 200);
}

#[tokio::test]
async fn the_tracer_and_the_parent_can_be_set_for_one_request() {
    let (rig, other, server) = (Rig::new(""), TestTracer::new(), echo().await);
    let parent = other.span("chosen").start();
    let with_reqwest = (rig.client().get(server.url("/")))
        .with_extension(other.tracer())
        .with_extension(parent.context());
    let mut request = get_request(&server.url("/"));
    request.extensions_mut().insert(other.tracer());
    request.extensions_mut().insert(parent.context());
    let both = async {
        with_reqwest.send().await.unwrap();
        hyper_client(&rig).oneshot(request).await.unwrap();
    };
    both.in_span(rig.tracer.span("current").start()).await;
    parent.end();
    other.assert_tree("chosen\n GET\n GET");
    rig.tracer.assert_tree("current");
}

#[tokio::test]
async fn a_4xx_is_a_client_error() {
    let rig = Rig::new("");
    let server = serve(Router::new()).await;
    assert_eq!(
        rig.client()
            .get(server.url("/"))
            .send()
            .await
            .unwrap()
            .status(),
        404
    );
    let span = rig.tracer.finished("GET");
    span.assert_status(Status::Error).assert_tag("error", true);
    assert_eq!(
        span.event("error").unwrap().tags["error.kind"],
        "ClientError".into()
    );
}

#[tokio::test]
async fn a_transport_failure_is_an_error_that_shows_no_secret() {
    let (rig, server) = (Rig::new(""), rude().await);
    let url = format!("http://ann:hush@{}/a?sig=hush&b=1", server.0);
    hyper_client(&rig)
        .oneshot(get_request(&url))
        .await
        .unwrap_err();
    let redacted = format!("http://REDACTED:REDACTED@{}/a?sig=REDACTED&b=1", server.0);
    rig.tracer.finished("GET").assert_tag("http.url", redacted);

    let error = rig.client().get(&url).send().await.unwrap_err();
    assert!(error.is_request() && error.to_string().contains("sig=hush"));
    let spans = rig.tracer.spans();
    assert!(
        spans[1].status_message.contains("sig=REDACTED&b=1): "),
        "{}",
        spans[1].status_message
    );
    for span in spans {
        span.assert_status(Status::Error)
            .assert_event("exception")
            .assert_no_tag("http.status_code");
        assert!(!format!("{span:?}").contains("hush"), "{span:?}");
    }
}

#[tokio::test]
async fn the_span_lasts_until_the_body_ends_or_fails() {
    let (rig, (feed, route)) = (Rig::new(""), fed_body());
    let server = serve(Router::new().route("/", route)).await;
    feed.send(Ok("one")).unwrap();
    let response = rig.client().get(server.url("/")).send().await.unwrap();
    assert_eq!(rig.tracer.open_spans(), ["GET"]);
    feed.send(Err(std::io::Error::other("disk gone"))).unwrap();
    response.text().await.unwrap_err();
    rig.tracer
        .finished("GET")
        .assert_status(Status::Error)
        .assert_tag("http.status_code", 200);
}

#[tokio::test]
async fn reqwests_response_is_as_it_would_be_without_the_middleware() {
    let app = Router::new()
        .route("/old", get(async || axum::response::Redirect::to("/new")))
        .route("/new", get(async || "Hello"));
    let (rig, server) = (Rig::new(""), serve(app).await);
    let response = rig.client().get(server.url("/old")).send().await.unwrap();
    assert_eq!(response.url().as_str(), server.url("/new"));
    assert_eq!(
        (response.content_length(), response.remote_addr()),
        (Some(5), Some(server.0))
    );
    drop(response);
    rig.tracer
        .finished("GET")
        .assert_status(Status::Unset)
        .assert_no_tag("cancelled");
}

#[tokio::test]
async fn a_call_that_is_given_up_is_cancelled_and_no_error() {
    let rig = Rig::new("");
    let silent = service_fn(|_| pending::<std::io::Result<Response<String>>>());
    let call = rig.client_layer().layer(silent).oneshot(get_request("/"));
    let outcome = futures_util::future::select(Box::pin(call), ready(())).await;
    drop(outcome);
    rig.tracer
        .finished("GET")
        .assert_tag("cancelled", true)
        .assert_status(Status::Unset);
}

#[tokio::test]
async fn a_client_without_spans_still_carries_the_trace() {
    let server = echo().await;
    for setting in [
        "tracing.client.enabled: false",
        "tracing.components.jax-rs.enabled: false",
        "tracing.components.jax-rs.spans: [{name: jersey-client-call, enabled: false}]",
        "tracing.components.handler.spans: [{name: client-call, enabled: false}]",
    ] {
        let rig = Rig::new(setting);
        let call = rig.client().get(server.url("/")).send();
        let response = call.in_span(rig.tracer.span("job").start()).await.unwrap();
        let sent = response.text().await.unwrap();
        rig.tracer.assert_tree("job");
        assert!(
            sent.contains(&rig.tracer.finished("job").span_id.to_string()),
            "{setting}"
        );
    }
    let rig = Rig::new("tracing.components.handler.spans: [{name: client-call, new-name: call}]");
    rig.client().get(server.url("/")).send().await.unwrap();
    rig.tracer.assert_tree("call");
}

#[tokio::test(flavor = "multi_thread")]
async fn exporting_makes_no_spans() {
    let (listener, collector) = listen().await;
    let tracer = tracing_provider_zipkin::builder()
        .global(false)
        .port(collector.0.port());
    // With B3, the exporter's own `b3: 0` header would be enough.
    let tracer = tracer.propagation(&[Propagation::W3C]).build().unwrap();
    // The collector is traced by the very tracer that sends to it.
    let layer = ServerLayer::builder()
        .tracer(tracer.clone())
        .registry(Default::default());
    let app = Router::new()
        .route(
            "/api/v2/spans",
            post(async |_spans: String| StatusCode::ACCEPTED),
        )
        .layer(layer.build().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());

    tracer.span("job").start().end();
    tracer
        .flush_within(std::time::Duration::from_secs(60))
        .unwrap();
    assert_eq!((tracer.stats().ended(), tracer.stats().exported()), (1, 1));
}
