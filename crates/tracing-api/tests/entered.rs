//! In a process of its own, since the warning is throttled.

use helioscope_testkit::{LogCapture, TestTracer};
use tracing_api::{Span, Status};

#[test]
fn an_entered_span_lasts_for_its_block_and_a_forgotten_one_is_reported() {
    let (logs, tracer) = (LogCapture::start(), TestTracer::new());
    {
        let outer = tracer.span("outer").start().entered();
        let failing = tracer.span("failing").start().entered().exit();
        Span::current().tag("current", true);
        failing.end_with_error("declined");
        outer.tag("own", true);
        assert_eq!(tracer.open_spans(), ["outer"]);
    }
    assert!(!Span::current().context().is_valid());
    let outer = tracer.finished("outer");
    outer.assert_tag("current", true).assert_tag("own", true);
    let failing = tracer.finished("failing");
    failing.assert_child_of(&outer).assert_status(Status::Error);

    let on_purpose = tracer.span("ended on purpose").start();
    let _scope = on_purpose.activate();
    on_purpose.end();
    logs.assert_not_logged("still current");

    let _scope = tracer.span("forgotten").start().activate();
    logs.assert_logged(
        "the span \"forgotten\" was dropped, and so ended, while it was still current",
    );
    tracer.assert_all_ended();
}
