//! A provider written straight on the `Provider` trait, with places to put a bug in.

use std::net::SocketAddr;
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::Duration;

use helioscope_diagnostics::lock;
use helioscope_engine::{Settings, SpanProcessorType};
use helioscope_propagation::Propagators;
use opentelemetry_proto::tonic::trace::v1::Span;
use provider_tests::collector::Wire;
use provider_tests::tracing::Harness;
use tracing_api::provider::{Native, NewSpan, Provider, SpanData};
use tracing_api::{
    DropReason, Error, ErrorKind, ExportStats, HeaderSink, HeaderSource, Limits, Sampling,
    SpanContext,
};

use super::encode;
use crate::sdk::{post, shared_settings};

#[derive(Clone, Copy)]
pub(super) enum Bug {
    Sound,
    /// Changes each span on its way out.
    Encoding(fn(&mut Span)),
    /// Changes each span after the sampler has seen it.
    Start(fn(&mut NewSpan<'_>)),
    /// Changes each context that is written to headers.
    Inject(fn(SpanContext) -> SpanContext),
    /// Changes each context that is read from headers.
    Extract(fn(SpanContext) -> SpanContext),
    /// Gives a key this value, whatever is configured.
    Fixed(&'static str, &'static str),
    SendsTwice,
    SendsOnTheCallersThread,
    ExportsUnsampledSpans,
    FlushDoesNothing,
    FlushHidesFailure,
    IgnoresDeadlines,
    ShutdownDiscards,
    SecondShutdownFails,
    LosesLateSpansInSilence,
    KeepsNoCounts,
    HasNoNativeObject,
}

pub(super) fn harness(bug: Bug) -> Harness {
    Harness::new(Wire::OTLP_HTTP, move |config, collector| {
        let mut setup = shared_settings(&match bug {
            Bug::Fixed(key, value) => config.with(&format!("tracing.handmade.{key}"), value),
            _ => config,
        })?;
        let queue = Arc::new(Queue {
            settings: setup.settings().clone(),
            collector,
            state: Mutex::default(),
            changed: Condvar::new(),
        });
        let provider = Handmade {
            bug,
            propagators: setup.propagators()?,
            queue: Arc::clone(&queue),
        };
        thread::spawn(move || while queue.send_next_batch() {});
        Ok(setup.provide(provider).start()?)
    })
    .native::<Settings>()
}

struct Handmade {
    bug: Bug,
    propagators: Propagators,
    queue: Arc<Queue>,
}

struct Queue {
    settings: Settings,
    collector: SocketAddr,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    spans: Vec<Span>,
    stats: ExportStats,
    /// A flush waits until this many spans are exported.
    wanted: u64,
    stopped: bool,
}

impl Queue {
    fn send_next_batch(&self) -> bool {
        let size = match self.settings.span_processor_type() {
            SpanProcessorType::Simple => 1,
            _ => self.settings.max_export_batch_size(),
        };
        let is_idle = |state: &mut State| {
            !state.stopped && state.spans.len() < size && state.stats.exported() >= state.wanted
        };
        let delay = self.settings.schedule_delay();
        let waited = self
            .changed
            .wait_timeout_while(lock(&self.state), delay, is_idle);
        let (mut state, _) = waited.unwrap();
        if state.stopped {
            return false;
        }
        let count = state.spans.len().min(size);
        let batch = state.spans.drain(..count).collect();
        drop(state);
        self.send(batch);
        true
    }

    fn send(&self, batch: Vec<Span>) {
        let count = batch.len() as u64;
        if count > 0 {
            // The collector itself reports a request that it refuses as malformed.
            let _ = post(self.collector, vec![encode::group(&self.settings, batch)]);
        }
        let mut state = lock(&self.state);
        if !state.stopped {
            state.stats.record_exported(count);
        }
        self.changed.notify_all();
    }
}

impl Provider for Handmade {
    fn name(&self) -> &str {
        "handmade"
    }

    fn is_enabled(&self) -> bool {
        self.queue.settings.is_enabled()
    }

    fn limits(&self) -> Limits {
        self.queue.settings.limits()
    }

    fn start(&self, span: &mut NewSpan<'_>) {
        if span.context().sampling() == Sampling::Deferred {
            let draw = span.context().trace_id().to_u128() as u32;
            span.set_sampled(f64::from(draw) < self.queue.settings.sample_ratio() * 2f64.powi(32));
        }
        match self.bug {
            Bug::Start(change) => change(span),
            // `end` is called for every span that has a native object.
            Bug::ExportsUnsampledSpans => span.set_native(()),
            _ => {}
        }
    }

    fn end(&self, span: &SpanData<'_>, _: Option<&Native>) {
        let mut span = encode::span(span);
        if let Bug::Encoding(change) = self.bug {
            change(&mut span);
        }
        let mut state = lock(&self.queue.state);
        if state.stopped && matches!(self.bug, Bug::LosesLateSpansInSilence) {
            return;
        }
        state.stats.record_ended(1);
        if state.stopped {
            return state.stats.record_dropped(DropReason::Shutdown, 1);
        }
        if state.stats.queued() > self.queue.settings.max_queue_size() as u64 {
            return state.stats.record_dropped(DropReason::QueueFull, 1);
        }
        match self.bug {
            Bug::SendsOnTheCallersThread => {
                drop(state);
                return self.queue.send(vec![span]);
            }
            Bug::SendsTwice => state.spans.extend([span.clone(), span]),
            _ => state.spans.push(span),
        }
        self.queue.changed.notify_all();
    }

    fn inject(&self, context: &SpanContext, headers: &mut dyn HeaderSink) {
        match self.bug {
            Bug::Inject(change) => self.propagators.inject(&change(context.clone()), headers),
            _ => self.propagators.inject(context, headers),
        }
    }

    fn extract(&self, headers: &dyn HeaderSource) -> SpanContext {
        match self.bug {
            Bug::Extract(change) => change(self.propagators.extract(headers)),
            _ => self.propagators.extract(headers),
        }
    }

    fn flush(&self, timeout: Duration) -> Result<(), Error> {
        let timeout = match self.bug {
            Bug::FlushDoesNothing => return Ok(()),
            Bug::IgnoresDeadlines if !timeout.is_zero() => Duration::MAX,
            _ => timeout,
        };
        let mut state = lock(&self.queue.state);
        let wanted = state.stats.exported() + state.stats.queued();
        state.wanted = state.wanted.max(wanted);
        self.queue.changed.notify_all();
        let is_early = |state: &mut State| state.stats.exported() < wanted;
        let waited = self
            .queue
            .changed
            .wait_timeout_while(state, timeout, is_early);
        match waited.unwrap().1.timed_out() && !matches!(self.bug, Bug::FlushHidesFailure) {
            true => Err(Error::new(
                ErrorKind::TimedOut,
                "the collector did not answer in time",
            )),
            false => Ok(()),
        }
    }

    fn shutdown(&self, timeout: Duration) -> Result<(), Error> {
        let was_stopped = lock(&self.queue.state).stopped;
        let flushed = match self.bug {
            Bug::ShutdownDiscards => Ok(()),
            Bug::SecondShutdownFails if was_stopped => {
                Err(Error::new(ErrorKind::Undelivered, "stopped already"))
            }
            _ => self.flush(timeout),
        };
        let mut state = lock(&self.queue.state);
        let left = state.stats.queued();
        state.stats.record_dropped(DropReason::Shutdown, left);
        state.stopped = true;
        self.queue.changed.notify_all();
        flushed
    }

    fn stats(&self) -> ExportStats {
        match self.bug {
            Bug::KeepsNoCounts => ExportStats::default(),
            _ => lock(&self.queue.state).stats.clone(),
        }
    }

    fn native(&self) -> Option<&Native> {
        (!matches!(self.bug, Bug::HasNoNativeObject)).then_some(&self.queue.settings)
    }
}
