//! Sees a tokio runtime that has stopped running tasks.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Weak};
use std::time::Duration;
use std::{io, thread};

use tokio::runtime::Handle;

const LOOKS_PER_TIMEOUT: u32 = 10;
const SHORTEST_INTERVAL: Duration = Duration::from_millis(1);

/// A thread that looks at the runtime at intervals, until this is dropped.
#[derive(Debug)]
pub(super) struct Watchdog {
    interval: Duration,
    /// Counted rather than timed, so that a pause of the whole process is not taken for a stall.
    looks_without_progress: Arc<AtomicU32>,
    _stop: Sender<()>,
}

impl Watchdog {
    pub(super) fn start(runtime: Handle, stall_timeout: Duration) -> io::Result<Self> {
        let interval = (stall_timeout / LOOKS_PER_TIMEOUT).max(SHORTEST_INTERVAL);
        let looks_without_progress = Arc::new(AtomicU32::new(0));
        let looks = Arc::clone(&looks_without_progress);
        let (_stop, stopped) = mpsc::channel();
        let watch = move || {
            let mut ping = send_ping(&runtime);
            let mut before = Activity::of(&runtime);
            let mut count = 0u32;
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                let answered = ping.strong_count() == 0;
                if answered {
                    ping = send_ping(&runtime);
                }
                let now = Activity::of(&runtime);
                let progressed = answered || now.has_moved_since(&before);
                count = if progressed {
                    0
                } else {
                    count.saturating_add(1)
                };
                looks.store(count, Ordering::Relaxed);
                before = now;
            }
        };
        let name = "health-watchdog".to_owned();
        thread::Builder::new().name(name).spawn(watch)?;
        Ok(Self {
            interval,
            looks_without_progress,
            _stop,
        })
    }

    /// How long the runtime has stood still, if that is the timeout or more.
    pub(super) fn stall(&self) -> Option<Duration> {
        let looks = self.looks_without_progress.load(Ordering::Relaxed);
        (looks >= LOOKS_PER_TIMEOUT).then(|| self.interval.saturating_mul(looks))
    }
}

/// The result dangles once the task has run, or a runtime that has shut down has dropped it.
fn send_ping(runtime: &Handle) -> Weak<()> {
    let token = Arc::new(());
    let ping = Arc::downgrade(&token);
    runtime.spawn(async move { drop(token) });
    ping
}

/// Signs of life from a runtime so busy that the ping is still waiting its turn.
struct Activity {
    queued_tasks: usize,
    alive_tasks: usize,
    /// Workers publish this after every few dozen polls.
    busy: Duration,
}

impl Activity {
    fn of(runtime: &Handle) -> Self {
        let metrics = runtime.metrics();
        Self {
            queued_tasks: metrics.global_queue_depth(),
            alive_tasks: metrics.num_alive_tasks(),
            #[cfg(target_has_atomic = "64")]
            busy: (0..metrics.num_workers())
                .map(|worker| metrics.worker_total_busy_duration(worker))
                .sum(),
            #[cfg(not(target_has_atomic = "64"))]
            busy: Duration::ZERO,
        }
    }

    /// More tasks are no sign of life: other threads can add them to a dead runtime.
    fn has_moved_since(&self, before: &Self) -> bool {
        self.queued_tasks < before.queued_tasks
            || self.alive_tasks < before.alive_tasks
            || self.busy != before.busy
    }
}
