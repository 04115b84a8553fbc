//! When listeners are called, and what they can read and write.

use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use helioscope_diagnostics::{contain, lock};
use tracing_api::{BuilderView, Failure, Kind, ScopeView, SpanListener, SpanView, Status};

use super::{NEVER_SAMPLE, unwind};
use crate::tracing::Harness;

/// What listeners have heard. As a listener, it notes every callback.
#[derive(Clone, Default)]
pub(super) struct Diary(Arc<Mutex<Vec<String>>>);

impl Diary {
    pub(super) fn note(&self, entry: impl Into<String>) {
        lock(&self.0).push(entry.into());
    }

    pub(super) fn take(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.0))
    }
}

impl SpanListener for Diary {
    fn starting(&self, builder: &BuilderView<'_>) {
        self.note(format!("starting {}", builder.name()));
    }

    fn started(&self, span: &SpanView<'_>) {
        self.note(format!("started {}", span.name()));
    }

    fn activated(&self, span: &SpanView<'_>, scope: &ScopeView) {
        self.note(format!(
            "activated {}, closed: {}",
            span.name(),
            scope.is_closed()
        ));
    }

    fn closed(&self, span: &SpanView<'_>, scope: &ScopeView) {
        self.note(format!(
            "closed {}, closed: {}",
            span.name(),
            scope.is_closed()
        ));
    }

    fn ended(&self, span: &SpanView<'_>) {
        self.note(format!("ended {}", span.name()));
    }

    fn ended_with_error(&self, span: &SpanView<'_>, failure: &Failure<'_>) {
        let is_io = failure
            .error()
            .is_some_and(|error| error.is::<std::io::Error>());
        self.note(format!("failed {}: {failure}, io: {is_io}", span.name()));
    }
}

/// Runs a closure when a span ends well.
struct OnEnd<F>(F);

