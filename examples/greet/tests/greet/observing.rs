use serde_json::Value;

use crate::get;
use crate::service::{Service, eventually};

const PROBES: [&str; 3] = ["/health/live", "/health/ready", "/health/started"];

#[test]
fn readiness_and_startup_wait_for_their_delays() {
    let greet = Service::with_config(
        "app: {ready-after: 1h, started-after: PT0.3S}\ntracing.provider: local",
    );
    eventually(|| (get(&greet, "/health/started").0 == 204).then_some(()));
    assert_eq!(PROBES.map(|path| get(&greet, path).0), [204, 503, 204]);

    let greet = Service::with_config("app.started-after: 1h\ntracing.provider: local");
    assert_eq!(PROBES.map(|path| get(&greet, path).0), [204, 204, 503]);
}

#[test]
fn its_own_and_the_built_in_checks_and_meters_are_served() {
    let greet =
        Service::with_config("health: {details: true, timeout: 30s}\ntracing.provider: local");
    let health: Value = serde_json::from_str(&get(&greet, "/health").1).unwrap();
    let names: Vec<_> = health["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|check| &check["name"])
        .collect();
    assert_eq!(
        names,
        [
            "LivenessCheck",
            "ReadinessCheck",
            "StartedCheck",
            "deadlock",
            "diskSpace",
            "heapMemory",
            "traceExport"
        ]
    );

    get(&greet, "/greet/outbound");
    let metrics = get(&greet, "/metrics").1;
    let families = [
        "REST_request_total",
        "health_check_status",
        "http_server_request_duration_seconds",
        "process_uptime_seconds",
        "requests_count_total",
        "tokio_workers",
        "tracing_spans_ended_total",
        "upstream_duration_seconds",
    ];
    for family in families {
        assert!(
            metrics.contains(&format!("# TYPE {family} ")),
            "{family}\n{metrics}"
        );
    }
}

#[test]
fn a_signal_right_after_the_announcement_is_caught_and_a_second_ends_the_drain() {
    Service::with_config("tracing.provider: local").stop_with("TERM");

    let greet = Service::with_config("server.drain-delay: 1h\ntracing.provider: local");
    greet.signal("TERM");
    eventually(|| (get(&greet, "/health/ready").0 == 503).then_some(()));
    assert_eq!(get(&greet, "/health/live").0, 204);
    greet.stop_with("INT");
}
