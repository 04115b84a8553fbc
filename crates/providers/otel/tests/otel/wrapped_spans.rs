//! Our spans and OpenTelemetry's, in one trace.

use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

use opentelemetry::baggage::BaggageExt;
use opentelemetry::context::FutureExt;
use opentelemetry::trace::{
    Link, Span as _, SpanId, SpanKind, Status, TraceContextExt, TraceId, Tracer as _,
    TracerProvider,
};
use opentelemetry::{Context, KeyValue};
use opentelemetry_sdk::trace::{Sampler, SamplingResult, SdkTracerProvider, ShouldSample};
use tracing_api::{
    InSpanExt, Kind, Limits, Sampling, Span, SpanContext, Tracer, with_current_span,
};
use tracing_provider_otel::Propagation;

use crate::sdk_support::{Kept, builder, wrapped};

#[test]
fn spans_nest_both_ways() {
    let (ours, sdk, kept) = wrapped();
    let theirs = sdk.tracer("app");
    theirs.in_span("theirs 1", |_| {
        let span = ours.span("ours 2").start();
        let _scope = span.activate();
        theirs.in_span("theirs 3", |_| ours.span("ours 4").start().end());
        ours.span("ours 3").start().end();
    });
    kept.assert_chain(&["theirs 1", "ours 2", "theirs 3", "ours 4"]);
    kept.assert_chain(&["ours 2", "ours 3"]);
    assert!(!Context::current().has_active_span());
}

#[test]
fn spans_nest_both_ways_across_await_and_threads() {
    let (ours, sdk, kept) = wrapped();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .build()
        .unwrap();
    let tasks = (0..8).map(|task| {
        let (ours, theirs) = (ours.clone(), sdk.tracer("app"));
        let outer = ours.span(&format!("{task} ours")).start();
        let work = async move {
            tokio::task::yield_now().await;
            let middle = Context::current_with_span(theirs.start(format!("{task} theirs")));
            let inner = async move {
                tokio::task::yield_now().await;
                ours.span(&format!("{task} inner")).start().end();
            };
            tokio::spawn(inner.with_context(middle)).await.unwrap();
        };
        runtime.spawn(InSpanExt::in_span(work, outer))
    });
    for (task, handle) in tasks.collect::<Vec<_>>().into_iter().enumerate() {
        runtime.block_on(handle).unwrap();
        let names = ["ours", "theirs", "inner"].map(|name| format!("{task} {name}"));
        kept.assert_chain(&names.each_ref().map(String::as_str));
        assert_eq!(kept.span(&names[0]).parent_span_id, SpanId::INVALID);
    }
}

#[test]
fn the_helpers_carry_opentelemetrys_current_span() {
    for has_outer in [false, true] {
        let (ours, sdk, kept) = wrapped();
        let outer = has_outer.then(|| ours.span("outer").start().entered());
        let (task, thread) = sdk.tracer("app").in_span("theirs", |_| {
            let task = async { ours.span("task").start().end() };
            let thread = || {
                Span::current().tag("from", "thread");
                sdk.tracer("app").in_span("thread", |_| {});
            };
            (InSpanExt::in_current_span(task), with_current_span(thread))
        });
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        std::thread::scope(|threads| {
            threads.spawn(thread);
            threads.spawn(|| runtime.unwrap().block_on(task));
        });
        drop(outer);
        kept.assert_chain(&["theirs", "task"]);
        kept.assert_chain(&["theirs", "thread"]);
        if has_outer {
            let tags = kept.span("outer").attributes;
            assert_eq!(tags, [KeyValue::new("from", "thread")]);
        }
    }
}

#[test]
fn carried_work_can_change_opentelemetrys_span_and_our_baggage() {
    let (ours, sdk, kept) = wrapped();
    let outer = ours.span("outer").start();
    outer.set_baggage("secret", "s").unwrap();
    let _scope = outer.activate();
    let work = sdk.tracer("app").in_span("theirs", |_| {
        with_current_span(|| {
            (Context::current().span()).set_attribute(KeyValue::new("rows", 2));
            Span::current().remove_baggage("secret");
            Span::current().set_baggage("tenant", "a").unwrap();
            ours.span("child").start().context()
        })
    });
    let child = work();
    let baggage = ["secret", "tenant"].map(|key| child.baggage().get(key));
    assert_eq!(baggage, [None, Some("a")]);
    assert_eq!(kept.span("theirs").attributes, [KeyValue::new("rows", 2)]);
}

