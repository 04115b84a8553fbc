//! The attributes, through the API crates.
#![deny(warnings)]

mod compile;
mod failures;
mod futures;
mod meters;
mod signatures;
mod spans;

use std::pin::{Pin, pin};
use std::sync::LazyLock;
use std::task::{Context, Poll, Waker};

use helioscope_testkit::{FinishedSpan, TestTracer};

/// The global tracer, which the tests share. Each looks at its own trace alone.
static TRACER: LazyLock<TestTracer> = LazyLock::new(|| {
    let tracer = TestTracer::new();
    tracer.install_global().unwrap();
    tracer
});

/// The spans that end during `work`, in that order. There must be `N`.
#[track_caller]
fn spans_of<const N: usize>(work: impl FnOnce()) -> [FinishedSpan; N] {
    let root = TRACER.span("test").root().start();
    let _scope = root.activate();
    work();
    let mut spans = TRACER.spans();
    spans.retain(|span| span.trace_id == root.context().trace_id());
    spans.try_into().expect("another number of spans")
}

fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = poll(future.as_mut()) {
            return output;
        }
    }
}

/// Is pending once.
async fn pause() {
    let mut paused = false;
    std::future::poll_fn(|_| match std::mem::replace(&mut paused, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
    .await;
}
