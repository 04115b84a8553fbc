//! Threads that wait for each other's `parking_lot` locks.

use std::sync::Mutex;

use helioscope_diagnostics::{lock, warn};

/// `parking_lot` reports a cycle only once, to whoever asks first, and it never ends.
static FOUND: Mutex<usize> = Mutex::new(0);

/// How many threads of this process have been found deadlocked so far.
pub(super) fn deadlocked_threads() -> usize {
    let mut found = lock(&FOUND);
    let mut backtraces = Vec::new();
    // Each version of the crate keeps its own table of waiting threads.
    #[cfg(feature = "parking-lot-0-13")]
    for thread in parking_lot::deadlock::check_deadlock().iter().flatten() {
        backtraces.push(format!("{:?}", thread.backtrace()));
    }
    #[cfg(feature = "parking-lot-0-12")]
    for thread in parking_lot_0_12::deadlock::check_deadlock()
        .iter()
        .flatten()
    {
        backtraces.push(format!("{:?}", thread.backtrace()));
    }
    *found += backtraces.len();
    for backtrace in backtraces {
        warn(format_args!("a thread is deadlocked at:\n{backtrace}"));
    }
    *found
}
