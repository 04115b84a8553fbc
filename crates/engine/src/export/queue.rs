//! Ended spans that wait for export, bounded in number and in bytes.
//!
//! Spans lie in shards that belong to the queue and not to threads, so a thread that goes idle or
//! exits strands nothing. Each thread prefers one shard and takes another if that one is busy. A
//! shard grows in small chunks, so an outage makes no thread copy a large buffer, and leaves the
//! allocator none to hold on to.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};

use helioscope_diagnostics::lock;
use tracing_api::provider::{SpanBatch, SpanData};
use tracing_api::{DropReason, ExportStats};

const MAX_SHARDS: usize = 16;
const STAGED_BYTES: usize = 8 << 10;
/// A chunk takes no more spans once it holds this many bytes.
const CHUNK_BYTES: usize = 64 << 10;
/// How many emptied chunks a shard keeps for reuse, and how large they may have grown.
const SPARE_CHUNKS: usize = 12;
const SPARE_CHUNK_BYTES: usize = 3 * CHUNK_BYTES;

/// A number of spans and of bytes in one word, so that one atomic operation reserves both.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load(u64);

impl Load {
    const BYTE_BITS: u32 = 40;

    #[inline]
    pub(super) fn new(spans: usize, bytes: usize) -> Self {
        Self((spans as u64) << Self::BYTE_BITS | bytes as u64)
    }

    #[inline]
    pub(super) fn spans(self) -> usize {
        (self.0 >> Self::BYTE_BITS) as usize
    }

    #[inline]
    fn bytes(self) -> u64 {
        self.0 % (1 << Self::BYTE_BITS)
    }

    #[inline]
    fn exceeds(self, limit: Self) -> bool {
        self.spans() > limit.spans() || self.bytes() > limit.bytes()
    }

    /// Whether it has as many spans as `mark`, or as many bytes.
    #[inline]
    pub(super) fn reaches(self, mark: Self) -> bool {
        self.spans() >= mark.spans() || self.bytes() >= mark.bytes()
    }
}

/// Keeps what different cores write on different cache lines.
#[derive(Default)]
#[repr(align(128))]
struct Padded<T>(T);

#[derive(Default)]
struct Shard {
    /// The latest spans. A chunk's memory was last read on another core, and writing to it span by
    /// span would wait for that core each time; this small buffer stays in the writer's cache.
    staged: SpanBatch,
    chunks: Vec<SpanBatch>,
    spare_chunks: Vec<SpanBatch>,
    closed: bool,
    accepted: u64,
    refused: [u64; REFUSALS.len()],
}

impl Shard {
    #[inline]
    fn push(&mut self, span: &SpanData<'_>) {
        self.staged.push(span);
        self.accepted += 1;
        if self.staged.spans().size() >= STAGED_BYTES {
            self.move_staged();
        }
    }

    #[inline(never)]
    fn move_staged(&mut self) {
        if self.staged.spans().size() >= CHUNK_BYTES {
            return self.chunks.push(std::mem::take(&mut self.staged));
        }
        match self
            .chunks
            .last_mut()
            .filter(|chunk| chunk.spans().size() < CHUNK_BYTES)
        {
            Some(chunk) => chunk.append(&mut self.staged),
            None => {
                let mut chunk = self.spare_chunks.pop().unwrap_or_default();
                chunk.append(&mut self.staged);
                self.chunks.push(chunk);
            }
        }
    }
}

/// Spans taken from the queue, and the number of the shard that they came from.
pub(super) struct Chunk(usize, SpanBatch);

/// Why a span was not queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    Full,
    TooLarge,
    Closed,
}

const REFUSALS: [DropReason; 3] = [
    DropReason::QueueFull,
    DropReason::TooLarge,
    DropReason::Shutdown,
];

pub(super) struct Queue {
    shards: Box<[Padded<Mutex<Shard>>]>,
    limit: Load,
    /// Counts a span until its fate is settled, so the limit covers batches in flight too.
    load: Padded<AtomicU64>,
}

