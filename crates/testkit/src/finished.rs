//! Owned copies of finished spans.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use tracing_api::provider::{SpanData, Tags};
use tracing_api::{Kind, SpanContext, SpanId, Status, TraceId, Value};

type TagMap = BTreeMap<String, Value<'static>>;

/// A span that has ended. Its `assert_` methods show the whole span when they fail, and chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FinishedSpan {
    /// The name it had at its end.
    pub name: String,
    /// The id of its trace.
    pub trace_id: TraceId,
    /// Its id.
    pub span_id: SpanId,
    /// Its parent's id; none for a root.
    pub parent_id: Option<SpanId>,
    /// Whether its parent came from headers.
    pub has_remote_parent: bool,
    /// The W3C `tracestate` list, or empty.
    pub trace_state: String,
    /// Its kind.
    pub kind: Kind,
    /// Its status.
    pub status: Status,
    /// What went wrong, or empty.
    pub status_message: String,
    /// When it started.
    pub start_time: SystemTime,
    /// When it ended.
    pub end_time: SystemTime,
    /// Its tags.
    pub tags: TagMap,
    /// Its events, in the order they were added.
    pub events: Vec<FinishedEvent>,
    /// Its links, in the order they were added.
    pub links: Vec<FinishedLink>,
    /// How many tags were past the limit.
    pub dropped_tags: u32,
    /// How many events were past the limit.
    pub dropped_events: u32,
    /// How many links were past the limit.
    pub dropped_links: u32,
    pub(crate) start_order: u64,
}

/// An event of a [`FinishedSpan`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FinishedEvent {
    /// Its name.
    pub name: String,
    /// When it happened.
    pub time: SystemTime,
    /// Its tags.
    pub tags: TagMap,
    /// How many tags were past the limit.
    pub dropped_tags: u32,
}

/// A link of a [`FinishedSpan`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FinishedLink {
    /// The other span's context.
    pub context: SpanContext,
    /// The link's tags.
    pub tags: TagMap,
    /// How many tags were past the limit.
    pub dropped_tags: u32,
}

fn own(tags: Tags<'_>) -> TagMap {
    tags.map(|(key, value)| (key.to_owned(), value.into_owned()))
        .collect()
}

impl FinishedSpan {
    pub(crate) fn new(span: &SpanData<'_>, start_order: u64) -> Self {
        let events = span.events().map(|event| FinishedEvent {
            name: event.name().to_owned(),
            time: event.time(),
            tags: own(event.tags()),
            dropped_tags: event.dropped_tags(),
        });
        let links = span.links().map(|link| FinishedLink {
            context: link.context().clone(),
            tags: own(link.tags()),
            dropped_tags: link.dropped_tags(),
        });
        Self {
            name: span.name().to_owned(),
            trace_id: span.trace_id(),
            span_id: span.span_id(),
            parent_id: span.parent_id(),
            has_remote_parent: span.has_remote_parent(),
            trace_state: span.trace_state().to_owned(),
            kind: span.kind(),
            status: span.status(),
            status_message: span.status_message().to_owned(),
            start_time: span.start_time(),
            end_time: span.end_time(),
            tags: own(span.tags()),
            events: events.collect(),
            links: links.collect(),
            dropped_tags: span.dropped_tags(),
            dropped_events: span.dropped_events(),
            dropped_links: span.dropped_links(),
            start_order,
        }
    }

    /// The value of a tag.
    pub fn tag(&self, key: &str) -> Option<&Value<'static>> {
        self.tags.get(key)
    }

    /// The first event with this name.
    pub fn event(&self, name: &str) -> Option<&FinishedEvent> {
        self.events.iter().find(|event| event.name == name)
    }

    /// How long it took.
    pub fn duration(&self) -> Duration {
        self.end_time
            .duration_since(self.start_time)
            .unwrap_or_default()
    }

    /// Whether `parent` is its parent.
    pub fn is_child_of(&self, parent: &Self) -> bool {
        self.trace_id == parent.trace_id && self.parent_id == Some(parent.span_id)
    }

    /// Panics unless it has this tag, with this value and type.
    #[track_caller]
    pub fn assert_tag<'v>(&self, key: &str, value: impl Into<Value<'v>>) -> &Self {
        let value = value.into().into_owned();
        let expected = format!("have the tag {key} = {value:?}");
        self.should(self.tag(key) == Some(&value), &expected)
    }

    /// Panics if it has this tag.
    #[track_caller]
    pub fn assert_no_tag(&self, key: &str) -> &Self {
        self.should(self.tag(key).is_none(), &format!("not have the tag {key}"))
    }

    /// Panics unless it has an event with this name.
    #[track_caller]
    pub fn assert_event(&self, name: &str) -> &Self {
        let expected = format!("have the event {name:?}");
        self.should(self.event(name).is_some(), &expected)
    }

    /// Panics unless it is of this kind.
    #[track_caller]
    pub fn assert_kind(&self, kind: Kind) -> &Self {
        self.should(self.kind == kind, &format!("be of kind {kind:?}"))
    }

    /// Panics unless it has this status.
    #[track_caller]
    pub fn assert_status(&self, status: Status) -> &Self {
        let expected = format!("have the status {status:?}");
        self.should(self.status == status, &expected)
    }

    /// Panics unless `parent` is its parent.
    #[track_caller]
    pub fn assert_child_of(&self, parent: &Self) -> &Self {
        let expected = format!("be a child of {:?} ({})", parent.name, parent.span_id);
        self.should(self.is_child_of(parent), &expected)
    }

    /// Panics if it has a parent.
    #[track_caller]
    pub fn assert_root(&self) -> &Self {
        self.should(self.parent_id.is_none(), "be a root")
    }

    #[track_caller]
    fn should(&self, holds: bool, expected: &str) -> &Self {
        assert!(
            holds,
            "the span {:?} should {expected}, but is:\n{}",
            self.name,
            self.describe()
        );
        self
    }

    fn describe(&self) -> String {
        let parent = self.parent_id.map_or("none".into(), |id| id.to_string());
        let mut lines = vec![
            format!("  kind {:?}", self.kind),
            format!("  status {:?} {:?}", self.status, self.status_message),
            format!("  id {}, parent {parent}", self.span_id),
            format!("  trace {}", self.trace_id),
        ];
        let (tags, events) = (self.tags.iter(), self.events.iter());
        lines.extend(tags.map(|(key, value)| format!("  tag {key} = {value:?}")));
        lines.extend(events.map(|event| format!("  event {:?} {:?}", event.name, event.tags)));
        lines.join("\n")
    }
}
