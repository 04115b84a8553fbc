//! The `health` section of the configuration.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use crate::{Error, Kind};

/// The settings of a [`Health`](crate::Health) and its routes.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct Settings {
    /// If false, nothing is discovered and the routes answer 404. Default: true.
    pub enabled: bool,
    /// The root of the routes. Default: `/health`.
    pub endpoint: String,
    /// Whether responses have a JSON body. Default: false.
    pub details: bool,
    /// The status of a healthy response without a body: 204 (the default) or 200.
    pub success_status: u16,
    /// The exact names of checks to leave out.
    pub exclude: Vec<String>,
    /// Whether to discover checks, the built-in ones included. Default: true.
    pub use_system_services: bool,
    /// How long a check may take. Default: 800 ms, within Kubernetes' probe timeout of 1 s.
    #[cfg_attr(feature = "config", serde(with = "helioscope_config::duration"))]
    pub timeout: Duration,
    /// The built-in checks' own settings.
    pub checks: BuiltInSettings,
    /// Options for any check, by its name, which beat those given in code.
    pub overrides: BTreeMap<String, CheckSettings>,
    /// Leaves out the built-in checks: `mp.health.disable-default-procedures`. Default: false.
    pub disable_default_procedures: bool,
    /// Whether readiness can be UP while the service is
    /// [starting](crate::HealthBuilder::starting): `mp.health.default.readiness.empty.response`.
    /// Default: false.
    pub ready_while_starting: bool,
    /// The same for startup probes: `mp.health.default.startup.empty.response`. Default: false.
    pub started_while_starting: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: true,
            endpoint: "/health".to_owned(),
            details: false,
            success_status: 204,
            exclude: Vec::new(),
            use_system_services: true,
            timeout: Duration::from_millis(800),
            checks: BuiltInSettings::default(),
            overrides: BTreeMap::new(),
            disable_default_procedures: false,
            ready_while_starting: false,
            started_while_starting: false,
        }
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if !matches!(self.success_status, 200 | 204) {
            let problem = format!("must be 200 or 204, not {}", self.success_status);
            return Err(Error::of_setting("health.success-status", problem));
        }
        require_positive("timeout", self.timeout.is_zero())?;
        for (name, check) in &self.overrides {
            for (key, is_zero) in [
                ("timeout", check.timeout == Some(Duration::ZERO)),
                ("failure-threshold", check.failure_threshold == Some(0)),
                ("recovery-threshold", check.recovery_threshold == Some(0)),
            ] {
                require_positive(&format!("overrides.{name}.{key}"), is_zero)?;
            }
        }
        self.checks.disk_space.validate()?;
        self.checks.heap_memory.validate()?;
        self.checks.deadlock.validate()
    }
}

/// The options of one check, as [`Check`](crate::Check)'s methods describe them. What is unset
/// stays as it was given in code.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct CheckSettings {
    /// The kinds of probe that run the check.
    pub kinds: Vec<Kind>,
    /// How long it may take.
    #[cfg_attr(
        feature = "config",
        serde(with = "helioscope_config::duration::option")
    )]
    pub timeout: Option<Duration>,
    /// How long its result is reused.
    #[cfg_attr(
        feature = "config",
        serde(with = "helioscope_config::duration::option")
    )]
    pub cache: Option<Duration>,
    /// How many runs in a row must fail before it leaves UP.
    pub failure_threshold: Option<u32>,
    /// How many runs in a row must pass before it returns to UP.
    pub recovery_threshold: Option<u32>,
}

impl CheckSettings {
    pub(crate) fn apply(&mut self, overrides: &Self) {
        if !overrides.kinds.is_empty() {
            self.kinds.clone_from(&overrides.kinds);
        }
        self.timeout = overrides.timeout.or(self.timeout);
        self.cache = overrides.cache.or(self.cache);
        self.failure_threshold = overrides.failure_threshold.or(self.failure_threshold);
        self.recovery_threshold = overrides.recovery_threshold.or(self.recovery_threshold);
    }
}

/// `health.checks`: the settings of the checks in `helioscope-health-checks`.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct BuiltInSettings {
    /// For `diskSpace`.
    pub disk_space: DiskSpaceSettings,
    /// For `heapMemory`.
    pub heap_memory: HeapMemorySettings,
    /// For `deadlock`.
    pub deadlock: DeadlockSettings,
    /// For `traceExport`.
    pub trace_export: TraceExportSettings,
}

/// `health.checks.disk-space`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct DiskSpaceSettings {
    /// Any path on the file system to watch. Default: `/`.
    pub path: PathBuf,
    /// The share that may be used, from 0 to 100. Default: 99.999.
    pub threshold_percent: f64,
}

impl Default for DiskSpaceSettings {
    fn default() -> Self {
        Self {
            path: PathBuf::from("/"),
            threshold_percent: 99.999,
        }
    }
}

impl DiskSpaceSettings {
    /// Fails unless the threshold is a percentage.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Error> {
        require_percent(
            "checks.disk-space.threshold-percent",
            self.threshold_percent,
        )
    }
}

/// `health.checks.heap-memory`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct HeapMemorySettings {
    /// The share of the limit that may be used, from 0 to 100. Default: 98.
    pub threshold_percent: f64,
}

impl Default for HeapMemorySettings {
    fn default() -> Self {
        Self {
            threshold_percent: 98.0,
        }
    }
}

impl HeapMemorySettings {
    /// Fails unless the threshold is a percentage.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Error> {
        require_percent(
            "checks.heap-memory.threshold-percent",
            self.threshold_percent,
        )
    }
}

/// `health.checks.deadlock`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct DeadlockSettings {
    /// How long the tokio runtime may make no progress. Default: 10 s.
    #[cfg_attr(feature = "config", serde(with = "helioscope_config::duration"))]
    pub stall_timeout: Duration,
}

impl Default for DeadlockSettings {
    fn default() -> Self {
        Self {
            stall_timeout: Duration::from_secs(10),
        }
    }
}

impl DeadlockSettings {
    /// Fails if the timeout is zero.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Error> {
        require_positive(
            "checks.deadlock.stall-timeout",
            self.stall_timeout.is_zero(),
        )
    }
}

/// `health.checks.trace-export`.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "config", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "config", serde(default, rename_all = "kebab-case"))]
#[non_exhaustive]
pub struct TraceExportSettings {
    /// Whether the check is DOWN while the collector cannot be reached. Default: false.
    pub fail_on_outage: bool,
}

fn require_positive(key: &str, is_zero: bool) -> Result<(), Error> {
    if is_zero {
        return Err(Error::of_setting(
            format_args!("health.{key}"),
            "must be more than zero",
        ));
    }
    Ok(())
}

fn require_percent(key: &str, value: f64) -> Result<(), Error> {
    if !(0.0..=100.0).contains(&value) {
        let problem = format!("must be a percentage from 0 to 100, not {value}");
        return Err(Error::of_setting(format_args!("health.{key}"), problem));
    }
    Ok(())
}
