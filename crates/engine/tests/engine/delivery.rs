use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use helioscope_engine::ExportError;
use helioscope_testkit::{LogCapture, TestTracer};
use tracing_api::{DropReason, ErrorKind};

use crate::script::{PATIENCE, Script, balance};

const SIMPLE: (&str, &str) = ("span-processor-type", "simple");

#[test]
fn an_unavailable_collector_is_retried_and_reported_once() {
    let (logs, script) = (LogCapture::start(), Script::start(&[SIMPLE]));
    script.end("a");
    for _ in 0..2 {
        script
            .expect("a")
            .answer(Err(ExportError::unavailable("no\nroute")));
    }
    script.expect("a");
    let during = script.tracer.stats();
    script.answer(Ok(()));

    assert_eq!(
        (balance(&during), during.is_failing()),
        ([1, 0, 0, 1], true)
    );
    let after = script.settled();
    assert_eq!(
        (balance(&after), after.is_failing(), after.last_error()),
        ([1, 1, 0, 0], false, Some("no route"))
    );
    assert_eq!(logs.matching("reported_once failed: no route").len(), 1);
}

#[test]
fn a_flush_does_not_cut_the_collectors_pause_short() {
    let (script, pause) = (Script::start(&[SIMPLE]), Duration::from_millis(300));
    script.end("a");
    script.expect("a");
    let asked = Instant::now();
    script.answer(Err(ExportError::throttled("busy", pause)));
    assert!(script.tracer.flush_within(Duration::ZERO).is_err());
    script.expect("a").answer(Ok(()));
    assert!(asked.elapsed() >= pause);
}

#[test]
fn a_pause_as_long_as_the_retry_time_ends_in_another_attempt_and_binds_the_next_batch() {
    let pause = Duration::from_secs(1);
    let script = Script::start(&[SIMPLE, ("max-retry-time", "1s")]);
    let busy = || Err(ExportError::throttled("busy", pause));
    script.answer(busy());
    script.end("a");
    script.expect("a").expect("a");
    script.end("b");
    let asked = Instant::now();
    script.answer(busy());
    script.expect("b").answer(Ok(()));
    assert!(asked.elapsed() >= pause);
    let stats = script.settled();
    assert_eq!((stats.exported(), stats.dropped()), (1, 1));
}

#[test]
fn a_pause_that_is_too_long_holds_up_no_flush_of_an_empty_queue() {
    let script = Script::start(&[SIMPLE, ("max-retry-time", "1h")]);
    script.answer(Err(ExportError::throttled("busy", Duration::MAX)));
    script.end("a");
    assert_eq!(script.settled().dropped(), 1);
    script.tracer.flush_within(Duration::from_secs(60)).unwrap();
}

#[test]
fn a_timeout_is_not_blamed_on_an_error_that_has_passed() {
    let script = Script::start(&[SIMPLE]);
    script.end("a");
    script
        .expect("a")
        .answer(Err(ExportError::unavailable("down")));
    script.expect("a").answer(Ok(()));
    script.end("b");
    script.expect("b");
    let error = script.tracer.flush_within(Duration::ZERO).unwrap_err();
    assert!(error.to_string().ends_with("no answer yet)"), "{error}");
    script.answer(Ok(()));
}

#[test]
fn a_batch_is_dropped_when_its_retry_time_is_up() {
    for error in [
        ExportError::unavailable("down"),
        ExportError::throttled("busy", Duration::MAX),
    ] {
        let script = Script::start(&[SIMPLE, ("max-retry-time", "30ms")]);
        script.end("a");
        (0..3).for_each(|_| script.answer(Err(error.clone())));
        assert_eq!(
            script.settled().dropped_for(DropReason::RetriesExhausted),
            1
        );
    }
}

#[test]
fn a_request_that_is_too_large_is_halved_until_the_culprit_is_alone() {
    let script = Script::start(&[("max-export-batch-size", "4")]);
    script.end("abXd");
    for names in ["abXd", "ab", "Xd", "X", "d"] {
        script.expect(names).answer(if names.contains('X') {
            Err(ExportError::too_large("413"))
        } else {
            Ok(())
        });
    }
    let stats = script.settled();
    assert_eq!(
        (balance(&stats), stats.dropped_for(DropReason::TooLarge)),
        ([4, 3, 1, 0], 1)
    );
}

