//! The application's side of export: submit, flush, shut down, count.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use helioscope_diagnostics::{Throttle, lock, warn};
use tracing_api::provider::SpanData;
use tracing_api::{DropReason, ExportStats};

use super::queue::{Load, Queue, Refusal};
use super::worker::Worker;
use super::{Exporter, deadline_after, time_until};
use crate::{Error, ErrorKind, Settings, SpanProcessorType};

/// How long the export thread goes on after its tracer is dropped without a shutdown.
const LINGER: Duration = Duration::from_secs(5);

pub(crate) struct Pipeline {
    shared: Arc<Shared>,
    worker: Thread,
    late_spans: Throttle,
    summarised: AtomicBool,
}

pub(super) struct Shared {
    pub(super) destination: String,
    pub(super) queue: Queue,
    /// The load at which export starts without waiting for the schedule.
    pub(super) wake_at: Load,
    /// Set while the worker sleeps, so that only one span pays for waking it.
    pub(super) sleeping: AtomicBool,
    state: Mutex<State>,
    progress: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    /// The fates of the spans that were queued.
    pub(super) settled: ExportStats,
    pub(super) flushes_requested: u64,
    pub(super) flushes_done: u64,
    pub(super) stop_by: Option<Instant>,
    /// The counts are final: whatever is not settled was dropped by the shutdown.
    pub(super) stopped: bool,
}

impl Shared {
    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Changes the state, unless it is final, and tells those who wait.
    pub(super) fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state();
        if !state.stopped {
            change(&mut state);
        }
        drop(state);
        self.progress.notify_all();
    }

    pub(super) fn stats(&self) -> ExportStats {
        // Fates are read before arrivals, so no span is seen settled but not yet ended.
        let state = self.state();
        let (mut stats, stopped) = (state.settled.clone(), state.stopped);
        drop(state);
        self.queue.count_into(&mut stats);
        if stopped {
            stats.record_dropped(DropReason::Shutdown, stats.queued());
        }
        stats
    }

    /// Returns false if the deadline came first.
    fn wait_until(&self, deadline: Instant, done: impl Fn(&State) -> bool) -> bool {
        let waited =
            self.progress
                .wait_timeout_while(self.state(), time_until(deadline), |state| !done(state));
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }
}

impl Pipeline {
    pub(crate) fn start(exporter: Box<dyn Exporter>, settings: &Settings) -> Result<Self, Error> {
        let wake_spans = match settings.span_processor_type {
            SpanProcessorType::Simple => 1,
            // Half the queue at most, so that there is room left while the batch is sent.
            SpanProcessorType::Batch => settings
                .max_export_batch_size
                .min(settings.max_queue_size.div_ceil(2)),
        };
        let shared = Arc::new(Shared {
            destination: exporter.destination(),
            queue: Queue::new(Load::new(settings.max_queue_size, settings.max_queue_bytes)),
            wake_at: Load::new(wake_spans, settings.max_queue_bytes.div_ceil(2)),
            sleeping: AtomicBool::new(false),
            state: Mutex::default(),
            progress: Condvar::new(),
        });
        let worker = Worker::new(Arc::clone(&shared), exporter, settings);
        let thread = thread::Builder::new()
            .name("helioscope-export".into())
            .spawn(|| worker.run())
            .map_err(|error| {
                Error::new(ErrorKind::Io, format_args!("no thread for export: {error}"))
            })?;
        Ok(Self {
            shared,
            worker: thread.thread().clone(),
            late_spans: Throttle::new(),
            summarised: AtomicBool::new(false),
        })
    }

    #[inline]
    pub(crate) fn submit(&self, span: &SpanData<'_>) {
        let shared = &*self.shared;
        match shared.queue.push(span) {
            Ok(load) => {
                if load.reaches(shared.wake_at)
                    && shared.sleeping.load(Ordering::SeqCst)
                    && shared.sleeping.swap(false, Ordering::SeqCst)
                {
                    self.worker.unpark();
                }
            }
            Err(Refusal::Closed) => self.late_spans.warn(format_args!(
                "the span {:?} ended after its tracer was shut down, and was dropped",
                span.name()
            )),
            // The export thread reports these, so that a slow logger cannot slow the application.
            Err(Refusal::Full | Refusal::TooLarge) => {}
        }
    }

