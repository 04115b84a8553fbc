use std::collections::HashSet;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use helioscope_testkit::{LogCapture, LogMatcher};
use provider_tests::collector::Collector;
use provider_tests::tracing::Harness;
use tracing_api::{DropReason, Error, Tracer};

const PATIENCE: Duration = Duration::from_secs(30);

/// Runs a trial, and fails if it hangs. Requests never time out unless a trial says so, and so
/// any call that waited for a silent collector would.
pub(super) fn watch(trial: fn(&Harness), harness: Harness) {
    let (alive, finished) = mpsc::channel::<()>();
    let thread = std::thread::spawn(move || {
        trial(&harness);
        drop(alive);
    });
    let outcome = finished.recv_timeout(4 * PATIENCE);
    assert_ne!(outcome, Err(RecvTimeoutError::Timeout), "the trial hung");
    thread.join().expect("the trial passes");
}

pub(super) struct Trial {
    pub(super) tracer: Tracer,
    pub(super) collector: Collector,
    pub(super) logs: LogCapture,
    pub(super) endpoint: String,
    started: Instant,
}

impl Trial {
    pub(super) fn start(harness: &Harness, settings: &[(&str, &str)]) -> Self {
        let (started, logs) = (Instant::now(), LogCapture::start());
        let (tracer, collector) = harness.connect(settings);
        Self {
            endpoint: format!("http://{}", collector.address()),
            tracer,
            collector,
            logs,
            started,
        }
    }

    pub(super) fn end_spans(&self, count: usize) {
        (0..count).for_each(|_| self.tracer.span("work").start().end());
    }

    pub(super) fn end_span_of(&self, bytes: usize) {
        let span = self.tracer.span("heavy").tag("ballast", "x".repeat(bytes));
        span.start().end();
    }

    pub(super) fn flush(&self) -> Result<(), Error> {
        self.tracer.flush_within(PATIENCE)
    }

    /// Matches the warnings that name this trial's endpoint.
    pub(super) fn warning(&self) -> LogMatcher {
        LogMatcher::warning()
            .target("helioscope")
            .containing(&self.endpoint)
    }

    /// Waits for a warning that names the endpoint, and checks that it gives one of these causes.
    #[track_caller]
    pub(super) fn assert_warned(&self, about: &str, causes: &[&str]) {
        let warning = self.warning().containing(about);
        let message = self.logs.wait_for(&warning).message;
        assert!(
            causes
                .iter()
                .any(|cause| message.to_lowercase().contains(cause)),
            "{message:?} names none of {causes:?}"
        );
        assert!(
            message.len() < 1000 && !message.contains(char::is_control),
            "{message:?}"
        );
        let found = self.logs.matching(warning);
        let allowed = 1 + self.started.elapsed().as_secs() / 10;
        assert!(
            found.len() as u64 <= allowed,
            "too many warnings: {found:#?}"
        );
    }

    /// Flushes, and checks the counts against the different spans that the collector has.
    #[track_caller]
    pub(super) fn assert_settled(&self, exported: u64, dropped: &[(DropReason, u64)]) {
        let _ = self.flush();
        let spans = self.collector.spans();
        let ids: HashSet<_> = spans.iter().map(|span| span.span_id).collect();
        assert_eq!(ids.len() as u64, exported, "spans at the collector");
        self.assert_counts(exported, dropped, 0);
    }

    #[track_caller]
    pub(super) fn assert_counts(&self, exported: u64, dropped: &[(DropReason, u64)], queued: u64) {
        let stats = self.tracer.stats();
        let by_reason = DropReason::ALL
            .iter()
            .map(|&why| (why, stats.dropped_for(why)));
        let by_reason: Vec<_> = by_reason.filter(|(_, count)| *count > 0).collect();
        let ended = exported + dropped.iter().map(|(_, count)| count).sum::<u64>() + queued;
        assert_eq!(
            (stats.ended(), stats.exported(), &*by_reason, stats.queued()),
            (ended, exported, dropped, queued),
            "ended, exported, dropped, queued; the last error is {:?}",
            stats.last_error()
        );
    }
}

impl Drop for Trial {
    /// Export must stop before the collector gives up its port.
    fn drop(&mut self) {
        let _ = self.tracer.shutdown_within(Duration::ZERO);
    }
}
