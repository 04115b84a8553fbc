use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use metrics_api::{Error, Kind, Meter, MeterBuilder, Registry};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::exemplars::in_span;
use crate::metrics::Field::{Bucket, Count, Level, Total};
use crate::metrics::{Document, Field, Series, Subject};

/// What means something in one of the formats. Few enough that names often collide.
const PIECES: &[&str] = &[
    "a",
    "a",
    "a",
    "b",
    ".",
    "_",
    ":",
    "9",
    "é",
    "😀",
    " ",
    "\t",
    "\n",
    "\r",
    "\0",
    "\"",
    "\\",
    "\\n",
    "{",
    "}",
    ",",
    ";",
    "=",
    "#",
    "\n# EOF\n",
    "_total",
    "_count",
    "_sum",
    "_bucket",
    "_max",
    "_created",
    "_seconds",
    "le",
    "quantile",
    "scope",
    "exported_",
    "__name__",
];
const KINDS: &[Kind] = &[
    Kind::Counter,
    Kind::Gauge,
    Kind::Histogram,
    Kind::Timer,
    Kind::SimpleTimer,
];

#[derive(Clone, Debug)]
struct Case {
    series: Series,
    description: String,
    value: f64,
    bounds: Vec<f64>,
}

fn text() -> impl Strategy<Value = String> {
    vec(select(PIECES), 1..4).prop_map(|pieces| pieces.concat())
}

fn case() -> impl Strategy<Value = Case> {
    let name = prop_oneof![
        text(),
        text().prop_map(|end| format!("a{end}")),
        Just("a".to_owned())
    ];
    let unit = proptest::option::of(text().prop_map(|unit| format!("u{unit}u")));
    let series = (
        select(KINDS),
        name,
        unit,
        text(),
        btree_map(text(), text(), 0..3),
    );
    let series = series.prop_map(|(kind, name, unit, scope, tags)| Series {
        unit: unit.filter(|_| !kind.is_timer()),
        kind,
        name,
        scope,
        tags,
    });
    let bounds = vec(
        proptest::num::f64::POSITIVE | proptest::num::f64::NORMAL | proptest::num::f64::ZERO,
        0..3,
    );
    (series, text(), proptest::num::f64::ANY, bounds).prop_map(
        |(series, description, value, bounds)| Case {
            series,
            description,
            value,
            bounds,
        },
    )
}

impl Case {
    fn register<'a, M: Meter>(&'a self, builder: MeterBuilder<'a, M>) -> Result<M, Error> {
        let Series {
            unit, scope, tags, ..
        } = &self.series;
        let builder = builder
            .description(&self.description)
            .scope(scope)
            .tags(tags);
        builder.unit(unit.as_deref().unwrap_or_default()).register()
    }

    /// Updates the series, and returns a number that the scrape must then hold.
    fn update(&self, registry: &Registry) -> Result<(Field, f64), Error> {
        let name = &self.series.name;
        let duration = Duration::from_nanos(self.value.to_bits() >> 20);
        Ok(match self.series.kind {
            Kind::Counter => {
                let counter = self.register(registry.counter(name))?;
                counter.add(self.value.to_bits());
                (Count, counter.count() as f64)
            }
            Kind::Histogram => {
                let builder = registry
                    .histogram(name)
                    .buckets(self.bounds.iter().copied());
                let histogram = self.register(builder.percentiles([0.5]))?;
                histogram.record(self.value.abs().min(f64::MAX));
                (Total, histogram.snapshot().total())
            }
            Kind::Timer => {
                let timer = self.register(registry.timer(name))?;
                timer.record(duration);
                (Total, timer.snapshot().total())
            }
            Kind::SimpleTimer => {
                let timer = self.register(registry.simple_timer(name))?;
                timer.record(duration);
                (Total, timer.snapshot().total())
            }
            _ => {
                self.register(registry.gauge(name))?.set(self.value);
                (Level, self.value)
            }
        })
    }
}

/// Whatever the registry accepts is written validly and reads back, however it is spelt.
pub fn no_text_or_value_breaks_the_format<D: Document>(subject: &Subject<D>) {
    let mut runner = TestRunner::new(Config {
        cases: 200,
        max_shrink_iters: 50,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Config::default()
    });
    let outcome = runner.run(&vec(case(), 1..8), |cases| {
        let registry = Registry::new();
        let mut expected: Vec<(Series, Field, f64)> = Vec::new();
        for case in cases {
            let mut updated = None;
            in_span(true, || updated = case.update(&registry).ok());
            // A blank or colliding name is the registry's to refuse.
            let Some((field, value)) = updated else {
                continue;
            };
            let mut series = case.series;
            if let Some((first, ..)) = expected.iter().find(|other| other.0.name == series.name) {
                series.unit.clone_from(&first.unit);
            }
            expected.retain(|(other, ..)| {
                (&other.name, &other.scope, &other.tags)
                    != (&series.name, &series.scope, &series.tags)
            });
            expected.push((series, field, value));
        }
        let scrape = subject.scrape(&registry);
        for (series, field, value) in &expected {
            scrape.expect(series, *field, *value);
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

/// Lets the updating threads go, even when a check panics.
struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Counters never fall, and a histogram's count, total and buckets always agree.
pub fn scrapes_are_consistent_during_updates<D: Document>(subject: &Subject<D>) {
    const CHANGES_TO_SEE: u32 = 20;
    let registry = Registry::new();
    let jobs = registry.counter("jobs").register_or_warn();
    let sizes = registry
        .histogram("sizes")
        .buckets([1.0, 2.0])
        .register_or_warn();
    let (counter, histogram) = (
        Series::new(Kind::Counter, "jobs"),
        Series::new(Kind::Histogram, "sizes"),
    );
    let stop = AtomicBool::new(false);
    std::thread::scope(|threads| {
        let _stop = StopOnDrop(&stop);
        for size in [1.0, 2.0] {
            let (jobs, sizes, stop) = (&jobs, &sizes, &stop);
            threads.spawn(move || {
                while !stop.load(Relaxed) {
                    jobs.increment();
                    sizes.record(size);
                }
            });
        }
        let (mut previous, mut changes) = (0.0, 0);
        while changes < CHANGES_TO_SEE {
            let counted = jobs.count() as f64;
            let scrape = subject.scrape(&registry);
            let (ones, all) = (
                scrape.value(&histogram, Bucket(1.0)),
                scrape.value(&histogram, Count),
            );
            scrape.expect(&histogram, Bucket(2.0), all);
            scrape.expect(&histogram, Total, ones + 2.0 * (all - ones));
            let count = scrape.value(&counter, Count);
            assert!(
                count >= previous,
                "the counter fell from {previous} to {count}"
            );
            assert!(
                count >= counted,
                "the scrape says {count}, after {counted} were counted"
            );
            changes += u32::from(count > previous);
            previous = count;
            std::thread::yield_now();
        }
    });
    subject
        .scrape(&registry)
        .expect(&counter, Count, jobs.count() as f64);
}
