//! Putting a set of checks together.

use crate::{Check, Error, Health, Settings, discovery};

/// Collects the settings and checks of a [`Health`].
#[derive(Debug, Default)]
#[must_use]
pub struct HealthBuilder {
    pub(crate) settings: Settings,
    #[cfg(feature = "metrics")]
    pub(crate) registry: Option<metrics_api::Registry>,
    checks: Vec<Check>,
    starting: bool,
}

impl HealthBuilder {
    /// Replaces the default settings.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.settings = settings;
        self
    }

    /// Adds a check. One with the name of a built-in check takes its place.
    pub fn check(mut self, check: Check) -> Self {
        self.checks.push(check);
        self
    }

    /// Holds readiness and startup DOWN until [`Health::mark_started`], for a service that answers
    /// probes before it has registered its checks or opened its own port.
    ///
    /// `mp.health.default.readiness.empty.response` and its `startup` twin lift the hold.
    pub fn starting(mut self) -> Self {
        self.starting = true;
        self
    }

    /// Publishes the gauges `health.check.status` and `health.check.duration` for each check.
    #[cfg(feature = "metrics")]
    pub fn registry(mut self, registry: metrics_api::Registry) -> Self {
        self.registry = Some(registry);
        self
    }

    /// Validates the settings and adds the discovered checks after the explicit ones.
    ///
    /// Call this inside the application's tokio runtime, if it has one: that is the runtime that
    /// checks can use, and that the `deadlock` check watches.
    pub fn build(mut self) -> Result<Health, Error> {
        self.settings.validate()?;
        let (mut checks, starting) = (std::mem::take(&mut self.checks), self.starting);
        let health = Health::new(self);
        let settings = health.settings();
        if settings.enabled && settings.use_system_services {
            checks.extend(discovery::application_checks());
            for (name, make) in discovery::built_ins() {
                let replaced = checks.iter().any(|check| check.name == name);
                if health.admits(name) && !replaced && !settings.disable_default_procedures {
                    checks.push(make(settings)?);
                }
            }
        }
        checks.into_iter().for_each(|check| health.register(check));
        if !starting {
            health.mark_started();
        }
        Ok(health)
    }
}
