//! The names and tags of server spans.

use axum::Router;
use axum::body::Body;
use axum::extract::Path;
use axum::routing::{any, get, post};
use futures_util::{StreamExt, stream};
use helioscope_testkit::TestTracer;
use http::StatusCode;
use tracing_api::{Kind, Status};

use crate::support::*;

fn app() -> Router {
    let status = |Path(code): Path<u16>| async move { StatusCode::from_u16(code).unwrap() };
    let inner = Router::new().route("/{id}", get(async || "an order"));
    Router::new()
        .route("/greet/{name}", any(async || "Hello"))
        .route("/echo", post(async |text: String| text))
        .route("/status/{code}", get(status))
        .nest("/shops/{shop}", Router::new().nest("/orders", inner))
}

#[tokio::test]
async fn a_classic_request_has_its_spans_tags_and_event() {
    let rig = Rig::new("");
    let server = rig.serve(app()).await;
    let request = server
        .request("POST", "/echo?lang=en")
        .header("traceparent", TRACEPARENT);
    let response = request.body("ping").send().await.unwrap();
    assert_eq!(response.text().await.unwrap(), "ping");
    rig.settle().await;

    rig.tracer.assert_tree(
        "HTTP Request
           POST:/echo
           content-read
           content-write",
    );
    let span = rig.tracer.finished("HTTP Request");
    span.assert_kind(Kind::Server)
        .assert_status(Status::Unset)
        .assert_tag("component", "web-server")
        .assert_tag("http.method", "POST")
        .assert_tag("http.url", "/echo")
        .assert_tag("http.status_code", 200)
        .assert_no_tag("error")
        .assert_no_tag("cancelled");
    let parent = format!("00-{}-{}-01", span.trace_id, span.parent_id.unwrap());
    assert_eq!(parent, TRACEPARENT);
    assert_eq!(
        span.event("handler.class").unwrap().tags["handler.class"],
        "/echo".into()
    );
    (rig.tracer.finished("POST:/echo"))
        .assert_kind(Kind::Internal)
        .assert_tag("component", "handler")
        .assert_tag("http.status_code", 200);
}

#[tokio::test]
async fn an_unread_body_an_empty_one_and_a_missing_handler_make_no_spans() {
    let rig = Rig::new("");
    let server = rig.serve(app()).await;
    let response = server
        .request("POST", "/nowhere")
        .body("unread")
        .send()
        .await;
    assert_eq!(response.unwrap().status(), 404);
    rig.settle().await;
    rig.tracer.assert_tree("HTTP Request");
    assert!(rig.tracer.finished("HTTP Request").events.is_empty());
}

#[tokio::test]
async fn only_5xx_is_a_server_error() {
    for (config, name) in [("", "HTTP Request"), (OTEL, "GET /status/{code}")] {
        let rig = Rig::new(config);
        let server = rig.serve(app()).await;
        rig.trace(&server, "GET", "/status/499").await;
        let span = rig.tracer.finished(name);
        span.assert_status(Status::Unset)
            .assert_no_tag("error")
            .assert_no_tag("error.type");

        rig.trace(&server, "GET", "/status/500").await;
        let span = rig.tracer.finished(name);
        span.assert_status(Status::Error);
        if config == OTEL {
            span.assert_tag("error.type", "500").assert_no_tag("error");
        } else {
            let event = span.assert_tag("error", true).event("error").unwrap();
            assert_eq!(event.tags["error.kind"], "ServerError".into());
            assert_eq!(event.tags["message"], "Response HTTP status: 500".into());
        }
    }
}

#[tokio::test]
async fn the_otel_conventions_give_one_span_with_the_standard_attributes() {
    let rig = Rig::new(OTEL);
    let server = rig.serve(app()).await;
    let request = server.request("PUT", "/greet/Ann?x=1&sig=hush&X-Amz-Signature=hush");
    request
        .header("user-agent", "probe/1")
        .body("hi")
        .send()
        .await
        .unwrap();
    rig.settle().await;

    rig.tracer.assert_tree("PUT /greet/{name}");
    let span = rig.tracer.finished("PUT /greet/{name}");
    span.assert_kind(Kind::Server)
        .assert_tag("http.request.method", "PUT")
        .assert_tag("http.route", "/greet/{name}")
        .assert_tag("http.response.status_code", 200)
        .assert_tag("url.path", "/greet/Ann")
        .assert_tag("url.query", "x=1&sig=REDACTED&X-Amz-Signature=REDACTED")
        .assert_tag("url.scheme", "http")
        .assert_tag("network.protocol.version", "1.1")
        .assert_tag("network.peer.address", "127.0.0.1")
        .assert_tag("client.address", "127.0.0.1")
        .assert_tag("server.address", "127.0.0.1")
        .assert_tag("server.port", server.0.port())
        .assert_tag("user_agent.original", "probe/1")
        .assert_no_tag("http.method");
    assert!(span.events.is_empty());
}

