//! Listeners that panic, or that use the tracer themselves.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use helioscope_diagnostics::contain;
use helioscope_testkit::{LogCapture, LogMatcher};
use tracing_api::{BuilderView, Failure, ScopeView, SpanListener, SpanView, Status, Tracer};

use super::listeners::Diary;
use super::{current_id, unwind};
use crate::tracing::Harness;

const CALLBACKS: [&str; 6] = [
    "starting",
    "started",
    "activated",
    "closed",
    "ended",
    "ended_with_error",
];

/// Runs one closure, given the callback's name, in every callback.
struct Always<F>(F);

impl<F: Fn(&str) + Send + Sync + 'static> SpanListener for Always<F> {
    fn name(&self) -> &str {
        "troublemaker"
    }

    fn starting(&self, _: &BuilderView<'_>) {
        self.0("starting");
    }

    fn started(&self, _: &SpanView<'_>) {
        self.0("started");
    }

    fn activated(&self, _: &SpanView<'_>, _: &ScopeView) {
        self.0("activated");
    }

    fn closed(&self, _: &SpanView<'_>, _: &ScopeView) {
        self.0("closed");
    }

    fn ended(&self, _: &SpanView<'_>) {
        self.0("ended");
    }

    fn ended_with_error(&self, _: &SpanView<'_>, _: &Failure<'_>) {
        self.0("ended_with_error");
    }
}

fn pass_every_stage(tracer: &Tracer) {
    let span = tracer.span("good").start();
    span.activate().close();
    span.end();
    tracer.span("bad").start().end_with_error("refused");
}

pub(crate) fn a_panicking_listener_is_logged_and_harms_nothing(harness: &Harness) {
    let (logs, rig, diary) = (LogCapture::start(), harness.start(), Diary::default());
    rig.register(Always(|_: &str| unwind("a listener's bug")));
    rig.register(diary.clone());
    (0..25).for_each(|_| pass_every_stage(&rig));

    assert_eq!(diary.take().len(), 25 * 8, "calls of the next listener");
    rig.flush();
    rig.arrived(50);
    for callback in CALLBACKS {
        let warning = LogMatcher::warning()
            .on_this_thread()
            .containing("troublemaker")
            .containing(format!("`{callback}`"))
            .containing("a listener's bug");
        logs.assert_logged(&warning);
        let count = logs.matching(warning).len();
        assert!(count < 10, "{count} warnings about `{callback}`");
    }
}

pub(crate) fn a_listener_may_panic_while_the_caller_unwinds(harness: &Harness) {
    let (_logs, rig, diary) = (LogCapture::start(), harness.start(), Diary::default());
    rig.register(Always(|_: &str| unwind("a listener's bug")));
    rig.register(diary.clone());
    let outcome = contain(|| {
        let span = rig.span("doomed").start();
        let _scope = span.activate();
        diary.take();
        unwind("the application's panic")
    });

    assert_eq!(outcome, Err::<(), _>("the application's panic".to_owned()));
    let heard = [
        "closed doomed, closed: true",
        "failed doomed: panicked, io: false",
    ];
    assert_eq!(diary.take(), heard);
    assert_eq!(rig.delivered(["doomed"])[0].status, Status::Error);
}

pub(crate) fn a_listener_may_start_spans_in_every_callback(harness: &Harness) {
    let rig = harness.start();
    let (tracer, saw_itself) = (rig.tracer.clone(), Arc::new(AtomicBool::new(true)));
    let saw = Arc::clone(&saw_itself);
    rig.register(Always(move |callback: &str| {
        let span = tracer.span(callback).start();
        let _scope = span.activate();
        saw.fetch_and(current_id() == span.context().span_id(), Ordering::Relaxed);
    }));
    pass_every_stage(&rig);

    assert!(
        saw_itself.load(Ordering::Relaxed),
        "its span was not current"
    );
    let [starting, started, activated, closed, ended, failed] = CALLBACKS;
    let [good, activated, ..] = rig.delivered([
        "good", activated, "bad", starting, starting, started, started, closed, ended, failed,
    ]);
    crate::tracing::rig::assert_child(&activated, &good);
}
