use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use helioscope_engine::{Config, ExportError, Exporter, Options};
use tracing_api::provider::Spans;
use tracing_api::{ExportStats, Tracer};

/// Long enough that only a hang reaches it.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

#[derive(serde::Deserialize)]
pub(crate) struct NoKeys {}

type Answer = Box<dyn FnOnce() -> Result<(), ExportError> + Send>;

struct Scripted {
    destination: String,
    attempts: Sender<Vec<String>>,
    answers: Receiver<Answer>,
}

impl Exporter for Scripted {
    fn destination(&self) -> String {
        self.destination.clone()
    }

    fn export(&mut self, spans: Spans<'_>, _: Duration) -> Result<(), ExportError> {
        let _ = self
            .attempts
            .send(spans.map(|span| span.name().to_owned()).collect());
        self.answers.recv().map_or(Ok(()), |answer| answer())
    }
}

/// A tracer whose exporter waits for the test's answer to each attempt. Its destination is the
/// test's name.
pub(crate) struct Script {
    pub(crate) tracer: Tracer,
    pub(crate) attempts: Receiver<Vec<String>>,
    answers: Option<Sender<Answer>>,
}

impl Script {
    pub(crate) fn start(keys: &[(&str, &str)]) -> Self {
        let base = Config::default()
            .with("tracing.global", false)
            .with("tracing.schedule-delay", "1h");
        let config = keys.iter().fold(base, |config, (key, value)| {
            config.with(&format!("tracing.{key}"), value)
        });
        let ((attempt_sender, attempts), (answers, answer_receiver)) = (channel(), channel());
        let destination = std::thread::current().name().unwrap().to_owned();
        let exporter = Scripted {
            destination,
            attempts: attempt_sender,
            answers: answer_receiver,
        };
        let (setup, NoKeys {}) = Options::from_config(&config)
            .load("scripted", |_| {})
            .unwrap();
        Self {
            tracer: setup.export(|_| Ok(exporter)).unwrap().start().unwrap(),
            attempts,
            answers: Some(answers),
        }
    }

    /// Ends one span for each character.
    pub(crate) fn end(&self, names: &str) {
        names
            .chars()
            .for_each(|name| self.tracer.span(&name.to_string()).start().end());
    }

    #[track_caller]
    pub(crate) fn expect(&self, names: &str) -> &Self {
        assert_eq!(
            self.attempts.recv_timeout(PATIENCE).unwrap().concat(),
            names
        );
        self
    }

    pub(crate) fn answer(&self, answer: Result<(), ExportError>) {
        self.answer_with(move || answer);
    }

    pub(crate) fn answer_with(
        &self,
        answer: impl FnOnce() -> Result<(), ExportError> + Send + 'static,
    ) {
        self.answers
            .as_ref()
            .unwrap()
            .send(Box::new(answer))
            .unwrap();
    }

    pub(crate) fn accept_all(&mut self) {
        self.answers = None;
    }

    /// The counts, once nothing is queued.
    pub(crate) fn settled(&self) -> ExportStats {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let stats = self.tracer.stats();
            if stats.queued() == 0 {
                return stats;
            }
            assert!(Instant::now() < deadline, "{stats:?}");
            std::thread::yield_now();
        }
    }
}

/// Ended, exported, dropped and queued.
pub(crate) fn balance(stats: &ExportStats) -> [u64; 4] {
    [
        stats.ended(),
        stats.exported(),
        stats.dropped(),
        stats.queued(),
    ]
}
