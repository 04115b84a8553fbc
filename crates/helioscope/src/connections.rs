//! A group of HTTP connections that can be asked to finish, or cut off. `axum::serve` can do
//! neither without closing its port, nor drop a request that outlasts the grace period.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{ConnectInfo, Request};
use axum::serve::Listener;
use hyper::body::Incoming;
use hyper::rt::Executor;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use hyper_util::server::conn::auto::Builder;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};
use tokio::time::timeout;
use tower::ServiceExt;

/// How long a connection that is told to finish waits for its first request, which may be on its way.
const FIRST_REQUEST_WAIT: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Open,
    Finishing,
    CutOff,
}

/// Dropping it cuts the connections off.
#[derive(Default)]
pub(crate) struct Connections(watch::Sender<Phase>);

impl Connections {
    /// Serves each connection that arrives while this is awaited.
    pub(crate) async fn accept(&self, listener: &mut TcpListener, app: &Router) -> Infallible {
        loop {
            // Unlike tokio's, this waits out errors such as a lack of file descriptors.
            let (stream, peer) = Listener::accept(listener).await;
            let tasks = Tasks(self.0.subscribe());
            tasks.execute(serve(stream, peer, app.clone(), tasks.clone()));
        }
    }

    /// Closes each connection once its running requests have been answered in full.
    pub(crate) async fn finish(&self) {
        self.0.send_replace(Phase::Finishing);
        self.0.closed().await;
    }

    /// Drops the running requests, which ends their spans.
    pub(crate) async fn cut_off(&self) {
        self.0.send_replace(Phase::CutOff);
        self.0.closed().await;
    }
}

/// Spawns a group's tasks: connections, and the streams of HTTP/2. Each holds a receiver.
#[derive(Clone)]
struct Tasks(watch::Receiver<Phase>);

impl<F: Future + Send + 'static> Executor<F> for Tasks {
    fn execute(&self, task: F) {
        let mut phase = self.0.clone();
        tokio::spawn(async move {
            tokio::select! {
                _ = task => {}
                _ = phase.wait_for(|phase| *phase == Phase::CutOff) => {}
            }
        });
    }
}

async fn serve(stream: TcpStream, peer: SocketAddr, app: Router, tasks: Tasks) {
    let (mut phase, requested) = (tasks.0.clone(), Arc::new(Notify::new()));
    let service = service_fn({
        let requested = Arc::clone(&requested);
        move |mut request: Request<Incoming>| {
            requested.notify_one();
            request.extensions_mut().insert(ConnectInfo(peer));
            app.clone().oneshot(request)
        }
    });
    #[cfg_attr(not(feature = "http2"), expect(unused_mut))]
    let mut builder = Builder::new(tasks);
    // For WebSockets.
    #[cfg(feature = "http2")]
    builder.http2().enable_connect_protocol();
    let connection = builder.serve_connection_with_upgrades(TokioIo::new(stream), service);
    let mut connection = pin!(connection);
    let told_to_finish = async {
        let _ = phase.wait_for(|phase| *phase != Phase::Open).await;
        timeout(FIRST_REQUEST_WAIT, requested.notified()).await
    };
    // A connection's error is its client's doing, and its request's span records it.
    tokio::select! {
        _ = connection.as_mut() => return,
        requested = told_to_finish => match requested {
            Ok(()) => connection.as_mut().graceful_shutdown(),
            // hyper would wait for the rest of a half-sent head.
            Err(_) => return,
        },
    }
    let _ = connection.await;
}
