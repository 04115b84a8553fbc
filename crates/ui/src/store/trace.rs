use std::sync::Arc;

use tracing_api::provider::{SpanBatch, SpanData};
use tracing_api::{Status, TraceId};

/// A trace's spans at one moment, in the order they ended.
pub(crate) struct Trace {
    pub(crate) id: TraceId,
    /// Spans that were past the trace's share of memory.
    pub(crate) omitted: usize,
    pub(crate) slow: bool,
    pub(super) chunks: Vec<Arc<SpanBatch>>,
}

impl Trace {
    pub(crate) fn spans(&self) -> impl Iterator<Item = SpanData<'_>> {
        self.chunks.iter().flat_map(|chunk| chunk.spans())
    }

    /// The span that began first, preferring one that nothing in this service began.
    pub(crate) fn root(&self) -> Option<SpanData<'_>> {
        self.spans()
            .min_by_key(|span| (!is_local_root(span), span.start_unix_nanos()))
    }

    /// Its start since the Unix epoch, and its length, in nanoseconds.
    pub(crate) fn extent(&self) -> (u64, u64) {
        let start = self
            .spans()
            .map(|span| span.start_unix_nanos())
            .min()
            .unwrap_or(0);
        let end = self
            .spans()
            .map(|span| span.end_unix_nanos())
            .max()
            .unwrap_or(0);
        (start, end.saturating_sub(start))
    }

    pub(crate) fn errors(&self) -> usize {
        self.spans()
            .filter(|span| span.status() == Status::Error)
            .count()
    }
}

pub(super) fn is_local_root(span: &SpanData<'_>) -> bool {
    span.parent_id().is_none() || span.has_remote_parent()
}
