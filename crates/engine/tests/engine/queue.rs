use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use helioscope_testkit::LogCapture;
use tracing_api::{DropReason, Sampling, SpanContext, SpanId, TraceId};

use crate::script::{PATIENCE, Script, balance};

#[test]
fn a_full_batch_goes_at_once_and_the_rest_waits() {
    let mut script = Script::start(&[("max-export-batch-size", "2")]);
    script.end("ab");
    script.expect("ab");
    script.end("cde");
    script.accept_all();
    script.expect("cd");
    script.end("f");
    script.expect("ef");
}

#[test]
fn a_span_of_an_exited_thread_goes_out_on_schedule() {
    let script = Script::start(&[("schedule-delay", "20ms")]);
    thread::scope(|threads| drop(threads.spawn(|| script.tracer.span("a").start().end())));
    script.expect("a");
}

#[test]
fn the_queue_holds_exactly_its_size_and_then_recovers() {
    let (logs, mut script) = (
        LogCapture::start(),
        Script::start(&[("max-queue-size", "4")]),
    );
    script.end("ab");
    script.expect("ab");
    script.end("cdefg");
    assert_eq!(balance(&script.tracer.stats()), [7, 0, 3, 4]);
    script.accept_all();
    script.expect("cd").settled();
    script.end("h");
    script.tracer.flush_within(PATIENCE).unwrap();

    let stats = script.tracer.stats();
    assert_eq!(
        (balance(&stats), stats.dropped_for(DropReason::QueueFull)),
        ([8, 5, 3, 0], 3)
    );
    logs.assert_logged(
        "dropped 3 spans so far (queue_full) before export to queue::the_queue_holds",
    );
    script.tracer.shutdown_within(PATIENCE).unwrap();
    logs.assert_logged("in all, 3 of 8 spans never reached queue::the_queue_holds_exactly_its_size_and_then_recovers: queue_full 3");
}

#[test]
fn bytes_bound_the_queue_and_each_request() {
    let mut script = Script::start(&[
        ("max-queue-bytes", "25000"),
        ("max-export-batch-bytes", "2000"),
    ]);
    let end = |name, bytes| {
        script
            .tracer
            .span(name)
            .tag("text", "x".repeat(bytes))
            .start()
            .end()
    };
    [
        ("a", 1),
        ("b", 1),
        ("X", 30_000),
        ("C", 10_000),
        ("d", 1),
        ("E", 10_000),
        ("Y", 10_000),
    ]
    .into_iter()
    .for_each(|(name, bytes)| end(name, bytes));
    script.accept_all();
    script.tracer.flush_within(PATIENCE).unwrap();

    assert_eq!(
        script
            .attempts
            .try_iter()
            .map(|names| names.concat())
            .collect::<Vec<_>>(),
        ["ab", "C", "d", "E"]
    );
    let stats = script.tracer.stats();
    assert_eq!(
        [DropReason::TooLarge, DropReason::QueueFull].map(|reason| stats.dropped_for(reason)),
        [1, 1]
    );
}

#[test]
fn counts_add_up_while_thousands_of_threads_come_and_go() {
    let mut script = Script::start(&[("max-queue-size", "64"), ("max-export-batch-size", "16")]);
    script.accept_all();
    let (tracer, done) = (&script.tracer, AtomicBool::new(false));
    thread::scope(|threads| {
        threads.spawn(|| {
            let mut before = [0; 4];
            while !done.load(Ordering::Relaxed) {
                let now @ [ended, exported, dropped, _] = balance(&tracer.stats());
                assert!(
                    ended >= exported + dropped && (0..3).all(|index| now[index] >= before[index]),
                    "{before:?} {now:?}"
                );
                before = now;
                thread::yield_now();
            }
        });
        for wave in 0..100 {
            thread::scope(|threads| {
                for number in 0..20 {
                    threads.spawn(move || {
                        (0..10).for_each(|span| {
                            tracer
                                .span(&format!("{wave}.{number}.{span}"))
                                .start()
                                .end()
                        })
                    });
                }
            });
        }
        done.store(true, Ordering::Relaxed);
    });
    tracer.shutdown_within(PATIENCE).unwrap();

    let arrived: Vec<_> = script.attempts.try_iter().flatten().collect();
    let count = arrived.len() as u64;
    assert_eq!(
        arrived.iter().collect::<HashSet<_>>().len(),
        arrived.len(),
        "none came twice"
    );
    assert_eq!(balance(&tracer.stats()), [20_000, count, 20_000 - count, 0]);
}

#[test]
fn a_ratio_decides_by_the_last_seven_bytes_unless_the_parent_has() {
    let sampled = |script: &Script, id: u128, sampling| {
        let parent =
            SpanContext::new(TraceId::from_u128(id), SpanId::from_u64(1)).with_sampling(sampling);
        script
            .tracer
            .span("s")
            .parent(parent)
            .start()
            .context()
            .is_sampled()
    };
    let (script, edge) = (Script::start(&[("sampler-param", "0.25")]), 0xc0 << 48);
    assert!(
        sampled(&script, edge, Sampling::Deferred)
            && !sampled(&script, (edge - 1) | 0xff << 56, Sampling::Deferred)
    );
    assert!(
        sampled(&script, 1, Sampling::Sampled) && !sampled(&script, edge, Sampling::NotSampled)
    );

    let script = Script::start(&[("sampler-param", "0"), ("sampler-parent-based", "false")]);
    assert!(!sampled(&script, u128::MAX, Sampling::Sampled));
}
