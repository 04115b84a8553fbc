//! Serving, and the steps of a graceful shutdown: readiness down, drain, flush.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;

use axum::Router;
use helioscope_diagnostics::warn;
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

use crate::{Error, ErrorKind, Helioscope};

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
    /// in all. A second signal ends the wait. Last, the spans are flushed; any that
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
            tokio::select! {
                served = self.serve_until(listener, app, first.next()) => served,
                () = second => Ok(()),
            }
        }
    }

    /// [`serve_on`](Self::serve_on), until `stop` completes in place of a signal.
    pub async fn serve_until(
        self,
        listener: TcpListener,
        app: Router,
        stop: impl Future,
    ) -> Result<(), Error> {
        #[cfg(feature = "ui")]
        if self.observe_server.is_none() {
            // The listener may be on another address than `server.host`.
            self.ui
                .warn_if_exposed(&listener.local_addr()?.ip().to_string(), &self.config);
        }
        let app = (self.instrument(app)?).into_make_service_with_connect_info::<SocketAddr>();
        self.health.mark_started();
        let (listener, same_port) = twin(listener)?;
        let (start_draining, draining) = oneshot::channel::<()>();
        let server = axum::serve(listener, app.clone()).with_graceful_shutdown(dropped(draining));
        let mut server = pin!(server.into_future());
        tokio::select! {
            failed = &mut server => return Ok(failed?),
            () = self.drain_after(stop) => drop(start_draining),
        };

        // A server that drains takes no connections, so another answers probes until it is done.
        let (close_port, drained) = oneshot::channel::<()>();
        let meanwhile = axum::serve(same_port, app).with_graceful_shutdown(dropped(drained));
        let drain = async {
            let served = server.await;
            drop(close_port);
            served
        };
        let grace = self.server.shutdown_grace_period;
        match timeout(grace, async {
            tokio::try_join!(drain, meanwhile.into_future())
        })
        .await
        {
            Ok(served) => _ = served?,
            Err(_) => warn(format_args!(
                "connections were still open after `server.shutdown-grace-period` ({grace:?}); spans that end later are lost"
            )),
        }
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

/// Two handles on one listening socket.
fn twin(listener: TcpListener) -> io::Result<(TcpListener, TcpListener)> {
    let listener = listener.into_std()?;
    Ok((listener.try_clone()?.try_into()?, listener.try_into()?))
}

async fn dropped(sender: oneshot::Receiver<()>) {
    let _ = sender.await;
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
