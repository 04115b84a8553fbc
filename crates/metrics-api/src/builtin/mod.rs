//! Meters of the process, its runtime and its tracer. They are read when a snapshot is taken, and
//! cost nothing in between.
//!
//! ```
//! let registry = metrics_api::Registry::new();
//! metrics_api::builtin::register_process(&registry)?;
//! assert!(registry.snapshot().meter("process.uptime").is_some());
//! # Ok::<(), metrics_api::Error>(())
//! ```

mod process;
#[cfg(feature = "tokio")]
mod runtime;
#[cfg(feature = "exemplars")]
mod spans;

pub use process::register_process;
#[cfg(feature = "tokio")]
pub use runtime::register_tokio;
#[cfg(feature = "exemplars")]
pub use spans::register_tracer;

use crate::settings::NameFormat;
use crate::{Gauge, MeterBuilder, Registry};

/// Describes gauges of the `base` scope, spelt as the settings say.
struct Base<'a>(&'a Registry, NameFormat);

impl<'a> Base<'a> {
    fn of(registry: &'a Registry) -> Self {
        Self(registry, registry.settings().built_in_meter_name_format)
    }

    fn gauge(&self, name: &str, description: &'static str) -> MeterBuilder<'a, Gauge> {
        let gauge = self.0.gauge(self.1.apply(name));
        gauge.scope(crate::scope::BASE).description(description)
    }
}

/// Removes the series, so that a new callback takes the place of an old one.
#[cfg(any(feature = "exemplars", feature = "tokio"))]
fn vacated<M: crate::Meter>(series: MeterBuilder<'_, M>) -> MeterBuilder<'_, M> {
    series.clone().remove();
    series
}
