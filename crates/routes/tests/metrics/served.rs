use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use axum::{Extension, Router};
use helioscope_routes::Routes;
use helioscope_routes::metrics::MetricsEndpoint;
use http::Request;
use tokio::net::TcpListener;
use tower::ServiceExt;

use crate::support::{OPEN_METRICS, endpoint, registry, text};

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

#[test]
fn blocked_scrapes_leave_the_runtime_free_and_take_four_threads_at_most() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .max_blocking_threads(5)
        .build()
        .unwrap();
    let application = std::thread::current().id();
    let entered = Arc::new(AtomicUsize::new(0));
    let gate = Arc::new((Mutex::new(false), Condvar::new()));
    let registry = registry(|_| {});
    let (count, wait) = (Arc::clone(&entered), Arc::clone(&gate));
    let read = move || {
        count.fetch_add(1, SeqCst);
        assert_ne!(std::thread::current().id(), application);
        let (is_open, patience) = (wait.0.lock().unwrap(), Duration::from_secs(60));
        drop(
            wait.1
                .wait_timeout_while(is_open, patience, |is_open| !*is_open),
        );
        7.0
    };
    registry.gauge("slow").register_fn(read).unwrap();
    let routes = Routes::from(MetricsEndpoint::new(registry).unwrap());

    runtime.block_on(async {
        let scrape = |_| tokio::spawn(routes.respond(Request::get("/metrics").body(()).unwrap()));
        let scrapes: Vec<_> = (0..8).map(scrape).collect();
        while entered.load(SeqCst) < 4 {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        // This would queue behind a fifth scrape.
        tokio::task::spawn_blocking(|| ()).await.unwrap();
        assert_eq!(entered.load(SeqCst), 4);

        *gate.0.lock().unwrap() = true;
        gate.1.notify_all();
        for scrape in scrapes {
            assert!(text(&scrape.await.unwrap()).contains("slow{"));
        }
    });
}

#[test]
fn a_scrape_needs_no_runtime() {
    let scrape = Routes::from(endpoint()).respond(Request::get("/metrics").body(()).unwrap());
    let polled = std::pin::pin!(scrape).poll(&mut Context::from_waker(Waker::noop()));
    assert!(matches!(polled, Poll::Ready(response) if text(&response).contains("jobs_total")));
}
