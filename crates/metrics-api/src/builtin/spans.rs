use tracing_api::{DropReason, Tracer};

use super::vacated;
use crate::scope::VENDOR;
use crate::{Error, Registry};

/// Registers the `tracing.spans.*` meters of a tracer in the `vendor` scope, in place of any
/// earlier tracer's: `ended`, `exported`, `dropped` by `reason`, and the gauge `queued`.
///
/// # Errors
///
/// If one of the names collides with another meter's.
pub fn register_tracer(registry: &Registry, tracer: &Tracer) -> Result<(), Error> {
    let counter = |name, description| {
        registry
            .counter(name)
            .scope(VENDOR)
            .description(description)
    };
    let stats = || {
        let tracer = tracer.clone();
        move || tracer.stats()
    };

    let read = stats();
    vacated(counter(
        "tracing.spans.ended",
        "Sampled spans that have ended",
    ))
    .register_fn(move || read().ended())?;
    let read = stats();
    vacated(counter(
        "tracing.spans.exported",
        "Spans that the collector accepted",
    ))
    .register_fn(move || read().exported())?;
    for reason in DropReason::ALL.iter().copied() {
        let read = stats();
        let dropped = counter("tracing.spans.dropped", "Spans that were given up on");
        let dropped = dropped.max_series(DropReason::ALL.len());
        vacated(dropped.tag("reason", reason.as_str()))
            .register_fn(move || read().dropped_for(reason))?;
    }
    let read = stats();
    let queued = registry.gauge("tracing.spans.queued").scope(VENDOR);
    vacated(queued.description("Spans waiting to be exported"))
        .register_fn(move || read().queued() as f64)?;
    Ok(())
}
