use std::fmt;
use std::time::{Duration, SystemTime};

use super::tape::{Note, Tags, TapeSlice};
use crate::clock::to_system_time;
use crate::{Kind, Sampling, SpanContext, SpanId, Status, TraceId};

/// The fixed-size part of a span.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Head {
    pub(crate) trace_id: TraceId,
    pub(crate) span_id: SpanId,
    pub(crate) parent_id: SpanId,
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) dropped_tags: u32,
    pub(crate) dropped_events: u32,
    pub(crate) dropped_links: u32,
    pub(crate) kind: Kind,
    pub(crate) status: Status,
    pub(crate) sampling: Sampling,
    pub(crate) random_trace_id: bool,
    pub(crate) remote_parent: bool,
}

/// A finished span, borrowed. Push it to a [`SpanBatch`](super::SpanBatch) to keep it.
#[derive(Clone, Copy)]
pub struct SpanData<'a> {
    pub(super) head: Head,
    pub(super) name: &'a str,
    pub(super) status_message: &'a str,
    pub(super) trace_state: &'a str,
    pub(super) tags: TapeSlice<'a>,
    pub(super) notes: TapeSlice<'a>,
}

impl<'a> SpanData<'a> {
    /// The name it had at its end.
    #[inline]
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The id of its trace.
    #[inline]
    pub fn trace_id(&self) -> TraceId {
        self.head.trace_id
    }

    /// Its id.
    #[inline]
    pub fn span_id(&self) -> SpanId {
        self.head.span_id
    }

    /// Its parent's id; none for a root.
    #[inline]
    pub fn parent_id(&self) -> Option<SpanId> {
        Some(self.head.parent_id).filter(|id| id.is_valid())
    }

    /// Whether its parent is in another service.
    #[inline]
    pub fn has_remote_parent(&self) -> bool {
        self.head.remote_parent
    }

    /// The trace's sampling decision.
    #[inline]
    pub fn sampling(&self) -> Sampling {
        self.head.sampling
    }

    /// The W3C random flag.
    #[inline]
    pub fn has_random_trace_id(&self) -> bool {
        self.head.random_trace_id
    }

    /// The W3C `tracestate` list, or empty.
    #[inline]
    pub fn trace_state(&self) -> &'a str {
        self.trace_state
    }

    /// Its kind.
    #[inline]
    pub fn kind(&self) -> Kind {
        self.head.kind
    }

    /// Its status.
    #[inline]
    pub fn status(&self) -> Status {
        self.head.status
    }

    /// What went wrong, or empty.
    #[inline]
    pub fn status_message(&self) -> &'a str {
        self.status_message
    }

    /// When it started.
    pub fn start_time(&self) -> SystemTime {
        to_system_time(self.head.start)
    }

    /// When it ended; never before its start.
    pub fn end_time(&self) -> SystemTime {
        to_system_time(self.head.end)
    }

    /// Its start, in nanoseconds since the Unix epoch.
    #[inline]
    pub fn start_unix_nanos(&self) -> u64 {
        self.head.start
    }

    /// Its end, in nanoseconds since the Unix epoch.
    #[inline]
    pub fn end_unix_nanos(&self) -> u64 {
        self.head.end
    }

    /// How long it took.
    pub fn duration(&self) -> Duration {
        Duration::from_nanos(self.head.end.saturating_sub(self.head.start))
    }

    /// Its tags.
    #[inline]
    pub fn tags(&self) -> Tags<'a> {
        Tags::new(self.tags)
    }

    /// Its events, in the order they were added.
    #[inline]
    pub fn events(&self) -> impl Iterator<Item = Event<'a>> + use<'a> {
        self.notes().filter_map(|note| match note {
            Note::Event(event) => Some(event),
            Note::Link(_) => None,
        })
    }

    /// Its links, in the order they were added.
    #[inline]
    pub fn links(&self) -> impl Iterator<Item = Link<'a>> + use<'a> {
        self.notes().filter_map(|note| match note {
            Note::Link(link) => Some(link),
            Note::Event(_) => None,
        })
    }

    #[inline]
    fn notes(&self) -> impl Iterator<Item = Note<'a>> + use<'a> {
        let mut notes = self.notes;
        std::iter::from_fn(move || notes.next_note())
    }

    /// How many tags were past the limit.
    #[inline]
    pub fn dropped_tags(&self) -> u32 {
        self.head.dropped_tags
    }

    /// How many events were past the limit.
    #[inline]
    pub fn dropped_events(&self) -> u32 {
        self.head.dropped_events
    }

    /// How many links were past the limit.
    #[inline]
    pub fn dropped_links(&self) -> u32 {
        self.head.dropped_links
    }

    /// The bytes that it takes in a batch.
    #[inline]
    pub fn size(&self) -> usize {
        let text = self.name.len() + self.status_message.len() + self.trace_state.len();
        super::batch::ENTRY_SIZE + text + self.tags.size() + self.notes.size()
    }
}

impl fmt::Debug for SpanData<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpanData")
            .field("name", &self.name)
            .field("head", &self.head)
            .field("status_message", &self.status_message)
            .field("tags", &self.tags())
            .field("events", &self.events().collect::<Vec<_>>())
            .field("links", &self.links().collect::<Vec<_>>())
            .finish()
    }
}

/// Something that happened during a span.
#[derive(Clone, Copy)]
pub struct Event<'a> {
    pub(super) name: &'a str,
    pub(super) time: u64,
    pub(super) tags: TapeSlice<'a>,
    pub(super) dropped_tags: u32,
}

impl<'a> Event<'a> {
    /// Its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// When it happened.
    pub fn time(&self) -> SystemTime {
        to_system_time(self.time)
    }

    /// When it happened, in nanoseconds since the Unix epoch.
    pub fn unix_nanos(&self) -> u64 {
        self.time
    }

    /// Its tags.
    pub fn tags(&self) -> Tags<'a> {
        Tags::new(self.tags)
    }

    /// How many tags were past the limit.
    pub fn dropped_tags(&self) -> u32 {
        self.dropped_tags
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Event")
            .field(&self.name)
            .field(&self.time)
            .field(&self.tags())
            .finish()
    }
}

/// A span's reference to a span that is not its parent.
#[derive(Clone)]
pub struct Link<'a> {
    pub(super) context: SpanContext,
    pub(super) tags: TapeSlice<'a>,
    pub(super) dropped_tags: u32,
}

impl<'a> Link<'a> {
    /// The other span's context, without baggage.
    pub fn context(&self) -> &SpanContext {
        &self.context
    }

    /// The link's tags.
    pub fn tags(&self) -> Tags<'a> {
        Tags::new(self.tags)
    }

    /// How many tags were past the limit.
    pub fn dropped_tags(&self) -> u32 {
        self.dropped_tags
    }
}

impl fmt::Debug for Link<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Link")
            .field(&self.context)
            .field(&self.tags())
            .finish()
    }
}
