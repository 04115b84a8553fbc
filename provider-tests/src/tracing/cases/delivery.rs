//! Batching, flush, shutdown and the counts.

use std::cell::RefCell;
use std::collections::HashSet;
use std::thread;
use std::time::Duration;

use helioscope_testkit::LogCapture;
use tracing_api::{DropReason, ErrorKind, Span};

use crate::collector::Fault;
use crate::tracing::rig::Rig;
use crate::tracing::{Gap, Harness};

const SIMPLE: (&str, &str) = ("span-processor-type", "SIMPLE");
const SOON: Duration = Duration::from_millis(100);

fn end_spans(rig: &Rig<'_>, count: usize) {
    (0..count).for_each(|_| rig.span("work").start().end());
}

/// Silences the collector, and ends 100 spans: on a stream, more than a socket usually buffers.
fn end_spans_into_silence(rig: &Rig<'_>) {
    rig.collector.misbehave(Fault::Silence);
    let is_stream = !rig.harness.wire.is_acknowledged();
    let ballast = "x".repeat(if is_stream { 60_000 } else { 1 });
    for _ in 0..100 {
        rig.span("work").tag("ballast", &ballast).start().end();
    }
}

pub(crate) fn a_flush_delivers_every_ended_span(harness: &Harness) {
    let rig = harness.start();
    rig.delivered([]);
    for round in 1..=3 {
        end_spans(&rig, 10);
        rig.flush();
        rig.flush();
        rig.arrived(round * 10);
    }
}

pub(crate) fn spans_of_many_threads_arrive_once_each(harness: &Harness) {
    let rig = harness.start_with(&[("max-export-batch-size", "64")]);
    thread::scope(|threads| {
        for _ in 0..8 {
            threads.spawn(|| {
                end_spans(&rig, 100);
                rig.flush();
                end_spans(&rig, 25);
            });
        }
    });
    rig.flush();
    let ids: HashSet<_> = rig.arrived(1000).iter().map(|span| span.span_id).collect();
    assert_eq!(ids.len(), 1000, "distinct spans");
}

pub(crate) fn the_counts_balance(harness: &Harness) {
    let rig = harness.start();
    let open = rig.span("open").start();
    rig.assert_counts([0; 4]);
    end_spans(&rig, 7);
    let stats = rig.stats();
    assert_eq!(
        (stats.ended(), stats.exported() + stats.queued()),
        (7, 7),
        "{stats:?}"
    );
    open.end();
    rig.flush();
    rig.arrived(8);
    rig.assert_counts([8, 8, 0, 0]);
    assert_eq!(
        (rig.stats().is_failing(), rig.stats().last_error()),
        (false, None)
    );
}

pub(crate) fn spans_of_idle_and_exited_threads_go_out_on_schedule(harness: &Harness) {
    let rig = harness.start_with(&[("schedule-delay", "20ms")]);
    for round in 1..=2 {
        thread::scope(|threads| drop(threads.spawn(|| end_spans(&rig, 1))));
        end_spans(&rig, 1);
        rig.collector.wait_for_spans(round * 2);
    }
}

pub(crate) fn a_span_ended_by_a_thread_local_destructor_arrives(harness: &Harness) {
    thread_local! {
        static EARLY: RefCell<Option<Span>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<Span>> = const { RefCell::new(None) };
    }
    let rig = harness.start();
    let tracer = rig.tracer.clone();
    // One is made before any thread-local of the tracer's and one after, so both orders are tried.
    let thread = thread::spawn(move || {
        EARLY.with_borrow_mut(|early| *early = Some(tracer.span("early").start()));
        tracer.span("plain").start().activate().close();
        LATE.set(Some(tracer.span("late").start()));
    });
    thread.join().unwrap();
    rig.delivered(["early", "plain", "late"]);
}

pub(crate) fn the_simple_processor_sends_each_span_at_once(harness: &Harness) {
    let rig = harness.start_with(&[SIMPLE]);
    for count in 1..=3 {
        end_spans(&rig, 1);
        rig.collector.wait_for_spans(count);
    }
}

