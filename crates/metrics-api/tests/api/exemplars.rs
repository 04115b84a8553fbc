use std::time::{Duration, SystemTime};

use metrics_api::snapshot::Statistic;
use metrics_api::{Counter, Registry};
use tracing_api::{InSpanExt, SpanListener, SpanView, Tracer};

use crate::support::{Ids, counter_exemplar, eventually, ids_of, sample, traced, tracer};

fn sample_of(statistic: Option<Statistic>) -> Option<(Ids, f64)> {
    sample(statistic?.exemplar())
}

#[test]
fn a_counter_keeps_its_latest_traced_increment() {
    let registry = Registry::new();
    let jobs = registry.counter("jobs").register().unwrap();
    jobs.increment();
    assert_eq!(counter_exemplar(&registry, "jobs"), None);

    traced(|| jobs.add(2));
    let latest = traced(|| jobs.add(5));
    jobs.increment();
    let exemplar = counter_exemplar(&registry, "jobs");
    assert_eq!(sample(exemplar), Some((latest, 5.0)));
    let age = (SystemTime::now() + Duration::from_secs(1)).duration_since(exemplar.unwrap().time());
    assert!(age.unwrap() < Duration::from_secs(120));
}

#[test]
fn an_exemplar_that_is_a_millisecond_old_is_replaced_even_within_one_span() {
    let registry = Registry::new();
    let jobs = registry.counter("jobs").register().unwrap();
    let latest = traced(|| {
        jobs.add(2);
        std::thread::sleep(Duration::from_millis(2));
        jobs.add(3);
    });
    assert_eq!(
        sample(counter_exemplar(&registry, "jobs")),
        Some((latest, 3.0))
    );
}

#[test]
fn an_unsampled_span_gives_none_even_inside_a_sampled_one() {
    let registry = Registry::new();
    let sizes = registry.histogram("sizes").register().unwrap();
    traced(|| {
        let span = tracer(false).span("unsampled").root().start();
        let _scope = span.activate();
        registry.counter("jobs").register().unwrap().increment();
        sizes.record(1.0);
    });
    assert_eq!(counter_exemplar(&registry, "jobs"), None);
    let read = sizes.snapshot();
    assert_eq!(
        (read.latest(), sample_of(read.mean()), sample_of(read.max())),
        (None, None, None)
    );
}

#[test]
fn an_update_in_a_listeners_ended_names_the_ending_span() {
    struct CountsEnds(Counter);
    impl SpanListener for CountsEnds {
        fn ended(&self, _: &SpanView<'_>) {
            self.0.increment();
        }
    }
    let (registry, tracer) = (Registry::new(), tracer(true));
    tracer.register(CountsEnds(registry.counter("ends").register().unwrap()));
    let parent = tracer.span("parent").start();
    let _scope = parent.activate();
    let child = tracer.span("child").start();
    let ending = ids_of(&child);
    child.end();
    assert_eq!(
        sample(counter_exemplar(&registry, "ends")),
        Some((ending, 1.0))
    );
    registry.counter("after").register().unwrap().increment();
    assert_eq!(
        sample(counter_exemplar(&registry, "after")),
        Some((ids_of(&parent), 1.0))
    );
}

#[test]
fn the_ending_span_is_named_whatever_its_listener_opens_and_ends() {
    struct Busy(Counter, Tracer);
    impl SpanListener for Busy {
        fn ended(&self, _: &SpanView<'_>) {
            drop(self.1.span("the listener's own").start().entered());
            self.0.increment();
        }
    }
    let (registry, inner, tracer) = (Registry::new(), tracer(true), tracer(true));
    tracer.register(Busy(registry.counter("ends").register().unwrap(), inner));
    let span = tracer.span("work").start();
    let ending = ids_of(&span);
    span.end();
    assert_eq!(
        sample(counter_exemplar(&registry, "ends")),
        Some((ending, 1.0))
    );
    assert_eq!(tracing_api::current_sampled(), None);
}

#[test]
fn each_bucket_keeps_its_own_latest() {
    let sizes = Registry::new()
        .histogram("sizes")
        .buckets([1.0, 2.0, 3.0])
        .register()
        .unwrap();
    let [_, low, high] = [0.5, 1.0, 9.0].map(|size| Some((traced(|| sizes.record(size)), size)));
    sizes.record(0.7);
    sizes.record(2.5);
    let found: Vec<_> = sizes
        .snapshot()
        .buckets()
        .iter()
        .map(|bucket| sample(bucket.exemplar()))
        .collect();
    assert_eq!(found, [low, None, None, high]);
}

