//! A small number for each live thread, which no other live thread has. The holder of a slot is
//! the only writer of that slot's tallies, so it adds without a locked instruction.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Mutex;

use helioscope_diagnostics::lock;

const UNASSIGNED: u32 = u32::MAX;
const RETURNED: u32 = u32::MAX - 1;

struct Pool {
    issued: u32,
    returned: BinaryHeap<Reverse<u32>>,
}

/// The lock also orders the last writes of a slot's old holder before the first of its new one.
static POOL: Mutex<Pool> = Mutex::new(Pool {
    issued: 0,
    returned: BinaryHeap::new(),
});

struct Lease(u32);

impl Lease {
    fn take() -> Self {
        let mut pool = lock(&POOL);
        let slot = pool.returned.pop().map_or(pool.issued, |lowest| lowest.0);
        pool.issued = pool.issued.max(slot + 1);
        SLOT.set(slot);
        Self(slot)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        SLOT.set(RETURNED);
        lock(&POOL).returned.push(Reverse(self.0));
    }
}

thread_local! {
    // Apart from the lease, since a thread-local without a destructor is a plain read.
    static SLOT: Cell<u32> = const { Cell::new(UNASSIGNED) };
    static LEASE: Lease = Lease::take();
}

/// This thread's slot if it has one already, and otherwise a number above every slot.
#[inline]
pub(super) fn peek() -> u32 {
    // Unlike `get`, `try_with` is sure to be inlined into other crates.
    SLOT.try_with(Cell::get).unwrap_or(RETURNED)
}

/// This thread's slot. A thread that is exiting may have none.
#[inline]
pub(super) fn get() -> Option<u32> {
    match peek() {
        UNASSIGNED => LEASE.try_with(|lease| lease.0).ok(),
        RETURNED => None,
        slot => Some(slot),
    }
}
