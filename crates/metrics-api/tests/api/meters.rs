use std::future::pending;
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::{Duration, Instant};

use helioscope_diagnostics::contain;
use metrics_api::{ErrorKind, Registry, TimeUnit};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_warns_once, bounds, eventually, seeded};

const HTTP_BOUNDS: [f64; 14] = [
    0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0,
];

#[test]
fn a_counter_stops_at_its_maximum_instead_of_falling() {
    let counter = Registry::new().counter("jobs").register().unwrap();
    counter.add(u64::MAX - 1);
    counter.add(5);
    counter.add(u64::MAX);
    assert_eq!(counter.count(), u64::MAX);

    // By now the thread has a tally of its own, which this overflows.
    let counter = Registry::new().counter("jobs").register().unwrap();
    counter.add(u64::MAX - 1);
    assert_eq!(counter.count(), u64::MAX - 1);
    counter.add(5);
    assert_eq!(counter.count(), u64::MAX);
}

#[test]
fn a_gauge_goes_up_and_down() {
    let gauge = Registry::new().gauge("depth").register().unwrap();
    gauge.set(10.0);
    gauge.increment();
    gauge.add(-2.5);
    gauge.decrement();
    assert_eq!(gauge.value(), 7.5);
}

#[test]
fn a_histogram_keeps_its_aggregates() {
    let sizes = Registry::new()
        .histogram("sizes")
        .buckets([15.0, 5.0, f64::INFINITY, 10.0, 5.0])
        .register()
        .unwrap();
    assert_eq!(
        (sizes.snapshot().mean(), sizes.snapshot().max()),
        (None, None)
    );
    [1.0, 3.0, 5.0, 7.0]
        .into_iter()
        .for_each(|size| sizes.record(size));

    let read = sizes.snapshot();
    assert_eq!((read.count(), read.total()), (4, 16.0));
    assert_eq!(
        [read.min(), read.mean(), read.max()].map(|found| found.unwrap().value()),
        [1.0, 4.0, 7.0]
    );
    let buckets: Vec<_> = read
        .buckets()
        .iter()
        .map(|bucket| (bucket.upper_bound(), bucket.count()))
        .collect();
    assert_eq!(
        buckets,
        [(5.0, 3), (10.0, 4), (15.0, 4), (f64::INFINITY, 4)]
    );
    assert_eq!(read.percentiles(), []);
}

#[test]
fn a_histogram_leaves_out_what_would_spoil_its_total() {
    let sizes = Registry::new().histogram("sizes").register().unwrap();
    assert_warns_once("left out the value -1", || {
        [-1.0, f64::NAN, f64::INFINITY, -0.0, 2.0]
            .into_iter()
            .for_each(|size| sizes.record(size));
    });
    assert_eq!(
        (sizes.snapshot().count(), sizes.snapshot().total()),
        (2, 2.0)
    );
}

#[test]
fn there_are_buckets_by_default() {
    let registry = Registry::new();
    assert_eq!(
        bounds(&registry.timer("a").register().unwrap().snapshot()),
        HTTP_BOUNDS
    );
    assert_eq!(
        bounds(
            &registry
                .histogram("b")
                .unit("s")
                .register()
                .unwrap()
                .snapshot()
        ),
        HTTP_BOUNDS
    );
    let plain = bounds(&registry.histogram("c").register().unwrap().snapshot());
    assert_eq!((plain.len(), plain[0], plain[13]), (14, 5.0, 10_000.0));
}

#[test]
fn unacceptable_options_are_errors() {
    let registry = Registry::new();
    let sizes = || registry.histogram("sizes");
    for (builder, problem) in [
        (sizes().buckets([f64::NAN]), "not NaN"),
        (sizes().buckets([-1.0]), "not -1"),
        (
            sizes().buckets((0..).map(f64::from)),
            "at most 1000 buckets",
        ),
        (sizes().percentiles([99.0]), "from 0 to 1"),
        (sizes().window(Duration::ZERO), "longer than zero"),
        (sizes().max_series(0), "at least 1"),
        (sizes().scope(""), "scope is blank"),
        (sizes().tag(" ", "x"), "key is blank"),
        (registry.histogram(""), "name is blank"),
    ] {
        let error = builder.register().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Invalid);
        assert!(error.to_string().contains(problem), "{error}");
    }
    registry
        .gauge("sizes")
        .register()
        .expect("a refused meter takes no name");
}