#[test]
fn the_mean_of_3_4_and_8_is_represented_by_4_in_any_order() {
    for order in [
        [3.0, 4.0, 8.0],
        [4.0, 3.0, 8.0],
        [8.0, 4.0, 3.0],
        [3.0, 8.0, 4.0],
    ] {
        let sizes = Registry::new()
            .histogram("sizes")
            .buckets([100.0])
            .register()
            .unwrap();
        let samples = order.map(|size| (traced(|| sizes.record(size)), size));
        let read = sizes.snapshot();
        let expected =
            [3.0, 4.0, 8.0].map(|size| samples.into_iter().find(|sample| sample.1 == size));
        assert_eq!(
            [read.min(), read.mean(), read.max()].map(sample_of),
            expected
        );
    }
}

#[test]
fn a_tie_goes_to_the_lower_sample_and_an_untraced_extreme_borrows_none() {
    let sizes = Registry::new().histogram("sizes").register().unwrap();
    let [lower, _] = [4.0, 6.0].map(|size| Some((traced(|| sizes.record(size)), size)));
    sizes.record(1.0);
    sizes.record(9.0);
    let read = sizes.snapshot();
    assert_eq!(
        [read.min(), read.mean(), read.max()].map(sample_of),
        [None, lower, None]
    );
}

#[test]
fn the_only_traced_sample_represents_the_mean_however_far_it_is() {
    let registry = Registry::new();
    let sizes = registry
        .histogram("sizes")
        .window(Duration::MAX)
        .register()
        .unwrap();
    (0..9).for_each(|_| sizes.record(1.0));
    let outlier = traced(|| sizes.record(100.0));
    assert_eq!(sample_of(sizes.snapshot().mean()), Some((outlier, 100.0)));
}

#[test]
fn the_means_exemplar_stays_near_over_many_samples() {
    let sizes = Registry::new()
        .histogram("sizes")
        .buckets([])
        .register()
        .unwrap();
    traced(|| {
        (0..5_000).for_each(|index| sizes.record(f64::from(index * 389 % 1_000)));
        (0..50).for_each(|index| sizes.record(f64::from(index % 2 * 1_000)));
    });
    let (_, value) = sample_of(sizes.snapshot().mean()).unwrap();
    assert!((value - 500.0).abs() < 5.0, "{value}");
}

#[test]
fn percentiles_are_represented_by_the_nearest_sample() {
    let timer = Registry::new()
        .timer("work")
        .percentiles([0.25, 0.5])
        .register()
        .unwrap();
    let spans: Vec<_> = (1..=100)
        .map(|seconds| traced(|| timer.record(Duration::from_secs(seconds))))
        .collect();
    let found: Vec<_> = timer
        .snapshot()
        .percentiles()
        .iter()
        .map(|percentile| sample_of(percentile.statistic()))
        .collect();
    assert_eq!(found, [Some((spans[24], 25.0)), Some((spans[49], 50.0))]);
}

#[test]
fn an_expired_max_gives_way_to_a_lower_one() {
    let sizes = Registry::new()
        .histogram("sizes")
        .window(Duration::from_millis(60))
        .register()
        .unwrap();
    traced(|| sizes.record(9.0));
    eventually(|| {
        let recent = traced(|| sizes.record(2.0));
        sample_of(sizes.snapshot().max()) == Some((recent, 2.0))
    });
}

#[test]
fn a_simple_timer_keeps_the_latest() {
    let timer = Registry::new().simple_timer("call").register().unwrap();
    let [_, latest] =
        [900, 250].map(|millis| traced(|| timer.record(Duration::from_millis(millis))));
    assert_eq!(sample(timer.snapshot().latest()), Some((latest, 0.25)));
}

#[test]
fn a_timed_future_names_the_span_that_it_runs_in() {
    let timer = Registry::new().timer("work").register().unwrap();
    let span = tracer(true).span("work").start();
    let ids = ids_of(&span);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .build()
        .unwrap();
    let task = runtime.spawn(timer.time_future(tokio::task::yield_now()).in_span(span));
    runtime.block_on(task).unwrap();
    assert_eq!(sample(timer.snapshot().latest()).unwrap().0, ids);
}
