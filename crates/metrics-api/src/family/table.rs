//! A hash table that is read without a lock or a write to shared memory.
//!
//! Nothing is ever taken out, so a reader can borrow from it freely. It grows by copying into a
//! larger generation; the old ones stay, and together take less room than the newest.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, OnceLock};

use helioscope_diagnostics::lock;

const FIRST_SIZE: usize = 16;
const GENERATIONS: usize = 20;
/// Bounds a search, whatever the hashes are. An item with no room this near its home is refused.
const MAX_PROBES: usize = 128;

type Slots<T> = Box<[OnceLock<Arc<(u64, T)>>]>;

pub(super) struct Table<T> {
    newest: AtomicUsize,
    generations: [OnceLock<Slots<T>>; GENERATIONS],
    /// How many items were ever accepted. Its lock admits one writer at a time.
    accepted: Mutex<usize>,
    capacity: usize,
}

impl<T> Table<T> {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            newest: AtomicUsize::new(0),
            generations: [const { OnceLock::new() }; GENERATIONS],
            accepted: Mutex::new(0),
            capacity: capacity.min(FIRST_SIZE << (GENERATIONS - 2)),
        }
    }

    #[inline]
    pub(super) fn find(&self, hash: u64, is_it: impl Fn(&T) -> bool) -> Option<&T> {
        let slots = self.generations.get(self.newest.load(Acquire))?.get()?;
        for slot in probe(slots, hash) {
            let (found_hash, item) = &**slot.get()?;
            if *found_hash == hash && is_it(item) {
                return Some(item);
            }
        }
        None
    }

    /// Adds the item that `make` returns, unless it is there already or there is no room.
    pub(super) fn offer(&self, hash: u64, is_it: impl Fn(&T) -> bool, make: impl FnOnce() -> T) {
        let mut accepted = lock(&self.accepted);
        if *accepted >= self.capacity || self.find(hash, is_it).is_some() {
            return;
        }
        let newest = self.newest.load(Acquire);
        let mut slots = self.generations[newest].get_or_init(|| empty_slots(FIRST_SIZE));
        if *accepted >= slots.len() / 8 * 5 {
            let larger = empty_slots(slots.len() * 2);
            for item in slots.iter().filter_map(OnceLock::get) {
                place(&larger, item.clone());
            }
            slots = self.generations[newest + 1].get_or_init(|| larger);
            self.newest.store(newest + 1, Release);
        }
        *accepted += usize::from(place(slots, Arc::new((hash, make()))));
    }
}

fn empty_slots<T>(size: usize) -> Slots<T> {
    (0..size).map(|_| OnceLock::new()).collect()
}

fn place<T>(slots: &Slots<T>, item: Arc<(u64, T)>) -> bool {
    let free = probe(slots, item.0).find(|slot| slot.get().is_none());
    free.is_some_and(|slot| slot.set(item).is_ok())
}

#[inline]
fn probe<S>(slots: &[S], hash: u64) -> impl Iterator<Item = &S> {
    let home = (hash >> 32) as usize;
    (0..MAX_PROBES).map(move |step| &slots[home.wrapping_add(step) & (slots.len() - 1)])
}
