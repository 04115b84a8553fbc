//! Counts, flush and shutdown for a wrapped tracer.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, RwLock};
use std::time::Duration;

use opentelemetry::Context;
use opentelemetry::global::BoxedTracer;
use opentelemetry::trace::noop::NoopTracer;
use opentelemetry::trace::{Span as _, Tracer as _, TracerProvider};
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{SdkTracerProvider, Span, SpanData, SpanProcessor};
use tracing_api::{DropReason, Tracer};

use crate::sdk_support::{Kept, PATIENCE, builder, wrapped};

/// Ended, exported, and dropped for `reason`.
fn counts(tracer: &Tracer, reason: DropReason) -> [u64; 3] {
    let stats = tracer.stats();
    assert_eq!(stats.queued(), 0);
    [stats.ended(), stats.exported(), stats.dropped_for(reason)]
}

#[test]
fn flush_and_shutdown_reach_the_sdk() {
    let kept = Kept::default();
    let sdk = SdkTracerProvider::builder()
        .with_batch_exporter(kept.clone())
        .build();
    let tracer = builder().wrap_provider(sdk).build().unwrap();
    assert!(tracer.native::<SdkTracerProvider>().is_some());
    tracer.span("flushed").start().end();
    tracer.flush_within(PATIENCE).unwrap();
    assert_eq!(kept.names(), ["flushed"]);

    let open = tracer.span("open").start();
    tracer.span("last").start().end();
    tracer.shutdown_within(PATIENCE).unwrap();
    assert_eq!(kept.names(), ["flushed", "last"]);
    assert!(kept.calls().contains(&"shutdown"));

    open.end();
    tracer.span("late").start().end();
    assert_eq!((tracer.shutdown(), tracer.flush()), (Ok(()), Ok(())));
    assert_eq!(counts(&tracer, DropReason::Shutdown), [4, 2, 2]);
}

/// Its flush and shutdown wait while the gate is held for writing. It panics on a span named so.
#[derive(Clone, Debug, Default)]
struct Troubled {
    gate: Arc<RwLock<()>>,
    flushes: Arc<AtomicUsize>,
}

impl SpanProcessor for Troubled {
    fn on_start(&self, span: &mut Span, _: &Context) {
        assert_ne!(span.exported_data().unwrap().name, "panic at start");
    }

    fn on_end(&self, span: SpanData) {
        assert_ne!(span.name, "panic at end");
    }

    fn force_flush(&self) -> OTelSdkResult {
        self.flushes.fetch_add(1, Ordering::SeqCst);
        self.shutdown()
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        drop(self.gate.read());
        Ok(())
    }
}

fn troubled() -> (Tracer, Troubled) {
    let processor = Troubled::default();
    let sdk = SdkTracerProvider::builder().with_span_processor(processor.clone());
    (
        builder().wrap_provider(sdk.build()).build().unwrap(),
        processor,
    )
}

#[test]
fn an_sdk_that_hangs_costs_the_deadline_and_one_thread() {
    let ((tracer, processor), short) = (troubled(), Duration::from_millis(10));
    let gate = processor.gate.write().unwrap();
    assert!(
        tracer
            .flush_within(short)
            .unwrap_err()
            .to_string()
            .contains("timed out")
    );
    assert!(
        tracer
            .flush_within(short)
            .unwrap_err()
            .to_string()
            .contains("earlier flush")
    );
    assert!(tracer.stats().is_failing());

    drop(gate);
    tracer.flush_within(PATIENCE).unwrap();
    assert_eq!(
        (
            processor.flushes.load(Ordering::SeqCst),
            tracer.stats().is_failing()
        ),
        (2, false)
    );

    let _gate = processor.gate.write().unwrap();
    assert!(
        tracer
            .shutdown_within(short)
            .unwrap_err()
            .to_string()
            .contains("timed out")
    );
}

/// Makes spans in its flush and its shutdown, as one built on a traced library does.
#[derive(Clone, Debug, Default)]
struct Chatty {
    tracers: Arc<Mutex<Option<(Tracer, SdkTracerProvider)>>>,
    calls: Arc<AtomicUsize>,
}

impl SpanProcessor for Chatty {
    fn on_start(&self, _: &mut Span, _: &Context) {}

    fn on_end(&self, _: SpanData) {}

