//! A recorder for the `metrics` crate.

mod handles;
mod table;

use metrics::{Key, KeyName, Metadata, SharedString, Unit};
use metrics_api::Registry;

use crate::{Error, ErrorKind};
use table::Table;

/// Installs a [`Recorder`] into `registry` as the `metrics` crate's global one.
///
/// # Errors
///
/// If there is a global recorder already.
pub fn install_recorder(registry: Registry) -> Result<(), Error> {
    metrics::set_global_recorder(Recorder::new(registry)).map_err(|_| {
        Error::new(
            ErrorKind::Conflict,
            "a global `metrics` recorder is already installed",
        )
    })
}

/// Keeps what `counter!`, `gauge!` and `histogram!` record in a [`Registry`], under its settings
/// and limits, and with exemplars.
///
/// ```
/// let registry = metrics_api::Registry::new();
/// let recorder = helioscope_bridges::Recorder::new(registry.clone());
///
/// metrics::with_local_recorder(&recorder, || metrics::gauge!("queue.depth").set(4));
///
/// assert_eq!(registry.gauge("queue.depth").find().unwrap().value(), 4.0);
/// ```
#[derive(Debug)]
pub struct Recorder {
    counters: Table<metrics_api::Counter>,
    gauges: Table<metrics_api::Gauge>,
    histograms: Table<metrics_api::Histogram>,
}

impl Recorder {
    /// A recorder into `registry`.
    pub fn new(registry: Registry) -> Self {
        Self {
            counters: Table::new(&registry),
            gauges: Table::new(&registry),
            histograms: Table::new(&registry),
        }
    }
}

impl metrics::Recorder for Recorder {
    fn describe_counter(&self, name: KeyName, unit: Option<Unit>, description: SharedString) {
        self.counters.describe(name.as_str(), unit, &description);
    }

    fn describe_gauge(&self, name: KeyName, unit: Option<Unit>, description: SharedString) {
        self.gauges.describe(name.as_str(), unit, &description);
    }

    fn describe_histogram(&self, name: KeyName, unit: Option<Unit>, description: SharedString) {
        self.histograms.describe(name.as_str(), unit, &description);
    }

    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> metrics::Counter {
        metrics::Counter::from_arc(self.counters.handle(key))
    }

    fn register_gauge(&self, key: &Key, _: &Metadata<'_>) -> metrics::Gauge {
        metrics::Gauge::from_arc(self.gauges.handle(key))
    }

    fn register_histogram(&self, key: &Key, _: &Metadata<'_>) -> metrics::Histogram {
        metrics::Histogram::from_arc(self.histograms.handle(key))
    }
}
