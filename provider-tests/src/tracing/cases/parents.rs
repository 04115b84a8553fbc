//! Parents, scopes and baggage within one process.

use tracing_api::{Span, SpanId};

use super::current_id;
use crate::tracing::Harness;
use crate::tracing::rig::{assert_child, assert_root};

pub(crate) fn the_current_span_is_the_parent(harness: &Harness) {
    let rig = harness.start();
    let root = rig.span("root").start();
    rig.span("before").start().end();
    let scope = root.activate();
    let child = rig.span("child").start();
    let inner = child.activate();
    Span::current().tag("through", "current");
    rig.span("grandchild").start().end();
    inner.close();
    child.end();
    rig.span("sibling").start().end();
    scope.close();
    rig.span("after").start().end();
    root.end();

    let [root, before, child, grandchild, sibling, after] =
        rig.delivered(["root", "before", "child", "grandchild", "sibling", "after"]);
    assert_child(&child, &root);
    assert_child(&grandchild, &child);
    assert_child(&sibling, &root);
    [&root, &before, &after].into_iter().for_each(assert_root);
    harness.assert_tag(&child.tags, "through", "current");
}

pub(crate) fn an_explicit_parent_beats_the_current_span(harness: &Harness) {
    let rig = harness.start();
    let (parent, current) = (rig.span("parent").start(), rig.span("current").start());
    let (scope, context) = (current.activate(), parent.context());
    rig.span("of the span").parent(&parent).start().end();
    parent.end();
    rig.span("of its context").parent(context).start().end();
    drop((scope, current));

    let [parent, first, second, _] =
        rig.delivered(["parent", "of the span", "of its context", "current"]);
    assert_child(&first, &parent);
    assert_child(&second, &parent);
}

pub(crate) fn a_forced_root_starts_a_new_trace(harness: &Harness) {
    let rig = harness.start();
    let current = rig.span("current").start();
    current.set_baggage("tenant", "acme").unwrap();
    let scope = current.activate();
    let root = rig.span("root").root().start();
    assert!(root.baggage().is_empty(), "a root inherited baggage");
    drop((root, scope, current));

    let [current, root] = rig.delivered(["current", "root"]);
    assert_root(&root);
    assert_ne!(root.trace_id, current.trace_id);
}

pub(crate) fn scopes_closed_out_of_order_leave_no_stale_span(harness: &Harness) {
    let rig = harness.start();
    let spans = ["outer", "middle", "inner"].map(|name| rig.span(name).start());
    let [outer, middle, inner] = spans.each_ref().map(|span| span.activate());
    middle.close();
    rig.span("under inner").start().end();
    inner.close();
    rig.span("under outer").start().end();
    let again = spans[2].activate();
    outer.close();
    again.close();
    assert_eq!(current_id(), SpanId::default(), "a span is still current");
    rig.span("alone").start().end();
    drop(spans);

    let [outer, _, inner, under_inner, under_outer, alone] = rig.delivered([
        "outer",
        "middle",
        "inner",
        "under inner",
        "under outer",
        "alone",
    ]);
    assert_child(&under_inner, &inner);
    assert_child(&under_outer, &outer);
    assert_root(&alone);
}

pub(crate) fn closing_a_scope_does_not_end_its_span(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("open").start();
    span.activate().close();
    rig.span("marker").start().end();
    rig.delivered(["marker"]);

    span.tag("after", "the scope");
    span.end();
    let [_, span] = rig.delivered(["marker", "open"]);
    harness.assert_tag(&span.tags, "after", "the scope");
}

pub(crate) fn a_child_inherits_baggage_and_gives_none_back(harness: &Harness) {
    let rig = harness.start();
    let parent = rig.span("parent").start();
    assert!(parent.baggage().is_empty());
    parent.set_baggage("tenant", "acme").unwrap();
    parent.set_baggage("secret", "1").unwrap();
    let explicit = rig.span("explicit").parent(&parent).start();
    let scope = parent.activate();
    let implicit = rig.span("implicit").start();
    scope.close();
    parent.set_baggage("later", "1").unwrap();

    for child in [explicit, implicit] {
        assert_eq!(
            child.baggage().get("tenant"),
            Some("acme"),
            "inherited baggage"
        );
        assert_eq!(child.baggage().get("later"), None);
        child.set_baggage("tenant", "other").unwrap();
        child.remove_baggage("secret");
        let baggage = rig.span("grandchild").parent(&child).start().baggage();
        assert_eq!(
            (baggage.get("tenant"), baggage.get("secret")),
            (Some("other"), None)
        );
    }
    let baggage = parent.baggage();
    assert_eq!(
        (baggage.get("tenant"), baggage.get("secret")),
        (Some("acme"), Some("1"))
    );
}

pub(crate) fn nothing_beneath_an_untraced_span_arrives(harness: &Harness) {
    let rig = harness.start();
    let outer = rig.span("outer").start();
    let untraced = rig.span("untraced").parent(&outer).start_untraced();
    let scope = untraced.activate();
    let beneath = rig.span("beneath").start();
    assert_eq!(rig.headers_of(&beneath), rig.headers_of(&outer));
    drop((beneath, scope, untraced, outer));
    rig.delivered(["outer"]);
}
