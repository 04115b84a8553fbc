//! Beneath an unsampled span, the API takes short cuts. None of them may show.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use tracing_api::{Sampling, Span, SpanContext, SpanId, SpanListener, SpanView, TraceId, Value};

use crate::script::Script;

fn unsampled() -> Script {
    Script::start(&[("sampler-param", "0"), ("span-processor-type", "simple")])
}

fn caller(sampling: Sampling) -> SpanContext {
    SpanContext::new(TraceId::from_u128(u128::MAX - 1), SpanId::from_u64(1))
        .with_sampling(sampling)
        .with_remote(true)
}

#[test]
fn each_span_keeps_an_id_of_its_own_and_the_traces_flags() {
    let tracer = unsampled().tracer;
    let parents = [
        SpanContext::default(),
        caller(Sampling::NotSampled),
        caller(Sampling::Deferred).with_random_trace_id(true),
        caller(Sampling::NotSampled).with_trace_state("a=1"),
    ];
    for parent in parents {
        let root = tracer.span("root").parent(parent).start();
        let _root_scope = root.activate();
        let child = tracer.span("child").tag("k", 1).start();
        let _child_scope = child.activate();
        let (grandchild, current) = (tracer.span("grandchild").start(), Span::current());

        assert_eq!(
            [current.context(), child.handle().context()],
            [child.context(), child.context()]
        );
        let contexts = [&root, &child, &grandchild].map(|span| span.context());
        assert_eq!(
            contexts
                .iter()
                .map(SpanContext::span_id)
                .collect::<HashSet<_>>()
                .len(),
            3
        );
        for context in &contexts {
            let inherited = |of: &SpanContext| {
                (
                    of.trace_id(),
                    of.has_random_trace_id(),
                    of.trace_state().to_owned(),
                )
            };
            assert_eq!(inherited(context), inherited(&contexts[0]));
            assert!(
                context.is_valid()
                    && !context.is_remote()
                    && context.sampling() == Sampling::NotSampled
            );
        }
        grandchild.end();
    }
    assert_eq!(tracer.stats().ended(), 0);
}

#[test]
fn baggage_passes_down_from_the_moment_it_is_set_and_never_up() {
    let tracer = unsampled().tracer;
    let root = tracer.span("root").start();
    let _scope = root.activate();
    let [early, sibling] = ["early", "sibling"].map(|name| tracer.span(name).start());
    sibling.set_baggage("k", "sibling's").unwrap();
    std::thread::scope(|threads| drop(threads.spawn(|| root.set_baggage("k", "root's").unwrap())));
    let late = tracer.span("late").start();

    let values =
        [&early, &sibling, &late].map(|span| span.baggage().get("k").unwrap_or("none").to_owned());
    assert_eq!(values, ["none", "sibling's", "root's"]);
}

#[test]
fn lazy_tags_are_computed_only_for_a_span_that_is_sampled() {
    let script = unsampled();
    let (tracer, computed) = (&script.tracer, Mutex::new(Vec::new()));
    let note = |name: &'static str| computed.lock().map(|mut names| names.push(name)).is_ok();
    let root = tracer.span("root").tag_with("k", || note("root")).start();
    let _scope = root.activate();
    tracer
        .span("child")
        .tag_with("k", || note("child"))
        .start()
        .tag_with("k", || note("started child"));
    tracer
        .span("other")
        .parent(caller(Sampling::Sampled))
        .tag_with("k", || note("other"))
        .start()
        .end();

    assert_eq!(*computed.lock().unwrap(), ["other"]);
    script.expect("other");
}

#[test]
fn a_listener_that_comes_later_hears_of_new_children_with_their_tags() {
    #[derive(Default)]
    struct Tags(Mutex<Vec<(String, Value<'static>)>>);
    impl SpanListener for Tags {
        fn ended(&self, span: &SpanView<'_>) {
            self.0.lock().unwrap().extend(span.tags());
        }
    }
    let (tracer, heard) = (unsampled().tracer, Arc::new(Tags::default()));
    let root = tracer.span("root").start();
    let _scope = root.activate();
    tracer.register(Arc::clone(&heard));
    tracer.span("child").tag("k", 1).start().end();
    assert_eq!(*heard.0.lock().unwrap(), [("k".to_owned(), 1.into())]);
}
