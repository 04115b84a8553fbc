//! Runs a future on the calling thread, within reach of the application's runtime.

use std::pin::pin;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

use helioscope_diagnostics::lock;

/// Not `thread::park`, whose token the future's own code could use up.
#[derive(Default)]
struct Signal {
    woken: Mutex<bool>,
    changed: Condvar,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        *lock(&self.woken) = true;
        self.changed.notify_one();
    }
}

/// The future's output, or `None` if the deadline came first.
pub(crate) fn block_on<F: Future>(future: F, deadline: Option<Instant>) -> Option<F::Output> {
    let signal = Arc::new(Signal::default());
    let waker = Waker::from(Arc::clone(&signal));
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Some(output);
        }
        let mut woken = lock(&signal.woken);
        loop {
            let left = match deadline {
                Some(deadline) => Some(deadline.checked_duration_since(Instant::now())?),
                None => None,
            };
            if std::mem::take(&mut *woken) {
                break;
            }
            let changed = &signal.changed;
            woken = match left {
                Some(left) => {
                    let waited = changed.wait_timeout(woken, left);
                    waited.unwrap_or_else(PoisonError::into_inner).0
                }
                None => changed.wait(woken).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

/// The tokio runtime, if any, whose resources a check may use.
///
/// Checks enter the runtime but do not run on it, so a check cannot stall the application, and a
/// stalled application delays only those checks that wait for it.
#[derive(Clone, Default)]
pub(crate) struct Runtime {
    #[cfg(feature = "tokio")]
    handle: Option<tokio::runtime::Handle>,
}

#[cfg(feature = "tokio")]
impl Runtime {
    pub(crate) fn or_current(&self) -> Self {
        let current = || tokio::runtime::Handle::try_current().ok();
        let handle = self.handle.clone().or_else(current);
        Self { handle }
    }

    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        let _entered = self.handle.as_ref().map(tokio::runtime::Handle::enter);
        work()
    }
}

#[cfg(not(feature = "tokio"))]
impl Runtime {
    pub(crate) fn or_current(&self) -> Self {
        Self {}
    }

    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// What to add to the message of a panic that came from tokio finding no runtime.
pub(crate) fn hint_for(panic: &str) -> &'static str {
    match (panic.contains("Tokio 1.x runtime"), cfg!(feature = "tokio")) {
        (false, _) => "",
        (true, true) => " (build the `Health` inside the tokio runtime)",
        (true, false) => " (turn on the `tokio` feature of health-api)",
    }
}
