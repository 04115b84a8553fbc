//! What a probe finds.

use std::sync::Arc;
use std::time::Duration;

use crate::{Outcome, Status, Value};

/// The result of a probe.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) status: Status,
    pub(crate) checks: Vec<CheckReport>,
}

impl Report {
    /// The worst status among the checks. With no checks it is UP, unless the service is starting.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Each check's result, in order of registration.
    pub fn checks(&self) -> &[CheckReport] {
        &self.checks
    }
}

/// The result of one check.
#[derive(Clone, Debug)]
pub struct CheckReport {
    name: Arc<str>,
    outcome: Arc<Outcome>,
    duration: Duration,
}

impl CheckReport {
    pub(crate) fn new(name: Arc<str>, mut outcome: Outcome, duration: Duration) -> Self {
        // The cause is for the log alone: not even `Debug` may show it.
        outcome.cause = None;
        Self {
            name,
            outcome: Arc::new(outcome),
            duration,
        }
    }

    /// The check's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The check's status, after its thresholds.
    pub fn status(&self) -> Status {
        self.outcome.status
    }

    /// The data of its latest run, sorted by key.
    pub fn data(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        let items = self.outcome.data.iter();
        items.map(|(key, value)| (key.as_str(), value))
    }

    /// How long that run took, or was waited for.
    pub fn duration(&self) -> Duration {
        self.duration
    }
}
