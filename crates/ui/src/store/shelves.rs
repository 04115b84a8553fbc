//! Which traces stay. Each is on one of four shelves, and the fullest shelf gives up its oldest, so
//! a flood of one kind of trace leaves room for the others. But no slow or failed trace goes before
//! an ordinary one that is older.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;
use std::sync::Arc;
use std::time::Duration;

use tracing_api::provider::{SpanBatch, SpanData};
use tracing_api::{Status, TraceId};

use super::trace::{Trace, is_local_root};
use crate::Settings;

/// Keeps short the copy that a growing buffer makes under the lock.
const CHUNK_BYTES: usize = 32 * 1024;
const MAX_SPARE_BYTES: usize = 8 * 1024;
/// A trace's slots in the map and on its shelf, with room for their slack.
const TRACE_OVERHEAD: usize = 3 * size_of::<(TraceId, Held)>();
const CHUNK_OVERHEAD: usize = size_of::<SpanBatch>() + 4 * size_of::<usize>();

/// A trace only ever moves to a later class.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    /// Its root has not ended. Such a trace may yet prove slow, and must have its early spans then.
    #[default]
    Running,
    Ordinary,
    Slow,
    Failed,
}

#[derive(Default)]
struct Held {
    class: Class,
    /// Its key on its shelf; zero until it is on one.
    turn: u64,
    slow: bool,
    sealed: Vec<Arc<SpanBatch>>,
    open: SpanBatch,
    span_bytes: usize,
    reserved_bytes: usize,
    omitted: usize,
}

impl Held {
    fn push(&mut self, span: &SpanData<'_>) {
        if self.open.capacity() >= CHUNK_BYTES
            && self.open.spans().size() + span.size() > CHUNK_BYTES
        {
            self.seal();
        }
        let before = self.open.capacity();
        let overhead = if self.open.is_empty() {
            CHUNK_OVERHEAD
        } else {
            0
        };
        self.open.push(span);
        self.reserved_bytes += self.open.capacity() - before + overhead;
        self.span_bytes += span.size();
    }

    fn seal(&mut self) {
        if !self.open.is_empty() {
            self.sealed.push(Arc::new(take(&mut self.open)));
        }
    }

    fn share(&mut self, id: TraceId) -> Trace {
        self.seal();
        Trace {
            id,
            omitted: self.omitted,
            slow: self.slow,
            chunks: self.sealed.clone(),
        }
    }
}

#[derive(Default)]
struct Shelf {
    by_turn: BTreeMap<u64, TraceId>,
    bytes: usize,
}

pub(crate) struct Usage {
    pub(crate) traces: usize,
    pub(crate) bytes: usize,
    pub(crate) evicted: u64,
}

#[derive(Default)]
pub(super) struct Shelves {
    max_traces: usize,
    max_bytes: usize,
    slow_threshold: Duration,
    held: HashMap<TraceId, Held>,
    shelves: [Shelf; 4],
    turns: u64,
    evicted: u64,
    /// The last evicted trace's buffers, for the next new one.
    spare: SpanBatch,
}

impl Shelves {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            max_traces: settings.max_traces,
            max_bytes: settings.max_bytes,
            slow_threshold: settings.slow_threshold,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, span: &SpanData<'_>) {
        let (id, is_root) = (span.trace_id(), is_local_root(span));
        let (failed, slow) = (
            span.status() == Status::Error,
            span.duration() >= self.slow_threshold,
        );
        let class = match (failed, slow, is_root) {
            (true, ..) => Class::Failed,
            (_, true, _) => Class::Slow,
            (.., true) => Class::Ordinary,
            _ => Class::Running,
        };
        let held = self.held.entry(id).or_insert_with(|| Held {
            reserved_bytes: TRACE_OVERHEAD + self.spare.capacity(),
            open: take(&mut self.spare),
            ..Held::default()
        });
        if held.turn != 0 {
            self.shelves[held.class as usize].bytes -= held.reserved_bytes;
        }

        // A root ends last and a failure matters most, so some room is left for those.
        let room = self.max_bytes / if is_root || failed { 7 } else { 8 };
        if held.span_bytes + span.size() <= room {
            held.push(span);
        } else {
            held.omitted += 1;
        }
        held.slow |= slow;

        if held.turn == 0 || class > held.class {
            self.shelves[held.class as usize].by_turn.remove(&held.turn);
            self.turns += 1;
            (held.class, held.turn) = (class, self.turns);
            self.shelves[class as usize].by_turn.insert(held.turn, id);
        }
        self.shelves[held.class as usize].bytes += held.reserved_bytes;

        while self.held.len() > self.max_traces && self.evict(id, |shelf| shelf.by_turn.len()) {}
        while self.bytes() > self.max_bytes && self.evict(id, |shelf| shelf.bytes) {}
    }

    /// Evicts one trace, but never the one that is being written.
    fn evict(&mut self, written: TraceId, fullness: impl Fn(&Shelf) -> usize) -> bool {
        let oldest = |class: Class| {
            let mut traces = self.shelves[class as usize].by_turn.iter();
            let (&turn, &id) = traces.find(|(_, id)| **id != written)?;
            Some((class, turn, id))
        };
        // The last of equals is chosen, and that should be the least interesting.
        let fullest = [Class::Failed, Class::Slow, Class::Ordinary, Class::Running]
            .into_iter()
            .filter_map(oldest)
            .max_by_key(|(class, ..)| fullness(&self.shelves[*class as usize]));
        let Some(fullest @ (class, turn, _)) = fullest else {
            return false;
        };
        let (class, turn, id) = oldest(Class::Ordinary)
            .filter(|ordinary| class > Class::Ordinary && ordinary.1 < turn)
            .unwrap_or(fullest);
        let shelf = &mut self.shelves[class as usize];
        shelf.by_turn.remove(&turn);
        if let Some(mut held) = self.held.remove(&id) {
            shelf.bytes -= held.reserved_bytes;
            self.evicted += 1;
            if held.open.capacity() <= MAX_SPARE_BYTES {
                held.open.clear();
                self.spare = held.open;
            }
        }
        true
    }

    fn bytes(&self) -> usize {
        self.shelves.iter().map(|shelf| shelf.bytes).sum()
    }

    pub(super) fn holds(&self, id: TraceId) -> bool {
        self.held.contains_key(&id)
    }

    pub(super) fn trace(&mut self, id: TraceId) -> Option<Trace> {
        Some(self.held.get_mut(&id)?.share(id))
    }

    pub(super) fn traces(&mut self) -> Vec<Trace> {
        self.held
            .iter_mut()
            .map(|(id, held)| held.share(*id))
            .collect()
    }

    pub(super) fn usage(&self) -> Usage {
        Usage {
            traces: self.held.len(),
            bytes: self.bytes(),
            evicted: self.evicted,
        }
    }
}
