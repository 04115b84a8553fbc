use axum::{Extension, Router};
use helioscope_routes::Routes;
use helioscope_routes::metrics::MetricsEndpoint;
use http::Request;
use tokio::net::TcpListener;
use tower::ServiceExt;

use crate::support::{OPEN_METRICS, endpoint, registry};

#[derive(Clone)]
struct Operator;

#[tokio::test]
async fn an_axum_application_serves_the_endpoint_and_a_guard_sees_its_layers() {
    let guarded = MetricsEndpoint::builder(registry(|settings| settings.permit_all = false));
    let guarded = guarded
        .guard(|request| request.extensions.get::<Operator>().is_some())
        .build()
        .unwrap();
    let admin = guarded.clone().into_router().layer(Extension(Operator));
    let application = Router::new()
        .merge(guarded.into_router())
        .nest("/admin", admin);
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, application).into_future());

    let get = async |path: &str| {
        let request = format!(
            "GET {path} HTTP/1.1\r\nhost: test\r\naccept: {OPEN_METRICS}\r\nconnection: close\r\n\r\n"
        );
        let exchange = move || {
            let mut stream = std::net::TcpStream::connect(address)?;
            std::io::Write::write_all(&mut stream, request.as_bytes())?;
            std::io::read_to_string(stream)
        };
        tokio::task::spawn_blocking(exchange)
            .await
            .unwrap()
            .unwrap()
    };
    assert!(get("/metrics/vendor").await.starts_with("HTTP/1.1 403"));
    let reply = get("/admin/metrics/vendor").await;
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    for line in [
        "HTTP/1.1 200 OK",
        &format!("content-type: {OPEN_METRICS}"),
        "cache-control: no-cache, no-store, must-revalidate, no-transform",
        "x-content-type-options: nosniff",
    ] {
        assert!(
            head.lines().any(|found| found == line),
            "{line} is not in {head}"
        );
    }
    assert_eq!(
        body,
        "# TYPE jobs counter\n# HELP jobs jobs\njobs_total{scope=\"vendor\"} 2\n# EOF\n"
    );
}

#[tokio::test]
async fn the_endpoint_is_a_tower_service() {
    let request = Request::options("/metrics/vendor/jobs").body(()).unwrap();
    let response = Routes::from(endpoint()).oneshot(request).await.unwrap();
    let body = axum::body::to_bytes(axum::body::Body::new(response.into_body()), 1024).await;
    assert_eq!(body.unwrap(), r#"{"jobs":{"type":"counter"}}"#);
}