#[test]
fn untraced_work_exports_none_of_opentelemetrys_spans() {
    let (ours, sdk, kept) = wrapped();
    let caller = ours.span("caller").start();
    let _baggage = Context::current_with_baggage([KeyValue::new("tenant", "a")]).attach();
    caller.set_baggage("region", "north").unwrap();
    let without_ids = SpanContext::default().with_baggage(caller.context().baggage().clone());
    for parent in [caller.context(), without_ids] {
        let untraced = Tracer::noop().span("").parent(&parent).start_untraced();
        let _scope = untraced.activate();
        sdk.tracer("db").in_span("query", |context| {
            let seen = ["tenant", "region"].map(|key| context.baggage().get(key).is_some());
            assert_eq!(seen, [true, true]);
            let passed_on = ours.span("call").start().context();
            assert_eq!(
                (passed_on.span_id(), passed_on.sampling()),
                (parent.span_id(), parent.sampling())
            );
        });
    }
    sdk.tracer("db").in_span("afterwards", |_| {});
    assert_eq!(kept.names(), ["afterwards"]);
}

#[test]
fn an_explicit_parent_or_root_beats_opentelemetrys_current_span() {
    let (ours, sdk, kept) = wrapped();
    let parent = ours.span("parent").start();
    sdk.tracer("app").in_span("unrelated", |_| {
        ours.span("child").parent(&parent).start().end();
        ours.span("root").root().start().end();
    });
    parent.end();
    kept.assert_chain(&["parent", "child"]);
    assert_eq!(kept.span("root").parent_span_id, SpanId::INVALID);
}

#[test]
fn scopes_that_close_out_of_order_leave_nothing_current() {
    let (ours, sdk, kept) = wrapped();
    let (first, second) = (ours.span("first").start(), ours.span("second").start());
    let (outer, inner) = (first.activate(), second.activate());
    drop(outer);
    sdk.tracer("app").start("child").end();
    drop((inner, second));
    kept.assert_chain(&["second", "child"]);
    assert!(!Context::current().has_active_span());
}

#[test]
fn what_either_api_records_is_exported_once() {
    let (ours, _, kept) = wrapped();
    let (start, end) = (
        UNIX_EPOCH + Duration::new(5, 7),
        UNIX_EPOCH + Duration::new(9, 1),
    );
    let other = ours.span("other").start();
    let span = ours
        .span("draft")
        .kind(Kind::Client)
        .start_time(start)
        .link(&other);
    let span = span.tag("url.path", "/pay").tag("state", "new").start();
    let native = span.native::<Context>().unwrap().clone();
    native.span().set_attribute(KeyValue::new("native", true));
    span.tag("state", "done");
    span.event("paid");
    span.rename("final");
    span.set_error("declined");
    let id = span.context().span_id();
    span.end_at(end);

    let span = kept.span("final");
    let expected = [
        KeyValue::new("url.path", "/pay"),
        KeyValue::new("native", true),
        KeyValue::new("state", "done"),
    ];
    assert_eq!(span.attributes, expected);
    assert_eq!(span.span_context.span_id(), id.to_u64().into());
    assert_eq!(
        (span.span_kind, span.status),
        (SpanKind::Client, Status::error("declined"))
    );
    assert_eq!(
        (span.start_time, span.end_time, &*span.events[0].name),
        (start, end, "paid")
    );
    assert_eq!(
        span.links[0].span_context.span_id(),
        other.context().span_id().to_u64().into()
    );
    assert_eq!(kept.names(), ["final"]);
}

#[test]
fn baggage_crosses_both_ways() {
    let (ours, _, _) = wrapped();
    let _theirs =
        Context::current_with_baggage([KeyValue::new("theirs", "1"), KeyValue::new("gone", "x")])
            .attach();
    let outer = ours.span("outer").start();
    assert_eq!(outer.baggage().get("theirs"), Some("1"));
    outer.set_baggage("ours", "2").unwrap();
    outer.remove_baggage("gone");
    let _scope = outer.activate();
    let seen = |key| {
        Context::current()
            .baggage()
            .get(key)
            .map(ToString::to_string)
    };
    assert_eq!(
        [seen("theirs"), seen("ours"), seen("gone")],
        [Some("1".into()), Some("2".into()), None]
    );

    // Each side changes it again while the span is current.
    outer.set_baggage("ours", "3").unwrap();
    let _changed =
        Context::current_with_baggage([KeyValue::new("ours", "2"), KeyValue::new("late", "4")])
            .attach();
    let mut headers = BTreeMap::new();
    ours.inject(&ours.span("inner").start(), &mut headers);
    assert_eq!(headers["baggage"], "ours=3,late=4");
}

