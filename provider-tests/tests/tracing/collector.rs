//! The collector itself: it reads requests written by hand, and refuses malformed ones.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use helioscope_diagnostics::contain;
use provider_tests::collector::{Collector, ReceivedSpan, Wire};
use serde_json::{Value as Json, json};
use tracing_api::{Kind, Status};

use crate::harnesses;

fn post(wire: Wire, path: &str, body: &str) -> Result<Vec<ReceivedSpan>, String> {
    let collector = Collector::start(wire);
    let mut stream = TcpStream::connect(collector.address()).unwrap();
    let request = format!(
        "POST {path} HTTP/1.1\r\nconnection: close\r\ncontent-type: application/json\r\n\
         content-length: {}\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(request.as_bytes()).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
    contain(|| collector.spans())
}

fn zipkin_v2() -> Json {
    json!({
        "traceId": "00000000000000aa", "id": "00000000000000bb", "name": "get", "kind": "SERVER",
        "timestamp": 1000, "duration": 5, "localEndpoint": { "serviceName": "orders" },
        "annotations": [{ "timestamp": 1002, "value": "retry" }],
        "tags": { "error": "refused", "items": "3" },
    })
}

fn zipkin_v1() -> Json {
    let endpoint = json!({ "serviceName": "orders" });
    let annotation = |at, value| json!({ "timestamp": at, "value": value, "endpoint": endpoint });
    let tag = |key, value| json!({ "key": key, "value": value, "endpoint": endpoint });
    json!({
        "traceId": "00000000000000aa", "id": "00000000000000bb", "name": "get",
        "timestamp": 1000, "duration": 5,
        "annotations": [annotation(1000, "sr"), annotation(1002, "retry"), annotation(1005, "ss")],
        "binaryAnnotations": [tag("error", "refused"), tag("items", "3")],
    })
}

fn post_v1(span: &Json) -> Result<Vec<ReceivedSpan>, String> {
    post(Wire::ZIPKIN_V1, "/api/v1/spans", &format!("[{span}]"))
}

fn post_v2(span: &Json) -> Result<Vec<ReceivedSpan>, String> {
    post(Wire::ZIPKIN_V2, "/api/v2/spans", &format!("[{span}]"))
}

#[test]
fn both_versions_of_zipkin_read_alike() {
    let spans = post_v2(&zipkin_v2()).unwrap();
    assert_eq!(post_v1(&zipkin_v1()).unwrap(), spans);
    let span = &spans[0];
    assert_eq!(
        (span.trace_id.to_u128(), span.span_id.to_u64()),
        (0xaa, 0xbb)
    );
    assert_eq!((span.kind, span.status), (Kind::Server, Status::Error));
    assert_eq!(
        (&*span.service, &*span.status_message),
        ("orders", "refused")
    );
    assert_eq!(span.tags, [("items".to_owned(), "3".into())].into());
    assert_eq!(span.events[0].time, Duration::from_micros(1002));
}

#[test]
fn what_zipkin_forbids_is_refused() {
    for (key, value, complaint) in [
        ("duration", json!(0), "a duration of 0"),
        ("parentId", json!("0000000000000000"), "is no span id"),
        ("id", json!("00000000000000BB"), "not lower-case hex"),
        ("kind", json!("INTERNAL"), "is no kind"),
        ("tags", json!({ "items": 3 }), "expected a string"),
        (
            "tags",
            json!({ "otel.status_code": "ERROR" }),
            "lacks the tag `error`",
        ),
        ("links", json!([]), "unknown field"),
    ] {
        let mut span = zipkin_v2();
        span[key] = value;
        let refusal = post_v2(&span).unwrap_err();
        assert!(refusal.contains(complaint), "{refusal}");
    }
    assert!(
        post_v2(&zipkin_v1())
            .unwrap_err()
            .contains("binary annotations")
    );
    assert!(
        post_v1(&zipkin_v2())
            .unwrap_err()
            .contains("version 2 fields")
    );
}

#[test]
fn a_wrong_path_or_content_type_is_refused() {
    let refusal = post(Wire::ZIPKIN_V2, "/api/v1/spans", "[]").unwrap_err();
    assert!(refusal.contains("the path"), "{refusal}");
    let refusal = post(Wire::OTLP_HTTP, "/v1/traces", "").unwrap_err();
    assert!(refusal.contains("the content type"), "{refusal}");
}

#[test]
fn a_provider_can_bring_its_own_decoder() {
    let wire = Wire::http("/names", "application/json", 204, |body| {
        let mut span = ReceivedSpan::default();
        span.name = serde_json::from_slice(body).map_err(|error| error.to_string())?;
        Ok(vec![span])
    });
    assert_eq!(post(wire, "/names", "\"work\"").unwrap()[0].name, "work");
    assert!(post(wire, "/names", "work").is_err());
}

#[test]
fn gzip_is_read_on_every_transport() {
    for (harness, header) in [
        (harnesses::otel_http(), "content-encoding"),
        (harnesses::zipkin_v2(), "content-encoding"),
        (harnesses::otel_grpc(), "grpc-encoding"),
        (harnesses::jaeger_grpc(), "grpc-encoding"),
    ] {
        let (tracer, collector) = harness.connect(&[("compression", "gzip")]);
        tracer.span("zipped").start().end();
        tracer.shutdown_within(Duration::from_secs(30)).unwrap();
        assert_eq!(collector.spans()[0].name, "zipped");
        assert_eq!(collector.requests()[0].header(header), Some("gzip"));
        assert_eq!(collector.connections(), 1);
    }
}
