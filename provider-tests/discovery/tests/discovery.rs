//! Listeners from a crate that this one names only with `use … as _`.

use discovery_fixture as _;
use helioscope_testkit::TestTracer;
use tracing_api::{SpanListener, SpanView};

struct Registered;

impl SpanListener for Registered {
    fn ended(&self, span: &SpanView<'_>) {
        span.event("registered");
    }
}

#[test]
fn discovered_listeners_run_by_weight_then_name_and_before_registered_ones() {
    let (first, second) = (TestTracer::new(), TestTracer::new());
    first.register(Registered);
    let signatures = |tracer: &TestTracer| {
        tracer.span("work").start().end();
        tracer
            .finished("work")
            .events
            .into_iter()
            .map(|event| event.name)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        signatures(&first),
        ["z-heavy", "b-usual", "c-usual", "a-light", "registered"]
    );
    assert_eq!(
        signatures(&second),
        ["z-heavy", "b-usual", "c-usual", "a-light"]
    );
    assert_eq!(first.listener_names()[4], "discovery::Registered");
}
