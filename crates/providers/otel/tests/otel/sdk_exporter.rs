//! Export to an exporter that was written for the SDK.

use std::fmt;
use std::io::Read;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use opentelemetry::trace::{Event, Link, SpanKind, Status};
use opentelemetry::{Array, KeyValue, Value};
use opentelemetry_sdk::error::{OTelSdkError, OTelSdkResult};
use opentelemetry_sdk::trace::{SpanData, SpanExporter};
use tokio::io::AsyncWriteExt;
use tracing_api::{DropReason, Kind, Limits, Tracer};

use crate::sdk_support::{Kept, PATIENCE, builder};

/// Runs a function of the number of calls so far.
struct Scripted<F>(F, AtomicUsize);

fn scripted<R: Future<Output = OTelSdkResult> + Send>(
    script: impl Fn(usize) -> R + Send + Sync,
) -> impl SpanExporter {
    Scripted(script, AtomicUsize::new(0))
}

impl<F: Fn(usize) -> R + Send + Sync, R: Future<Output = OTelSdkResult> + Send> SpanExporter
    for Scripted<F>
{
    async fn export(&self, _: Vec<SpanData>) -> OTelSdkResult {
        (self.0)(self.1.fetch_add(1, Ordering::SeqCst)).await
    }
}

impl<F> fmt::Debug for Scripted<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Scripted { token: hunter22 }")
    }
}

fn export_one(tracer: &Tracer) -> Result<(), String> {
    tracer.span("work").start().end();
    tracer
        .flush_within(PATIENCE)
        .map_err(|error| error.to_string())
}

#[test]
fn every_part_of_a_span_arrives() {
    let (kept, mut limits) = (Kept::default(), Limits::default());
    limits.max_events = 1;
    let tracer = builder()
        .service("orders")
        .tag("zone", 3)
        .limits(limits)
        .span_exporter(kept.clone())
        .build()
        .unwrap();
    let caller = tracer.extract(&[
        (
            "traceparent",
            "00-000000000000000000000000000000aa-00000000000000bb-03",
        ),
        ("tracestate", "a=1,b=2"),
    ]);
    let (start, end) = (
        UNIX_EPOCH + Duration::new(5, 7),
        UNIX_EPOCH + Duration::new(9, 1),
    );
    let span = tracer
        .span("Checkout")
        .kind(Kind::Server)
        .parent(&caller)
        .start_time(start);
    let span = span
        .link_with(&caller, &[("why", "retry".into())])
        .tag("ids", [1, 2])
        .start();
    span.tag("ratio", 0.5);
    span.event_with("paid", &[("card", true.into())]);
    span.event("one too many");
    span.set_error("declined");
    let id = span.context().span_id();
    span.end_at(end);
    tracer.shutdown_within(PATIENCE).unwrap();

    let span = kept.span("Checkout");
    let context = &span.span_context;
    assert_eq!(
        (context.trace_id(), context.span_id()),
        (0xaa.into(), id.to_u64().into())
    );
    assert_eq!(
        (
            context.trace_flags().to_u8(),
            &*context.trace_state().header()
        ),
        (3, "a=1,b=2")
    );
    assert_eq!(
        (span.parent_span_id, span.parent_span_is_remote),
        (0xbb.into(), true)
    );
    assert_eq!(
        (span.span_kind, span.status),
        (SpanKind::Server, Status::error("declined"))
    );
    assert_eq!((span.start_time, span.end_time), (start, end));
    assert_eq!(
        span.attributes,
        [
            KeyValue::new("ids", Value::Array(Array::I64(vec![1, 2]))),
            KeyValue::new("ratio", 0.5)
        ]
    );
    let [
        Event {
            name, attributes, ..
        },
    ] = &*span.events
    else {
        panic!("{:?}", span.events)
    };
    assert_eq!(
        (&**name, &**attributes, span.events.dropped_count),
        ("paid", &[KeyValue::new("card", true)][..], 1)
    );
    let [
        Link {
            span_context,
            attributes,
            ..
        },
    ] = &*span.links
    else {
        panic!("{:?}", span.links)
    };
    assert_eq!(
        (span_context.span_id(), &**attributes),
        (0xbb.into(), &[KeyValue::new("why", "retry")][..])
    );

    let resource = kept.0.lock().unwrap().resource.clone().unwrap();
    assert_eq!(resource.get(&"service.name".into()), Some("orders".into()));
    assert_eq!(resource.get(&"zone".into()), Some(Value::I64(3)));
    assert_eq!(kept.calls(), ["flush", "shutdown"]);
}

#[test]
fn an_exporter_may_use_tokios_sockets_timers_and_tasks() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let exporter = scripted(move |_| async move {
        tokio::time::sleep(Duration::from_millis(1)).await;
        let mut stream = tokio::spawn(tokio::net::TcpStream::connect(address))
            .await
            .unwrap()
            .unwrap();
        stream.write_all(b"a batch").await.unwrap();
        Ok(())
    });
    export_one(&builder().span_exporter(exporter).build().unwrap()).unwrap();

    let mut received = String::new();
    listener
        .accept()
        .unwrap()
        .0
        .read_to_string(&mut received)
        .unwrap();
    assert_eq!(received, "a batch");
}

#[test]
fn an_exporter_may_block_as_a_blocking_http_client_does() {
    let exporter = scripted(|_| async {
        let own = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        own.block_on(async { Ok(()) })
    });
    let tracer = builder().span_exporter(exporter).build().unwrap();
    export_one(&tracer).unwrap();
    assert_eq!(tracer.stats().exported(), 1);
}

#[test]
fn a_timeout_is_retried() {
    let exporter = scripted(|call| async move {
        match call {
            0 => std::future::pending().await,
            1 => Err(OTelSdkError::Timeout(Duration::ZERO)),
            _ => Ok(()),
        }
    });
    let tracer = builder()
        .exporter_timeout(Duration::from_millis(20))
        .span_exporter(exporter)
        .build()
        .unwrap();
    export_one(&tracer).unwrap();
    assert_eq!(
        (tracer.stats().exported(), tracer.stats().dropped()),
        (1, 0)
    );
}

#[test]
fn a_failure_or_a_panic_costs_one_batch() {
    let exporter = scripted(|call| async move {
        match call {
            0 => Err(OTelSdkError::InternalFailure("disk full".into())),
            1 => panic!("a bug"),
            _ => Ok(()),
        }
    });
    let tracer = builder().span_exporter(exporter).build().unwrap();
    let error = export_one(&tracer).unwrap_err();
    assert!(
        error.contains("disk full") && error.contains("Scripted") && !error.contains("hunter22"),
        "{error}"
    );
    assert!(export_one(&tracer).unwrap_err().contains("a bug"));
    export_one(&tracer).unwrap();

    let stats = tracer.stats();
    let dropped = [DropReason::Rejected, DropReason::ExporterPanicked]
        .map(|reason| stats.dropped_for(reason));
    assert_eq!((stats.exported(), dropped), (1, [1, 1]));
}
