//! Tags, text, and the limits on what a span records.

use std::cell::Cell;

use tracing_api::{SpanContext, SpanId, TaggedBuilder, Value};

use super::{CALLER_TRACE, NEVER_SAMPLE};
use crate::tracing::{Gap, Harness};

/// Sets each tag once on a builder and once on a started span.
fn assert_tags_arrive(harness: &Harness, tags: &[(&str, Value<'_>)]) {
    let rig = harness.start();
    let started = rig.span("started").start();
    for (key, value) in tags {
        started.tag(key, value.clone());
    }
    rig.span("built").tags(tags.iter().cloned()).start().end();
    started.end();
    for span in rig.delivered(["built", "started"]) {
        for (key, value) in tags {
            harness.assert_tag(&span.tags, key, value.clone());
        }
    }
}

pub(crate) fn tags_keep_their_types(harness: &Harness) {
    let tags = [
        ("Text", "Mixed Case".into()),
        ("digits", "42".into()),
        ("yes", true.into()),
        ("int", (-42).into()),
        ("float", 0.25.into()),
        ("whole float", 2.0.into()),
    ];
    assert_tags_arrive(harness, &tags);
}

pub(crate) fn zero_and_extreme_values_arrive(harness: &Harness) {
    let tags = [
        ("empty", "".into()),
        ("no", false.into()),
        ("zero", 0.into()),
        ("zero float", 0.0.into()),
        ("least", i64::MIN.into()),
        ("greatest", i64::MAX.into()),
        ("unsigned", u64::MAX.into()),
        ("long", "x".repeat(20_000).into()),
    ];
    assert_tags_arrive(harness, &tags);
}

pub(crate) fn array_tags_arrive(harness: &Harness) {
    let tags = [
        ("texts", ["a", "", "b\",\"c\\"].into()),
        ("flags", [true, false].into()),
        ("ints", [0, -1, i64::MAX].into()),
        ("floats", [0.5, -2.0].into()),
        ("none", Vec::<String>::new().into()),
    ];
    assert_tags_arrive(harness, &tags);
}

pub(crate) fn a_float_that_is_not_finite_costs_nothing_else(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("odd").tag("nan", f64::NAN).tag("kept", 1).start();
    span.tag("array", [f64::INFINITY, f64::NEG_INFINITY]);
    span.event_with("event", &[("nan", f64::NAN.into())]);
    span.end();
    rig.span("neighbour").start().end();

    let [odd, _] = rig.delivered(["odd", "neighbour"]);
    harness.assert_tag(&odd.tags, "kept", 1);
    let nan = odd.tags.get("nan").map(ToString::to_string);
    assert_eq!(nan.as_deref(), Some("NaN"), "the tag \"nan\"");
    assert!(
        odd.tags.contains_key("array") && odd.events.len() == 1,
        "{odd:?}"
    );
}

pub(crate) fn the_last_value_of_a_tag_wins(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("work").tag("state", "new").tag("size", 1).start();
    span.tag("state", "a much longer text");
    span.tag("size", "large");
    span.tag("state", false);
    span.end();

    let [span] = rig.delivered(["work"]);
    harness.assert_tag(&span.tags, "state", false);
    harness.assert_tag(&span.tags, "size", "large");
    assert_eq!(span.dropped_tags, 0);
}

pub(crate) fn lazy_tags_are_computed_only_when_recorded(harness: &Harness) {
    let was_computed = |span: tracing_api::Span| {
        let computed = Cell::new(false);
        span.tag_with("lazy", || {
            computed.set(true);
            7
        });
        assert_eq!(computed.get(), span.is_recording());
        computed.get()
    };
    let rig = harness.start();
    assert!(was_computed(rig.span("sampled").start()));
    let [span] = rig.delivered(["sampled"]);
    harness.assert_tag(&span.tags, "lazy", 7);

    // A listener or a native object may still read an unsampled span.
    was_computed(
        harness
            .start_with(&[NEVER_SAMPLE])
            .span("unsampled")
            .start(),
    );
    let disabled = harness.start_with(&[("enabled", "false")]);
    assert!(!was_computed(disabled.span("disabled").start()));
}

pub(crate) fn any_text_stays_text(harness: &Harness) {
    let texts = [
        "Größe ✓ 注文 🦀",
        "\"},{\"name\":\"forged",
        "two\n\nlines\r\t\\n",
        "\u{0}\u{1b}[2J\u{7f}\u{2028}",
        "  └─ id=1  ",
    ];
    let rig = harness.start();
    for text in texts {
        let span = rig.span(text).tag(text, text).start();
        span.event_with(text, &[(text, text.into())]);
        span.set_error(text);
    }
    for (span, text) in rig.delivered(texts).iter().zip(texts) {
        harness.assert_tag(&span.tags, text, text);
        assert_eq!(span.status_message, text, "the status message");
        let names: Vec<_> = span.events.iter().map(|event| &event.name).collect();
        assert_eq!(names, [text], "events");
        harness.assert_tag(&span.events[0].tags, text, text);
    }
}

/// Records five more tags, events and links than `limit`, and checks what arrives.
fn assert_limited_to(harness: &Harness, limit: u64, settings: &[(&str, &str)]) {
    let rig = harness.start_with(settings);
    let target = |id| SpanContext::new(CALLER_TRACE, SpanId::from_u64(id));
    let span = (1..=limit + 5).fold(TaggedBuilder::from(rig.span("full")), |span, id| {
        span.link(target(id))
    });
    let span = span.start();
    for number in 0..limit + 5 {
        span.tag(&format!("tag.{number}"), number);
        span.event(&format!("event {number}"));
    }
    span.end();

    let [span] = rig.delivered(["full"]);
    let tags = span.tags.keys().filter(|key| key.starts_with("tag."));
    let kept = [tags.count(), span.events.len(), span.links.len()].map(|count| count as u64);
    let links = if harness.has(Gap::NoLinks) { 0 } else { limit };
    assert_eq!(kept, [limit, limit, links], "tags, events and links kept");
    harness.assert_tag(&span.tags, "tag.0", 0);
    assert_eq!(span.events[0].name, "event 0");
    if harness.has(Gap::DroppedCountsAsTags) && !settings.is_empty() {
        for what in ["attributes", "events", "links"] {
            harness.assert_tag(&span.tags, &format!("otel.dropped_{what}_count"), 5);
        }
        return;
    }
    assert_eq!(
        [span.dropped_tags, span.dropped_events],
        [5, 5],
        "dropped counts"
    );
    // A format without links may count those that it leaves out, too.
    let dropped_links = [5, limit + 5 - links];
    assert!(
        dropped_links.contains(&span.dropped_links.into()),
        "dropped counts: {} links",
        span.dropped_links
    );
}

pub(crate) fn the_default_limits_hold_and_drops_are_counted(harness: &Harness) {
    assert_limited_to(harness, 128, &[]);
}

pub(crate) fn configured_limits_hold_and_drops_are_counted(harness: &Harness) {
    let limits = [
        ("span-limits.max-attributes", "2"),
        ("span-limits.max-events", "2"),
        ("span-limits.max-links", "2"),
    ];
    assert_limited_to(harness, 2, &limits);
}

pub(crate) fn a_full_span_can_still_change_its_tags(harness: &Harness) {
    let rig = harness.start();
    let span = rig.span("full").tag("outcome", "pending").start();
    (0..130).for_each(|number| span.tag(&format!("tag.{number}"), number));
    span.tag("outcome", "done");
    span.end();

    let [span] = rig.delivered(["full"]);
    harness.assert_tag(&span.tags, "outcome", "done");
}

pub(crate) fn long_values_are_cut_between_characters(harness: &Harness) {
    let rig = harness.start_with(&[("span-limits.max-attribute-value-length", "4")]);
    let span = rig.span("cut").tag("fits", "four").start();
    span.tag("text", "añ🦀éxyz");
    span.tag("array", ["ab", "abcdef"]);
    span.end();

    let [span] = rig.delivered(["cut"]);
    harness.assert_tag(&span.tags, "fits", "four");
    harness.assert_tag(&span.tags, "text", "añ🦀é");
    harness.assert_tag(&span.tags, "array", ["ab", "abcd"]);
    harness.assert_tag(&span.tags, "helioscope.truncated_values", 2);
}
