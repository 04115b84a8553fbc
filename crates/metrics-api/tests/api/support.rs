use std::time::{Duration, Instant};

use helioscope_config::{Config, Format};
use helioscope_testkit::{LogCapture, LogMatcher, TestTracer};
use metrics_api::snapshot::{Distribution, Exemplar, Value};
use metrics_api::{Registry, Settings};
use proptest::test_runner::{Config as Proptest, RngSeed};
use tracing_api::{Span, Tracer};

/// What this thread logs as warnings while `work` runs.
pub(crate) fn warnings(work: impl FnOnce()) -> Vec<String> {
    let logs = LogCapture::start();
    work();
    let records = logs.matching(LogMatcher::warning().on_this_thread());
    records.into_iter().map(|record| record.message).collect()
}

#[track_caller]
pub(crate) fn assert_warns_once(expected: &str, work: impl FnOnce()) {
    let warnings = warnings(work);
    assert!(
        matches!(&warnings[..], [only] if only.contains(expected)),
        "{warnings:?}"
    );
}

pub(crate) fn tracer(samples: bool) -> Tracer {
    TestTracer::builder().sampled(samples).build().tracer()
}

pub(crate) type Ids = (u128, u64);

pub(crate) fn ids_of(span: &Span) -> Ids {
    (
        span.context().trace_id().to_u128(),
        span.context().span_id().to_u64(),
    )
}

/// Runs `update` in a sampled span of its own.
pub(crate) fn traced(update: impl FnOnce()) -> Ids {
    let span = tracer(true).span("update").root().start();
    let _scope = span.activate();
    update();
    ids_of(&span)
}

pub(crate) fn sample(exemplar: Option<Exemplar>) -> Option<(Ids, f64)> {
    exemplar.map(|exemplar| ((exemplar.trace_id(), exemplar.span_id()), exemplar.value()))
}

pub(crate) fn counter_exemplar(registry: &Registry, name: &str) -> Option<Exemplar> {
    match registry.snapshot().meter(name)?.series().next()?.value() {
        Value::Counter { exemplar, .. } => *exemplar,
        other => panic!("{other:?} is not a counter's value"),
    }
}

/// Each series as `scope/name{key=value} number`, where a distribution's number is its count.
pub(crate) fn listing(registry: &Registry) -> Vec<String> {
    let mut lines = Vec::new();
    for meter in registry.snapshot().meters() {
        for series in meter.series() {
            let tags: String = series
                .tags()
                .map(|(key, value)| format!("{{{key}={value}}}"))
                .collect();
            lines.push(format!(
                "{}/{}{tags} {}",
                series.scope(),
                meter.name(),
                number(series.value())
            ));
        }
    }
    lines
}

pub(crate) fn number(value: &Value) -> f64 {
    match value {
        Value::Counter { count, .. } => *count as f64,
        Value::Gauge(level) => *level,
        Value::Distribution(values) => values.count() as f64,
        other => panic!("{other:?} has no number"),
    }
}

/// The finite bounds.
pub(crate) fn bounds(values: &Distribution) -> Vec<f64> {
    let bounds = values.buckets().iter().map(|bucket| bucket.upper_bound());
    bounds.filter(|bound| bound.is_finite()).collect()
}

pub(crate) fn settings(yaml: &str) -> Settings {
    let config = Config::parse(yaml, Format::Yaml).unwrap();
    let settings = Settings::from_config(&config).unwrap();
    assert_eq!(config.warnings(), [""; 0]);
    settings
}

pub(crate) fn configured(yaml: &str) -> Registry {
    Registry::from_settings(&settings(yaml)).unwrap()
}

pub(crate) fn seeded(cases: u32) -> Proptest {
    Proptest {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Proptest::default()
    }
}

#[track_caller]
pub(crate) fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "the condition never held"
        );
        std::thread::sleep(Duration::from_millis(1));
    }
}
