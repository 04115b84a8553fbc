use health_api::{Check, Health, Kind, Settings};

use crate::support::{data, health, settings, summary};

fn one_of_each() -> [Check; 3] {
    [Kind::Liveness, Kind::Readiness, Kind::Startup]
        .map(|kind| Check::blocking(kind.to_string(), || true).kind(kind))
}

fn probes(health: &Health) -> [String; 3] {
    [Kind::Liveness, Kind::Readiness, Kind::Startup].map(|kind| summary(&health.probe(kind).wait()))
}

fn starting(settings: Settings) -> Health {
    Health::builder()
        .settings(settings)
        .starting()
        .build()
        .unwrap()
}

#[test]
fn draining_turns_readiness_down_and_nothing_else() {
    let health = health(one_of_each());
    health.clone().mark_draining();
    assert_eq!(
        probes(&health),
        ["UP: liveness UP", "DOWN: shutdown DOWN", "UP: startup UP"]
    );
    assert_eq!(
        summary(&health.probe_all().wait()),
        "DOWN: liveness UP, startup UP, shutdown DOWN"
    );
    let one = health
        .probe_one("readiness", Some(Kind::Readiness))
        .unwrap()
        .wait();
    assert_eq!(summary(&one), "DOWN: readiness DOWN");
    assert_eq!(data(&one, 0), [("state", "draining".into())]);
}

#[test]
fn a_starting_service_is_live_but_neither_ready_nor_started() {
    let health = starting(settings());
    one_of_each()
        .into_iter()
        .for_each(|check| health.register(check));
    assert_eq!(probes(&health), ["UP: liveness UP", "DOWN: ", "DOWN: "]);
    assert_eq!(summary(&health.probe_all().wait()), "DOWN: liveness UP");
    health.mark_started();
    assert_eq!(
        probes(&health),
        ["UP: liveness UP", "UP: readiness UP", "UP: startup UP"]
    );
}

#[test]
fn the_empty_responses_can_be_up() {
    let with = |key| {
        let config = helioscope_config::Config::default()
            .with(key, "UP")
            .with("health.use-system-services", false);
        probes(&starting(Settings::from_config(&config).unwrap()))
    };
    assert_eq!(
        with("mp.health.default.readiness.empty.response"),
        ["UP: ", "UP: ", "DOWN: "]
    );
    assert_eq!(
        with("mp.health.default.startup.empty.response"),
        ["UP: ", "DOWN: ", "UP: "]
    );
}
