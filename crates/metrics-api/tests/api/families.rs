use metrics_api::{ErrorKind, Registry};

use crate::support::{assert_warns_once, configured, listing};

#[test]
fn a_family_shares_its_series_with_plain_handles() {
    let registry = Registry::new();
    let replies = registry
        .counter("replies")
        .tag("host", "a")
        .family(["status", "error"])
        .unwrap();
    replies.with(["200", ""]).increment();
    replies.clone().with(["200", ""]).increment();
    replies.with(["20", "0"]).increment();
    registry
        .counter("replies")
        .tags([("status", "200"), ("host", "a")])
        .register()
        .unwrap()
        .increment();
    assert_eq!(
        listing(&registry),
        [
            "application/replies{host=a}{status=200} 3",
            "application/replies{error=0}{host=a}{status=20} 1"
        ]
    );
}

#[test]
fn a_key_may_not_be_given_twice() {
    let registry = Registry::new();
    let repeated = registry.counter("replies").family(["a", "a"]);
    let fixed = registry.counter("replies").tag("b", "1").family(["a", "b"]);
    for outcome in [repeated, fixed] {
        assert!(outcome.unwrap_err().to_string().contains("is given twice"));
    }
}

#[test]
fn ten_thousand_series_fit_and_the_rest_overflow() {
    let registry = Registry::new();
    let visits = registry.counter("visits").family(["user"]).unwrap();
    assert_warns_once("limit of 10000 series", || {
        for user in (0..10_500).chain(0..10_500) {
            visits.with([&user.to_string()]).increment();
        }
    });
    let listed = listing(&registry);
    assert_eq!(listed.len(), 10_001);
    assert!(listed[..10_000].iter().all(|line| line.ends_with("} 2")));
    assert_eq!(listed[10_000], "application/visits{overflow=true} 1000");
}

#[test]
fn the_limit_is_configurable_and_covers_every_way_in() {
    let registry = configured("metrics.max-series: 1");
    for scope in ["a", "b", "c"] {
        registry
            .histogram("sizes")
            .scope(scope)
            .register()
            .unwrap()
            .record(1.0);
        registry
            .counter("wide")
            .max_series(3)
            .scope(scope)
            .register()
            .unwrap();
    }
    assert_eq!(
        listing(&registry),
        [
            "a/sizes 1",
            "b/sizes{overflow=true} 2",
            "a/wide 0",
            "b/wide 0",
            "c/wide 0"
        ]
    );

    registry.gauge("depth").register_fn(|| 1.0).unwrap();
    let refused = registry.gauge("depth").tag("pool", "b").register_fn(|| 1.0);
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Full);
}

#[test]
fn the_overflow_series_never_duplicates_the_applications_own() {
    let registry = configured("metrics.max-series: 1");
    let writes = registry.counter("writes").family(["overflow"]).unwrap();
    writes.with(["true"]).add(1);
    writes.with(["false"]).add(2);
    assert_eq!(
        listing(&registry),
        [
            "application/writes{overflow=true} 1",
            "application/writes{overflow=true_} 2"
        ]
    );
}

#[test]
fn removing_a_series_makes_room_and_its_values_start_afresh() {
    let registry = configured("metrics.max-series: 2");
    let visits = registry.counter("visits").family(["user"]).unwrap();
    ["a", "b", "c"]
        .into_iter()
        .for_each(|user| visits.with([user]).increment());
    assert!(visits.remove(["a"]) && !visits.remove(["a"]));
    // Far more often than the family's table has room for.
    for _ in 0..200 {
        visits.remove(["c"]);
        visits.with(["c"]).add(3);
        visits.with(["c"]).add(4);
    }
    assert_eq!(
        listing(&registry),
        [
            "application/visits{user=b} 1",
            "application/visits{overflow=true} 1",
            "application/visits{user=c} 7"
        ]
    );
    registry.remove("visits");
    visits.with(["b"]).add(9);
    assert_eq!(listing(&registry), ["application/visits{user=b} 9"]);
}

#[test]
fn a_member_may_be_held_while_the_family_grows() {
    let visits = Registry::new().counter("visits").family(["user"]).unwrap();
    visits.with(["first"]).increment();
    let held = visits.with(["first"]);
    (0..1_000).for_each(|user| visits.with([&user.to_string()]).increment());
    held.increment();
    assert_eq!(visits.with(["first"]).count(), 2);
}
