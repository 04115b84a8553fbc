use std::time::Duration;

use helioscope_bridges::Recorder;
use metrics::{
    Unit, counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram,
};
use metrics_api::Registry;
use metrics_api::provider::Provider;
use metrics_api::snapshot::Value;
use metrics_provider_prometheus::Prometheus;

use crate::Bridge;

fn recorded(work: impl FnOnce()) -> Registry {
    let registry = Registry::new();
    metrics::with_local_recorder(&Recorder::new(registry.clone()), work);
    registry
}

#[test]
fn every_kind_of_update_reaches_the_registry() {
    let registry = recorded(|| {
        counter!("orders", "a" => "1", "b" => "2").increment(2);
        counter!("orders", "b" => "2", "a" => "1").increment(3);
        counter!("orders", "a" => "other").increment(1);
        gauge!("depth").set(5);
        gauge!("depth").increment(2);
        gauge!("depth").decrement(0.5);
        histogram!("size").record(10);
        histogram!("size").record_many(20, 2);
    });
    let orders = registry.counter("orders").tags([("a", "1"), ("b", "2")]);
    assert_eq!(orders.find().unwrap().count(), 5);
    assert_eq!(registry.gauge("depth").find().unwrap().value(), 6.5);
    let sizes = registry.histogram("size").find().unwrap().snapshot();
    assert_eq!((sizes.count(), sizes.total()), (3, 50.0));
}

#[test]
fn absolute_raises_a_counter_once_and_never_lowers_it() {
    let registry = recorded(|| {
        let read = counter!("read");
        std::thread::scope(|threads| {
            for _ in 0..4 {
                threads.spawn(|| (1..=5_000).for_each(|count| read.absolute(count)));
            }
        });
        read.absolute(3);
    });
    assert_eq!(registry.counter("read").find().unwrap().count(), 5_000);
}

#[test]
fn descriptions_apply_before_or_after_first_use() {
    let registry = recorded(|| {
        describe_gauge!("cache", Unit::Bytes, "Before");
        gauge!("cache").set(1);
        describe_counter!("hits", Unit::Count, "Counted");
        counter!("hits").increment(1);
        counter!("late", "a" => "1").increment(1);
        describe_counter!("late", "After");
        describe_counter!("unused", "Never");
    });
    let snapshot = registry.snapshot();
    let about = snapshot
        .meters()
        .iter()
        .map(|meter| (meter.name(), meter.unit(), meter.description().unwrap()));
    assert_eq!(
        about.collect::<Vec<_>>(),
        [
            ("cache", Some("bytes"), "Before"),
            ("hits", None, "Counted"),
            ("late", None, "After")
        ]
    );
}

#[test]
fn a_unit_that_comes_late_costs_no_series() {
    let registry = recorded(|| {
        histogram!("job_seconds", "k" => "a").record(1);
        describe_histogram!("job_seconds", Unit::Milliseconds, "Late");
        histogram!("job_seconds", "k" => "b").record(1);
    });
    let snapshot = registry.snapshot();
    let job = snapshot.meter("job_seconds").unwrap();
    assert_eq!((job.series().count(), job.description()), (2, Some("Late")));
}

#[test]
fn seconds_by_unit_or_by_name_get_buckets_for_durations() {
    let registry = recorded(|| {
        describe_histogram!("wait", Unit::Seconds, "");
        for name in ["wait", "query_seconds", "size"] {
            histogram!(name).record(Duration::from_millis(20));
        }
    });
    let lowest = ["wait", "query_seconds", "size"].map(|name| {
        registry
            .histogram(name)
            .find()
            .unwrap()
            .snapshot()
            .buckets()[0]
            .upper_bound()
    });
    assert_eq!(lowest, [0.005, 0.005, 5.0]);
}

#[test]
fn updates_inside_a_tracing_span_gain_its_exemplar() {
    let bridge = Bridge::new();
    let registry = recorded(|| {
        let _span = tracing::info_span!("checkout").entered();
        counter!("orders").increment(1);
        histogram!("size").record(7);
    });
    let (span, snapshot) = (bridge.tracer.finished("checkout"), registry.snapshot());
    assert_eq!(snapshot.meters().len(), 2);
    for meter in snapshot.meters() {
        let exemplar = match meter.series().next().unwrap().value() {
            Value::Counter { exemplar, .. } => exemplar.unwrap(),
            Value::Distribution(sizes) => sizes.latest().unwrap(),
            other => panic!("{other:?}"),
        };
        assert_eq!(exemplar.trace_id(), span.trace_id.to_u128());
        assert_eq!(exemplar.span_id(), span.span_id.to_u64());
    }
}

#[test]
fn endless_label_values_stay_within_the_limit_and_are_all_counted() {
    let registry = recorded(|| {
        for user in 0..20_000 {
            counter!("visits", "user" => user.to_string()).increment(1);
        }
    });
    let snapshot = registry.snapshot();
    let counts = snapshot.meters()[0]
        .series()
        .map(|series| match series.value() {
            Value::Counter { count, .. } => *count,
            other => panic!("{other:?}"),
        });
    let counts: Vec<_> = counts.collect();
    assert_eq!(counts.len(), registry.settings().max_series + 1);
    assert_eq!(counts.iter().sum::<u64>(), 20_000);
}

#[test]
fn a_scrape_shows_the_meter_under_its_own_name_with_its_exemplar() {
    let bridge = Bridge::new();
    let registry = recorded(|| {
        let _span = tracing::info_span!("checkout").entered();
        counter!("orders_total", "shop" => "north").increment(2);
    });
    let mut scraped = Vec::new();
    Prometheus::new()
        .encode(&registry.snapshot(), Prometheus::OPEN_METRICS, &mut scraped)
        .unwrap();
    let scraped = String::from_utf8(scraped).unwrap();
    let sample = scraped
        .lines()
        .find(|line| line.starts_with("orders_total{"))
        .unwrap();
    let (series, exemplar) = sample.split_once(" # ").unwrap();
    assert!(
        series.contains(r#"shop="north""#) && series.ends_with("} 2"),
        "{sample}"
    );
    assert!(
        exemplar.contains(&bridge.tracer.finished("checkout").trace_id.to_string()),
        "{sample}"
    );
}

#[test]
fn a_removed_meter_is_registered_again_at_its_next_use() {
    let registry = Registry::new();
    metrics::with_local_recorder(&Recorder::new(registry.clone()), || {
        counter!("jobs").increment(5);
        assert_eq!(registry.remove("jobs"), 1);
        describe_counter!("jobs", "Not a use");
        assert!(registry.counter("jobs").find().is_none());
        counter!("jobs").increment(1);
        counter!("jobs").increment(1);
        assert_eq!(registry.counter("jobs").find().unwrap().count(), 2);

        gauge!("jobs").set(1);
        assert!(registry.gauge("jobs").find().is_none(), "the name is taken");
        assert!(registry.counter("jobs").remove());
        gauge!("jobs").set(3);
        assert_eq!(registry.gauge("jobs").find().unwrap().value(), 3.0);
    });
}
