use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use metrics_api::snapshot::Query;
use metrics_api::{Error, ErrorKind, Registry, scope};

use crate::support::{assert_warns_once, bounds, configured, listing, settings, warnings};

#[track_caller]
fn assert_conflict<T: std::fmt::Debug>(outcome: Result<T, Error>, expected: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict);
    assert!(error.to_string().contains(expected), "{error}");
}

#[test]
fn a_second_unit_is_a_conflict_unless_values_are_converted() {
    let registry = Registry::new();
    let size = |disk| registry.gauge("size").tag("disk", disk);
    size("a").unit("bytes").register().unwrap();
    size("b").unit("Bytes").register().unwrap();
    size("c").register().unwrap();
    let expected = r#"registered in "bytes", so it cannot be in "kilobytes""#;
    assert_conflict(size("a").unit("kilobytes").register(), expected);
    assert_conflict(size("d").unit("kilobytes").register(), expected);
    assert_conflict(size("d").unit("kilobytes").family(["pool"]), expected);
    for unit in ["ms", "s"] {
        registry.timer("wait").unit(unit).register().unwrap();
    }
}

#[test]
fn a_series_is_its_name_scope_and_tags() {
    let registry = Registry::new();
    let jobs = || registry.counter("jobs");
    jobs()
        .tag("a", "1")
        .tag("b", "2")
        .register()
        .unwrap()
        .increment();
    jobs()
        .tags([("b", "old"), ("a", "1"), ("b", "2"), ("c", "")])
        .register()
        .unwrap()
        .increment();
    jobs().tag("a", "1").register().unwrap().increment();
    jobs()
        .tag("a", "1")
        .scope(scope::VENDOR)
        .register()
        .unwrap()
        .increment();
    assert_eq!(
        listing(&registry),
        [
            "application/jobs{a=1}{b=2} 2",
            "application/jobs{a=1} 1",
            "vendor/jobs{a=1} 1"
        ]
    );
}

#[test]
fn the_first_metadata_stays_and_a_missing_description_is_filled_in() {
    let registry = Registry::new();
    registry.counter("sent").unit("bytes").register().unwrap();
    registry
        .counter("sent")
        .description("First")
        .register()
        .unwrap();
    registry
        .counter("sent")
        .description("Second")
        .register()
        .unwrap();
    let snapshot = registry.snapshot();
    let meter = snapshot.meter("sent").unwrap();
    assert_eq!(
        (meter.unit(), meter.description()),
        (Some("bytes"), Some("First"))
    );
}

#[test]
fn a_name_has_one_type() {
    let registry = Registry::new();
    let jobs = registry.counter("jobs").register().unwrap();
    registry.gauge("depth").register_fn(|| 1.0).unwrap();
    assert_conflict(
        registry.timer("jobs").tag("a", "1").register(),
        "registered as a counter, so it cannot be a timer",
    );
    assert_conflict(
        registry.gauge("jobs").scope("other").family(["a"]),
        "cannot be a gauge",
    );
    assert_conflict(
        registry.counter("jobs").register_fn(|| 1),
        "cannot take a callback",
    );
    assert_conflict(registry.gauge("depth").register(), "read from a callback");
    assert_warns_once("its updates are not recorded", || {
        (0..3).for_each(|_| registry.gauge("jobs").register_or_warn().set(5.0));
    });
    assert_eq!(jobs.count(), 0);
}

#[test]
fn names_that_collide_once_sanitised_are_refused() {
    let registry = Registry::new();
    registry
        .counter("jobs.done")
        .tag("a.b", "1")
        .register()
        .unwrap();
    registry.timer("query").register().unwrap();
    assert_conflict(
        registry.counter("jobs-done").register(),
        r#"collides with meter "jobs.done""#,
    );
    assert_conflict(registry.counter("jobs.done.total").register(), "jobs_done");
    assert_conflict(registry.gauge("jobs").unit("done").register(), "jobs_done");
    assert_conflict(
        registry.gauge("query.seconds.max").register(),
        "query_seconds_max",
    );
    assert_conflict(
        registry.counter("jobs.done").tag("a_b", "1").register(),
        "both be written as a_b",
    );
    assert_conflict(registry.counter("new").family(["x.y", "x-y"]), "x_y");
    registry.remove("jobs.done");
    registry.counter("jobs-done").register().unwrap();
}

#[test]
fn series_are_found_and_removed() {
    let registry = Registry::new();
    let queue = |name| registry.counter("jobs").tag("queue", name);
    let mail = queue("mail").register().unwrap();
    queue("print").register().unwrap().add(2);
    assert_eq!(queue("print").find().map(|found| found.count()), Some(2));
    assert!(queue("other").find().is_none());
    assert!(!registry.gauge("jobs").tag("queue", "mail").remove());

    assert!(queue("mail").remove() && !queue("mail").remove());
    mail.increment();
    assert_eq!(listing(&registry), ["application/jobs{queue=print} 2"]);
    assert_eq!(queue("mail").register().unwrap().count(), 0);
    assert_eq!((registry.remove("jobs"), registry.remove("jobs")), (2, 0));
    registry
        .gauge("jobs")
        .register()
        .expect("the name is free again");
}

