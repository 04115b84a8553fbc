//! Spans carried by futures, streams, tasks and threads.

use std::future::pending;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::thread;

use futures_util::{FutureExt, StreamExt, stream};
use helioscope_diagnostics::contain;
use tracing_api::{InSpanExt, SpanId, Status, with_current_span};

use super::{current_id, unwind};
use crate::tracing::Harness;
use crate::tracing::rig::{assert_child, assert_root};

fn poll<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    future.poll_unpin(&mut Context::from_waker(Waker::noop()))
}

/// Pending at its first poll, and ready at the second.
async fn pause() {
    let mut paused = false;
    let poll = |_: &mut Context<'_>| match std::mem::replace(&mut paused, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    };
    std::future::poll_fn(poll).await;
}

pub(crate) fn a_future_carries_its_span_across_polls_and_threads(harness: &Harness) {
    let rig = harness.start();
    let work = async {
        rig.span("first poll").start().end();
        pause().await;
        rig.span("second poll").start().end();
        42
    };
    let mut future = pin!(work.in_span(rig.span("task").start()));
    assert_eq!(poll(&mut future), Poll::Pending);
    rig.span("between").start().end();
    let outcome = thread::scope(|threads| threads.spawn(|| poll(&mut future)).join());
    assert_eq!(outcome.unwrap(), Poll::Ready(42));

    let [task, first, second, between] =
        rig.delivered(["task", "first poll", "second poll", "between"]);
    assert_child(&first, &task);
    assert_child(&second, &task);
    assert_root(&between);
    assert_eq!(task.tags.get("cancelled"), None);
}

pub(crate) fn interleaved_futures_keep_their_own_spans(harness: &Harness) {
    let rig = &harness.start();
    let work = |name, step| {
        let steps = async move {
            pause().await;
            rig.span(step).start().end();
        };
        Box::pin(steps.in_span(rig.span(name).start()))
    };
    let mut futures = [work("a", "step of a"), work("b", "step of b")];
    assert_eq!(futures.each_mut().map(poll), [Poll::Pending; 2]);
    assert_eq!(futures.each_mut().map(poll), [Poll::Ready(()); 2]);

    let [a, b, step_a, step_b] = rig.delivered(["a", "b", "step of a", "step of b"]);
    assert_child(&step_a, &a);
    assert_child(&step_b, &b);
}

pub(crate) fn a_cancelled_future_ends_its_span_and_says_so(harness: &Harness) {
    let rig = harness.start();
    let mut future = pending::<()>().in_span(rig.span("cancelled").start());
    assert_eq!(poll(&mut future), Poll::Pending);
    drop(future);
    drop(async {}.in_span(rig.span("never polled").start()));

    for span in rig.delivered(["cancelled", "never polled"]) {
        harness.assert_tag(&span.tags, "cancelled", true);
        assert_eq!(span.status, Status::Unset);
    }
}

pub(crate) fn a_panicking_future_ends_its_span_as_failed(harness: &Harness) {
    let rig = harness.start();
    let work = async { unwind("the task's panic") };
    let mut future = Box::pin(work.in_span(rig.span("task").start()));
    contain(|| poll::<_>(&mut future).map(|()| ())).unwrap_err();
    drop(future);
    assert_eq!(current_id(), SpanId::default(), "a span is still current");

    let [span] = rig.delivered(["task"]);
    assert_eq!(
        (span.status, span.tags.get("cancelled")),
        (Status::Error, None)
    );
}

pub(crate) fn a_stream_carries_its_span_until_it_runs_out(harness: &Harness) {
    let rig = harness.start();
    let items = stream::iter(["one", "two"]).map(|name| rig.span(name).start().end());
    let mut items = items.in_span(rig.span("stream").start());
    assert_eq!(poll(&mut items.next()), Poll::Ready(Some(())));
    assert_eq!(poll(&mut items.next()), Poll::Ready(Some(())));
    rig.delivered(["one", "two"]);
    assert_eq!(poll(&mut items.next()), Poll::Ready(None));

    let [stream, one, two] = rig.delivered(["stream", "one", "two"]);
    assert_child(&one, &stream);
    assert_child(&two, &stream);
    assert_eq!(stream.tags.get("cancelled"), None);
}

pub(crate) fn helpers_carry_the_span_into_tasks_and_threads(harness: &Harness) {
    let rig = harness.start();
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(2).build().unwrap();
    let child = |name: &'static str| {
        let tracer = rig.tracer.clone();
        move || tracer.span(name).start().end()
    };
    let spawner = async {
        let in_task = child("task");
        let task = async move {
            tokio::task::yield_now().await;
            in_task();
        };
        tokio::spawn(task.in_current_span()).await.unwrap();
        let blocking = tokio::task::spawn_blocking(with_current_span(child("blocking")));
        blocking.await.unwrap();
        thread::spawn(with_current_span(child("thread")))
            .join()
            .unwrap();
        thread::spawn(child("unhelped")).join().unwrap();
    };
    runtime.block_on(spawner.in_span(rig.span("spawner").start()));

    let [spawner, unhelped, children @ ..] =
        rig.delivered(["spawner", "unhelped", "task", "blocking", "thread"]);
    children
        .iter()
        .for_each(|child| assert_child(child, &spawner));
    assert_root(&unhelped);
}
