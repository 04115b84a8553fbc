//! Which traces are exported.

use std::collections::HashSet;

use super::{NEVER_SAMPLE, W3C, traceparent};
use crate::tracing::{Gap, Harness};

pub(crate) fn an_unsampled_span_has_ids_and_is_not_exported(harness: &Harness) {
    let rig = harness.start_with(&[W3C, ("sampler-type", "const"), NEVER_SAMPLE]);
    let root = rig.span("root").start();
    let child = rig.span("child").parent(&root).start();
    let context = child.context();
    assert!(!context.is_sampled(), "the span is sampled");
    assert!(context.is_valid() && context.span_id() != root.context().span_id());
    assert_eq!(context.trace_id(), root.context().trace_id());
    // The random flag is the provider's choice.
    let ids = format!("00-{}-{}", context.trace_id(), context.span_id());
    let header = &rig.headers_of(&child)["traceparent"];
    assert!(
        matches!(header.strip_prefix(&ids), Some("-00" | "-02")),
        "the header is {header}"
    );
    drop((child, root));

    let sampled = rig.extract(&[traceparent("01")]);
    rig.span("marker").parent(sampled).start().end();
    rig.delivered(["marker"]);
    rig.assert_counts([1, 1, 0, 0]);
}

pub(crate) fn a_sampled_parent_beats_the_sampler(harness: &Harness) {
    let rig = harness.start_with(&[W3C, NEVER_SAMPLE]);
    let parent = rig.extract(&[traceparent("01")]);
    let server = rig.span("server").parent(parent).start();
    rig.span("child").parent(&server).start().end();
    server.end();
    rig.delivered(["server", "child"]);
}

pub(crate) fn an_unsampled_parent_beats_the_sampler(harness: &Harness) {
    let rig = harness.start_with(&[W3C]);
    let parent = rig.extract(&[traceparent("00")]);
    let server = rig.span("server").parent(parent).start();
    rig.span("child").parent(&server).start().end();
    let header = &rig.headers_of(&server)["traceparent"];
    assert!(header.ends_with("-00"), "the header is {header}");
    server.end();
    rig.span("marker").start().end();
    rig.delivered(["marker"]);
}

pub(crate) fn b3_may_decide_without_ids_or_leave_it_to_the_sampler(harness: &Harness) {
    let ids = format!("{}-{}", super::CALLER_TRACE, super::CALLER_SPAN);
    let despite_the_sampler = match harness.has(Gap::NoPartialParents) {
        true => "deferred",
        false => "accepted",
    };
    for (ratio, exported) in [("1", "deferred"), ("0", despite_the_sampler)] {
        let rig = harness.start_with(&[("propagation", "B3"), ("sampler-param", ratio)]);
        let serve = |name, header: &str| {
            let parent = rig.extract(&[("b3", header)]);
            rig.span(name).parent(parent).start().end();
        };
        serve("deferred", &ids);
        serve("denied", "0");
        if ratio == "0" {
            serve("accepted", "1");
        }
        serve("debug", &format!("{ids}-d"));
        rig.delivered([exported, "debug"]);
    }
}

pub(crate) fn a_ratio_samples_that_share_of_whole_traces(harness: &Harness) {
    let rig = harness.start_with(&[("sampler-type", "RATIO"), ("sampler-param", "0.25")]);
    let mut sampled = HashSet::new();
    for _ in 0..1000 {
        let root = rig.span("root").start();
        let child = rig.span("child").parent(&root).start();
        let contexts = [root.context(), child.context()];
        assert_eq!(
            contexts[0].is_sampled(),
            contexts[1].is_sampled(),
            "a trace is split"
        );
        sampled.extend(
            contexts
                .iter()
                .filter(|c| c.is_sampled())
                .map(|c| c.span_id()),
        );
    }
    // Seven standard deviations either way.
    let traces = sampled.len() / 2;
    assert!(
        (154..=346).contains(&traces),
        "{traces} of 1000 traces are sampled"
    );

    rig.flush();
    let arrived = rig.arrived(sampled.len());
    assert_eq!(
        HashSet::from_iter(arrived.iter().map(|span| span.span_id)),
        sampled
    );
}
