//! The flat record against a plain model of what a span should hold.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use helioscope_testkit::TestTracer;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tracing_api::provider::{Native, Provider, SpanBatch, SpanData, Tags};
use tracing_api::{Kind, Limits, Status, Tracer, Value};

const MAX_TAGS: usize = 5;
type Pairs = Vec<(String, Value<'static>)>;

struct Keeper(Arc<Mutex<SpanBatch>>);

impl Provider for Keeper {
    fn name(&self) -> &str {
        "keeper"
    }

    fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        (limits.max_tags, limits.max_tags_per_event) = (MAX_TAGS as u32, MAX_TAGS as u32);
        limits
    }

    fn end(&self, span: &SpanData<'_>, _: Option<&Native>) {
        self.0.lock().unwrap().push(span);
    }
}

/// The tags kept, and the number dropped.
fn model(writes: &Pairs) -> (Pairs, u32) {
    let (mut kept, mut dropped) = (Pairs::new(), 0);
    for (key, value) in writes {
        if let Some((_, held)) = kept.iter_mut().find(|(held, _)| held == key) {
            *held = value.clone();
        } else if kept.len() < MAX_TAGS {
            kept.push((key.clone(), value.clone()));
        } else {
            dropped += 1;
        }
    }
    (kept, dropped)
}

fn owned(tags: Tags<'_>) -> Pairs {
    tags.map(|(key, value)| (key.to_owned(), value.into_owned()))
        .collect()
}

fn writes() -> impl Strategy<Value = Pairs> {
    let value = prop_oneof![
        "\\PC{0,5}".prop_map(Value::from),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        (-1e9..1e9).prop_map(|number: f64| number.into()),
        vec("[aé]{0,2}", 0..4).prop_map(Value::from),
        vec(any::<i64>(), 0..4).prop_map(Value::from),
    ];
    vec(("[aé]{0,3}", value), 0..14)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn batches_hold_what_was_recorded_however_they_are_split(
        spans in vec(("\\PC{0,6}", writes(), writes()), 1..6),
        (max_spans, max_size) in (1..4_usize, 0..1500_usize),
    ) {
        let batch = Arc::new(Mutex::default());
        let tracer = Tracer::new(Keeper(Arc::clone(&batch)));
        for (name, tags, event_tags) in &spans {
            let (early, late) = tags.split_at(tags.len() / 2);
            let span = tracer.span(name).tags(early.iter().cloned()).start();
            let event_tags: Vec<_> = event_tags.iter().map(|(key, value)| (key.as_str(), value.clone())).collect();
            span.event_with(name, &event_tags);
            span.event_with(name, &event_tags);
            late.iter().for_each(|(key, value)| span.tag(key, value.clone()));
        }

        let batch = batch.lock().unwrap();
        let (mut rest, mut read) = (batch.spans(), Vec::new());
        while rest.len() > 0 {
            let part = rest.split_front(max_spans, max_size);
            prop_assert!(part.len() == 1 || (part.len() <= max_spans && part.size() <= max_size));
            prop_assert_eq!(part.size(), part.clone().map(|span| span.size()).sum::<usize>());
            read.extend(part);
        }
        prop_assert_eq!(read.len(), spans.len());
        for (span, (name, tags, event_tags)) in read.iter().zip(&spans) {
            prop_assert_eq!(span.name(), name);
            prop_assert_eq!((owned(span.tags()), span.dropped_tags()), model(tags));
            let events: Vec<_> = span.events().map(|event| (owned(event.tags()), event.dropped_tags())).collect();
            prop_assert_eq!(events, vec![model(event_tags); 2]);
        }
    }
}

#[test]
fn long_text_is_cut_between_characters_and_the_span_says_so() {
    let mut limits = Limits::default();
    limits.max_value_length = 3;
    let tracer = TestTracer::builder().limits(limits).build();
    tracer
        .span("cut")
        .tag("fits", "ééé")
        .tag("text", "éééé")
        .tag("list", ["abcd", "a"])
        .start()
        .end();
    tracer.span("whole").tag("fits", "abc").start().end();

    let cut = tracer.finished("cut");
    cut.assert_tag("fits", "ééé")
        .assert_tag("text", "ééé")
        .assert_tag("list", ["abc", "a"]);
    cut.assert_tag("helioscope.truncated_values", 2);
    tracer
        .finished("whole")
        .assert_no_tag("helioscope.truncated_values");
}

#[test]
fn an_integer_past_i64_keeps_its_digits() {
    assert_eq!(Value::from(u64::MAX), Value::from("18446744073709551615"));
    assert_eq!(Value::from(7_usize), Value::Int(7));
}

#[test]
fn a_recycled_span_starts_clean() {
    let tracer = TestTracer::new();
    let other = tracer.span("other").start().context();
    let used = tracer
        .span("used")
        .kind(Kind::Server)
        .parent(&other)
        .link(&other)
        .tag("k", 1);
    let used = used.start_time(SystemTime::UNIX_EPOCH).start();
    used.rename("renamed");
    used.set_baggage("k", "v").unwrap();
    used.end_with_error("failed");

    let before = SystemTime::now() - Duration::from_secs(1);
    let fresh = tracer.span("fresh").start();
    assert!(fresh.baggage().is_empty());
    fresh.end();
    let fresh = tracer.finished("fresh");
    fresh
        .assert_root()
        .assert_kind(Kind::Internal)
        .assert_status(Status::Unset);
    assert_eq!(
        (fresh.tags.len(), fresh.events.len(), fresh.links.len()),
        (0, 0, 0)
    );
    assert!(
        fresh.start_time > before && fresh.end_time < SystemTime::now() + Duration::from_secs(1)
    );
}

#[test]
fn threads_draw_different_ids() {
    let tracer = TestTracer::new();
    std::thread::scope(|threads| {
        for _ in 0..8 {
            threads.spawn(|| (0..200).for_each(|_| tracer.span("root").start().end()));
        }
    });
    let spans = tracer.spans();
    assert_eq!(
        spans
            .iter()
            .map(|span| span.trace_id)
            .collect::<HashSet<_>>()
            .len(),
        1600
    );
    assert_eq!(
        spans
            .iter()
            .map(|span| span.span_id)
            .collect::<HashSet<_>>()
            .len(),
        1600
    );
}
