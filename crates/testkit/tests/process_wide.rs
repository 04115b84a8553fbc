//! What a process has only one of: its tracer and its logger.

use helioscope_testkit::{LogCapture, TestTracer};
use tracing_api::Tracer;

#[test]
fn a_test_tracer_can_be_the_global_one() {
    let tracer = TestTracer::new();
    tracer.install_global().unwrap();
    Tracer::global().span("work").start().end();
    tracer.assert_tree("work");
}

#[test]
#[should_panic(expected = "another one is installed")]
fn a_capture_that_would_see_nothing_says_so() {
    struct Other;
    impl log::Log for Other {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            false
        }
        fn log(&self, _: &log::Record<'_>) {}
        fn flush(&self) {}
    }
    log::set_logger(&Other).unwrap();
    let _logs = LogCapture::start();
}