#[test]
fn min_max_and_percentiles_expire_while_totals_stay() {
    let registry = Registry::new();
    let sizes = registry
        .histogram("sizes")
        .percentiles([0.5])
        .window(Duration::from_millis(30))
        .register()
        .unwrap();
    sizes.record(9.0);
    eventually(|| sizes.snapshot().max().is_none());
    let read = sizes.snapshot();
    let [median] = read.percentiles() else {
        panic!("one percentile, not {read:?}")
    };
    assert_eq!(
        (read.min(), median.share(), median.statistic()),
        (None, 0.5, None)
    );
    assert_eq!((read.count(), read.mean().unwrap().value()), (1, 9.0));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn percentiles_are_within_two_percent(
        magnitude in -200..200_i32,
        spread in vec(prop_oneof![1 => Just(0.0), 20 => (0.0..12.0_f64).prop_map(|power| 10_f64.powf(power))], 1..300),
    ) {
        let hundredths = [0, 1, 7, 50, 75, 95, 99, 100];
        let shares = hundredths.map(|share| share as f64 / 100.0);
        let sizes = Registry::new().histogram("sizes").percentiles(shares).register().unwrap();
        let mut values: Vec<f64> = spread.iter().map(|value| value * 10_f64.powi(magnitude)).collect();
        values.iter().for_each(|value| sizes.record(*value));
        values.sort_by(f64::total_cmp);

        let read = sizes.snapshot();
        prop_assert_eq!(read.percentiles().len(), shares.len());
        for (share, found) in hundredths.into_iter().zip(read.percentiles()) {
            let truth = values[(share * values.len()).div_ceil(100).max(1) - 1];
            let found = found.statistic().unwrap().value();
            prop_assert!((found - truth).abs() <= truth * 0.02, "p{share} is {found}, not {truth}");
            prop_assert!(found <= read.max().unwrap().value());
        }
    }
}

#[test]
fn durations_add_up_exactly() {
    let timer = Registry::new().simple_timer("call").register().unwrap();
    timer.record(Duration::from_millis(100));
    timer.record(Duration::from_millis(200));
    assert_eq!(
        (timer.count(), timer.total()),
        (2, Duration::from_millis(300))
    );
    assert_eq!(
        format!("{timer:?}"),
        "SimpleTimer { count: 2, total: 300ms }"
    );
    timer.record(Duration::MAX);
    assert_eq!(timer.total(), Duration::MAX);
}

#[test]
fn a_closure_is_timed_even_if_it_panics() {
    let timer = Registry::new().timer("work").register().unwrap();
    let (start, pause) = (Instant::now(), Duration::from_millis(2));
    timer.time(|| std::thread::sleep(pause));
    assert!((pause..=start.elapsed()).contains(&timer.total()));
    assert!(contain(|| timer.time(|| panic!("failed"))).is_err());
    assert_eq!(timer.count(), 2);
}

#[test]
fn a_future_is_timed_once_it_has_been_polled() {
    fn spawnable<F: Send + 'static>(future: F) -> F {
        future
    }
    let timer = Registry::new().timer("work").register().unwrap();
    let mut context = Context::from_waker(Waker::noop());
    drop(spawnable(timer.time_future(async {})));
    assert_eq!(timer.count(), 0);

    assert_eq!(
        pin!(timer.time_future(async { 7 })).poll(&mut context),
        7.into()
    );
    assert_eq!(timer.count(), 1);

    let mut abandoned = Box::pin(timer.time_future(pending::<()>()));
    assert!(abandoned.as_mut().poll(&mut context).is_pending());
    assert_eq!(timer.count(), 1);
    drop(abandoned);
    assert_eq!(timer.count(), 2);
}

#[test]
fn a_guard_records_once() {
    let timer = Registry::new().timer("work").register().unwrap();
    let elapsed = timer.start().stop();
    assert_eq!((timer.count(), timer.total()), (1, elapsed));
    timer.start().discard();
    drop(timer.start());
    assert_eq!(timer.count(), 2);
}

#[test]
fn a_timers_unit_is_typed_or_text_in_any_case() {
    let unit_of = |unit: &str| {
        let registry = Registry::new();
        registry.timer("work").unit(unit).register().unwrap();
        registry.snapshot().meters()[0].time_unit()
    };
    for (unit, spellings) in [
        (TimeUnit::Nanoseconds, ["NANOSECONDS", "nanos", "ns"]),
        (TimeUnit::Microseconds, ["MicroSeconds", "µs", "us"]),
        (TimeUnit::Milliseconds, ["milliseconds", "Millis", " MS "]),
        (TimeUnit::Seconds, ["seconds", "sec", "s"]),
        (TimeUnit::Minutes, ["minutes", "min", "m"]),
        (TimeUnit::Hours, ["hours", "hr", "h"]),
        (TimeUnit::Days, ["days", "day", "d"]),
    ] {
        assert_eq!(spellings.map(unit_of), [Some(unit); 3]);
        assert_eq!(unit_of(unit.as_str()), Some(unit));
    }
    assert_eq!(unit_of(" "), None);

    let registry = Registry::new();
    registry
        .simple_timer("work")
        .unit(TimeUnit::Hours)
        .register()
        .unwrap();
    assert_eq!(registry.snapshot().meters()[0].unit(), Some("hours"));
}

#[test]
fn an_unknown_unit_is_an_error_or_one_warning() {
    let registry = Registry::new();
    let timer = || registry.timer("work").unit("fortnights");
    let error = timer().register().unwrap_err().to_string();
    for expected in [
        "\"work\"",
        "\"fortnights\"",
        "nanoseconds (nanos, ns)",
        "days",
    ] {
        assert!(error.contains(expected), "{error}");
    }
    assert_warns_once("the default is used", || {
        timer().register_or_warn().record(Duration::ZERO);
        timer().family_or_warn([]).with([]).record(Duration::ZERO);
    });
    assert_eq!(registry.snapshot().meters()[0].unit(), None);
    assert_eq!(registry.timer("work").find().unwrap().count(), 2);
    registry
        .gauge("speed")
        .unit("fortnights")
        .register()
        .expect("other meters take any unit");
}
