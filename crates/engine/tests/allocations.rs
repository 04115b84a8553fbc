//! A warm span allocates nothing, and a disabled one never does.

use allocation_counter::measure;
use helioscope_engine::{Config, local};
use tracing_api::{SpanListener, SpanView, Tracer};

struct Reader;

impl SpanListener for Reader {
    fn ended(&self, span: &SpanView<'_>) {
        span.tag("named", span.name());
    }
}

/// Its export thread wakes only to flush, so that every round uses the same buffers.
fn tracer(ratio: f64, enabled: bool) -> Tracer {
    let builder = local::builder().config(&Config::default().with("tracing.schedule-delay", "1h"));
    builder
        .global(false)
        .print(false)
        .sample_ratio(ratio)
        .enabled(enabled)
        .build()
        .unwrap()
}

fn allocations_of_a_round(tracer: &Tracer) -> u64 {
    let round = measure(|| {
        for _ in 0..20 {
            let root = tracer.span("root").tag("component", "test").start();
            let _scope = root.activate();
            for index in 0..9 {
                let child = tracer
                    .span("child")
                    .tag("component", "test")
                    .tag("index", index)
                    .start();
                child.tag("cached", true);
                child.event("read");
            }
            root.rename("renamed");
        }
    });
    tracer.flush().unwrap();
    round.count_total
}

#[test]
fn warm_spans_allocate_nothing() {
    for (ratio, listens) in [(1.0, false), (0.0, false), (1.0, true)] {
        let tracer = tracer(ratio, true);
        if listens {
            tracer.register(Reader);
        }
        allocations_of_a_round(&tracer);
        // A listener that reads a changed name gets a copy of it.
        assert_eq!(
            allocations_of_a_round(&tracer),
            if listens { 20 } else { 0 }
        );
        assert_eq!(
            tracer.stats().exported(),
            if ratio == 1.0 { 400 } else { 0 }
        );
    }
}

#[test]
fn disabled_spans_allocate_nothing_even_when_cold() {
    for tracer in [tracer(1.0, false), Tracer::noop(), Tracer::global()] {
        assert_eq!(allocations_of_a_round(&tracer), 0);
    }
}

#[test]
fn refusing_baggage_allocates_nothing() {
    let (mut baggage, too_long) = (tracing_api::Baggage::new(), "v".repeat(8192));
    let mut refuse = || {
        assert!(baggage.append("not a key", "v", "").is_err());
        assert!(baggage.append("key", &too_long, "").is_err());
    };
    refuse();
    assert_eq!(allocation_counter::measure(refuse).count_total, 0);
}
