use std::fmt;
use std::time::{Duration, Instant};

use bytes::Bytes;
use helioscope_engine::{Endpoint, Error, ExportError, Setup};
use tokio::runtime::Runtime;

use crate::connect::Connector;
use crate::failure::{Failure, Secrets};
#[cfg(feature = "grpc")]
use crate::grpc::Grpc;
use crate::http1::Http1;

/// Firewalls forget idle connections without a word, and finding that out costs a whole timeout.
const MAX_IDLE: Duration = Duration::from_secs(55);
/// Keeps a deadline within what the clock can express.
const MAX_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

/// Sends requests to one collector, one at a time, over a connection that it keeps.
///
/// Making a client checks its settings and connects to nothing. It can be dropped anywhere.
pub struct Client {
    destination: String,
    connector: Connector,
    protocol: Protocol,
    secrets: Secrets,
    session: Option<Session>,
}

enum Protocol {
    Http1(Http1),
    #[cfg(feature = "grpc")]
    Grpc(Grpc),
}

/// The runtime that drives one connection. Dropping it ends every task and socket of a failed
/// attempt at once.
struct Session {
    /// None only while it is dropped.
    runtime: Option<Runtime>,
    last_used: Instant,
}

impl Client {
    /// A client that posts bodies of this content type to `endpoint`, over HTTP/1.1.
    pub fn http(
        setup: &Setup,
        endpoint: &Endpoint,
        content_type: &'static str,
    ) -> Result<Self, Error> {
        Self::http_with_headers(setup, endpoint, content_type, &[])
    }

    /// Like [`http`](Self::http), with lower-case headers that apply unless `headers` sets them.
    ///
    /// # Panics
    /// If one of them is not a valid header.
    pub fn http_with_headers(
        setup: &Setup,
        endpoint: &Endpoint,
        content_type: &'static str,
        defaults: &[(&'static str, &'static str)],
    ) -> Result<Self, Error> {
        Ok(Self {
            destination: endpoint.to_string(),
            connector: Connector::new(setup, endpoint, "http/1.1")?,
            protocol: Protocol::Http1(Http1::new(setup, endpoint, content_type, defaults)?),
            secrets: Secrets::new(setup.settings(), endpoint),
            session: None,
        })
    }

    /// A client for one unary gRPC method, such as `/package.Service/Method`. The method takes the
    /// place of the endpoint's path.
    pub fn grpc(setup: &Setup, endpoint: &Endpoint, method: &'static str) -> Result<Self, Error> {
        #[cfg(feature = "grpc")]
        {
            let grpc = Grpc::new(setup, endpoint, method)?;
            Ok(Self {
                destination: grpc.destination(),
                connector: Connector::new(setup, endpoint, "h2")?,
                protocol: Protocol::Grpc(grpc),
                secrets: Secrets::new(setup.settings(), endpoint),
                session: None,
            })
        }
        #[cfg(not(feature = "grpc"))]
        {
            let _ = (endpoint, method);
            Err(setup.invalid(
                "exporter-type",
                "this build has no gRPC; turn on the provider's `grpc` feature, or use http/protobuf",
            ))
        }
    }

    /// The collector's URL, without any secret.
    pub fn destination(&self) -> &str {
        &self.destination
    }

    /// Sends one message and returns the reply to it, which is at most 4 MiB.
    ///
    /// `timeout` covers everything from the name look-up to the reply's last byte. This blocks, so
    /// it must not be called from async code.
    ///
    /// Over HTTP/1.1 a success status means delivery: if the body then breaks off or times out, the
    /// error is only a warning, and rejects no span. A reply that is an HTML page rejects them all.
    pub fn send(&mut self, message: Vec<u8>, timeout: Duration) -> Result<Vec<u8>, ExportError> {
        let deadline = Instant::now() + timeout.min(MAX_TIMEOUT);
        let body = match &self.protocol {
            Protocol::Http1(http) => http.body(message),
            #[cfg(feature = "grpc")]
            Protocol::Grpc(_) => message.into(),
        };
        let kept = self
            .session
            .take()
            .filter(|session| session.last_used.elapsed() < MAX_IDLE);
        let outcome = match kept.map(|session| self.attempt(session, body.clone(), deadline)) {
            // Nothing watches a connection between requests, so its closing shows only now.
            None | Some(Err(Failure::Broken(_))) => self.attempt_afresh(body, deadline),
            Some(outcome) => outcome,
        };
        outcome.map_err(|failure| failure.into_error(timeout, &self.secrets))
    }

    fn attempt_afresh(&mut self, body: Bytes, deadline: Instant) -> Result<Vec<u8>, Failure> {
        match &mut self.protocol {
            Protocol::Http1(http) => http.disconnect(),
            #[cfg(feature = "grpc")]
            Protocol::Grpc(grpc) => grpc.disconnect(),
        }
        let outcome = self.attempt(Session::new()?, body, deadline);
        match (outcome, self.connector.take_hint()) {
            (Err(Failure::Broken(cause)), Some(hint)) => {
                Err(Failure::Broken(format!("{cause}; {hint}")))
            }
            (outcome, _) => outcome,
        }
    }

    fn attempt(
        &mut self,
        mut session: Session,
        body: Bytes,
        deadline: Instant,
    ) -> Result<Vec<u8>, Failure> {
        let exchange = async {
            match &mut self.protocol {
                Protocol::Http1(http) => http.post(&self.connector, body, deadline).await,
                #[cfg(feature = "grpc")]
                Protocol::Grpc(grpc) => grpc.call(&self.connector, body, deadline).await,
            }
        };
        let outcome = session.run(exchange, deadline);
        // After a refusal too, a new connection is better: it may reach a healthier replica.
        if outcome.is_ok() {
            session.last_used = Instant::now();
            self.session = Some(session);
        }
        outcome
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Client").field(&self.destination).finish()
    }
}

impl Session {
    fn new() -> Result<Self, Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .enable_time()
            .thread_name("helioscope-dns")
            .build()
            .map_err(|error| Failure::broken("no I/O driver", &error))?;
        Ok(Self {
            runtime: Some(runtime),
            last_used: Instant::now(),
        })
    }

    fn run(
        &self,
        exchange: impl Future<Output = Result<Vec<u8>, Failure>>,
        deadline: Instant,
    ) -> Result<Vec<u8>, Failure> {
        let bounded = async {
            tokio::time::timeout_at(deadline.into(), exchange)
                .await
                .ok()
        };
        let finished = self
            .runtime
            .as_ref()
            .and_then(|runtime| runtime.block_on(bounded));
        finished.unwrap_or(Err(Failure::TimedOut))
    }
}

impl Drop for Session {
    /// A plain drop would wait for a name look-up, and would panic in async code.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