impl<F: Fn(&SpanView<'_>) + Send + Sync + 'static> SpanListener for OnEnd<F> {
    fn ended(&self, span: &SpanView<'_>) {
        self.0(span);
    }
}

fn assert_each_stage_is_heard(tracer: &tracing_api::Tracer) {
    let diary = Diary::default();
    tracer.register(diary.clone());
    let builder = tracer.span("work");
    assert_eq!(diary.take(), [""; 0]);
    let span = builder.start();
    assert_eq!(diary.take(), ["starting work", "started work"], "callbacks");
    let scope = span.activate();
    assert_eq!(diary.take(), ["activated work, closed: false"], "callbacks");
    scope.close();
    assert_eq!(diary.take(), ["closed work, closed: true"], "callbacks");
    span.end();
    assert_eq!(diary.take(), ["ended work"], "callbacks");
}

pub(crate) fn a_listener_hears_each_stage_once(harness: &Harness) {
    let rig = harness.start();
    assert_each_stage_is_heard(&rig);
    rig.delivered(["work"]);
}

pub(crate) fn a_listener_hears_of_unsampled_spans(harness: &Harness) {
    let rig = harness.start_with(&[NEVER_SAMPLE]);
    assert_each_stage_is_heard(&rig);
    rig.delivered([]);
}

pub(crate) fn every_unsuccessful_end_is_heard_with_its_error(harness: &Harness) {
    let (rig, diary) = (harness.start(), Diary::default());
    rig.register(diary.clone());
    let spans = ["error", "status", "panic", "mended"].map(|name| rig.span(name).start());
    let [error, status, panic, mended] = spans;
    diary.take();

    error.end_with_error(&std::io::Error::other("disk full"));
    status.set_error("refused");
    status.end();
    let outcome = contain(move || {
        let _span = panic;
        unwind("the application's panic")
    });
    assert_eq!(outcome, Err::<(), _>("the application's panic".to_owned()));
    mended.set_error("first try");
    mended.set_status(Status::Ok);
    mended.end();
    let heard = [
        "failed error: disk full, io: true",
        "failed status: refused, io: false",
        "failed panic: panicked, io: false",
        "ended mended",
    ];
    assert_eq!(diary.take(), heard);
}

pub(crate) fn listeners_run_in_order_and_on_their_own_tracer(harness: &Harness) {
    struct Indifferent;
    impl SpanListener for Indifferent {}

    let (rig, other, diary) = (harness.start(), harness.start(), Diary::default());
    rig.register(Indifferent);
    for name in ["c", "a", "b"] {
        let diary = diary.clone();
        rig.register(OnEnd(move |_: &SpanView<'_>| diary.note(name)));
    }
    other.span("theirs").start().end();
    rig.span("ours").start().end();
    assert_eq!(diary.take(), ["c", "a", "b"]);
    rig.delivered(["ours"]);
}

pub(crate) fn what_a_listener_adds_at_any_stage_arrives(harness: &Harness) {
    struct Annotator;
    fn annotate(span: &SpanView<'_>, stage: &str) {
        span.tag(stage, true);
        span.event_with(stage, &[("by", "listener".into())]);
    }
    impl SpanListener for Annotator {
        fn starting(&self, builder: &BuilderView<'_>) {
            builder.tag("starting", true);
        }
        fn started(&self, span: &SpanView<'_>) {
            annotate(span, "started");
            span.set_baggage("from", "listener").unwrap();
        }
        fn activated(&self, span: &SpanView<'_>, _: &ScopeView) {
            annotate(span, "activated");
        }
        fn closed(&self, span: &SpanView<'_>, _: &ScopeView) {
            annotate(span, "closed");
        }
        fn ended(&self, span: &SpanView<'_>) {
            annotate(span, "ended");
        }
        fn ended_with_error(&self, span: &SpanView<'_>, _: &Failure<'_>) {
            annotate(span, "failed");
        }
    }

    let rig = harness.start();
    rig.register(Annotator);
    for (name, status) in [("ended", Status::Ok), ("failed", Status::Error)] {
        let span = rig.span(name).start();
        assert_eq!(span.baggage().get("from"), Some("listener"));
        span.activate().close();
        span.set_status(status);
    }
    for span in rig.delivered(["ended", "failed"]) {
        let stages = ["starting", "started", "activated", "closed", &span.name];
        for stage in stages {
            harness.assert_tag(&span.tags, stage, true);
        }
        let events: Vec<_> = span.events.iter().map(|event| &event.name).collect();
        assert_eq!(events, stages[1..], "events");
    }
}

pub(crate) fn a_view_reads_what_arrives(harness: &Harness) {
    let (rig, native) = (harness.start(), harness.native);
    let parent = rig.span("parent").start();
    parent.set_baggage("tenant", "acme").unwrap();
    let (sender, seen) = std::sync::mpsc::channel();
    rig.register(OnEnd(move |span: &SpanView<'_>| {
        let _ = sender.send((
            (span.trace_id(), span.span_id(), span.parent_id()),
            (
                span.name().into_owned(),
                span.kind(),
                span.status(),
                span.elapsed(),
            ),
            (span.tags(), span.tag_value("items")),
            span.context(),
            native.is_none_or(|native| (native.on_view)(span)),
        ));
    }));
    let (start, took) = (
        UNIX_EPOCH + Duration::from_secs(1_700_000_000),
        Duration::from_millis(250),
    );
    let span = rig.span("first").parent(&parent).kind(Kind::Client);
    let span = span.tag("items", 3).start_time(start).start();
    span.rename("viewed");
    span.set_status(Status::Ok);
    span.end_at(start + took);
    parent.end();

    let [span, _] = rig.delivered(["viewed", "parent"]);
    let (ids, facts, tags, context, has_native) = seen.try_recv().expect("`ended` was called");
    assert_eq!(
        ids,
        (span.trace_id, span.span_id, span.parent_id),
        "the view's ids"
    );
    assert_eq!(facts, ("viewed".to_owned(), Kind::Client, Status::Ok, took));
    assert!(tags.0.contains(&("items".to_owned(), 3.into())), "{tags:?}");
    assert_eq!(tags.1, Some(3.into()));
    assert_eq!(context.span_id(), span.span_id);
    assert_eq!(context.baggage().get("tenant"), Some("acme"));
    assert!(
        has_native,
        "the view has no native object of the declared type"
    );
}
