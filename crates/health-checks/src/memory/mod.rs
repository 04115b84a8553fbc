//! The `heapMemory` check.

#[cfg(any(target_os = "linux", target_os = "android"))]
mod linux;
#[cfg(not(any(target_os = "linux", target_os = "android")))]
mod portable;

use health_api::settings::HeapMemorySettings;
use health_api::{Check, CheckRegistration, Error, HealthCheck, Outcome, inventory};

#[cfg(any(target_os = "linux", target_os = "android"))]
use self::linux::measure;
#[cfg(not(any(target_os = "linux", target_os = "android")))]
use self::portable::measure;
use crate::usage::{judge, with_size};

const NAME: &str = "heapMemory";

/// DOWN while memory use is nearer than the threshold to the limit at which the process would be
/// killed: that of its cgroup or of one above it, else the machine's memory.
///
/// In the data, `max` is the limit, `total` what is charged against it, and `free` the part of
/// `total` that the kernel can reclaim. Use is `total` less `free`.
#[derive(Debug)]
pub struct HeapMemory {
    threshold_percent: f64,
}

/// One limit and what counts against it, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Memory {
    limit: u64,
    charged: u64,
    reclaimable: u64,
}

impl Memory {
    fn used(self) -> u64 {
        self.charged.saturating_sub(self.reclaimable)
    }

    fn judge(self, threshold_percent: f64) -> Outcome {
        let outcome = judge(self.used(), self.limit, threshold_percent);
        let outcome = with_size(outcome, "free", self.charged - self.used());
        with_size(with_size(outcome, "max", self.limit), "total", self.charged)
    }
}

impl HeapMemory {
    /// Fails if the threshold is not a percentage.
    pub fn new(settings: &HeapMemorySettings) -> Result<Self, Error> {
        settings.validate()?;
        let threshold_percent = settings.threshold_percent;
        Ok(Self { threshold_percent })
    }
}

impl HealthCheck for HeapMemory {
    fn check(&self) -> Outcome {
        match measure() {
            Ok(memory) => memory.judge(self.threshold_percent),
            Err(problem) => Outcome::error(problem),
        }
    }
}

inventory::submit! {
    CheckRegistration::built_in(NAME, |settings| {
        Ok(Check::blocking(NAME, HeapMemory::new(&settings.checks.heap_memory)?))
    })
}
