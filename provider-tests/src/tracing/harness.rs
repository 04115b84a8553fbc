use std::any::Any;
use std::error::Error;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use helioscope_config::Config;
use tracing_api::{SpanRef, SpanView, Tracer};

use super::rig::Rig;
use super::{Gap, list};
use crate::collector::{Collector, DEFAULT_PATIENCE, Wire};

type Build = dyn Fn(Config, SocketAddr) -> Result<Tracer, Box<dyn Error>> + Send + Sync;

/// What the suite must know of a provider: how to build it, and what it speaks.
#[derive(Clone)]
#[must_use]
pub struct Harness {
    build: Arc<Build>,
    pub(super) wire: Wire,
    gaps: Vec<Gap>,
    pub(super) default_header: &'static str,
    pub(super) native: Option<NativeChecks>,
    pub(super) patience: Duration,
}

/// Whether a span, and a listener's view of one, downcast to the provider's type.
#[derive(Clone, Copy)]
pub(super) struct NativeChecks {
    pub(super) on_span: fn(&SpanRef) -> bool,
    pub(super) on_view: fn(&SpanView<'_>) -> bool,
}

impl Harness {
    /// A provider that speaks `wire`.
    ///
    /// `build` gets a configuration and the collector's address, and must honour the keys that all
    /// providers share. `tracing.host` and `tracing.port` point to the collector, `tracing.global`
    /// is false, and each case sets what else it needs.
    pub fn new(
        wire: Wire,
        build: impl Fn(Config, SocketAddr) -> Result<Tracer, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            build: Arc::new(build),
            wire,
            gaps: Vec::new(),
            default_header: "traceparent",
            native: None,
            patience: DEFAULT_PATIENCE,
        }
    }

    /// Declares what the provider cannot express.
    pub fn gaps(mut self, gaps: &[Gap]) -> Self {
        self.gaps.extend(gaps);
        self
    }

    /// Names the header that holds the trace id while `tracing.propagation` is unset, in lower
    /// case; `traceparent` by default.
    pub fn default_header(mut self, name: &'static str) -> Self {
        self.default_header = name;
        self
    }

    /// Declares the type that [`SpanRef::native`] gives.
    pub fn native<T: Any>(mut self) -> Self {
        self.native = Some(NativeChecks {
            on_span: |span| span.native::<T>().is_some(),
            on_view: |span| span.native::<T>().is_some(),
        });
        self
    }

    /// Sets how long a case waits for any one thing before it fails; 30 seconds by default.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    /// Starts a collector, and a tracer that exports to it, for a test of your own.
    ///
    /// `settings` are keys under `tracing`. Unless they say otherwise, spans wait for a flush and
    /// a request never times out.
    pub fn connect(&self, settings: &[(&str, &str)]) -> (Tracer, Collector) {
        let collector = Collector::start(self.wire).patience(self.patience);
        let address = collector.address();
        let (host, port) = (address.ip().to_string(), address.port().to_string());
        let defaults = [
            ("host", host.as_str()),
            ("port", port.as_str()),
            ("global", "false"),
            ("service", "conformance"),
            ("schedule-delay", "PT1H"),
            ("exporter-timeout", "PT1H"),
        ];
        let is_set = |key| settings.iter().any(|(set, _)| *set == key);
        let config = (defaults.iter().filter(|(key, _)| !is_set(*key)))
            .chain(settings)
            .fold(Config::default(), |config, (key, value)| {
                config.with(&format!("tracing.{key}"), value)
            });
        match (self.build)(config, address) {
            Ok(tracer) => (tracer, collector),
            Err(error) => panic!("the provider did not start with {settings:?}: {error}"),
        }
    }

    /// Runs the case with this name, and panics if it fails or hangs.
    pub fn run(&self, case: &str) {
        let found = list::CASES.iter().find(|(name, _)| *name == case);
        let (_, check) = found.unwrap_or_else(|| panic!("the suite has no case `{case}`"));
        let (harness, (running, ended)) = (self.clone(), mpsc::channel::<()>());
        let thread = std::thread::Builder::new().name(case.to_owned());
        let thread = thread.spawn(move || {
            let _running = running;
            check(&harness);
        });
        let (thread, limit) = (thread.expect("a thread for the case"), self.patience * 3);
        if ended.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
            panic!("`{case}` hung: it did not finish within {limit:?}");
        }
        if let Err(panic) = thread.join() {
            std::panic::resume_unwind(panic);
        }
    }

    pub(super) fn start(&self) -> Rig<'_> {
        self.start_with(&[])
    }

    pub(super) fn start_with(&self, settings: &[(&str, &str)]) -> Rig<'_> {
        let (tracer, collector) = self.connect(settings);
        Rig {
            harness: self,
            tracer,
            collector,
        }
    }

    pub(super) fn has(&self, gap: Gap) -> bool {
        self.gaps.contains(&gap)
    }
}

impl fmt::Debug for Harness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Harness")
            .field("wire", &self.wire)
            .field("gaps", &self.gaps)
            .finish_non_exhaustive()
    }
}
