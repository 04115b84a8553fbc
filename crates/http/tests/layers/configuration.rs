//! What `tracing.components`, `tracing.paths` and the skip pattern do to a request's spans.

use axum::Router;
use axum::routing::{any, get};
use helioscope_config::{Config, Format};
use helioscope_testkit::TestTracer;
use tracing_api::Kind;

use crate::support::*;

const ALL: &str = "HTTP Request\n  GET:/{*any}\n  content-write";

fn app() -> Router {
    Router::new().route("/{*any}", any(async |_body: String| "Hello"))
}

fn properties(text: &str) -> Rig {
    let config = Config::parse(text, Format::Properties).unwrap();
    let rig = Rig::from_config(&config);
    assert_eq!(config.warnings(), [""; 0]);
    rig
}

/// Answers with the `traceparent` that its own call sends on.
async fn relay(rig: &Rig) -> Server {
    let downstream = serve(Router::new().route("/", get(echo_traceparent))).await;
    let (client, tracer) = (rig.client(), rig.tracer.tracer());
    let handler = async move || {
        tracer.span("work").start().end();
        client
            .get(downstream.url("/"))
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap()
    };
    rig.serve(Router::new().route("/{*any}", get(handler)))
        .await
}

async fn relayed(server: &Server, path: &str) -> String {
    let request = server
        .request("GET", path)
        .header("traceparent", TRACEPARENT);
    request.send().await.unwrap().text().await.unwrap()
}

#[tokio::test]
async fn helidons_yaml_sample_loads() {
    let config = yaml(
        r#"
tracing:
  paths:
    - path: "/favicon.ico"
      enabled: false
    - path: "/metrics"
      enabled: false
    - path: "/health"
      enabled: false
  components:
    web-server:
      spans:
        - name: "HTTP Request"
          logs:
            - name: "content-write"
              enabled: false
"#,
    );
    let rig = Rig::from_config(&config);
    assert_eq!(config.warnings(), [""; 0]);
    let server = rig.serve(app()).await;
    assert_eq!(
        rig.trace(&server, "GET", "/greet").await,
        "HTTP Request\n  GET:/{*any}"
    );
    for path in ["/favicon.ico", "/metrics", "/health", "/health/live"] {
        assert_eq!(rig.trace(&server, "GET", path).await, "");
    }
}

#[tokio::test]
async fn helidons_properties_samples_load() {
    let rig = properties(
        r#"tracing.components.web-server.spans.0.name="HTTP Request"
tracing.components.web-server.spans.0.new-name: "HTTP %1$s %2$s""#,
    );
    let tree = rig
        .trace(&rig.serve(app()).await, "GET", "/greet?a=1")
        .await;
    assert_eq!(tree.lines().next(), Some("HTTP GET /greet"));

    let rig = properties(
        "tracing.components.web-server.enabled=false\ntracing.components.security.enabled=false",
    );
    assert_eq!(
        rig.trace(&rig.serve(app()).await, "GET", "/greet").await,
        "GET:/{*any}"
    );
    rig.tracer.spans()[0].assert_kind(Kind::Server);

    let rig = properties("mp.opentracing.server.skip-pattern=.*");
    assert_eq!(
        rig.trace(&rig.serve(app()).await, "GET", "/greet").await,
        ""
    );
}

#[tokio::test]
async fn classic_conventions_can_be_cut_down_to_one_span() {
    let rig = Rig::new(
        "
tracing.components:
  handler: {enabled: false}
  web-server:
    spans:
      - {name: content-write, enabled: false}
      - name: HTTP Request
        logs: [{name: content-read, enabled: false}, {name: handler.class, enabled: false}]",
    );
    let server = rig.serve(app()).await;
    server
        .request("POST", "/a")
        .body("text")
        .send()
        .await
        .unwrap();
    rig.settle().await;
    rig.tracer.assert_tree("HTTP Request");
    assert!(rig.tracer.spans()[0].events.is_empty());
}

#[tokio::test]
async fn path_settings_merge_over_the_global_ones_in_order() {
    let rig = Rig::new(
        "
tracing:
  components:
    handler: {enabled: false}
    web-server: {spans: [{name: HTTP Request, new-name: global}, {name: content-write, new-name: write}]}
  paths:
    - path: /a/*
      components: {jax-rs: {enabled: true}}
    - path: /a/b/*
      methods: [get]
      components: {web-server: {spans: [{name: HTTP Request, new-name: 'b %3$s'}]}}
    - path: /a/b/c
      components: {web-server: {spans: [{name: HTTP Request, new-name: c}, {name: content-write, enabled: false}]}}",
    );
    let server = rig.serve(app()).await;
    for (method, path, expected) in [
        ("GET", "/z", "global\n  write"),
        ("GET", "/a", "global\n  GET:/{*any}\n  write"),
        (
            "GET",
            "/a/b?sig=hush",
            "b sig=REDACTED\n  GET:/{*any}\n  write",
        ),
        ("PUT", "/a/b", "global\n  PUT:/{*any}\n  write"),
        ("GET", "/a/b/c", "c\n  GET:/{*any}"),
        ("GET", "/a/b/d?x", "b x\n  GET:/{*any}\n  write"),
    ] {
        assert_eq!(
            rig.trace(&server, method, path).await,
            expected,
            "{method} {path}"
        );
    }
}

#[tokio::test]
async fn a_later_entry_enables_part_of_a_disabled_path() {
    let rig = Rig::new(
        "tracing.paths: [{path: /a/*, enabled: false}, {path: /a/b, enabled: true}, {path: /a/c}]",
    );
    let server = rig.serve(app()).await;
    assert_eq!(rig.trace(&server, "GET", "/a/b").await, ALL);
    assert_eq!(rig.trace(&server, "GET", "/a/c").await, "");
}

#[tokio::test]
async fn the_skip_pattern_must_match_the_whole_path() {
    let rig = Rig::new("mp.opentracing.server.skip-pattern: /a|/b.*");
    let server = rig.serve(app()).await;
    for (path, expected) in [
        ("/a", ""),
        ("/a?x=1", ""),
        ("/bcd/e", ""),
        ("/ab", ALL),
        ("/x/b", ALL),
    ] {
        assert_eq!(rig.trace(&server, "GET", path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn beneath_a_disabled_path_nothing_is_exported_and_the_context_passes_on() {
    let rig = Rig::new("tracing.paths: [{path: /quiet/*, enabled: false}]");
    let server = relay(&rig).await;
    assert_eq!(relayed(&server, "/quiet/a").await, TRACEPARENT);
    assert_eq!(server.send("GET", "/quiet").await.1, "none");
    rig.settle().await;
    assert_eq!(rig.tracer.stats().ended(), 0);
    assert_ne!(relayed(&server, "/loud").await, TRACEPARENT);
}

#[tokio::test]
async fn with_tracing_off_the_context_passes_on() {
    let mut rig = Rig::new("");
    rig.tracer = TestTracer::builder().enabled(false).build();
    assert_eq!(relayed(&relay(&rig).await, "/a").await, TRACEPARENT);
}

#[tokio::test]
async fn a_path_configures_the_client_calls_beneath_it() {
    let rig = Rig::new(
        "
tracing:
  conventions: otel
  paths:
    - path: /quiet
      components: {jax-rs: {spans: [{name: jersey-client-call, enabled: false}]}}",
    );
    let server = relay(&rig).await;
    assert_eq!(
        rig.trace(&server, "GET", "/quiet").await,
        "GET /{*any}\n  work"
    );
    assert_eq!(
        rig.trace(&server, "GET", "/loud").await,
        "GET /{*any}\n  work\n  GET"
    );
}
