//! Version 2 of Zipkin's JSON, through `opentelemetry-zipkin`, which nothing else here names.
//!
//! That crate writes no service name, remote endpoint or debug flag, writes a root's parent as
//! zeros, drops a tag named `error`, and drops the kind of a span with a tag named `span.kind`. So
//! its request is caught and mended, and then sent by our own client.
#![allow(
    deprecated,
    reason = "OpenTelemetry has deprecated its Zipkin exporters"
)]

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, UNIX_EPOCH};

use helioscope_diagnostics::lock;
use helioscope_engine::{Error, ErrorKind};
use opentelemetry::trace::{self as otel, SpanKind};
use opentelemetry::{InstrumentationScope, KeyValue};
use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};
use opentelemetry_sdk::trace::{self as sdk, SpanExporter};
use opentelemetry_zipkin::ZipkinExporter;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;
use tracing_api::provider::{SpanData, Spans};
use tracing_api::{Kind, Sampling};

use crate::mapping::{self, Endpoint, Service, Tag};

/// The crate adds this tag, the former name of `otel.scope.name`, to every span.
const LIBRARY_NAME: &str = "otel.library.name";
/// Tags that the crate would mishandle. They go round it.
const WITHHELD: [&str; 3] = [mapping::ERROR, "span.kind", LIBRARY_NAME];
/// The crate makes many small allocations for a span, which are cheap while few are live.
const SPANS_AT_ONCE: usize = 4;

pub(crate) struct Encoder {
    exporter: ZipkinExporter,
    caught: Catcher,
}

impl Encoder {
    pub(crate) fn new() -> Result<Self, Error> {
        let caught = Catcher::default();
        let exporter = ZipkinExporter::builder()
            .with_http_client(caught.clone())
            .with_collector_endpoint("/")
            .build()
            .map_err(|error| {
                Error::new(
                    ErrorKind::Invalid,
                    format_args!("no Zipkin encoder: {error}"),
                )
            })?;
        Ok(Self { exporter, caught })
    }

    pub(crate) fn encode(
        &self,
        service: &Service,
        mut spans: Spans<'_>,
    ) -> Result<Vec<u8>, HttpError> {
        let mut json = Vec::with_capacity(2 * spans.size());
        let mut serializer = serde_json::Serializer::new(&mut json);
        let mut list = serializer.serialize_seq(None)?;
        while spans.len() > 0 {
            let some = spans.split_front(SPANS_AT_ONCE, usize::MAX);
            let (batch, withheld): (_, Vec<_>) =
                some.clone().map(|span| for_library(service, &span)).unzip();
            let request = self.request_for(batch)?;
            let written: Vec<Written<'_>> = serde_json::from_str(str::from_utf8(&request)?)?;
            for ((mut json, span), withheld) in written.into_iter().zip(some).zip(withheld) {
                json.mend(service, &span, withheld);
                list.serialize_element(&json)?;
            }
        }
        list.end()?;
        Ok(json)
    }

    fn request_for(&self, batch: Vec<sdk::SpanData>) -> Result<Bytes, HttpError> {
        match pin!(self.exporter.export(batch)).poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => outcome?,
            Poll::Pending => return Err("the encoder waited, with nothing to wait for".into()),
        }
        Ok(std::mem::take(&mut *lock(&self.caught.0)))
    }
}

/// An HTTP client that sends nothing, and keeps the last request's body.
#[derive(Clone, Debug, Default)]
struct Catcher(Arc<Mutex<Bytes>>);

#[async_trait::async_trait]
impl HttpClient for Catcher {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        *lock(&self.0) = request.into_body();
        Ok(Response::default())
    }
}

/// The span with Zipkin's rules already applied, and the tags that are withheld from it.
fn for_library<'a>(service: &'a Service, span: &SpanData<'a>) -> (sdk::SpanData, Vec<Tag<'a>>) {
    let time = |micros| UNIX_EPOCH + Duration::from_micros(micros);
    let (start, duration) = mapping::timing(span);
    let mut tags = service.tags_of(span);
    // The service's tags are the same in every span, and are not worth the crate's copies.
    let withheld = tags
        .extract_if(.., |(key, _)| {
            WITHHELD.contains(&&**key) || service.has_tag(key)
        })
        .collect();
    let mut events = sdk::SpanEvents::default();
    events.events = mapping::annotations(span)
        .into_iter()
        .map(|(micros, text)| otel::Event::new(text.into_owned(), time(micros), Vec::new(), 0))
        .collect();
    let data = sdk::SpanData {
        span_context: otel::SpanContext::new(
            span.trace_id().to_u128().into(),
            span.span_id().to_u64().into(),
            otel::TraceFlags::SAMPLED,
            false,
            otel::TraceState::NONE,
        ),
        parent_span_id: span.parent_id().unwrap_or_default().to_u64().into(),
        parent_span_is_remote: span.has_remote_parent(),
        span_kind: match span.kind() {
            Kind::Server => SpanKind::Server,
            Kind::Client => SpanKind::Client,
            Kind::Producer => SpanKind::Producer,
            Kind::Consumer => SpanKind::Consumer,
            _ => SpanKind::Internal,
        },
        name: span.name().to_lowercase().into(),
        start_time: time(start),
        end_time: time(start + duration),
        attributes: tags
            .into_iter()
            .map(|(key, value)| KeyValue::new(key.into_owned(), value.into_owned()))
            .collect(),
        dropped_attributes_count: 0,
        events,
        links: sdk::SpanLinks::default(),
        // It is among the tags already.
        status: otel::Status::Unset,
        instrumentation_scope: InstrumentationScope::default(),
    };
    (data, withheld)
}

/// A span as the crate wrote it, borrowed from the request.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
struct Written<'a> {
    trace_id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_id: Option<&'a str>,
    id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<&'a str>,
    #[serde(skip_serializing_if = "is_empty")]
    name: &'a RawValue,
    timestamp: u64,
    duration: u64,
    #[serde(skip_deserializing)]
    local_endpoint: Option<&'a Endpoint>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    remote_endpoint: Option<Endpoint>,
    #[serde(skip_serializing_if = "is_empty")]
    annotations: &'a RawValue,
    #[serde(borrow)]
    tags: BTreeMap<Text<'a>, Text<'a>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    debug: bool,
}

/// Serde borrows a `Cow` only where it is a field.
#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Written<'a> {
    fn mend(&mut self, service: &'a Service, span: &SpanData<'_>, withheld: Vec<Tag<'a>>) {
        self.parent_id = span.parent_id().and(self.parent_id);
        self.local_endpoint = Some(&service.endpoint);
        self.remote_endpoint = mapping::remote_endpoint(span);
        self.debug = span.sampling() == Sampling::Debug;
        self.tags.remove(&Text(LIBRARY_NAME.into()));
        self.tags.extend(
            withheld
                .into_iter()
                .map(|(key, value)| (Text(key), Text(value))),
        );
    }
}

fn is_empty(json: &RawValue) -> bool {
    matches!(json.get(), "[]" | "\"\"")
}
