use health_api::Kind;
use metrics_api::{Registry, scope};

use crate::support::{BRIEF, Gate, builder, scripted};

#[test]
fn status_and_duration_follow_the_latest_run() {
    let registry = Registry::new();
    let health = builder()
        .registry(registry.clone())
        .check(
            scripted("db", "UDUP")
                .kind(Kind::Startup)
                .kind(Kind::Readiness),
        )
        .check(Gate::default().check("hung").timeout(BRIEF))
        .build()
        .unwrap();
    let read = |name: &str, check: &str, kind: &str| {
        let gauge = registry.gauge(name).scope(scope::VENDOR);
        gauge
            .tag("check", check)
            .tag("kind", kind)
            .find()
            .map(|gauge| gauge.value())
    };
    assert!(
        registry.snapshot().meters().is_empty(),
        "nothing is known yet"
    );

    for expected in [1.0, 0.0, 1.0, 0.0] {
        health.probe(Kind::Readiness).wait();
        assert_eq!(
            read("health.check.status", "db", "readiness,startup"),
            Some(expected)
        );
    }
    let waited = health.probe(Kind::Liveness).wait().checks()[0].duration();
    assert_eq!(
        read("health.check.duration", "hung", "liveness"),
        Some(waited.as_secs_f64())
    );
    assert_eq!(
        registry
            .snapshot()
            .meter("health.check.duration")
            .unwrap()
            .unit(),
        Some("seconds")
    );
}
