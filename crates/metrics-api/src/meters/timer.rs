use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cells::DistributionCell;
use crate::snapshot::Distribution;

/// The distribution of a duration. Clones share it.
///
/// ```
/// let timer = metrics_api::Registry::new().timer("checkout").register()?;
///
/// timer.record(std::time::Duration::from_millis(125));
/// let sum = timer.time(|| 2 + 2);
/// {
///     let _timing = timer.start();
/// }
/// assert_eq!((sum, timer.count()), (4, 3));
/// # Ok::<(), metrics_api::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Timer(Option<Arc<DistributionCell>>);

/// A count and an elapsed time, without a [`Timer`]'s buckets and percentiles. Clones share it.
#[derive(Clone, Default)]
pub struct SimpleTimer(Option<Arc<DistributionCell>>);

macro_rules! timer {
    ($handle:ident) => {
        super::meter!($handle, Distribution);

        impl $handle {
            /// Records one duration.
            #[inline]
            pub fn record(&self, duration: Duration) {
                record(self.0.as_deref(), duration);
            }

            /// Runs `work` and records how long it took, even if it panics.
            pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
                let _timing = self.0.as_deref().map(|cell| Timing(cell, Instant::now()));
                work()
            }

            /// Times `work` from its first poll until it finishes or is dropped.
            pub fn time_future<F: Future>(
                &self,
                work: F,
            ) -> impl Future<Output = F::Output> + use<F> {
                let cell = self.0.clone();
                async move {
                    let _timing = cell.as_deref().map(|cell| Timing(cell, Instant::now()));
                    work.await
                }
            }

            /// Starts a timing, which ends when the guard is stopped or dropped.
            pub fn start(&self) -> TimerGuard {
                TimerGuard {
                    cell: self.0.clone(),
                    started: Instant::now(),
                }
            }

            /// How many durations were recorded.
            pub fn count(&self) -> u64 {
                self.snapshot().count()
            }

            /// The sum of the recorded durations.
            pub fn total(&self) -> Duration {
                Duration::try_from_secs_f64(self.snapshot().total()).unwrap_or(Duration::MAX)
            }

            /// What has been recorded, in seconds.
            pub fn snapshot(&self) -> Distribution {
                self.0.as_ref().map(|cell| cell.read()).unwrap_or_default()
            }
        }

        impl fmt::Debug for $handle {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($handle))
                    .field("count", &self.count())
                    .field("total", &self.total())
                    .finish()
            }
        }
    };
}

timer!(Timer);
timer!(SimpleTimer);

#[inline]
fn record(cell: Option<&DistributionCell>, duration: Duration) {
    if let Some(cell) = cell {
        cell.record(duration.as_secs() as f64 * 1e9 + f64::from(duration.subsec_nanos()));
    }
}

/// A [`TimerGuard`] that borrows, and so leaves the shared reference count alone.
struct Timing<'a>(&'a DistributionCell, Instant);

impl Drop for Timing<'_> {
    fn drop(&mut self) {
        record(Some(self.0), self.1.elapsed());
    }
}

/// A timing under way. It is recorded once, when it is stopped or dropped.
#[must_use = "dropping the guard ends the timing"]
pub struct TimerGuard {
    cell: Option<Arc<DistributionCell>>,
    started: Instant,
}

impl TimerGuard {
    /// Records the time since the start, and returns it.
    pub fn stop(mut self) -> Duration {
        let elapsed = self.started.elapsed();
        record(self.cell.take().as_deref(), elapsed);
        elapsed
    }

    /// Ends the timing without recording it.
    pub fn discard(mut self) {
        self.cell = None;
    }
}

impl Drop for TimerGuard {
    fn drop(&mut self) {
        if let Some(cell) = &self.cell {
            record(Some(cell), self.started.elapsed());
        }
    }
}

impl fmt::Debug for TimerGuard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TimerGuard")
            .field(&self.started.elapsed())
            .finish()
    }
}
