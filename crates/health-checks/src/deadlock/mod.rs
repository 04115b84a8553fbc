//! The `deadlock` check.

#[cfg(any(feature = "parking-lot-0-13", feature = "parking-lot-0-12"))]
mod lock_cycles;
#[cfg(feature = "tokio")]
mod watchdog;

use health_api::settings::DeadlockSettings;
use health_api::{Check, CheckRegistration, Error, HealthCheck, Outcome, inventory};

const NAME: &str = "deadlock";

/// DOWN while a tokio runtime makes no progress and, with a `parking-lot-*` feature, from the time
/// that threads are found waiting for each other's `parking_lot` locks.
///
/// The watchdog sees only a runtime that has stopped altogether, not stuck tasks or threads beside
/// a worker that still runs. Cycle detection sees only `parking_lot`'s locks.
#[derive(Debug)]
pub struct Deadlock {
    #[cfg(feature = "tokio")]
    watchdog: Option<watchdog::Watchdog>,
    _private: (),
}

impl Deadlock {
    /// Watches the tokio runtime in which it is called. Outside of one, the check's data says
    /// `"runtime": "not watched"`.
    pub fn new(settings: &DeadlockSettings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self {
            #[cfg(feature = "tokio")]
            watchdog: tokio::runtime::Handle::try_current()
                .ok()
                .map(|runtime| watchdog::Watchdog::start(runtime, settings.stall_timeout))
                .transpose()
                .map_err(|error| {
                    let problem = format!("no thread for the `deadlock` check: {error}");
                    Error::new(health_api::ErrorKind::Io, problem)
                })?,
            _private: (),
        })
    }
}

impl HealthCheck for Deadlock {
    fn check(&self) -> Outcome {
        #[cfg(any(feature = "parking-lot-0-13", feature = "parking-lot-0-12"))]
        if let threads @ 1.. = lock_cycles::deadlocked_threads() {
            return Outcome::down().with("deadlockedThreads", threads);
        }
        #[cfg(feature = "tokio")]
        if let Some(watchdog) = &self.watchdog {
            return match watchdog.stall() {
                None => Outcome::up(),
                Some(stall) => Outcome::down()
                    .with("stalledMillis", stall.as_millis())
                    .because(format_args!(
                        "the tokio runtime has made no progress for {stall:?}"
                    )),
            };
        }
        Outcome::up().with("runtime", "not watched")
    }
}

inventory::submit! {
    CheckRegistration::built_in(NAME, |settings| {
        Ok(Check::blocking(NAME, Deadlock::new(&settings.checks.deadlock)?))
    })
}
