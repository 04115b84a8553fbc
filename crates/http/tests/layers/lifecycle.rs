//! Every way for a request to end records it once.

use std::convert::Infallible;
use std::future::{Ready, pending, ready};
use std::io;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::routing::{get, post};
use futures_util::stream;
use helioscope_http::RequestBody;
use helioscope_testkit::FinishedSpan;
use http::{Request, Response, StatusCode};
use http_body::Frame;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tower::{Layer, Service, service_fn};
use tracing_api::{Span, Status, Tracer};

use crate::support::*;

/// The request's span, having checked that span and meters were each recorded once.
async fn recorded_once(rig: &Rig) -> FinishedSpan {
    until(|| rig.total(DURATION) > 0).await;
    rig.settle().await;
    assert_eq!((rig.total("requests.count"), rig.total(DURATION)), (1, 1));
    rig.tracer.finished("HTTP Request")
}

async fn completed(rig: &Rig, status: u16) {
    (recorded_once(rig).await)
        .assert_tag("http.status_code", status)
        .assert_status(Status::Unset)
        .assert_no_tag("cancelled");
}

async fn serve_one(rig: &Rig, route: axum::routing::MethodRouter) -> Server {
    rig.serve(Router::new().route("/", route)).await
}

#[tokio::test]
async fn a_stream_is_recorded_at_its_end() {
    let (rig, (feed, route)) = (Rig::new(""), fed_body());
    feed.send(Ok("one")).unwrap();
    let mut response = serve_one(&rig, route)
        .await
        .request("GET", "/")
        .send()
        .await
        .unwrap();
    assert_eq!(response.chunk().await.unwrap().unwrap(), "one");
    assert_eq!(rig.tracer.open_spans(), ["HTTP Request", "content-write"]);
    assert_eq!(
        (rig.total("requests.inFlight"), rig.total(DURATION)),
        (1, 0)
    );
    drop(feed);
    completed(&rig, 200).await;
}

#[tokio::test]
async fn content_length_is_kept_for_get_and_head() {
    for method in ["GET", "HEAD"] {
        let rig = Rig::new("");
        let server = serve_one(&rig, get(async || "Hello")).await;
        let response = server.request(method, "/").send().await.unwrap();
        assert_eq!(response.headers()["content-length"], "5");
        completed(&rig, 200).await;
    }
}

#[tokio::test]
async fn a_response_that_may_have_no_body_is_complete_at_its_head() {
    for status in [StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED] {
        let rig = Rig::new("");
        let endless = async move || (status, Body::from_stream(stream::pending::<Chunk>()));
        serve_one(&rig, get(endless)).await.send("GET", "/").await;
        completed(&rig, status.as_u16()).await;
    }
}

#[tokio::test]
async fn a_stream_that_reaches_its_declared_length_is_complete() {
    let rig = Rig::new("");
    let chunks = || Body::from_stream(stream::iter(["ab", "cd"].map(Chunk::Ok)));
    let server = serve_one(
        &rig,
        get(async move || ([("content-length", "4")], chunks())),
    )
    .await;
    assert_eq!(server.send("GET", "/").await.1, "abcd");
    completed(&rig, 200).await;
}

#[tokio::test]
async fn trailers_reach_the_client() {
    let rig = Rig::new("");
    let handler = async || {
        let trailers = [("x-sum".parse().unwrap(), "7".parse().unwrap())];
        let frames = [
            Frame::data(Bytes::from("data")),
            Frame::trailers(trailers.into_iter().collect()),
        ];
        let body = StreamBody::new(stream::iter(frames.map(Ok::<_, Infallible>)));
        ([("trailer", "x-sum")], Body::new(body))
    };
    let request = serve_one(&rig, get(handler)).await.request("GET", "/");
    let response = Response::from(request.header("te", "trailers").send().await.unwrap());
    assert_eq!(
        response.collect().await.unwrap().trailers().unwrap()["x-sum"],
        "7"
    );
    completed(&rig, 200).await;
}

#[tokio::test]
async fn an_upgrade_is_recorded_while_its_connection_goes_on() {
    let rig = Rig::new("");
    let handler = async |request: Request<Body>| {
        tokio::spawn(async {
            let upgraded = TokioIo::new(hyper::upgrade::on(request).await.unwrap());
            let (mut reader, mut writer) = tokio::io::split(upgraded);
            tokio::io::copy(&mut reader, &mut writer).await
        });
        (
            StatusCode::SWITCHING_PROTOCOLS,
            [("upgrade", "echo"), ("connection", "upgrade")],
        )
    };
    let request = serve_one(&rig, get(handler)).await.request("GET", "/");
    let request = request
        .header("connection", "upgrade")
        .header("upgrade", "echo");
    let mut stream = request.send().await.unwrap().upgrade().await.unwrap();
    completed(&rig, 101).await;
    stream.write_u8(7).await.unwrap();
    assert_eq!(stream.read_u8().await.unwrap(), 7);
}

