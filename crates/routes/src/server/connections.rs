//! Accepts connections, and closes old ones to make room for new.

use std::io::ErrorKind;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use helioscope_diagnostics::{Throttle, lock};
use http::{Request, Response};
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;
use tower_service::Service;

use super::BoxError;

const MAX_CONNECTIONS: usize = 256;
const MAX_HEAD_BYTES: usize = 64 * 1024;
/// How long a client may take to send a request's head, or to begin the next.
const HEAD_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a request that awaits its answer is ranked above quiet connections. Not for ever, or
/// requests to a hung endpoint would fill the table.
const ANSWER_GRACE: Duration = Duration::from_secs(2);
const ACCEPT_BACKOFF: Duration = Duration::from_millis(20);

struct Connection {
    task: JoinHandle<hyper::Result<()>>,
    /// When it was last of use; in the future while it is being answered.
    wanted_until: Arc<Mutex<Instant>>,
}

pub(super) async fn accept<S, B>(listener: TcpListener, service: S)
where
    S: Service<Request<Incoming>, Response = Response<B>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    B: Body + Send + 'static,
    B::Data: Send,
    B::Error: Into<BoxError>,
{
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIMEOUT)
        .max_buf_size(MAX_HEAD_BYTES)
        // `printf 'GET …' | nc` closes its half before the answer.
        .half_close(true);
    let mut open: Vec<Connection> = Vec::new();
    loop {
        let accepted = listener.accept().await;
        open.retain(|connection| !connection.task.is_finished());
        #[cfg_attr(not(feature = "axum"), expect(unused_variables))]
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) if error.kind() == ErrorKind::ConnectionAborted => continue,
            Err(error) => {
                // Most likely no file descriptor is left: give one back.
                close_quietest(&mut open);
                report(format!("cannot accept a connection: {error}"));
                tokio::time::sleep(ACCEPT_BACKOFF).await;
                continue;
            }
        };
        if open.len() >= MAX_CONNECTIONS {
            close_quietest(&mut open);
            report(format!(
                "has {MAX_CONNECTIONS} connections and closed the quietest"
            ));
        }

        let wanted_until = Arc::new(Mutex::new(Instant::now()));
        let wanted = Arc::clone(&wanted_until);
        let service = TowerToHyperService::new(service.clone());
        let respond = service_fn(move |request: Request<Incoming>| {
            #[cfg(feature = "axum")]
            let request = with_peer(request, peer);
            *lock(&wanted) = Instant::now() + ANSWER_GRACE;
            let (response, wanted) = (service.call(request), Arc::clone(&wanted));
            async move {
                let response = response.await;
                *lock(&wanted) = Instant::now();
                response.map_err(Into::<BoxError>::into)
            }
        });
        let _ = stream.set_nodelay(true);
        let connection = http.serve_connection(TokioIo::new(stream), respond);
        // Its error goes unread, being the client's: it hung up, timed out or did not speak HTTP.
        let task = tokio::spawn(connection);
        open.push(Connection { task, wanted_until });
        // Let the newcomer's request be read before a flood of others can push it out.
        tokio::task::yield_now().await;
    }
}

/// As on an axum application's own port, for guards that go by address.
#[cfg(feature = "axum")]
fn with_peer<B>(mut request: Request<B>, peer: std::net::SocketAddr) -> Request<B> {
    (request.extensions_mut()).insert(axum::extract::ConnectInfo(peer));
    request
}

fn close_quietest(open: &mut Vec<Connection>) {
    let quietest = (0..open.len()).min_by_key(|&index| *lock(&open[index].wanted_until));
    if let Some(index) = quietest {
        open.swap_remove(index).task.abort();
    }
}

/// Logs from another thread, because the logger may be what the application is stuck on.
fn report(trouble: String) {
    static TROUBLE: Throttle = Throttle::new();
    static REPORTING: Semaphore = Semaphore::const_new(1);
    if let Ok(permit) = REPORTING.try_acquire() {
        tokio::task::spawn_blocking(move || {
            TROUBLE.warn(format_args!("the observability server {trouble}"));
            drop(permit);
        });
    }
}