impl Queue {
    pub(super) fn new(limit: Load) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        // One more than can be busy: the export thread holds a shard while it empties it.
        let shards = (cores + 1).next_power_of_two().min(MAX_SHARDS);
        Self {
            shards: (0..shards).map(|_| Padded::default()).collect(),
            limit,
            load: Padded::default(),
        }
    }

    /// Returns the load with this span in it.
    #[inline]
    pub(super) fn push(&self, span: &SpanData<'_>) -> Result<Load, Refusal> {
        let mut shard = self.free_shard();
        let outcome = if shard.closed {
            Err(Refusal::Closed)
        } else {
            self.reserve(span.size())
        };
        match outcome {
            Ok(_) => shard.push(span),
            Err(refusal) => shard.refused[refusal as usize] += 1,
        }
        outcome
    }

    #[inline]
    fn free_shard(&self) -> MutexGuard<'_, Shard> {
        let preferred = thread_number();
        let shard =
            |step: usize| &self.shards[preferred.wrapping_add(step) & (self.shards.len() - 1)].0;
        (0..self.shards.len())
            .find_map(|step| shard(step).try_lock().ok())
            .unwrap_or_else(|| lock(shard(0)))
    }

    #[inline]
    fn reserve(&self, bytes: usize) -> Result<Load, Refusal> {
        if bytes as u64 > self.limit.bytes() {
            return Err(Refusal::TooLarge);
        }
        let added = Load::new(1, bytes).0;
        let within_limit =
            |load| Some(load + added).filter(|load| !Load(*load).exceeds(self.limit));
        let before = self
            .load
            .0
            .fetch_update(Ordering::SeqCst, Ordering::Relaxed, within_limit);
        before
            .map(|before| Load(before + added))
            .map_err(|_| Refusal::Full)
    }

    /// Makes room, once the fate of these spans is settled.
    pub(super) fn release(&self, settled: Load) {
        self.load.0.fetch_sub(settled.0, Ordering::SeqCst);
    }

    pub(super) fn load(&self) -> Load {
        Load(self.load.0.load(Ordering::SeqCst))
    }

    pub(super) fn take_chunks(&self) -> Vec<Chunk> {
        let mut chunks = Vec::new();
        for (number, mut shard) in self.locked_in_turn().enumerate() {
            if !shard.staged.is_empty() {
                shard.move_staged();
            }
            chunks.extend(shard.chunks.drain(..).map(|spans| Chunk(number, spans)));
        }
        chunks
    }

    /// Moves a chunk's spans to `batch`, and gives its buffers back to its shard.
    pub(super) fn empty_into(&self, Chunk(number, mut spans): Chunk, batch: &mut SpanBatch) {
        batch.append(&mut spans);
        let mut shard = lock(&self.shards[number].0);
        if shard.spare_chunks.len() < SPARE_CHUNKS && spans.capacity() <= SPARE_CHUNK_BYTES {
            shard.spare_chunks.push(spans);
        }
    }

    /// Refuses every span from now on.
    pub(super) fn close(&self) {
        self.locked_in_turn()
            .for_each(|mut shard| shard.closed = true);
    }

    /// Adds the spans that ended, and the ones among them that were refused.
    pub(super) fn count_into(&self, stats: &mut ExportStats) {
        for shard in self.locked_in_turn() {
            stats.record_ended(shard.accepted + shard.refused.iter().sum::<u64>());
            for (reason, spans) in REFUSALS.into_iter().zip(shard.refused) {
                stats.record_dropped(reason, spans);
            }
        }
    }

    fn locked_in_turn(&self) -> impl Iterator<Item = MutexGuard<'_, Shard>> {
        self.shards.iter().map(|shard| lock(&shard.0))
    }
}

#[inline]
fn thread_number() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static NUMBER: Cell<Option<usize>> = const { Cell::new(None) };
    }
    NUMBER.get().unwrap_or_else(|| {
        let number = THREADS.fetch_add(1, Ordering::Relaxed);
        NUMBER.set(Some(number));
        number
    })
}
