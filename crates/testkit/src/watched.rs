use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use helioscope_diagnostics::lock;

/// Long, since it only matters to a test that is about to fail.
pub(crate) const DEFAULT_PATIENCE: Duration = Duration::from_secs(30);

/// A value that other threads change, and that a test can wait on.
#[derive(Debug, Default)]
pub(crate) struct Watched<T> {
    state: Mutex<Versioned<T>>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct Versioned<T> {
    value: T,
    version: u64,
}

impl<T> Watched<T> {
    pub(crate) fn read<R>(&self, read: impl FnOnce(&T) -> R) -> R {
        read(&lock(&self.state).value)
    }

    pub(crate) fn change<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let mut state = lock(&self.state);
        state.version += 1;
        self.changed.notify_all();
        change(&mut state.value)
    }

    /// Tries `attempt` after every change. It runs without the lock, so it may log or end spans.
    pub(crate) fn wait<R>(
        &self,
        patience: Duration,
        mut attempt: impl FnMut() -> Option<R>,
    ) -> Option<R> {
        let started = Instant::now();
        loop {
            let seen = lock(&self.state).version;
            if let Some(found) = attempt() {
                return Some(found);
            }
            let left = patience.checked_sub(started.elapsed())?;
            let (state, _) = self
                .changed
                .wait_timeout_while(lock(&self.state), left, |state| state.version == seen)
                .unwrap_or_else(PoisonError::into_inner);
            if state.version == seen {
                return None;
            }
        }
    }
}
