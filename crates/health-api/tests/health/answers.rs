use health_api::{AsyncHealthCheck, Check, HealthCheck, Kind, Outcome, Status, Value};

use crate::support::{data, health, summary};

struct Disk;

impl HealthCheck for Disk {
    fn check(&self) -> Outcome {
        Outcome::up()
    }
}

struct Database;

impl AsyncHealthCheck for Database {
    async fn check(&self) -> Outcome {
        Outcome::down()
    }
}

#[test]
fn closures_and_traits_answer_in_order_of_registration_without_a_runtime() {
    let borrowed = String::from("state");
    let health = health([
        Check::blocking("trait", Disk),
        Check::asynchronous("async trait", Database),
        Check::blocking("bool", || true),
        Check::blocking("ok", || Ok::<_, String>(())),
        Check::blocking("ok false", || Ok::<_, String>(false)),
        Check::asynchronous("future", || async { Outcome::up() }),
        Check::asynchronous("async closure", async move || borrowed.is_empty()),
    ]);
    assert_eq!(
        summary(&health.probe_all().wait()),
        "DOWN: trait UP, async trait DOWN, bool UP, ok UP, ok false DOWN, future UP, async closure DOWN"
    );
}

#[test]
fn data_keeps_its_types_and_is_sorted() {
    let outcome = || {
        Outcome::up()
            .with("d", "x")
            .with("c", u64::MAX)
            .with("b", 0.5)
            .with("a", true)
    };
    let report = health([Check::blocking("typed", outcome)])
        .probe_all()
        .wait();
    let expected = [
        ("a", Value::Bool(true)),
        ("b", Value::Float(0.5)),
        ("c", Value::Int(u64::MAX.into())),
        ("d", Value::Str("x".into())),
    ];
    assert_eq!(data(&report, 0), expected);
}

#[test]
fn a_probe_runs_the_checks_of_its_kind() {
    let health = health([
        Check::blocking("default", || true),
        Check::blocking("both", || true)
            .kind(Kind::Readiness)
            .kind(Kind::Startup),
        Check::blocking("late", || false).kind(Kind::Startup),
    ]);
    let of = |kind| summary(&health.probe(kind).wait());
    assert_eq!(of(Kind::Liveness), "UP: default UP");
    assert_eq!(of(Kind::Readiness), "UP: both UP");
    assert_eq!(of(Kind::Startup), "DOWN: both UP, late DOWN");
    assert_eq!(
        summary(&health.probe_all().wait()),
        "DOWN: default UP, both UP, late DOWN"
    );
}

#[test]
fn one_check_is_found_by_name_and_kind() {
    let health = health([
        Check::blocking("db", || true),
        Check::blocking("db", || false).kind(Kind::Readiness),
        Check::blocking("DB", || false),
    ]);
    let one = |name, kind| {
        health
            .probe_one(name, kind)
            .map(|probe| summary(&probe.wait()))
    };
    assert_eq!(one("db", None).unwrap(), "UP: db UP");
    assert_eq!(one("DB", None).unwrap(), "DOWN: DB DOWN");
    assert_eq!(one("Db", Some(Kind::Readiness)).unwrap(), "DOWN: db DOWN");
    assert_eq!(one("db", Some(Kind::Startup)), None);
    assert_eq!(one("other", None), None);
}

#[test]
fn a_panic_is_an_error_and_the_others_still_report() {
    let health = health([
        Check::blocking("blocking", || -> bool { panic!("hunter2") }),
        Check::asynchronous("async", async || -> bool { std::panic::panic_any(7) }),
        Check::blocking("failed", || Err::<(), _>("hunter2")),
        Check::blocking("fine", || true),
    ]);
    for _ in 0..2 {
        let report = health.probe_all().wait();
        assert_eq!(
            summary(&report),
            "ERROR: blocking ERROR, async ERROR, failed DOWN, fine UP"
        );
        assert!(!format!("{report:?}").contains("hunter2"));
    }
}

#[test]
fn no_checks_is_up() {
    assert_eq!(
        health([]).probe(Kind::Readiness).wait().status(),
        Status::Up
    );
}
