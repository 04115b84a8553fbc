use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use serde_json::Value;
use tracing_api::Tracer;
use tracing_provider_zipkin::{ApiVersion, Builder, Config};

pub(crate) const VERSIONS: [ApiVersion; 2] = [ApiVersion::V1, ApiVersion::V2];

pub(crate) struct Upload {
    pub(crate) request_line: String,
    pub(crate) headers: BTreeMap<String, String>,
    pub(crate) spans: Vec<Value>,
}

pub(crate) fn builder(version: ApiVersion) -> Builder {
    tracing_provider_zipkin::builder()
        .config(&Config::default())
        .service("Orders")
        .api_version(version)
}

/// The one request that a loopback server gets for the spans of `work`.
pub(crate) fn upload(builder: Builder, work: impl FnOnce(&Tracer)) -> Upload {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let builder = builder
        .host("127.0.0.1")
        .port(listener.local_addr().unwrap().port());
    let tracer = builder
        .schedule_delay(Duration::from_secs(3600))
        .global(false)
        .build()
        .unwrap();
    let server = std::thread::spawn(move || serve(&listener));
    work(&tracer);
    tracer.shutdown_within(Duration::from_secs(60)).unwrap();
    server.join().unwrap()
}

fn serve(listener: &TcpListener) -> Upload {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    let mut head = stream
        .by_ref()
        .lines()
        .map(Result::unwrap)
        .take_while(|line| !line.is_empty());
    let request_line = head.next().unwrap();
    let headers: BTreeMap<_, _> = head
        .map(|line| {
            line.split_once(": ")
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
                .unwrap()
        })
        .collect();
    let mut body = vec![0; headers["content-length"].parse().unwrap()];
    stream.read_exact(&mut body).unwrap();
    stream
        .get_mut()
        .write_all(b"HTTP/1.1 202 Accepted\r\ncontent-length: 0\r\n\r\n")
        .unwrap();
    let spans = match headers.get("content-encoding").map(String::as_str) {
        Some("gzip") => serde_json::from_reader(flate2::read::GzDecoder::new(&*body)),
        _ => serde_json::from_slice(&body),
    };
    Upload {
        request_line,
        headers,
        spans: spans.unwrap(),
    }
}

/// A span's tags in either version, without those that name the instrumentation.
pub(crate) fn tags(span: &Value) -> Value {
    let mut tags = span["tags"].as_object().cloned().unwrap_or_default();
    for entry in span["binaryAnnotations"].as_array().into_iter().flatten() {
        if entry["value"].is_string() {
            let repeated = tags.insert(
                entry["key"].as_str().unwrap().to_owned(),
                entry["value"].clone(),
            );
            assert_eq!(repeated, None, "{span}");
        }
    }
    tags.retain(|key, _| !key.starts_with("otel.scope."));
    tags.into()
}

pub(crate) fn annotations(span: &Value) -> Vec<(u64, &str)> {
    let entries = span["annotations"].as_array().into_iter().flatten();
    entries
        .map(|entry| {
            (
                entry["timestamp"].as_u64().unwrap(),
                entry["value"].as_str().unwrap(),
            )
        })
        .collect()
}
