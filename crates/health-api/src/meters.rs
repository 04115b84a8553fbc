//! Each check's latest run as metrics.

use std::sync::OnceLock;

use metrics_api::{Gauge, Registry, scope};

use crate::runner::Runner;
use crate::{CheckReport, Kind, Status};

pub(crate) fn attach(mut runner: Runner, registry: Option<&Registry>) -> Runner {
    let Some(registry) = registry.cloned() else {
        return runner;
    };
    let kinds: Vec<_> = runner.kinds.iter().map(Kind::to_string).collect();
    let kinds = kinds.join(",");
    // Not before the first run: until then a status of 0 would be a false alarm.
    let gauges: OnceLock<(Gauge, Gauge)> = OnceLock::new();
    runner.observer = Some(Box::new(move |report: &CheckReport| {
        let (status, duration) = gauges.get_or_init(|| {
            let gauge = |name: &str, unit: &str, description: &str| {
                let builder = registry.gauge(name).scope(scope::VENDOR);
                let builder = builder.tag("check", report.name()).tag("kind", &*kinds);
                builder
                    .unit(unit)
                    .description(description)
                    .register_or_warn()
            };
            (
                gauge(
                    "health.check.status",
                    "",
                    "1 if the health check is UP, else 0",
                ),
                gauge(
                    "health.check.duration",
                    "seconds",
                    "How long the health check's latest run took",
                ),
            )
        });
        status.set(f64::from(report.status() == Status::Up));
        duration.set(report.duration().as_secs_f64());
    }));
    runner
}
