use std::time::Duration;

use metrics_api::{Kind, Registry};

use crate::metrics::Field::{Bucket, Count, Level, Max, Min, Percentile, Total};
use crate::metrics::{Document, Series, Subject};

/// Counters start at zero, add up, and may be read from a callback.
pub fn counters_keep_their_counts<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    registry.counter("idle").register_or_warn();
    registry.counter("jobs.done").register_or_warn().increment();
    registry.counter("jobs.done").register_or_warn().add(41);
    registry.counter("retries.total").register_or_warn().add(2);
    registry
        .counter("sent")
        .unit("bytes")
        .register_fn(|| 1 << 40)
        .unwrap();

    let scrape = subject.scrape(&registry);
    let counter = |name| Series::new(Kind::Counter, name);
    scrape.expect(&counter("idle"), Count, 0.0);
    scrape.expect(&counter("jobs.done"), Count, 42.0);
    scrape.expect(&counter("retries.total"), Count, 2.0);
    let unit = Some("bytes".to_owned());
    scrape.expect(
        &Series {
            unit,
            ..counter("sent")
        },
        Count,
        (1u64 << 40) as f64,
    );
}

/// Gauges hold negative, tiny, huge and non-finite values, set or read from a callback.
pub fn gauges_keep_any_value<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    for value in [
        0.0,
        -2.5,
        1e-300,
        1e300,
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
    ] {
        let case = format!("{value:?}");
        registry
            .gauge("set")
            .tag("case", &case)
            .register_or_warn()
            .set(value);
        registry
            .gauge("read")
            .tag("case", &case)
            .register_fn(move || value)
            .unwrap();
        let scrape = subject.scrape(&registry);
        for name in ["set", "read"] {
            scrape.expect(
                &Series::new(Kind::Gauge, name).tag("case", &case),
                Level,
                value,
            );
        }
    }
}

/// Buckets are cumulative and include their upper bound.
pub fn histograms_keep_their_aggregates_and_buckets<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    let sizes = registry
        .histogram("sizes")
        .buckets([5.0, 10.0, 15.0])
        .register_or_warn();
    let series = Series::new(Kind::Histogram, "sizes");
    subject.scrape(&registry).expect(&series, Count, 0.0);

    [1.0, 3.0, 5.0, 7.0, 20.0]
        .into_iter()
        .for_each(|size| sizes.record(size));
    let scrape = subject.scrape(&registry);
    let buckets = [(Bucket(5.0), 3.0), (Bucket(10.0), 4.0), (Bucket(15.0), 4.0)];
    for (field, expected) in [(Count, 5.0), (Total, 36.0), (Min, 1.0), (Max, 20.0)]
        .into_iter()
        .chain(buckets)
    {
        scrape.expect(&series, field, expected);
    }
}

/// Percentiles are within 2% of the true value.
pub fn percentiles_are_served_with_and_without_buckets<D: Document>(subject: &Subject<D>) {
    for bounds in [&[][..], &[100.0]] {
        let registry = Registry::new();
        let sizes = registry.histogram("sizes").buckets(bounds.iter().copied());
        let sizes = sizes.percentiles([0.5, 0.99]).register_or_warn();
        (1..=1000).for_each(|size| sizes.record(f64::from(size)));

        let (scrape, series) = (
            subject.scrape(&registry),
            Series::new(Kind::Histogram, "sizes"),
        );
        scrape.expect(&series, Count, 1000.0);
        scrape.expect(&series, Total, 500_500.0);
        for (share, truth) in [(0.5, 500.0), (0.99, 990.0)] {
            let found = scrape.value(&series, Percentile(share));
            assert!(
                (found / truth - 1.0).abs() <= 0.02,
                "percentile {share} is {found}, not {truth}"
            );
        }
    }
}

/// A timer without a unit of its own is in seconds, and has the HTTP conventions' buckets.
pub fn timers_are_in_seconds<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    let timer = registry.timer("db.query").register_or_warn();
    [5, 100, 200]
        .into_iter()
        .for_each(|millis| timer.record(Duration::from_millis(millis)));

    let (scrape, series) = (
        subject.scrape(&registry),
        Series::new(Kind::Timer, "db.query"),
    );
    let buckets = [
        (Bucket(0.005), 1.0),
        (Bucket(0.075), 1.0),
        (Bucket(0.1), 2.0),
        (Bucket(10.0), 3.0),
    ];
    for (field, expected) in [(Count, 3.0), (Total, 0.305), (Min, 0.005), (Max, 0.2)]
        .into_iter()
        .chain(buckets)
    {
        scrape.expect(&series, field, expected);
    }
}

/// A simple timer has no min or max until it has a duration.
pub fn simple_timers_keep_count_and_elapsed_time<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    let timer = registry.simple_timer("REST.request").register_or_warn();
    let series = Series::new(Kind::SimpleTimer, "REST.request");
    subject.scrape(&registry).expect(&series, Max, f64::NAN);

    [250, 1500]
        .into_iter()
        .for_each(|millis| timer.record(Duration::from_millis(millis)));
    let scrape = subject.scrape(&registry);
    for (field, expected) in [(Count, 2.0), (Total, 1.75), (Min, 0.25), (Max, 1.5)] {
        scrape.expect(&series, field, expected);
    }
}