#[test]
fn baggage_past_opentelemetrys_limit_still_reaches_our_children() {
    let (ours, _, _) = wrapped();
    let outer = ours.span("outer").start();
    (0..100).for_each(|number| outer.set_baggage(&format!("k{number}"), "v").unwrap());
    let _scope = outer.activate();
    assert_eq!(ours.span("inner").start().baggage(), outer.baggage());
}

#[derive(Clone, Debug)]
struct SkipHealth;

impl ShouldSample for SkipHealth {
    fn should_sample(
        &self,
        parent: Option<&Context>,
        id: TraceId,
        name: &str,
        kind: &SpanKind,
        tags: &[KeyValue],
        links: &[Link],
    ) -> SamplingResult {
        let sampler = if tags.contains(&KeyValue::new("url.path", "/health")) {
            Sampler::AlwaysOff
        } else {
            Sampler::AlwaysOn
        };
        sampler.should_sample(parent, id, name, kind, tags, links)
    }
}

#[test]
fn the_applications_sampler_decides() {
    let kept = Kept::default();
    let sdk = SdkTracerProvider::builder()
        .with_sampler(SkipHealth)
        .with_simple_exporter(kept.clone());
    let ours = builder().wrap_provider(sdk.build()).build().unwrap();
    for path in ["/health", "/greet"] {
        let span = ours.span(path).tag("url.path", path).start();
        assert_eq!(span.context().is_sampled(), path == "/greet");
    }
    assert_eq!(
        (kept.names(), ours.stats().ended()),
        (vec!["/greet".to_owned()], 1)
    );
}

#[test]
fn what_opentelemetry_cannot_say_of_a_caller_is_kept() {
    let sdk = SdkTracerProvider::builder().build();
    let ours = builder()
        .propagation(&[Propagation::B3, Propagation::W3C])
        .wrap_provider(sdk)
        .build()
        .unwrap();
    let child = |headers: &[(&str, &str)]| {
        ours.span("child")
            .parent(ours.extract(headers))
            .start()
            .context()
    };
    for (header, sampling) in [
        ("00000000000000aa-00000000000000bb", Sampling::Sampled),
        ("00000000000000aa-00000000000000bb-d", Sampling::Debug),
        ("00000000000000aa-00000000000000bb-0", Sampling::NotSampled),
        ("0", Sampling::NotSampled),
    ] {
        assert_eq!(child(&[("b3", header)]).sampling(), sampling, "{header}");
    }
    let context = child(&[
        (
            "traceparent",
            "00-000000000000000000000000000000aa-00000000000000bb-02",
        ),
        ("tracestate", "a@b@c=1"),
    ]);
    assert_eq!(
        (context.has_random_trace_id(), context.trace_state()),
        (true, "a@b@c=1")
    );
}

#[test]
fn the_sdks_limits_apply_unless_ours_are_set() {
    let exported = |limits| {
        let kept = Kept::default();
        let sdk = SdkTracerProvider::builder()
            .with_max_events_per_span(150)
            .with_simple_exporter(kept.clone());
        let span = builder()
            .limits(limits)
            .wrap_provider(sdk.build())
            .build()
            .unwrap()
            .span("busy")
            .start();
        (0..160).for_each(|_| span.event("tick"));
        span.end();
        kept.span("busy")
    };
    let mut limits = Limits::default();
    let span = exported(limits);
    assert_eq!((span.events.len(), span.events.dropped_count), (150, 10));

    limits.max_events = 2;
    let span = exported(limits);
    assert_eq!(
        (span.events.len(), span.attributes),
        (2, vec![KeyValue::new("otel.dropped_events_count", 158)])
    );
}

#[test]
fn suppressed_telemetry_makes_no_span() {
    let (ours, _, kept) = wrapped();
    let _quiet = Context::enter_telemetry_suppressed_scope();
    ours.span("implicit").start().end();
    ours.span("root").root().start().end();
    assert_eq!((kept.names().len(), ours.stats().ended()), (0, 0));
}
