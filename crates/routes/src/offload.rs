//! Keeps endpoints that compute, and so may block, off the threads that run tasks.

use std::sync::Arc;

use bytes::Bytes;
use helioscope_diagnostics::{Throttle, contain};
use http::{Response, StatusCode};
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use crate::reply;

const THREADS: usize = 4;

static FAILURES: Throttle = Throttle::new();

/// One endpoint's share of the runtime's blocking threads.
#[derive(Clone)]
pub(crate) struct Offload(Arc<Semaphore>);

impl Offload {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Semaphore::new(THREADS)))
    }

    pub(crate) async fn run(
        self,
        respond: impl FnOnce() -> Response<Bytes> + Send + 'static,
    ) -> Response<Bytes> {
        let Ok(runtime) = Handle::try_current() else {
            return respond();
        };
        // Waiting here rather than in tokio's queue lets work vanish with its connection.
        let permit = self.0.acquire_owned().await;
        let work = runtime.spawn_blocking(move || {
            let _permit = permit;
            contain(respond)
                .inspect_err(|panic| FAILURES.warn(format_args!("an endpoint panicked: {panic}")))
        });
        match work.await {
            Ok(Ok(response)) => response,
            _ => reply::empty(StatusCode::INTERNAL_SERVER_ERROR),
        }
    }
}
