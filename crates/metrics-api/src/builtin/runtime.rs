use tokio::runtime::{Handle, RuntimeMetrics};

use super::Base;
use crate::{Error, Registry};

type Reader = fn(&RuntimeMetrics) -> usize;

const GAUGES: [(&str, &str, Reader); 3] = [
    (
        "tokio.workers",
        "Worker threads of the runtime",
        RuntimeMetrics::num_workers,
    ),
    (
        "tokio.aliveTasks",
        "Tasks that have been spawned and have not ended",
        RuntimeMetrics::num_alive_tasks,
    ),
    (
        "tokio.globalQueueDepth",
        "Tasks waiting in the runtime's global queue",
        RuntimeMetrics::global_queue_depth,
    ),
];

/// Registers the `tokio.*` meters of a runtime in the `base` scope, in place of any earlier
/// runtime's.
///
/// # Errors
///
/// If one of the names collides with another meter's.
pub fn register_tokio(registry: &Registry, runtime: &Handle) -> Result<(), Error> {
    let base = Base::of(registry);
    for (name, description, read) in GAUGES {
        let metrics = runtime.metrics();
        super::vacated(base.gauge(name, description)).register_fn(move || read(&metrics) as f64)?;
    }
    #[cfg(target_has_atomic = "64")]
    {
        let metrics = runtime.metrics();
        let busy = base.gauge("tokio.busyTime", "Time that all workers have spent busy");
        super::vacated(busy.unit("seconds")).register_fn(move || {
            let workers = 0..metrics.num_workers();
            workers
                .map(|worker| metrics.worker_total_busy_duration(worker).as_secs_f64())
                .sum()
        })?;
        let metrics = runtime.metrics();
        let parks = registry.counter("tokio.parks").scope(crate::scope::BASE);
        super::vacated(parks.description("Times that a worker ran out of work")).register_fn(
            move || {
                (0..metrics.num_workers())
                    .map(|worker| metrics.worker_park_count(worker))
                    .sum()
            },
        )?;
    }
    Ok(())
}