#[tokio::test]
async fn a_body_that_fails_midway_is_an_error() {
    let (rig, (feed, route)) = (Rig::new(""), fed_body());
    feed.send(Ok("one")).unwrap();
    let response = serve_one(&rig, route)
        .await
        .request("GET", "/")
        .send()
        .await
        .unwrap();
    feed.send(Err(io::Error::other("disk gone"))).unwrap();
    assert!(response.text().await.is_err());
    let span = recorded_once(&rig).await;
    span.assert_tag("error", true)
        .assert_tag("http.status_code", 200);
    assert_eq!(span.status_message, "disk gone");
    rig.tracer
        .finished("content-write")
        .assert_status(Status::Error);
}

#[tokio::test]
async fn a_client_that_leaves_mid_body_cancels_the_request() {
    let (rig, (feed, route)) = (Rig::new(""), fed_body());
    feed.send(Ok("one")).unwrap();
    drop(
        serve_one(&rig, route)
            .await
            .request("GET", "/")
            .send()
            .await
            .unwrap(),
    );
    (recorded_once(&rig).await)
        .assert_tag("cancelled", true)
        .assert_status(Status::Unset);
}

#[tokio::test]
async fn a_client_that_leaves_before_the_response_cancels_the_handler_inside_its_span() {
    struct Cleanup(Tracer);
    impl Drop for Cleanup {
        fn drop(&mut self) {
            self.0.span("cleanup").start().end();
        }
    }
    let rig = Rig::new("");
    let tracer = rig.tracer.tracer();
    let handler = async move || {
        let _cleanup = Cleanup(tracer);
        pending::<()>().await;
    };
    let server = serve_one(&rig, get(handler)).await;
    let stream = server.write("GET / HTTP/1.1\r\nhost: a\r\n\r\n").await;
    until(|| rig.total("requests.inFlight") == 1).await;
    drop(stream);
    (recorded_once(&rig).await)
        .assert_tag("cancelled", true)
        .assert_no_tag("http.status_code");
    rig.tracer.assert_tree("HTTP Request\n GET:/\n  cleanup");
}

#[tokio::test]
async fn a_request_body_that_is_cut_short_fails_content_read() {
    let rig = Rig::new("");
    let server = serve_one(&rig, post(async |text: String| text)).await;
    let mut stream = server
        .write("POST / HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n1\r\na\r\n")
        .await;
    until(|| rig.tracer.open_spans().contains(&"content-read".to_owned())).await;
    stream.write_all(b"not a size\r\n").await.unwrap();
    completed(&rig, 400).await;
    rig.tracer
        .finished("content-read")
        .assert_status(Status::Error);
}

#[tokio::test]
async fn a_future_that_is_never_polled_is_cancelled() {
    let rig = Rig::new("");
    let inner = service_fn(|_| ready(Ok::<_, Infallible>(Response::new(String::new()))));
    drop(rig.layer().layer(inner).call(Request::new(String::new())));
    recorded_once(&rig).await.assert_tag("cancelled", true);
}

#[tokio::test]
async fn a_panic_is_an_error_wherever_it_strikes() {
    fn bug<T>() -> T {
        panic!("a bug")
    }
    let in_handler = get(async || bug::<()>());
    let in_body = get(async || Body::from_stream(stream::repeat_with(bug::<Chunk>)));
    let in_call =
        axum::routing::get_service(service_fn(|_| bug::<Ready<Result<(), Infallible>>>()));
    for route in [in_handler, in_body, in_call] {
        let rig = Rig::new("");
        assert!(
            serve_one(&rig, route)
                .await
                .request("GET", "/")
                .send()
                .await
                .is_err()
        );
        let span = recorded_once(&rig).await;
        span.assert_status(Status::Error)
            .assert_tag("error", true)
            .assert_no_tag("cancelled");
        assert_eq!(
            rig.series(DURATION, &["error.type"]),
            counts([("panic", 1)])
        );
        assert!(!Span::current().context().is_valid());
    }
}

#[tokio::test]
async fn plain_hyper_is_traced_with_listed_routes_and_its_service_errors() {
    let rig = Rig::new("{tracing: {conventions: otel}, metrics: {rest-request: {enabled: true}}}");
    let handle = async |request: Request<RequestBody<Incoming>>| match request.uri().path() {
        "/orders/0" => Err(io::Error::other("no database")),
        _ => Ok(Response::new(Full::new(Bytes::from("an order")))),
    };
    let layer = rig.builder().routes(["/orders/{id}"]).build().unwrap();
    let service = TowerToHyperService::new(layer.layer(service_fn(handle)));
    let (listener, server) = listen().await;
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(
                http1::Builder::new().serve_connection(TokioIo::new(stream), service.clone()),
            );
        }
    });

    assert_eq!(rig.trace(&server, "GET", "/other").await, "GET");
    assert_eq!(rig.trace(&server, "GET", "/health/live").await, "");
    assert_eq!(
        rig.trace(&server, "GET", "/orders/7").await,
        "GET /orders/{id}"
    );
    assert!(server.request("GET", "/orders/0").send().await.is_err());
    rig.settle().await;
    let failed = rig.tracer.spans().pop().unwrap();
    failed
        .assert_tag("error.type", std::any::type_name::<io::Error>())
        .assert_event("exception");
    assert_eq!(
        (failed.status, &*failed.status_message),
        (Status::Error, "no database")
    );
    for meter in ["REST.request", "REST.request.unmappedException.total"] {
        assert_eq!(rig.called(meter), counts([("/orders/{id} GET", 1)]));
    }
}
