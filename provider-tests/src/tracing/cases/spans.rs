//! One span, from its builder to its end.

use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{fmt, io};

use helioscope_diagnostics::contain;
use tracing_api::{Kind, SpanContext, Status, Tracer};

use super::{CALLER_SPAN, CALLER_TRACE, since_epoch, unwind};
use crate::collector::TagMap;
use crate::tracing::rig::assert_root;
use crate::tracing::{Gap, Harness};

pub(crate) fn a_span_arrives_with_its_name_and_ids(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("Load Cart").start();
    let context = span.context();
    assert!(rig.is_enabled() && span.is_recording());
    assert!(context.is_valid() && context.is_sampled() && !context.is_remote());
    span.end();

    let [span] = rig.delivered(["Load Cart"]);
    assert_eq!(span.trace_id, context.trace_id(), "the trace id");
    assert_eq!(span.span_id, context.span_id(), "the span id");
    assert_root(&span);
    assert_eq!((span.kind, span.status), (Kind::Internal, Status::Unset));
    assert_eq!((span.events, span.links), (vec![], vec![]));
}

pub(crate) fn every_span_has_ids_of_its_own(harness: &Harness) {
    let rig = harness.start();
    std::thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(|| (0..50).for_each(|_| rig.span("root").start().end()));
        }
    });
    rig.flush();
    let spans = rig.arrived(200);
    let traces: HashSet<_> = spans.iter().map(|span| span.trace_id).collect();
    let ids: HashSet<_> = spans.iter().map(|span| span.span_id).collect();
    assert_eq!((traces.len(), ids.len()), (200, 200), "distinct ids");
}

pub(crate) fn the_service_and_its_tags_arrive(harness: &Harness) {
    let rig = harness.start_with(&[
        ("service", "Order Desk"),
        ("tags.region", "eu=west"),
        ("boolean-tags.canary", "true"),
        ("int-tags.shard", "-7"),
    ]);
    rig.span("work").start().end();

    let [span] = rig.delivered(["work"]);
    assert_eq!(span.service, harness.name("Order Desk"), "the service");
    let tags = match harness.has(Gap::ServiceTagsOnSpans) {
        true => &span.tags,
        false => &span.service_tags,
    };
    harness.assert_tag(tags, "region", "eu=west");
    harness.assert_tag(tags, "canary", true);
    harness.assert_tag(tags, "shard", -7);
}

pub(crate) fn every_kind_arrives(harness: &Harness) {
    use Kind::{Client, Consumer, Internal, Producer, Server};
    let rig = harness.start();
    let names = ["internal", "server", "client", "producer", "consumer"];
    let kinds = [Internal, Server, Client, Producer, Consumer];
    for (name, kind) in names.into_iter().zip(kinds) {
        rig.span(name).kind(kind).start().end();
    }
    assert_eq!(rig.delivered(names).map(|span| span.kind), kinds, "kinds");
}

pub(crate) fn times_follow_the_wall_clock(harness: &Harness) {
    let rig = harness.start();
    let before = since_epoch(SystemTime::now());
    let span = rig.span("timed").start();
    std::thread::sleep(Duration::from_millis(20));
    span.end();
    let after = since_epoch(SystemTime::now());

    // Wide enough for any clock, and narrow enough to show a wrong unit.
    let [span] = rig.delivered(["timed"]);
    let window = before - Duration::from_secs(2)..after + Duration::from_secs(2);
    assert!(
        window.contains(&span.start),
        "the start is {:?}",
        span.start
    );
    assert!(
        span.duration >= Duration::from_millis(10)
            && window.contains(&(span.start + span.duration)),
        "the duration is {:?}",
        span.duration
    );
}

pub(crate) fn explicit_times_arrive(harness: &Harness) {
    let rig = harness.start();
    let (start, took) = (
        Duration::new(1_700_000_000, 123_456_789),
        Duration::new(2, 987_654_321),
    );
    let begin = |name| rig.span(name).start_time(UNIX_EPOCH + start).start();
    begin("plain").end_at(UNIX_EPOCH + start + took);
    begin("failed").end_with_error_at("late", UNIX_EPOCH + start + took);
    begin("backwards").end_at(UNIX_EPOCH + start - took);

    let [plain, failed, backwards] = rig.delivered(["plain", "failed", "backwards"]);
    assert_eq!(failed.status, Status::Error);
    for (span, took) in [(plain, took), (failed, took), (backwards, Duration::ZERO)] {
        harness.assert_time("the start", span.start, start);
        harness.assert_time("the duration", span.duration, took);
    }
}

pub(crate) fn the_last_status_arrives(harness: &Harness) {
    let rig = harness.start();
    rig.span("ok").start().set_status(Status::Ok);
    rig.span("bare").start().set_status(Status::Error);
    rig.span("described").start().set_error("out of \"stock\"");
    let span = rig.span("retried").start();
    span.set_error("first try");
    span.set_status(Status::Ok);
    span.set_status(Status::Unset);
    span.end();

    let spans = rig.delivered(["ok", "bare", "described", "retried"]);
    assert_eq!(
        spans
            .each_ref()
            .map(|span| (span.status, &*span.status_message)),
        [
            (Status::Ok, ""),
            (Status::Error, ""),
            (Status::Error, "out of \"stock\""),
            (Status::Ok, "")
        ],
        "statuses"
    );
}

