use std::time::Duration;

use health_api::{CheckReport, Health, Settings, Value};
use helioscope_health_checks as _;

/// Longer than a loaded machine needs for anything here.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) fn build(adjust: impl FnOnce(&mut Settings)) -> Result<Health, health_api::Error> {
    let mut settings = Settings::default();
    settings.timeout = PATIENCE;
    adjust(&mut settings);
    Health::builder().settings(settings).build()
}

pub(crate) fn run(health: &Health, name: &str) -> CheckReport {
    health.probe_one(name, None).unwrap().wait().checks()[0].clone()
}

pub(crate) fn item(check: &CheckReport, key: &str) -> Value {
    check.data().find(|item| item.0 == key).unwrap().1.clone()
}
