use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;
use std::thread;

use futures_util::{FutureExt, StreamExt, stream};
use helioscope_testkit::TestTracer;
use tracing_api::{InSpanExt, Span, Status, with_current_span};

async fn yield_once() {
    let mut yielded = false;
    std::future::poll_fn(|_| {
        if std::mem::replace(&mut yielded, true) {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    })
    .await;
}

#[test]
fn a_future_takes_its_span_to_each_thread_that_polls_it() {
    let tracer = TestTracer::new();
    let mut work = Box::pin(
        async {
            tracer.span("before").start().end();
            yield_once().await;
            tracer.span("after").start().end();
        }
        .in_span(tracer.span("task").start()),
    );
    assert_eq!(work.as_mut().now_or_never(), None);
    assert!(!Span::current().context().is_valid());
    thread::scope(|threads| {
        threads
            .spawn(|| work.as_mut().now_or_never())
            .join()
            .unwrap()
            .unwrap()
    });

    tracer.assert_tree("task\n  before\n  after");
    tracer
        .finished("task")
        .assert_no_tag("cancelled")
        .assert_status(Status::Unset);
}

#[test]
fn cancelling_ends_the_inner_span_first_and_marks_both() {
    let tracer = TestTracer::new();
    let outer = async { pending::<()>().in_span(tracer.span("inner").start()).await };
    assert_eq!(
        outer.in_span(tracer.span("outer").start()).now_or_never(),
        None
    );

    let spans = tracer.spans();
    assert_eq!(
        spans.iter().map(|span| &span.name).collect::<Vec<_>>(),
        ["inner", "outer"]
    );
    for span in spans {
        span.assert_tag("cancelled", true)
            .assert_status(Status::Unset);
    }
}

#[test]
fn a_panic_caught_by_the_executor_is_a_failure_and_no_cancellation() {
    let tracer = TestTracer::new();
    let mut work = Box::pin(async { panic!("in a task") }.in_span(tracer.span("task").start()));
    assert!(catch_unwind(AssertUnwindSafe(|| work.as_mut().now_or_never())).is_err());
    drop(work);

    tracer
        .finished("task")
        .assert_status(Status::Error)
        .assert_no_tag("cancelled");
    assert!(!Span::current().context().is_valid());
}

#[test]
fn a_stream_ends_its_span_when_it_runs_out() {
    let tracer = TestTracer::new();
    let items = stream::iter(["a", "b"]).map(|name| tracer.span(name).start().end());
    let mut items = items.in_span(tracer.span("stream").start());
    assert_eq!(items.by_ref().count().now_or_never(), Some(2));

    tracer.assert_tree("stream\n  a\n  b");
    assert_eq!(items.next().now_or_never(), Some(None));
}

#[test]
fn carried_work_neither_ends_its_span_nor_keeps_it_open() {
    let tracer = TestTracer::new();
    let span = tracer.span("request").start();
    let scope = span.activate();
    let task = async { tracer.span("task").start().end() }.in_current_span();
    let job = with_current_span(|| tracer.span("job").start().end());
    drop(pending::<()>().in_current_span());
    scope.close();
    assert_eq!(tracer.spans().len(), 0);
    span.end();
    tracer.finished("request").assert_no_tag("cancelled");

    task.now_or_never().unwrap();
    thread::scope(|threads| threads.spawn(job).join().unwrap());
    tracer.assert_tree("request\n  task\n  job");
}

#[test]
fn work_carried_from_outside_any_span_does_not_adopt_its_runners() {
    let tracer = TestTracer::new();
    let job = with_current_span(|| tracer.span("job").start().end());
    let runner = tracer.span("runner").start();
    let _scope = runner.activate();
    job();
    tracer.finished("job").assert_root();
}
