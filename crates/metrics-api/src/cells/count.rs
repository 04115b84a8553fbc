use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Mutex, OnceLock};

use helioscope_diagnostics::lock;

use super::moment::{self, SpanIds};
use super::{COLLISIONS_TO_STRIPE, Padded, new_stripes, thread_slot};
use crate::snapshot::Exemplar;

const UNOWNED: u32 = thread_slot::LIMIT;
/// The owner of a striped cell: every thread then leaves the cell's own cache line unwritten.
const STRIPED: u32 = thread_slot::LIMIT + 1;
const EXEMPLAR_INTERVAL_NANOS: u64 = 1_000_000;

/// A counter's value: the sum of tallies that only rise, so that no reader sees it fall.
#[derive(Debug)]
pub(crate) struct CountCell {
    /// The slot of the first thread to count, which alone writes `tally.exclusive`.
    owner: AtomicU32,
    collisions: AtomicU32,
    tally: Tally,
    stripes: OnceLock<Box<[Padded<Tally>]>>,
    /// Copies of the exemplar's time and span, which tell without the lock whether it is due.
    exemplar_time: AtomicU64,
    exemplar_span: AtomicU64,
    exemplar: Mutex<Exemplar>,
}

#[derive(Debug, Default)]
struct Tally {
    exclusive: AtomicU64,
    shared: AtomicU64,
}

impl Tally {
    #[inline]
    fn add_exclusive(&self, amount: u64) {
        let sum = self.exclusive.load(Relaxed).saturating_add(amount);
        self.exclusive.store(sum, Relaxed);
    }

    /// Returns whether another thread wrote to the tally meanwhile.
    fn add_shared(&self, amount: u64) -> bool {
        let exclusive = self.exclusive.load(Relaxed);
        let mut attempts = 0;
        self.shared.update(Relaxed, Relaxed, |sum| {
            attempts += 1;
            sum.saturating_add(amount)
        });
        attempts > 1 || self.exclusive.load(Relaxed) != exclusive
    }

    fn sum(&self) -> u64 {
        (self.exclusive.load(Relaxed)).saturating_add(self.shared.load(Relaxed))
    }
}

impl CountCell {
    pub(crate) fn new() -> Self {
        Self {
            owner: AtomicU32::new(UNOWNED),
            collisions: AtomicU32::new(0),
            tally: Tally::default(),
            stripes: OnceLock::new(),
            exemplar_time: AtomicU64::new(0),
            exemplar_span: AtomicU64::new(0),
            exemplar: Mutex::new(Exemplar::NONE),
        }
    }

    #[inline]
    pub(crate) fn add(&self, amount: u64) {
        let slot = thread_slot::peek();
        if self.owner.load(Relaxed) == slot {
            self.tally.add_exclusive(amount);
        } else if let Some(stripe) = self.stripes.get().and_then(|all| all.get(slot as usize)) {
            stripe.0.add_exclusive(amount);
        } else {
            self.add_as_guest(amount);
        }
        if let Some(span) = moment::sampled_span() {
            self.offer_exemplar(span, amount);
        }
    }

    #[inline(never)]
    fn add_as_guest(&self, amount: u64) {
        let slot = thread_slot::get();
        if let Some(stripes) = self.stripes.get() {
            let index = slot.unwrap_or(0) as usize % stripes.len();
            stripes[index].0.add_shared(amount);
            return;
        }
        if let Some(slot) = slot
            && self.owner.load(Relaxed) == UNOWNED
        {
            // Losing this race only leaves the thread a guest.
            let _ = self.owner.compare_exchange(UNOWNED, slot, Relaxed, Relaxed);
        }
        if self.tally.add_shared(amount)
            && self.collisions.fetch_add(1, Relaxed) >= COLLISIONS_TO_STRIPE
        {
            self.stripes.get_or_init(new_stripes);
            self.owner.store(STRIPED, Relaxed);
        }
    }

    /// Rewriting the exemplar takes its cache line from every other thread, so that happens once
    /// a millisecond; but the owner of a quiet cell can afford to name each new span.
    #[inline]
    fn offer_exemplar(&self, span: SpanIds, amount: u64) {
        let now = moment::unix_nanos();
        if now.abs_diff(self.exemplar_time.load(Relaxed)) >= EXEMPLAR_INTERVAL_NANOS
            || (self.exemplar_span.load(Relaxed) != span.1
                && self.owner.load(Relaxed) == thread_slot::peek())
        {
            self.replace_exemplar(span, amount, now);
        }
    }

    #[inline(never)]
    fn replace_exemplar(&self, span: SpanIds, amount: u64, now: u64) {
        let mut exemplar = lock(&self.exemplar);
        *exemplar = Exemplar::new(span, amount as f64, now);
        self.exemplar_time.store(now, Relaxed);
        self.exemplar_span.store(span.1, Relaxed);
    }

    pub(crate) fn count(&self) -> u64 {
        let stripes = self.stripes.get().map_or(&[][..], |stripes| stripes);
        (stripes.iter()).fold(self.tally.sum(), |sum, stripe| {
            sum.saturating_add(stripe.0.sum())
        })
    }

    pub(crate) fn exemplar(&self) -> Option<Exemplar> {
        (self.exemplar_span.load(Relaxed) != 0).then(|| *lock(&self.exemplar))
    }
}