#[tokio::test]
async fn forwarding_headers_name_the_client_and_the_server() {
    let standard = [(
        "forwarded",
        r#"For="[2001:db8::7]:99";proto=https;host=shop.example:8443, for=b"#,
    )];
    let older = [
        ("x-forwarded-for", "2001:db8::7, 192.0.2.1"),
        ("x-forwarded-proto", "HTTPS"),
        ("x-forwarded-host", "ann:hush@shop.example:8443"),
    ];
    for headers in [&standard[..], &older] {
        let rig = Rig::new(OTEL);
        let request = rig.serve(app()).await.request("GET", "/greet/Ann");
        let request = (headers.iter()).fold(request, |request, (name, value)| {
            request.header(*name, *value)
        });
        request.send().await.unwrap();
        rig.settle().await;
        (rig.tracer.finished("GET /greet/{name}"))
            .assert_tag("client.address", "2001:db8::7")
            .assert_tag("url.scheme", "https")
            .assert_tag("server.address", "shop.example")
            .assert_tag("server.port", 8443);
    }
}

#[tokio::test]
async fn names_hold_templates_and_known_methods_only() {
    let rig = Rig::new(OTEL);
    let server = rig.serve(app()).await;
    assert_eq!(
        rig.trace(&server, "GET", "/shops/3/orders/7").await,
        "GET /shops/{shop}/orders/{id}"
    );
    assert_eq!(rig.trace(&server, "GET", "/nowhere/7").await, "GET");
    assert_eq!(
        rig.trace(&server, "BREW", "/greet/Ann").await,
        "HTTP /greet/{name}"
    );
    (rig.tracer.spans()[0])
        .assert_tag("http.request.method", "_OTHER")
        .assert_tag("http.request.method_original", "BREW");

    let known = [("OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS", "GET, BREW")];
    let rig = Rig::from_config(&yaml(OTEL).with_variables(known));
    let server = rig.serve(app()).await;
    assert_eq!(
        rig.trace(&server, "BREW", "/greet/Ann").await,
        "BREW /greet/{name}"
    );
    assert_eq!(
        rig.trace(&server, "PUT", "/greet/Ann").await,
        "HTTP /greet/{name}"
    );
}

#[tokio::test]
async fn a_layer_inside_a_nested_router_sees_the_whole_path() {
    let rig = Rig::new(OTEL);
    let server = serve(Router::new().nest("/v1", app().layer(rig.layer()))).await;
    assert_eq!(
        rig.trace(&server, "GET", "/v1/greet/Ann").await,
        "GET /v1/greet/{name}"
    );
    rig.tracer.spans()[0].assert_tag("url.path", "/v1/greet/Ann");
}

#[tokio::test]
async fn a_span_is_current_in_the_handler_and_while_its_body_streams() {
    let rig = Rig::new("");
    let tracer = rig.tracer.tracer();
    let handler = async move || {
        tokio::task::yield_now().await;
        tracer.span("query").start().end();
        Body::from_stream(stream::iter(["a", "b"]).map(move |chunk| {
            tracer.span("row").start().end();
            Chunk::Ok(chunk)
        }))
    };
    let server = rig.serve(Router::new().route("/", get(handler))).await;
    rig.trace(&server, "GET", "/").await;
    rig.tracer.assert_tree(
        "HTTP Request
           GET:/
             query
           content-write
           row
           row",
    );
}

#[tokio::test]
async fn a_malformed_header_starts_a_new_trace() {
    let rig = Rig::new(OTEL);
    let request = rig.serve(app()).await.request("GET", "/greet/Ann");
    let response = request.header("traceparent", "00-zz").send().await.unwrap();
    assert_eq!(response.status(), 200);
    rig.settle().await;
    rig.tracer.finished("GET /greet/{name}").assert_root();
}

#[tokio::test]
async fn an_unsampled_or_disabled_tracer_exports_nothing_and_requests_are_still_metered() {
    for tracer in [
        TestTracer::builder().sampled(false),
        TestTracer::builder().enabled(false),
    ] {
        let mut rig = Rig::new("");
        rig.tracer = tracer.build();
        let server = rig.serve(app()).await;
        assert_eq!(rig.trace(&server, "GET", "/greet/Ann").await, "");
        assert_eq!(
            rig.series(DURATION, &["http.route"]),
            counts([("/greet/{name}", 1)])
        );
    }
}

#[tokio::test]
async fn credentials_in_a_query_are_redacted_however_their_keys_are_spelt() {
    let rig = Rig::new(OTEL);
    let server = rig.serve(axum::Router::new()).await;
    let keys = "api_key apiKey API-KEY token Password client_secret refresh_token X-Api-Key key";
    let query = |value| {
        let secrets: Vec<_> = keys
            .split(' ')
            .map(|key| format!("{key}={value}"))
            .collect();
        format!("{}&tokens=3&keyword=a", secrets.join("&"))
    };
    rig.trace(&server, "GET", &format!("/?{}", query("hush")))
        .await;
    rig.tracer.spans()[0].assert_tag("url.query", query("REDACTED"));
}