#[test]
fn rejections_are_final_and_counted_exactly() {
    let script = Script::start(&[("max-export-batch-size", "3")]);
    let cases = [(0, [3, 3, 0, 0]), (1, [6, 5, 1, 0]), (99, [9, 5, 4, 0])];
    for (rejected, expected) in cases {
        script.end("abc");
        script
            .expect("abc")
            .answer(Err(ExportError::partly_rejected("bad", rejected)));
        assert_eq!(balance(&script.settled()), expected);
    }
    script.end("d");
    script.answer(Err(ExportError::rejected("status 400")));
    let error = script.tracer.flush_within(PATIENCE).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Undelivered);
    let error = error.to_string();
    assert!(
        error.starts_with("flush dropped 1 spans")
            && error.ends_with("counted_exactly: status 400)"),
        "{error}"
    );
    assert_eq!(script.settled().dropped_for(DropReason::Rejected), 5);
}

#[test]
fn a_shutdown_that_loses_spans_in_time_has_not_timed_out() {
    let (_quiet, script) = (LogCapture::start(), Script::start(&[]));
    script.end("a");
    script.answer(Err(ExportError::rejected("status 400")));
    let error = script.tracer.shutdown_within(PATIENCE).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Undelivered, "{error}");
}

#[test]
fn an_exporters_panic_costs_one_batch() {
    let script = Script::start(&[SIMPLE]);
    script.end("a");
    script.expect("a").answer_with(|| panic!("in the exporter"));
    script.end("b");
    script.expect("b").answer(Ok(()));
    let stats = script.settled();
    assert_eq!(
        (
            balance(&stats),
            stats.dropped_for(DropReason::ExporterPanicked)
        ),
        ([2, 1, 1, 0], 1)
    );
}

#[test]
fn spans_that_an_exporter_makes_are_not_recorded() {
    let (script, library) = (Script::start(&[SIMPLE]), TestTracer::new());
    let tracer = library.tracer();
    script.end("a");
    script.answer_with(move || {
        tracer.span("the exporter's HTTP call").start().end();
        Ok(())
    });
    assert_eq!((script.settled().exported(), library.spans().len()), (1, 0));
}

#[test]
fn shutdown_leaves_a_hung_exporter_behind_and_the_counts_stay_final() {
    let (logs, mut script) = (LogCapture::start(), Script::start(&[SIMPLE]));
    script.end("a");
    script.expect("a");
    script.end("b");
    assert!(
        script
            .tracer
            .flush_within(Duration::from_millis(5))
            .unwrap_err()
            .to_string()
            .contains("left 2 spans queued")
    );
    let error = script
        .tracer
        .shutdown_within(Duration::from_millis(5))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
    assert!(
        error.to_string().starts_with("shutdown dropped 2 spans"),
        "{error}"
    );
    script.tracer.span("straggler").start().end();
    script.accept_all();
    assert_eq!(
        script.attempts.recv_timeout(PATIENCE),
        Err(RecvTimeoutError::Disconnected),
        "the thread exits"
    );

    assert_eq!(
        (
            script.tracer.shutdown_within(Duration::MAX),
            script.tracer.flush()
        ),
        (Ok(()), Ok(()))
    );
    let stats = script.tracer.stats();
    assert_eq!(
        (balance(&stats), stats.dropped_for(DropReason::Shutdown)),
        ([3, 0, 3, 0], 3)
    );
    logs.assert_logged("\"straggler\" ended after its tracer was shut down");
}

#[test]
fn a_tracer_that_is_dropped_sends_what_it_holds_and_frees_its_thread() {
    let mut script = Script::start(&[]);
    script.accept_all();
    script.end("a");
    drop(script.tracer);
    assert_eq!(script.attempts.recv_timeout(PATIENCE).unwrap(), ["a"]);
    assert_eq!(
        script.attempts.recv_timeout(PATIENCE),
        Err(RecvTimeoutError::Disconnected)
    );
}