pub(crate) fn a_full_batch_goes_out_and_none_is_larger(harness: &Harness) {
    let rig = harness.start_with(&[("max-export-batch-size", "4")]);
    end_spans(&rig, 4);
    rig.collector.wait_for_spans(4);
    end_spans(&rig, 19);
    rig.flush();
    rig.arrived(23);
    let sizes: Vec<_> = rig.collector.requests().iter().map(|r| r.spans).collect();
    assert!(
        sizes.iter().all(|size| (1..=4).contains(size)),
        "batches of {sizes:?}"
    );
}

pub(crate) fn ending_a_span_never_waits_and_the_queue_is_bounded(harness: &Harness) {
    let _quiet = LogCapture::start();
    let rig = harness.start_with(&[SIMPLE, ("max-queue-size", "10")]);
    end_spans_into_silence(&rig);

    let stats = rig.stats();
    assert!(stats.ended() == 100 && stats.queued() <= 10, "{stats:?}");
    assert_eq!(stats.dropped(), stats.dropped_for(DropReason::QueueFull));
    if harness.has(Gap::CountsAtHandOver) {
        rig.assert_counts([100, 100, 0, 0]);
    } else if harness.wire.is_acknowledged() {
        rig.assert_counts([100, 0, 90, 10]);
    }
}

pub(crate) fn flush_and_shutdown_keep_their_deadlines(harness: &Harness) {
    let (_quiet, rig) = (LogCapture::start(), harness.start());
    end_spans_into_silence(&rig);
    // A request never times out, so only the deadlines can end these calls.
    let (flush, shutdown) = (rig.flush_within(SOON), rig.shutdown_within(SOON));

    let lost = rig.stats().dropped_for(DropReason::Shutdown);
    if harness.wire.is_acknowledged() {
        let flush = flush.expect_err("the flush reported success");
        assert_eq!(flush.kind(), ErrorKind::TimedOut, "{flush}");
        assert!(shutdown.is_err(), "the shutdown reported success");
        let held = if harness.has(Gap::CountsAtHandOver) {
            0
        } else {
            100
        };
        assert_eq!(lost, held, "spans counted as lost to the shutdown");
    }
    assert!(
        shutdown.is_err() || lost == 0,
        "the shutdown reported success"
    );
    rig.assert_counts([100, 100 - lost, lost, 0]);
}

pub(crate) fn a_shutdown_delivers_and_is_safe_twice(harness: &Harness) {
    let rig = harness.start();
    end_spans(&rig, 5);
    assert_eq!(
        rig.shutdown_within(harness.patience),
        Ok(()),
        "the shutdown"
    );
    rig.arrived(5);
    assert_eq!(rig.shutdown(), Ok(()), "the second shutdown");
    rig.flush();
    rig.arrived(5);
}

pub(crate) fn a_span_ended_after_shutdown_is_counted_as_dropped(harness: &Harness) {
    let (_quiet, rig) = (LogCapture::start(), harness.start());
    let late = rig.span("late").start();
    rig.span("in time").start().end();
    assert_eq!(
        rig.shutdown_within(harness.patience),
        Ok(()),
        "the shutdown"
    );
    late.end();

    let _ = rig.tracer.flush();
    assert_eq!(rig.arrived(1)[0].name, "in time");
    rig.assert_counts([2, 1, 1, 0]);
    assert_eq!(rig.stats().dropped_for(DropReason::Shutdown), 1);
}

pub(crate) fn the_guard_flushes_when_dropped(harness: &Harness) {
    let rig = harness.start();
    let guard = rig.shutdown_guard();
    end_spans(&rig, 3);
    drop(guard);
    rig.arrived(3);
}

pub(crate) fn a_tracer_lives_its_whole_life_in_async_code(harness: &Harness) {
    use tokio::runtime::Builder;
    for mut runtime in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let runtime = runtime.worker_threads(1).enable_all().build().unwrap();
        runtime.block_on(async {
            let rig = harness.start();
            rig.span("flushed").start().end();
            rig.delivered(["flushed"]);
            end_spans(&rig, 1);
            assert_eq!(
                rig.shutdown_within(harness.patience),
                Ok(()),
                "the shutdown"
            );
            rig.arrived(2);
        });
    }
}

pub(crate) fn export_outlives_the_runtime_that_built_the_tracer(harness: &Harness) {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_all().build().unwrap();
    let rig = runtime.block_on(async { harness.start() });
    drop(runtime);
    rig.span("afterwards").start().end();
    rig.delivered(["afterwards"]);
}
