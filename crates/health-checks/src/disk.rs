//! The `diskSpace` check.

use health_api::settings::DiskSpaceSettings;
use health_api::{Check, CheckRegistration, Error, HealthCheck, Kind, Outcome, inventory};

use crate::usage::{judge, with_size};

const NAME: &str = "diskSpace";

/// DOWN while more of a file system is used than the threshold allows. Space reserved for the
/// superuser counts as used.
///
/// It is discovered as a readiness check, since a restart frees no disk.
#[derive(Debug)]
pub struct DiskSpace(DiskSpaceSettings);

impl DiskSpace {
    /// Fails if the threshold is not a percentage, or the path's file system cannot be examined.
    pub fn new(settings: &DiskSpaceSettings) -> Result<Self, Error> {
        settings.validate()?;
        let check = Self(settings.clone());
        match check.measure() {
            Ok(_) => Ok(check),
            Err(problem) => Err(Error::of_setting("health.checks.disk-space.path", problem)),
        }
    }

    fn measure(&self) -> Result<fs4::FsStats, String> {
        let path = &self.0.path;
        fs4::statvfs(path).map_err(|error| format!("cannot examine {path:?}: {error}"))
    }
}

impl HealthCheck for DiskSpace {
    fn check(&self) -> Outcome {
        let (free, total) = match self.measure() {
            Ok(stats) => (stats.available_space(), stats.total_space()),
            Err(problem) => return Outcome::error(problem),
        };
        let outcome = judge(total.saturating_sub(free), total, self.0.threshold_percent);
        with_size(with_size(outcome, "free", free), "total", total)
    }
}

inventory::submit! {
    CheckRegistration::built_in(NAME, |settings| {
        let check = DiskSpace::new(&settings.checks.disk_space)?;
        Ok(Check::blocking(NAME, check).kind(Kind::Readiness))
    })
}
