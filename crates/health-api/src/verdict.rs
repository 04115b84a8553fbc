//! From the results of single runs to the status that is reported.

use crate::Status;

/// A check's reported status, which changes only after enough runs in a row disagree with it.
pub(crate) struct Verdict {
    failure_threshold: u32,
    recovery_threshold: u32,
    status: Option<Status>,
    disagreeing: u32,
}

impl Verdict {
    pub(crate) fn new(failure_threshold: u32, recovery_threshold: u32) -> Self {
        Self {
            failure_threshold,
            recovery_threshold,
            status: None,
            disagreeing: 0,
        }
    }

    /// Takes in one run. Returns the status to report, and whether that is worth logging.
    ///
    /// The first run counts at once: a check that has never passed must not be reported as UP.
    pub(crate) fn record(&mut self, seen: Status) -> (Status, bool) {
        let before = self.status.unwrap_or(Status::Up);
        let runs_needed = match (self.status, seen) {
            (Some(Status::Up), Status::Down | Status::Error) => self.failure_threshold,
            (Some(Status::Down | Status::Error), Status::Up) => self.recovery_threshold,
            _ => 1,
        };
        self.disagreeing += 1;
        if self.disagreeing < runs_needed {
            return (before, false);
        }
        self.disagreeing = 0;
        self.status = Some(seen);
        (seen, seen != before)
    }
}
