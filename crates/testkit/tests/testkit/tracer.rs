use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, UNIX_EPOCH};

use helioscope_testkit::{Propagation, TestTracer};
use tracing_api::{Kind, Limits, Status, Tracer};

use crate::failure;

const CALLER: [(&str, &str); 2] = [
    (
        "traceparent",
        "00-000000000000000000000000000000aa-00000000000000bb-01",
    ),
    ("tracestate", "a=1"),
];

fn headers(tracer: &Tracer, span: &tracing_api::Span) -> BTreeMap<String, String> {
    let mut headers = BTreeMap::new();
    tracer.inject(span, &mut headers);
    headers
}

#[test]
fn a_finished_span_has_all_that_was_recorded() {
    let (tracer, start) = (TestTracer::new(), UNIX_EPOCH + Duration::from_secs(1000));
    let other = tracer.span("other").start();
    let span = tracer.span("first").kind(Kind::Server).start_time(start);
    let span = span
        .parent(tracer.extract(&CALLER))
        .link_with(&other, &[("n", 1.into())]);
    let span = span.tag("sizes", [1, 2]).start();
    span.event_with("retry", &[("attempt", 2.into())]);
    span.set_error("refused");
    span.rename("second");
    let id = span.context().span_id();
    span.end_at(start + Duration::from_secs(2));

    let span = tracer.finished("second");
    span.assert_kind(Kind::Server).assert_status(Status::Error);
    span.assert_tag("sizes", [1, 2])
        .assert_no_tag("n")
        .assert_event("retry");
    assert_eq!((span.trace_id.to_u128(), span.span_id), (0xaa, id));
    assert_eq!(span.parent_id.map(|id| id.to_u64()), Some(0xbb));
    assert!(span.has_remote_parent);
    assert_eq!(
        (&*span.trace_state, &*span.status_message),
        ("a=1", "refused")
    );
    assert_eq!((span.start_time, span.duration().as_secs()), (start, 2));
    assert_eq!(span.event("retry").unwrap().tags["attempt"], 2.into());
    assert_eq!(span.links[0].context.span_id(), other.context().span_id());
    assert_eq!(span.links[0].tags["n"], 1.into());
}

#[test]
fn each_failed_assertion_says_what_was_expected_and_shows_the_span() {
    let tracer = TestTracer::new();
    let parent = tracer.span("parent").start();
    tracer
        .span("work")
        .parent(&parent)
        .tag("items", 3)
        .start()
        .end();
    parent.end();
    let (parent, span) = (tracer.finished("parent"), tracer.finished("work"));
    span.assert_child_of(parent.assert_root());

    for (message, expected) in [
        (
            failure(|| span.assert_tag("items", "3")),
            "have the tag items = Str(\"3\")",
        ),
        (
            failure(|| span.assert_no_tag("items")),
            "not have the tag items",
        ),
        (
            failure(|| span.assert_event("retry")),
            "have the event \"retry\"",
        ),
        (
            failure(|| span.assert_kind(Kind::Client)),
            "be of kind Client",
        ),
        (
            failure(|| span.assert_status(Status::Ok)),
            "have the status Ok",
        ),
        (
            failure(|| span.assert_child_of(&span)),
            "be a child of \"work\"",
        ),
        (failure(|| span.assert_root()), "be a root"),
    ] {
        assert!(
            message.contains(&format!("\"work\" should {expected}")),
            "{message}"
        );
        assert!(message.contains("tag items = Int(3)"), "{message}");
    }
}

#[test]
fn looking_up_a_name_needs_exactly_one_span() {
    let tracer = TestTracer::new();
    let _open = tracer.span("open").start();
    (0..2).for_each(|_| tracer.span("twin").start().end());
    assert!(failure(|| tracer.finished("twin")).contains("found 2"));
    assert_eq!(
        failure(|| tracer.finished("open")),
        "expected one finished span named \"open\", found 0\n\
         finished:\n    twin\n    twin\nstill open: [\"open\"]"
    );
}

#[test]
fn open_spans_are_listed_until_they_end() {
    let tracer = TestTracer::new();
    let spans = ["b", "a"].map(|name| tracer.span(name).start());
    assert!(failure(|| tracer.assert_all_ended()).ends_with(r#"["b", "a"]"#));
    drop(spans);
    tracer.assert_all_ended();
}

#[test]
fn tracers_are_separate_and_not_global_and_clones_share() {
    let (ours, theirs) = (TestTracer::new(), TestTracer::new());
    ours.clone().tracer().span("ours").start().end();
    Tracer::global().span("global").start().end();
    assert_eq!((ours.tree(), theirs.tree()), ("ours".into(), "".into()));
}

#[test]
fn taking_spans_keeps_their_counts() {
    let tracer = TestTracer::new();
    (0..3).for_each(|_| tracer.span("work").start().end());
    assert_eq!((tracer.take_spans().len(), tracer.spans().len()), (3, 0));
    let stats = tracer.stats();
    assert_eq!((stats.ended(), stats.exported(), stats.queued()), (3, 3, 0));
}

#[test]
fn an_unsampled_tracer_keeps_only_what_a_parent_asks_for() {
    let tracer = TestTracer::builder().sampled(false).build();
    let span = tracer.span("root").start();
    assert!(span.context().is_valid() && !span.context().is_sampled());
    span.end();
    tracer
        .span("asked for")
        .parent(tracer.extract(&CALLER))
        .start()
        .end();
    tracer.assert_tree("asked for");
    tracer.assert_all_ended();
}

#[test]
fn a_disabled_tracer_only_passes_context_on() {
    let tracer = TestTracer::builder().enabled(false).build();
    let span = tracer.span("work").parent(tracer.extract(&CALLER)).start();
    assert_eq!(headers(&tracer, &span)["traceparent"], CALLER[0].1);
    span.end();
    tracer.assert_tree("");
}

#[test]
fn other_header_formats_and_limits_can_be_asked_for() {
    let mut limits = Limits::default();
    limits.max_tags = 1;
    let builder = TestTracer::builder().limits(limits);
    let tracer = builder
        .propagation(&[Propagation::B3_SINGLE, Propagation::JAEGER])
        .build();
    let span = tracer.span("work").tag("a", 1).tag("b", 2).start();
    assert!(headers(&tracer, &span).keys().eq(["b3", "uber-trace-id"]));
    span.end();
    assert_eq!(tracer.finished("work").dropped_tags, 1);

    let unknown = TestTracer::builder().propagation(&[Propagation::named("xray")]);
    assert!(failure(|| unknown.build()).contains("unknown header format `XRAY`"));
}

#[test]
fn waiting_sees_spans_that_end_on_other_threads() {
    let tracer = TestTracer::new();
    let mut late = Some(tracer.span("late").start());
    // The span ends only once the condition has been seen not to hold.
    let spans = tracer.wait_until(|spans| {
        late.take().map(|span| thread::spawn(|| span.end()));
        !spans.is_empty()
    });
    assert_eq!(spans, [tracer.wait_for("late")]);

    thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| tracer.span("work").start().end());
        }
        assert_eq!(tracer.wait_for_spans(5).len(), 5);
    });
}

#[test]
fn waiting_in_vain_shows_what_there_is() {
    let tracer = TestTracer::builder()
        .patience(Duration::from_millis(10))
        .build();
    tracer.span("other").start().end();
    for message in [
        failure(|| tracer.wait_for("missing")),
        failure(|| tracer.wait_for_spans(2)),
        failure(|| tracer.wait_until(|_| false)),
    ] {
        assert!(message.starts_with("waited 10ms for"), "{message}");
        assert!(message.contains("finished:\n    other"), "{message}");
    }
}
