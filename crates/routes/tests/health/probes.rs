use health_api::{Check, Kind, Outcome};
use helioscope_routes::health::HealthEndpoint;
use http::Request;

use crate::support::{ask, health, routes, serve};

const NEVER_CACHE: &str = "no-cache, no-store, must-revalidate, no-transform";

fn checks() -> [Check; 3] {
    [
        Check::blocking("heapMemory", || true),
        Check::blocking("order db/1", || Outcome::down().with("open", 0)).kind(Kind::Readiness),
        Check::blocking("warmUp", || -> bool { panic!("hunter2") }).kind(Kind::Startup),
    ]
}

/// Each path with its status when details are off.
const STATUSES: [(&str, u16); 19] = [
    ("/health", 500),
    ("/health/", 500),
    ("/health/live", 204),
    ("/health/live/?verbose", 204),
    ("/health/ready", 503),
    ("/health/started", 500),
    ("/health/live/heapMemory", 204),
    ("/health/live/heapmemory", 204),
    ("/health/ready/order%20db%2F1", 503),
    ("/health/started/warmUp", 500),
    ("/health/check/heapMemory", 204),
    ("/health/check/warmUp", 500),
    ("/health/ready/heapMemory", 404),
    ("/health/check/nothing", 404),
    ("/health/check/%ff", 404),
    ("/health/check", 404),
    ("/health/lively", 404),
    ("/health//live", 404),
    ("/healthz", 404),
];

#[test]
fn without_details_every_route_answers_with_a_status_alone_and_is_never_cached() {
    let server = serve(routes(health("", checks())));
    for (path, status) in STATUSES {
        for method in ["GET", "HEAD"] {
            let reply = ask(server.local_addr(), &format!("{method} {path}"));
            assert_eq!(
                (reply.status, &*reply.body),
                (status, ""),
                "{method} {path}"
            );
            assert_eq!(reply.header("cache-control"), Some(NEVER_CACHE));
            assert_eq!(reply.header("x-content-type-options"), Some("nosniff"));
        }
    }
}

#[test]
fn the_plain_function_gives_the_same_statuses_without_a_runtime() {
    let endpoint = HealthEndpoint::new(health("", checks())).unwrap();
    for (path, status) in STATUSES {
        let response = endpoint.respond_blocking(&Request::get(path).body(()).unwrap());
        assert_eq!(response.status(), status, "{path}");
        assert_eq!(response.headers()["cache-control"], NEVER_CACHE);
    }
}

#[tokio::test]
async fn the_router_gives_the_same_statuses_nested_in_an_application() {
    let probes = HealthEndpoint::new(health("", checks()))
        .unwrap()
        .into_router();
    let app = axum::Router::new()
        .nest("/ops", probes)
        .fallback(async || http::StatusCode::IM_A_TEAPOT);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async { axum::serve(listener, app).await });
    let client = tokio::task::spawn_blocking(move || {
        for (path, status) in STATUSES {
            let status = if path == "/healthz" { 418 } else { status };
            assert_eq!(
                ask(address, &format!("GET /ops{path}")).status,
                status,
                "{path}"
            );
        }
    });
    client.await.unwrap();
}

#[test]
fn details_add_the_microprofile_json_but_not_a_panics_message() {
    let server = serve(routes(health("health.details=true", checks())));
    let heap = r#"{"name":"heapMemory","status":"UP"}"#;
    let db = r#"{"name":"order db/1","status":"DOWN","data":{"open":0}}"#;
    let warm =
        r#"{"name":"warmUp","status":"DOWN","data":{"error":"the check failed; see the log"}}"#;
    for (path, status, body) in [
        (
            "/health/live",
            200,
            format!(r#"{{"status":"UP","checks":[{heap}]}}"#),
        ),
        (
            "/health/ready",
            503,
            format!(r#"{{"status":"DOWN","checks":[{db}]}}"#),
        ),
        (
            "/health",
            500,
            format!(r#"{{"status":"DOWN","checks":[{heap},{db},{warm}]}}"#),
        ),
        ("/health/check/heapMemory", 200, heap.to_owned()),
    ] {
        let get = ask(server.local_addr(), &format!("GET {path}"));
        assert_eq!((get.status, &get.body), (status, &body));
        assert_eq!(get.header("content-type"), Some("application/json"));

        let head = ask(server.local_addr(), &format!("HEAD {path}"));
        assert_eq!((head.status, &*head.body), (status, ""));
        assert_eq!(
            head.header("content-length"),
            Some(&*body.len().to_string())
        );
    }
}

#[test]
fn settings_move_disable_and_reshape_the_routes() {
    for (properties, path, status) in [
        ("health.endpoint=health", "/health/live", 204),
        ("health.endpoint=/my/probe/", "/my/probe/live", 204),
        ("health.endpoint=/my/probe", "/health/live", 404),
        ("health.endpoint=/", "/live", 204),
        ("health.success-status=200", "/health/live", 200),
        ("health.success-status=200", "/health/ready", 503),
        ("health.exclude=warmUp,order db/1", "/health", 204),
        ("health.exclude=warmUp", "/health/check/warmUp", 404),
        ("health.enabled=false", "/health/live", 404),
    ] {
        let server = serve(routes(health(properties, checks())));
        let reply = ask(server.local_addr(), &format!("GET {path}"));
        assert_eq!((reply.status, &*reply.body), (status, ""), "{properties}");
    }
}

#[test]
fn a_bad_endpoint_is_an_error_that_names_the_key() {
    let error = HealthEndpoint::new(health("health.endpoint=/{id}", [])).unwrap_err();
    let expected = r#"health.endpoint: cannot mount an endpoint at "/{id}""#;
    assert!(error.to_string().starts_with(expected), "{error}");
}

#[test]
fn other_methods_are_refused() {
    let server = serve(routes(health("", checks())));
    let reply = ask(server.local_addr(), "POST /health");
    assert_eq!(
        (reply.status, reply.header("allow")),
        (405, Some("GET, HEAD"))
    );
}

#[test]
fn a_draining_service_is_live_but_not_ready() {
    let health = health("", []);
    let server = serve(routes(health.clone()));
    let statuses =
        || ["GET /health/live", "GET /health/ready"].map(|r| ask(server.local_addr(), r).status);
    assert_eq!(statuses(), [204, 204]);
    health.mark_draining();
    assert_eq!(statuses(), [204, 503]);
}
