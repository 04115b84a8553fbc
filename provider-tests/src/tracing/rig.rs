//! A case's tracer and collector, and comparisons that allow for the wire format's gaps.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::time::Duration;

use serde_json::Value as Json;
use tracing_api::{SpanContext, Tracer, Value};

use super::{Gap, Harness};
use crate::collector::{Collector, ReceivedSpan, TagMap};

pub(super) struct Rig<'a> {
    pub(super) harness: &'a Harness,
    pub(super) tracer: Tracer,
    pub(super) collector: Collector,
}

impl Rig<'_> {
    #[track_caller]
    pub(super) fn flush(&self) {
        let flushed = self.tracer.flush_within(self.harness.patience);
        // A malformed request explains a failed flush, so it is reported first.
        self.collector.requests();
        assert_eq!(flushed, Ok(()), "the flush failed");
    }

    /// The spans at the collector, which must be exactly `count` by now.
    #[track_caller]
    pub(super) fn arrived(&self, count: usize) -> Vec<ReceivedSpan> {
        let spans = match self.harness.wire.is_acknowledged() {
            true => self.collector.spans(),
            false => self.collector.wait_for_spans(count),
        };
        let names: Vec<_> = spans.iter().take(20).map(|span| &span.name).collect();
        assert_eq!(spans.len(), count, "the collector has the spans {names:?}");
        spans
    }

    /// Flushes, and returns the spans with these names, which must be all there are.
    #[track_caller]
    pub(super) fn delivered<const N: usize>(&self, names: [&str; N]) -> [ReceivedSpan; N] {
        self.flush();
        let mut spans = self.arrived(N);
        let found: Vec<_> = spans.iter().map(|span| span.name.clone()).collect();
        names.map(|name| {
            let name = self.harness.name(name);
            let position = spans.iter().position(|span| span.name == name);
            spans.remove(position.unwrap_or_else(|| panic!("no span {name:?} among {found:?}")))
        })
    }

    pub(super) fn headers_of(&self, context: impl Into<SpanContext>) -> BTreeMap<String, String> {
        let mut headers = BTreeMap::new();
        self.tracer.inject(context, &mut headers);
        headers
    }

    /// Checks ended, exported, dropped and queued, in that order.
    #[track_caller]
    pub(super) fn assert_counts(&self, expected: [u64; 4]) {
        let stats = self.tracer.stats();
        let found = [
            stats.ended(),
            stats.exported(),
            stats.dropped(),
            stats.queued(),
        ];
        assert_eq!(found, expected, "ended, exported, dropped, queued");
    }
}

impl Deref for Rig<'_> {
    type Target = Tracer;

    fn deref(&self) -> &Tracer {
        &self.tracer
    }
}

impl Drop for Rig<'_> {
    /// Export must stop before the collector gives up its port.
    fn drop(&mut self) {
        let _ = self.tracer.shutdown_within(Duration::ZERO);
    }
}

impl Harness {
    /// The name of a span or a service, as it should arrive.
    pub(super) fn name(&self, name: &str) -> String {
        match self.has(Gap::LowerCaseNames) {
            true => name.to_lowercase(),
            false => name.to_owned(),
        }
    }

    #[track_caller]
    pub(super) fn assert_tag<'v>(&self, tags: &TagMap, key: &str, sent: impl Into<Value<'v>>) {
        let (sent, found) = (sent.into().into_owned(), tags.get(key));
        let json = as_json(&sent);
        let is_text = (self.has(Gap::TextTags) && !json.is_string())
            || (self.has(Gap::TextArrays) && json.is_array());
        if !is_text {
            return assert_eq!(found, Some(&sent), "the tag {key:?}");
        }
        let parsed = match found {
            Some(Value::Str(text)) => serde_json::from_str(text).ok(),
            _ => None,
        };
        assert!(
            parsed.is_some_and(|parsed| is_same(&parsed, &json)),
            "the tag {key:?} is {found:?}, and should be the text {json}"
        );
    }

    #[track_caller]
    pub(super) fn assert_time(&self, what: &str, found: Duration, sent: Duration) {
        if !self.has(Gap::Microseconds) {
            return assert_eq!(found, sent, "{what}");
        }
        assert!(
            found.subsec_nanos().is_multiple_of(1000)
                && found.abs_diff(sent) < Duration::from_micros(2),
            "{what} is {found:?}, and should be {sent:?} in whole microseconds"
        );
    }
}

#[track_caller]
pub(super) fn assert_child(child: &ReceivedSpan, parent: &ReceivedSpan) {
    assert_eq!(
        (child.trace_id, child.parent_id),
        (parent.trace_id, Some(parent.span_id)),
        "{:?} should be a child of {:?}",
        child.name,
        parent.name
    );
}

#[track_caller]
pub(super) fn assert_root(span: &ReceivedSpan) {
    assert_eq!(span.parent_id, None, "{:?} should be a root", span.name);
}

fn as_json(value: &Value<'_>) -> Json {
    match value.clone() {
        Value::Bool(flag) => flag.into(),
        Value::Int(number) => number.into(),
        Value::Float(number) => number.into(),
        Value::Strs(texts) => texts.into(),
        Value::Bools(flags) => flags.into(),
        Value::Ints(numbers) => numbers.into(),
        Value::Floats(numbers) => numbers.into(),
        text => text.to_string().into(),
    }
}

/// As text, the float 2 may be `2` or `2.0`.
fn is_same(found: &Json, sent: &Json) -> bool {
    match (found, sent) {
        (Json::Array(found), Json::Array(sent)) => {
            found.len() == sent.len() && found.iter().zip(sent).all(|(a, b)| is_same(a, b))
        }
        _ if sent.is_f64() => found.as_f64() == sent.as_f64(),
        _ => found == sent,
    }
}
