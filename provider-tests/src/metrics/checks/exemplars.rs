use std::time::{Duration, UNIX_EPOCH};

use helioscope_testkit::TestTracer;
use metrics_api::snapshot::Query;
use metrics_api::{Kind, Registry};

use crate::metrics::Field::{Bucket, Count};
use crate::metrics::{Document, Field, Series, Subject};

/// How far the tracer's clock may be from the system's, in seconds.
const CLOCK_TOLERANCE: f64 = 1.0;

/// Runs `update` in a span of its own, and returns that span's ids.
pub(super) fn in_span(sampled: bool, update: impl FnOnce()) -> (String, String) {
    let tracer = TestTracer::builder().sampled(sampled).build();
    let span = tracer.span("update").root().start();
    let _scope = span.activate();
    update();
    (
        span.context().trace_id().to_string(),
        span.context().span_id().to_string(),
    )
}

/// Where an update should show, its value, and its span's ids.
type Update = (Series, Field, f64, (String, String));

fn update_each_meter(registry: &Registry, sampled: bool) -> [Update; 4] {
    let jobs = registry.counter("jobs").register_or_warn();
    let query = registry.timer("query").register_or_warn();
    let call = registry.simple_timer("call").register_or_warn();
    let millis = Duration::from_millis;
    let timer = Series::new(Kind::Timer, "query");
    [
        (
            Series::new(Kind::Counter, "jobs"),
            Count,
            3.0,
            in_span(sampled, || jobs.add(3)),
        ),
        (
            timer.clone(),
            Bucket(0.01),
            0.01,
            in_span(sampled, || query.record(millis(10))),
        ),
        (
            timer,
            Bucket(2.5),
            1.5,
            in_span(sampled, || query.record(millis(1500))),
        ),
        (
            Series::new(Kind::SimpleTimer, "call"),
            Count,
            0.25,
            in_span(sampled, || call.record(millis(250))),
        ),
    ]
}

/// Counters and buckets carry the ids, value and time of their latest traced update.
pub fn exemplars_name_the_sampled_span<D: Document>(subject: &Subject<D>) {
    let now = || UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
    let registry = Registry::new();
    let earliest = now() - CLOCK_TOLERANCE;
    let updates = update_each_meter(&registry, true);
    let latest = now() + CLOCK_TOLERANCE;

    let scrape = subject.select(&registry, &Query::default().exemplars(true));
    assert_eq!(
        scrape.exemplar(&updates[1].0, Bucket(0.5)),
        None,
        "nothing fell in this bucket"
    );
    for (series, field, value, ids) in updates {
        let found = scrape.exemplar(&series, field).map(|exemplar| {
            let is_timely = (earliest..=latest).contains(&exemplar.unix_seconds);
            assert!(is_timely, "the time of {exemplar:?} is not near {latest}");
            (exemplar.ids, exemplar.value)
        });
        assert_eq!(
            found,
            D::HAS_EXEMPLARS.then_some((ids, value)),
            "for {field:?} of {series:?}"
        );
    }
}

/// An exemplar never leads to a trace that was not exported.
pub fn unsampled_spans_give_no_exemplar<D: Document>(subject: &Subject<D>) {
    let registry = Registry::new();
    let updates = update_each_meter(&registry, false);
    let scrape = subject.select(&registry, &Query::default().exemplars(true));
    for (series, field, ..) in updates {
        assert_eq!(
            scrape.exemplar(&series, field),
            None,
            "for {field:?} of {series:?}"
        );
    }
}