    pub(crate) fn flush(&self, timeout: Duration) -> Result<(), Error> {
        let deadline = deadline_after(timeout);
        let (ticket, dropped_before) = {
            let mut state = self.shared.state();
            state.flushes_requested += 1;
            (state.flushes_requested, state.settled.dropped())
        };
        self.worker.unpark();
        if !self.shared.wait_until(deadline, |state| {
            state.flushes_done >= ticket || state.stopped
        }) {
            let queued = self.stats().queued();
            return Err(self.error(
                ErrorKind::TimedOut,
                format_args!("flush left {queued} spans queued after {timeout:?}"),
            ));
        }
        let dropped = self.shared.state().settled.dropped() - dropped_before;
        if dropped > 0 {
            Err(self.error(
                ErrorKind::Undelivered,
                format_args!("flush dropped {dropped} spans"),
            ))
        } else {
            Ok(())
        }
    }

    pub(crate) fn shutdown(&self, timeout: Duration) -> Result<(), Error> {
        let deadline = deadline_after(timeout);
        let before = self.stats();
        self.stop_by(deadline);
        self.shared.wait_until(deadline, |state| state.stopped);
        // An exporter that hangs is left behind, and what it still holds counts as dropped.
        self.shared.update(|state| state.stopped = true);
        if !self.summarised.swap(true, Ordering::Relaxed) {
            self.summarise_losses();
        }
        let kind = match Instant::now() >= deadline {
            true => ErrorKind::TimedOut,
            false => ErrorKind::Undelivered,
        };
        match self.stats().dropped() - before.dropped() {
            0 => Ok(()),
            dropped => Err(self.error(kind, format_args!("shutdown dropped {dropped} spans"))),
        }
    }

    pub(crate) fn stats(&self) -> ExportStats {
        self.shared.stats()
    }

    /// Warnings are throttled, so the last ones may have been held back.
    fn summarise_losses(&self) {
        let stats = self.stats();
        let losses = DropReason::ALL
            .iter()
            .map(|reason| (reason, stats.dropped_for(*reason)));
        let losses: Vec<_> = losses
            .filter(|(_, spans)| *spans > 0)
            .map(|(reason, spans)| format!("{reason} {spans}"))
            .collect();
        if !losses.is_empty() {
            let (lost, ended, destination) =
                (stats.dropped(), stats.ended(), &self.shared.destination);
            warn(format_args!(
                "in all, {lost} of {ended} spans never reached {destination}: {}",
                losses.join(", ")
            ));
        }
    }

    fn stop_by(&self, deadline: Instant) {
        self.shared.queue.close();
        self.shared.update(|state| {
            state.stop_by = Some(
                state
                    .stop_by
                    .map_or(deadline, |earlier| earlier.min(deadline)),
            );
            state.flushes_requested += 1;
        });
        self.worker.unpark();
    }

    fn error(&self, kind: ErrorKind, outcome: std::fmt::Arguments<'_>) -> Error {
        let state = self.shared.state();
        // An error that export has since got over did not use up the time.
        let is_relevant = kind != ErrorKind::TimedOut || state.settled.is_failing();
        let cause = state.settled.last_error().filter(|_| is_relevant);
        let cause = cause.unwrap_or("no answer yet");
        Error::new(
            kind,
            format_args!("{outcome} (export to {}: {cause})", self.shared.destination),
        )
    }
}

impl Drop for Pipeline {
    /// Does not wait: the last span of a tracer can be dropped anywhere.
    fn drop(&mut self) {
        self.stop_by(deadline_after(LINGER));
    }
}