#[test]
fn only_selected_callbacks_run() {
    let registry = Registry::new();
    let calls = Arc::new(AtomicU64::new(0));
    let counted = calls.clone();
    let handle = registry
        .counter("calls")
        .register_fn(move || counted.fetch_add(1, Relaxed))
        .unwrap();
    registry.select(&Query::default().scope("base"));
    registry.select(&Query::default().name("other"));
    assert_eq!(handle.value(), Some(0));
    assert_eq!(listing(&registry), ["application/calls 1"]);
    assert_eq!(
        registry
            .counter("calls")
            .register_fn(|| 99)
            .unwrap()
            .value(),
        Some(2)
    );
}

#[test]
fn a_callback_and_its_destructor_may_use_the_registry() {
    struct RegistersOnDrop(Registry);
    impl Drop for RegistersOnDrop {
        fn drop(&mut self) {
            self.0.counter("dropped").register_or_warn().increment();
        }
    }
    let registry = Registry::new();
    let register = || {
        let owner = RegistersOnDrop(registry.clone());
        let read = move || {
            let registry = &owner.0;
            registry.counter("inner").register_or_warn();
            registry.snapshot().meter("inner").map_or(0.0, |_| 1.0)
        };
        registry.gauge("outer").register_fn(read).unwrap();
    };
    register();
    assert_eq!(listing(&registry), ["application/outer 1"]);
    register();
    registry.remove("outer");
    register();
    registry.gauge("outer").remove();
    register();
    registry
        .configure(&settings(
            "metrics.scoping.scopes: [{name: application, filter.exclude: outer}]",
        ))
        .unwrap();
    assert_eq!(
        listing(&registry),
        ["application/dropped 4", "application/inner 0"]
    );
}

#[test]
fn a_panicking_callback_is_named_in_a_warning() {
    let registry = Registry::new();
    registry
        .gauge("broken")
        .register_fn(|| panic!("no reading"))
        .unwrap();
    registry.gauge("sound").register_fn(|| 2.0).unwrap();
    assert_warns_once(
        r#"meter "broken" panicked, so its series is left out: no reading"#,
        || {
            (0..2).for_each(|_| assert_eq!(listing(&registry), ["application/sound 2"]));
        },
    );
}

#[test]
fn scopes_and_filters_disable_meters() {
    let registry = configured(
        r"
metrics.scoping:
  default: billing
  scopes:
    - {name: vendor, enabled: false}
    - name: billing
      filter: {include: 'orders\..*|total', exclude: '.*\.debug'}",
    );
    for name in [
        "orders.taken",
        "orders.debug",
        "total",
        "subtotal",
        "totals",
    ] {
        registry.counter(name).register().unwrap().increment();
    }
    let disabled = registry
        .counter("requests")
        .scope("vendor")
        .register()
        .unwrap();
    disabled.increment();
    registry
        .counter("requests")
        .scope("vendor")
        .family(["a"])
        .unwrap()
        .with(["1"])
        .increment();
    registry
        .counter("subtotal")
        .scope("base")
        .register()
        .unwrap();
    assert_eq!(disabled.count(), 0);
    assert_eq!(
        listing(&registry),
        [
            "billing/orders.taken 1",
            "base/subtotal 0",
            "billing/total 1"
        ]
    );
}

#[test]
fn a_disabled_registry_lists_nothing_and_still_runs_timed_work() {
    let registry = configured("metrics.enabled: false");
    assert_eq!(registry.timer("work").register().unwrap().time(|| 7), 7);
    assert_eq!(
        registry.gauge("depth").register_fn(|| 1.0).unwrap().value(),
        None
    );
    assert_eq!(listing(&registry), [""; 0]);
}

#[test]
fn handles_taken_from_the_global_registry_before_set_up_keep_working() {
    let early = Registry::global().counter("early").register_or_warn();
    let sizes = Registry::global()
        .histogram("sizes")
        .buckets([1.0])
        .register_or_warn();
    let unused = Registry::global()
        .histogram("sizes.by")
        .family_or_warn(["kind"]);
    Registry::global().counter("noisy").register_or_warn();
    early.increment();

    let late = settings(
        "
metrics:
  tags: zone=north
  scoping.scopes: [{name: application, filter.exclude: noisy}]
  distribution.histogram.buckets: sizes*=2,4",
    );
    assert_warns_once(
        r#"meter "sizes" was registered before the settings were applied, and keeps its buckets"#,
        || {
            Registry::global().configure(&late).unwrap();
        },
    );
    early.increment();
    assert_eq!(
        listing(&Registry::global()),
        ["application/early 2", "application/sizes 0"]
    );
    assert!(
        Registry::global()
            .snapshot()
            .global_tags()
            .eq([("zone", "north")])
    );
    assert_eq!(bounds(&sizes.snapshot()), [1.0]);
    assert_eq!(bounds(&unused.with(["a"]).snapshot()), [2.0, 4.0]);
}

#[test]
fn a_default_scope_that_comes_too_late_is_a_warning() {
    let registry = Registry::new();
    registry.counter("implicit").register_or_warn();
    registry
        .counter("explicit")
        .scope("base")
        .register_or_warn();
    let configure = || {
        registry
            .configure(&settings("metrics.scoping.default: billing"))
            .unwrap()
    };
    assert_warns_once("keeps its scope", configure);
}

#[test]
fn endless_distinct_faults_do_not_flood_the_log() {
    let registry = Registry::new();
    let logged = warnings(|| {
        for index in 0..2_000 {
            registry
                .timer(format!("t{index}"))
                .unit("furlongs")
                .register_or_warn();
        }
    });
    assert!((256..300).contains(&logged.len()), "{}", logged.len());
}
