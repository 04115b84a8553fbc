//! The global tracer, which a process can install only once.

use helioscope_testkit::TestTracer;
use tracing_api::{ErrorKind, SpanListener, SpanView, Tracer};

struct Marker;

impl SpanListener for Marker {
    fn started(&self, span: &SpanView<'_>) {
        span.tag("marked", true);
    }
}

#[test]
fn an_early_handle_comes_alive_and_a_second_install_fails() {
    let early = Tracer::global();
    early.register(Marker);
    assert!(!early.is_enabled() && !early.span("too early").start().is_recording());
    assert_eq!(
        early.install_global().unwrap_err().kind(),
        ErrorKind::Invalid
    );

    let (first, second) = (TestTracer::new(), TestTracer::new());
    assert_eq!(first.install_global(), Ok(()));
    assert_eq!(
        second.install_global().unwrap_err().kind(),
        ErrorKind::Conflict
    );
    early.span("in time").start().end();

    first.assert_tree("in time");
    first.finished("in time").assert_tag("marked", true);
    assert_eq!(second.spans().len(), 0);
}