pub(crate) fn an_error_arrives_with_its_exception_event(harness: &Harness) {
    #[derive(Debug)]
    struct Declined(io::Error);
    impl fmt::Display for Declined {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("card declined")
        }
    }
    impl std::error::Error for Declined {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            Some(&self.0)
        }
    }

    let (rig, error) = (harness.start(), Declined(io::Error::other("no funds")));
    rig.span("ended").start().end_with_error(&error);
    rig.span("recorded").start().record_error(&error);

    for span in rig.delivered(["ended", "recorded"]) {
        let status = (span.status, &*span.status_message);
        assert_eq!(status, (Status::Error, "card declined"), "the status");
        let [event] = &*span.events else {
            panic!("expected one event, not {:?}", span.events);
        };
        assert_eq!(event.name, "exception");
        harness.assert_tag(&event.tags, "exception.message", "card declined");
        harness.assert_tag(
            &event.tags,
            "exception.type",
            std::any::type_name::<Declined>(),
        );
        harness.assert_tag(&event.tags, "exception.causes", ["no funds"]);
    }
}

pub(crate) fn a_renamed_span_arrives_under_its_last_name(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("first").start();
    span.rename("second");
    span.rename("GET /orders/{id}");
    span.end();
    rig.delivered(["GET /orders/{id}"]);
}

pub(crate) fn events_arrive_in_order_with_their_tags(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("work").start();
    span.event("Queued");
    span.event_with(
        "retry",
        &[("attempt", 2.into()), ("why", "a \"quote\"".into())],
    );
    span.event("done");
    span.end();

    let [span] = rig.delivered(["work"]);
    let names: Vec<_> = span.events.iter().map(|event| &event.name).collect();
    assert_eq!(names, ["Queued", "retry", "done"], "events");
    assert_eq!(span.events[0].tags, TagMap::new());
    harness.assert_tag(&span.events[1].tags, "attempt", 2);
    harness.assert_tag(&span.events[1].tags, "why", "a \"quote\"");
    let times = span.events.iter().map(|event| event.time);
    let end = span.start + span.duration + Duration::from_micros(2);
    let times: Vec<_> = [span.start].into_iter().chain(times).chain([end]).collect();
    assert!(times.is_sorted(), "start, events and end are at {times:?}");
}

pub(crate) fn links_arrive_with_their_tags(harness: &Harness) {
    let rig = harness.start();
    let earlier = rig.span("earlier").start();
    rig.span("linked")
        .tag("kept", "yes")
        .link(&earlier)
        .link(SpanContext::default())
        .link_with(
            SpanContext::new(CALLER_TRACE, CALLER_SPAN),
            &[("batch", 3.into())],
        )
        .start()
        .end();
    earlier.end();

    let [earlier, linked] = rig.delivered(["earlier", "linked"]);
    assert_root(&linked);
    harness.assert_tag(&linked.tags, "kept", "yes");
    if harness.has(Gap::NoLinks) {
        return assert_eq!(linked.links, [], "links");
    }
    let targets: Vec<_> = linked
        .links
        .iter()
        .map(|l| (l.trace_id, l.span_id))
        .collect();
    let sent = [
        (earlier.trace_id, earlier.span_id),
        (CALLER_TRACE, CALLER_SPAN),
    ];
    assert_eq!(targets, sent, "links");
    match harness.has(Gap::NoLinkTags) {
        true => assert_eq!(linked.links[1].tags, TagMap::new()),
        false => harness.assert_tag(&linked.links[1].tags, "batch", 3),
    }
}

pub(crate) fn a_span_ends_once_and_on_drop_at_the_latest(harness: &Harness) {
    let rig = harness.start();
    drop(rig.span("dropped").start());
    drop(rig.span("never started"));
    let span = rig.span("ended").start();
    let handle = span.handle();
    handle.tag("early", "yes");
    span.end();
    handle.tag("late", "yes");
    handle.event("late");
    handle.set_error("late");
    drop(handle);

    let [dropped, ended] = rig.delivered(["dropped", "ended"]);
    assert_eq!(
        (dropped.status, ended.status),
        (Status::Unset, Status::Unset)
    );
    harness.assert_tag(&ended.tags, "early", "yes");
    assert_eq!((ended.tags.get("late"), &*ended.events), (None, &[][..]));
}

pub(crate) fn a_span_dropped_in_a_panic_arrives_as_failed(harness: &Harness) {
    struct CleanUp<'a>(&'a Tracer);
    impl Drop for CleanUp<'_> {
        fn drop(&mut self) {
            drop(self.0.span("clean-up").start());
        }
    }

    let rig = harness.start();
    let outcome = contain(|| {
        let (_span, _clean_up) = (rig.span("doomed").start(), CleanUp(&rig));
        unwind("the application's panic")
    });
    assert_eq!(outcome, Err::<(), _>("the application's panic".to_owned()));

    let statuses = rig
        .delivered(["doomed", "clean-up"])
        .map(|span| span.status);
    assert_eq!(statuses, [Status::Error, Status::Unset], "statuses");
}

pub(crate) fn the_native_object_is_reached_by_downcast(harness: &Harness) {
    struct Foreign;
    let rig = harness.start();
    let span = rig.span("native").start();
    assert!(span.native::<Foreign>().is_none() && rig.native::<Foreign>().is_none());
    if let Some(native) = harness.native {
        assert!(
            (native.on_span)(&span),
            "the span has no native object of the declared type"
        );
    }
}

pub(crate) fn a_tracer_that_is_not_global_gets_only_its_own_spans(harness: &Harness) {
    let (rig, other) = (harness.start(), harness.start());
    Tracer::global().span("global").start().end();
    Tracer::noop().span("no-op").start().end();
    other.span("theirs").start().end();
    rig.tracer.clone().span("ours").start().end();
    rig.delivered(["ours"]);
    other.delivered(["theirs"]);
}