    fn force_flush(&self) -> OTelSdkResult {
        let (tracer, sdk) = self.tracers.lock().unwrap().clone().unwrap();
        tracer.span("ours").start().end();
        sdk.tracer("library").start("theirs").end();
        self.calls.fetch_add(1, Ordering::SeqCst);
        Ok(())
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        self.force_flush()
    }
}

#[test]
fn spans_made_in_the_sdks_flush_and_shutdown_are_not_exported() {
    // Another tracer, which still takes spans while the first shuts down.
    let ((other, other_sdk, kept), processor) = (wrapped(), Chatty::default());
    *processor.tracers.lock().unwrap() = Some((other.clone(), other_sdk));
    let sdk = SdkTracerProvider::builder().with_span_processor(processor.clone());
    let tracer = builder().wrap_provider(sdk.build()).build().unwrap();
    tracer.flush_within(PATIENCE).unwrap();
    tracer.shutdown_within(PATIENCE).unwrap();
    other.span("work").start().end();

    assert_eq!(processor.calls.load(Ordering::SeqCst), 2);
    assert_eq!(kept.names(), ["work"]);
    assert_eq!(other.stats().ended(), 1);
}

#[test]
fn a_panic_in_the_sdk_costs_one_span() {
    let (tracer, _) = troubled();
    for name in ["panic at start", "panic at end", "fine"] {
        tracer.span(name).start().end();
    }
    assert_eq!(counts(&tracer, DropReason::ExporterPanicked), [3, 1, 2]);
}

#[test]
fn any_tracer_can_be_wrapped() {
    let (_, sdk, kept) = wrapped();
    let boxed = BoxedTracer::new(Box::new(sdk.tracer("app")));
    let tracer = builder().wrap_tracer(boxed).build().unwrap();
    let theirs = tracer.native::<BoxedTracer>().unwrap();
    theirs.in_span("theirs", |_| tracer.span("ours").start().end());
    tracer.shutdown().unwrap();

    kept.assert_chain(&["theirs", "ours"]);
    assert_eq!(kept.span("ours").instrumentation_scope.name(), "app");
    assert_eq!(kept.calls(), [""; 0]);
}

#[test]
fn spans_that_the_tracer_does_not_take_are_counted_and_still_have_ids() {
    let (stopped, sdk, _) = wrapped();
    sdk.shutdown().unwrap();
    for tracer in [
        stopped,
        builder().wrap_tracer(NoopTracer::new()).build().unwrap(),
    ] {
        let parent = tracer.span("parent").start().context();
        let child = tracer.span("child").parent(&parent).start().context();
        assert!(
            child.is_valid()
                && child.trace_id() == parent.trace_id()
                && child.span_id() != parent.span_id()
        );
        assert_eq!(counts(&tracer, DropReason::Shutdown), [2, 0, 2]);
        tracer.shutdown_within(PATIENCE).unwrap();
    }
}

#[test]
fn a_disabled_tracer_leaves_the_sdk_alone() {
    let (_, sdk, kept) = wrapped();
    let tracer = builder()
        .enabled(false)
        .wrap_provider(sdk.clone())
        .build()
        .unwrap();
    tracer.span("ours").start().end();
    tracer.shutdown().unwrap();
    sdk.tracer("app").start("theirs").end();
    assert_eq!(kept.names(), ["theirs"]);
}

#[test]
fn a_scope_may_outlive_opentelemetrys_thread_local() {
    thread_local! {
        static HELD: RefCell<Option<(tracing_api::Scope, tracing_api::Span)>> = const { RefCell::new(None) };
    }
    let (tracer, _) = troubled();
    let worker = tracer.clone();
    let work = move || {
        // Touched first, and so destroyed last.
        HELD.with_borrow_mut(|held| {
            let span = worker.span("held").start();
            *held = Some((span.activate(), span));
        });
    };
    std::thread::spawn(work).join().unwrap();
    assert_eq!(counts(&tracer, DropReason::Shutdown), [1, 1, 0]);
}

#[test]
fn our_sampler_setting_earns_a_warning() {
    let config = tracing_provider_otel::Config::default().with("tracing.sampler-param", 0.5);
    drop(
        builder()
            .config(&config)
            .wrap_tracer(NoopTracer::new())
            .plan()
            .unwrap(),
    );
    assert!(config.warnings()[0].contains("`sampler-param` has no effect"));
}
