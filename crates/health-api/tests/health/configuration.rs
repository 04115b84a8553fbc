use std::time::Duration;

use health_api::{Health, Kind, Settings};
use helioscope_config::{Config, Format};

use crate::support::{scripted, settings, statuses};

/// Fails on any warning, too.
fn read(config: &Config) -> Settings {
    let settings = Settings::from_config(config).unwrap();
    assert_eq!(config.warnings(), [""; 0]);
    settings
}

fn properties(text: &str) -> Config {
    Config::parse(text, Format::Properties).unwrap()
}

#[test]
fn an_empty_configuration_gives_the_defaults() {
    assert_eq!(read(&Config::default()), Settings::default());
}

#[test]
fn every_key_is_read() {
    let yaml = "
health:
  enabled: false
  endpoint: /probe
  details: true
  success-status: 200
  exclude: [a, b]
  use-system-services: false
  timeout: 2s
  checks:
    disk-space: { path: /data, threshold-percent: 90 }
    heap-memory: { threshold-percent: 95.5 }
    deadlock: { stall-timeout: 3s }
    trace-export: { fail-on-outage: true }
mp.health.disable-default-procedures: true
";
    let mut expected = Settings::default();
    expected.enabled = false;
    expected.endpoint = "/probe".into();
    expected.details = true;
    expected.success_status = 200;
    expected.exclude = vec!["a".into(), "b".into()];
    expected.use_system_services = false;
    expected.timeout = Duration::from_secs(2);
    expected.checks.disk_space.path = "/data".into();
    expected.checks.disk_space.threshold_percent = 90.0;
    expected.checks.heap_memory.threshold_percent = 95.5;
    expected.checks.deadlock.stall_timeout = Duration::from_secs(3);
    expected.checks.trace_export.fail_on_outage = true;
    expected.disable_default_procedures = true;
    assert_eq!(read(&Config::parse(yaml, Format::Yaml).unwrap()), expected);
}

#[test]
fn helidons_observer_section_is_read_and_health_beats_it() {
    let settings = read(&properties(
        "server.features.observe.observers.health.exclude=deadlock, diskSpace
server.features.observe.observers.health.endpoint=old
health.endpoint=new",
    ));
    assert_eq!(settings.exclude, ["deadlock", "diskSpace"]);
    assert_eq!(settings.endpoint, "new");
}

#[test]
fn the_built_in_checks_keys_are_read_under_every_prefix() {
    for prefix in [
        "helidon.health",
        "health.helidon.health",
        "health.checks",
        "server.features.observe.observers.health.helidon.health",
        "server.features.observe.observers.health.checks",
    ] {
        let checks = read(&properties(&format!(
            "{prefix}.diskSpace.thresholdPercent=80
{prefix}.diskSpace.path=/data
{prefix}.heapMemory.thresholdPercent=70"
        )))
        .checks;
        assert_eq!(checks.disk_space.threshold_percent, 80.0, "{prefix}");
        assert_eq!(checks.disk_space.path.to_str(), Some("/data"), "{prefix}");
        assert_eq!(checks.heap_memory.threshold_percent, 70.0, "{prefix}");
    }
}

#[test]
fn variables_beat_the_file() {
    let config =
        properties("health.helidon.health.diskSpace.thresholdPercent=80").with_variables([
            ("HEALTH_CHECKS_DISK_SPACE_THRESHOLD_PERCENT", "60"),
            ("HEALTH_EXCLUDE", "a,b"),
            ("MP_HEALTH_DEFAULT_STARTUP_EMPTY_RESPONSE", "UP"),
        ]);
    let settings = read(&config);
    assert_eq!(settings.checks.disk_space.threshold_percent, 60.0);
    assert_eq!(settings.exclude, ["a", "b"]);
    assert!(settings.started_while_starting);
}

#[test]
fn overrides_beat_the_options_given_in_code() {
    let settings = read(&properties(
        "health.use-system-services=false
health.overrides.order-store.kinds=readiness,startup
health.overrides.order-store.timeout=1m
health.overrides.order-store.cache=0s
health.overrides.order-store.failure-threshold=2
health.overrides.order-store.recovery-threshold=2",
    ));
    let check = scripted("orderStore", "UDDUU")
        .timeout(Duration::ZERO)
        .cache(Duration::MAX);
    let health = Health::builder()
        .settings(settings)
        .check(check)
        .build()
        .unwrap();
    assert!(health.probe(Kind::Liveness).wait().checks().is_empty());
    assert_eq!(statuses(&health, 5), "UUDDU");
}

#[test]
fn a_bad_value_is_an_error_that_names_its_key() {
    for (key, value, problem) in [
        (
            "health.checks.disk-space.threshold-percent",
            "100.1",
            "from 0 to 100",
        ),
        ("health.checks.heap-memory.threshold-percent", "NaN", "NaN"),
        (
            "health.helidon.health.heapMemory.thresholdPercent",
            "-1",
            "from 0 to 100",
        ),
        (
            "health.checks.deadlock.stall-timeout",
            "0s",
            "more than zero",
        ),
        ("health.timeout", "0s", "more than zero"),
        ("health.success-status", "202", "200 or 204"),
        (
            "health.overrides.db.failure-threshold",
            "0",
            "more than zero",
        ),
        ("health.overrides.db.kinds", "lively", "liveness"),
        (
            "mp.health.default.readiness.empty.response",
            "MAYBE",
            "DOWN",
        ),
    ] {
        let error = Settings::from_config(&properties(&format!("{key}={value}")));
        let error = error.unwrap_err().to_string();
        let plain = |text: &str| text.replace('-', "").to_lowercase();
        assert!(
            plain(&error).contains(&plain(key)) && error.contains(problem),
            "{key}: {error}"
        );
    }
}

#[test]
fn settings_made_in_code_are_validated_too() {
    let mut settings = settings();
    settings.checks.heap_memory.threshold_percent = 120.0;
    assert_eq!(
        Health::builder()
            .settings(settings)
            .build()
            .unwrap_err()
            .to_string(),
        "health.checks.heap-memory.threshold-percent: must be a percentage from 0 to 100, not 120"
    );
}

#[test]
fn a_misspelt_key_is_one_warning() {
    for key in [
        "health.detail",
        "health.checks.disk-space.paht",
        "mp.health.disable-defaults",
    ] {
        let config = properties(&format!("{key}=true"));
        Settings::from_config(&config).unwrap();
        let warnings = config.warnings();
        assert!(
            warnings.len() == 1 && warnings[0].contains(key),
            "{warnings:?}"
        );
    }
}
