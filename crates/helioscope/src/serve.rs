//! Serving, and the steps of a graceful shutdown: readiness down, drain, flush.

use std::future::pending;
use std::io;
use std::time::Duration;

use axum::Router;
use helioscope_diagnostics::warn;
use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use crate::connections::Connections;
use crate::{Error, ErrorKind, Helioscope};

/// Bounds the wait for a handler that blocks its thread, and so cannot be dropped.
const CUT_OFF_WAIT: Duration = Duration::from_secs(1);

impl Helioscope {
    /// Listens on `server.host` and `server.port`.
    pub async fn bind(&self) -> Result<TcpListener, Error> {
        let (host, port) = (self.server.host.as_str(), self.server.port);
        let bound = TcpListener::bind((host, port)).await;
        bound.map_err(|cause| cannot_listen(host, port, "server.host, server.port", &cause))
    }

    /// [Instruments](Self::instrument) the application and serves it until SIGTERM or Ctrl-C.
    ///
    /// Then readiness turns DOWN, while the port stays open for `server.drain-delay` and until the
    /// requests that were running have been answered in full. Requests get `server.shutdown-grace-period`
    /// in all, and are then cancelled. A second signal ends the wait. Last, the spans are flushed; any that
    /// cannot be delivered are logged, and are no error of the service's.
    pub async fn serve(self, app: Router) -> Result<(), Error> {
        let listener = self.bind().await?;
        self.serve_on(listener, app).await
    }

    /// [`serve`](Self::serve), on a listener of yours. From this call on the service counts as
    /// started and signals are caught, so announce it between the call and the `await`.
    pub fn serve_on(
        self,
        listener: TcpListener,
        app: Router,
    ) -> impl Future<Output = Result<(), Error>> {
        self.health.mark_started();
        let signals = Signals::catch().and_then(|first| Ok((first, Signals::catch()?)));
        async move {
            let (mut first, mut all) = signals?;
            let second = async {
                all.next().await;
                all.next().await;
            };
            (self.serve_and_drain(listener, app, first.next(), second)).await
        }
    }

    /// [`serve_on`](Self::serve_on), until `stop` completes in place of a signal.
    pub async fn serve_until(
        self,
        listener: TcpListener,
        app: Router,
        stop: impl Future,
    ) -> Result<(), Error> {
        self.serve_and_drain(listener, app, stop, pending()).await
    }

    async fn serve_and_drain(
        self,
        mut listener: TcpListener,
        app: Router,
        stop: impl Future,
        hurry: impl Future<Output = ()>,
    ) -> Result<(), Error> {
        #[cfg(feature = "ui")]
        if self.observe_server.is_none() {
            // The listener may be on another address than `server.host`.
            self.ui
                .warn_if_exposed(&listener.local_addr()?.ip().to_string(), &self.config);
        }
        // With a state, handlers become routes once and not for each request.
        let app = self.instrument(app)?.with_state(());
        self.health.mark_started();
        let [running, latecomers] = [Connections::default(), Connections::default()];
        let (stopped, grace) = (self.drain_after(stop), self.server.shutdown_grace_period);
        let gracefully = async {
            tokio::select! {
                _ = running.accept(&mut listener, &app) => {}
                () = stopped => {}
            }
            let drain = async {
                // Probes are answered for as long as earlier requests are.
                tokio::select! {
                    _ = latecomers.accept(&mut listener, &app) => {}
                    () = running.finish() => {}
                }
                drop(listener);
                latecomers.finish().await;
            };
            if timeout(grace, drain).await.is_err() {
                warn(format_args!(
                    "connections were still open after `server.shutdown-grace-period` ({grace:?}), and are cut off"
                ));
            }
        };
        tokio::select! {
            () = gracefully => {}
            () = hurry => {}
        }
        let cut_off = async { tokio::join!(running.cut_off(), latecomers.cut_off()) };
        let _ = timeout(CUT_OFF_WAIT, cut_off).await;
        tokio::task::spawn_blocking(|| drop(self))
            .await
            .map_err(|cause| Error::new(ErrorKind::Undelivered, cause))
    }

    /// For a server of your own: waits for SIGTERM or Ctrl-C, turns readiness DOWN, and completes
    /// `server.drain-delay` later. Signals are caught from this call on.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    pub fn shutdown_signal(&self) -> Result<impl Future<Output = ()> + Send + use<>, Error> {
        let mut signals = Signals::catch()?;
        Ok(self.drain_after(async move { signals.next().await }))
    }

    fn drain_after<F: Future>(&self, stop: F) -> impl Future<Output = ()> + use<F> {
        let (health, delay) = (self.health.clone(), self.server.drain_delay);
        async move {
            stop.await;
            health.mark_draining();
            sleep(delay).await;
        }
    }
}

pub(crate) fn cannot_listen(host: &str, port: u16, keys: &str, cause: &io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!("cannot listen on {host}, port {port} ({keys}): {cause}"),
    )
}

/// SIGTERM and Ctrl-C.
#[cfg(unix)]
struct Signals(tokio::signal::unix::Signal, tokio::signal::unix::Signal);

#[cfg(unix)]
impl Signals {
    fn catch() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self(
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
        ))
    }

    async fn next(&mut self) {
        tokio::select! {
            _ = self.0.recv() => {}
            _ = self.1.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn catch() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
