//! A span's way out: application threads fill the [`queue`], one [`worker`] thread empties it into
//! an [`Exporter`], and the [`pipeline`] is how the application steers and counts that.

mod exporter;
mod pipeline;
mod queue;
mod worker;

use std::time::{Duration, Instant};

pub use exporter::{ExportError, Exporter};
pub(crate) use pipeline::Pipeline;

/// The instant `wait` from now. A wait too long for the clock to express counts as ten years.
fn deadline_after(wait: Duration) -> Instant {
    Instant::now() + wait.min(Duration::from_secs(10 * 365 * 24 * 3600))
}

fn time_until(deadline: Instant) -> Duration {
    deadline.saturating_duration_since(Instant::now())
}
