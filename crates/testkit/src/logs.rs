//! Captures what is logged through the `log` crate.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::thread::{self, ThreadId};
use std::time::Duration;

use helioscope_diagnostics::lock;
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::watched::{DEFAULT_PATIENCE, Watched};

type Records = Watched<Vec<LogRecord>>;

static CAPTURES: Mutex<Vec<Weak<Records>>> = Mutex::new(Vec::new());

/// Collects the `log` crate's records, from all threads, from its start until it is dropped.
///
/// Any number can run at once, and each gets every record, those of parallel tests included. So
/// match on something that only your test logs, such as a name or a port, or use
/// [`LogMatcher::on_this_thread`].
///
/// ```
/// use helioscope_testkit::{LogCapture, LogMatcher};
///
/// let logs = LogCapture::start();
/// log::warn!("order 1729 is late");
///
/// logs.assert_logged(LogMatcher::warning().containing("order 1729"));
/// logs.assert_not_logged("order 1729 is lost");
/// ```
#[derive(Debug)]
#[must_use = "records are captured only while this lives"]
pub struct LogCapture {
    records: Arc<Records>,
    patience: Duration,
}

/// One captured record.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogRecord {
    /// Its level.
    pub level: Level,
    /// Its target; `helioscope` for Helioscope's own warnings.
    pub target: String,
    /// Its text.
    pub message: String,
    /// The thread that logged it.
    pub thread: ThreadId,
}

/// Conditions that a record must all meet. Plain text converts to one that looks for that text.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LogMatcher {
    level: Option<Level>,
    target: Option<String>,
    texts: Vec<String>,
    thread: Option<ThreadId>,
}

impl LogCapture {
    /// Starts capturing. The first call installs the process's logger, and panics if there is one.
    #[track_caller]
    pub fn start() -> Self {
        static INSTALLED: OnceLock<bool> = OnceLock::new();
        let installed = *INSTALLED.get_or_init(|| log::set_logger(&Broadcast).is_ok());
        assert!(
            installed,
            "LogCapture must be the process's logger, but another one is installed"
        );
        log::set_max_level(LevelFilter::Trace);
        let records = Arc::default();
        lock(&CAPTURES).push(Arc::downgrade(&records));
        Self {
            records,
            patience: DEFAULT_PATIENCE,
        }
    }

    /// Sets how long [`wait_for`](Self::wait_for) waits before it panics; 30 seconds by default.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    /// Every record so far, in the order they were logged.
    pub fn records(&self) -> Vec<LogRecord> {
        self.records.read(Vec::clone)
    }

    /// The records that match.
    pub fn matching(&self, matcher: impl Into<LogMatcher>) -> Vec<LogRecord> {
        let matcher = matcher.into();
        self.records.read(|records| {
            let matching = records.iter().filter(|record| matcher.matches(record));
            matching.cloned().collect()
        })
    }

    /// The first record that matches. Panics if there is none.
    #[track_caller]
    pub fn assert_logged(&self, matcher: impl Into<LogMatcher>) -> LogRecord {
        let matcher = matcher.into();
        let Some(record) = self.first(&matcher) else {
            panic!("expected {matcher}; captured:\n{}", list(&self.records()));
        };
        record
    }

    /// Panics if a record matches.
    #[track_caller]
    pub fn assert_not_logged(&self, matcher: impl Into<LogMatcher>) {
        let matcher = matcher.into();
        let found = self.matching(&matcher);
        assert!(
            found.is_empty(),
            "did not expect {matcher}; captured:\n{}",
            list(&found)
        );
    }

    /// Waits for a record that matches, and returns the first.
    #[track_caller]
    pub fn wait_for(&self, matcher: impl Into<LogMatcher>) -> LogRecord {
        let (matcher, patience) = (matcher.into(), self.patience);
        let Some(record) = self.records.wait(patience, || self.first(&matcher)) else {
            let captured = list(&self.records());
            panic!("waited {patience:?} for {matcher}; captured:\n{captured}");
        };
        record
    }

    fn first(&self, matcher: &LogMatcher) -> Option<LogRecord> {
        self.records
            .read(|records| records.iter().find(|r| matcher.matches(r)).cloned())
    }
}

fn list(records: &[LogRecord]) -> String {
    const SHOWN: usize = 50;
    let hidden = records.len().saturating_sub(SHOWN);
    let mut lines: Vec<_> = records[hidden..].iter().map(|r| format!("  {r}")).collect();
    if records.is_empty() {
        lines.push("  (nothing)".to_owned());
    } else if hidden > 0 {
        lines.insert(0, format!("  ({hidden} earlier records)"));
    }
    lines.join("\n")
}

impl LogMatcher {
    /// Matches every record.
    pub fn any() -> Self {
        Self::default()
    }

    /// Matches warnings.
    pub fn warning() -> Self {
        Self::any().level(Level::Warn)
    }

    /// Requires exactly this level.
    pub fn level(mut self, level: Level) -> Self {
        self.level = Some(level);
        self
    }

    /// Requires this target, or a module beneath it.
    pub fn target(mut self, target: impl Into<String>) -> Self {
        self.target = Some(target.into());
        self
    }

    /// Requires this text in the message, as well as any given before.
    pub fn containing(mut self, text: impl Into<String>) -> Self {
        self.texts.push(text.into());
        self
    }

    /// Requires that the calling thread logged it.
    pub fn on_this_thread(mut self) -> Self {
        self.thread = Some(thread::current().id());
        self
    }

    /// Whether a record meets every condition.
    pub fn matches(&self, record: &LogRecord) -> bool {
        let within = |target: &String| {
            let rest = record.target.strip_prefix(target);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
        };
        self.level.is_none_or(|level| level == record.level)
            && self.thread.is_none_or(|thread| thread == record.thread)
            && self.target.as_ref().is_none_or(within)
            && self.texts.iter().all(|text| record.message.contains(text))
    }
}

impl From<&str> for LogMatcher {
    fn from(text: &str) -> Self {
        Self::any().containing(text)
    }
}

impl From<String> for LogMatcher {
    fn from(text: String) -> Self {
        Self::any().containing(text)
    }
}

impl From<&LogMatcher> for LogMatcher {
    fn from(matcher: &LogMatcher) -> Self {
        matcher.clone()
    }
}

impl fmt::Display for LogMatcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a record")?;
        if let Some(level) = self.level {
            write!(f, " at level {level}")?;
        }
        if let Some(target) = &self.target {
            write!(f, " from {target}")?;
        }
        if let Some(thread) = self.thread {
            write!(f, " on {thread:?}")?;
        }
        if !self.texts.is_empty() {
            write!(f, " containing {:?}", self.texts)?;
        }
        Ok(())
    }
}

impl fmt::Display for LogRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}: {}", self.level, self.target, self.message)
    }
}

struct Broadcast;

impl Log for Broadcast {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let captures: Vec<_> = {
            let mut captures = lock(&CAPTURES);
            captures.retain(|capture| capture.strong_count() > 0);
            captures.iter().filter_map(Weak::upgrade).collect()
        };
        // Formatting runs the caller's code, which may log, so no lock is held here.
        let record = LogRecord {
            level: record.level(),
            target: record.target().to_owned(),
            message: record.args().to_string(),
            thread: thread::current().id(),
        };
        if captures.is_empty() && record.level <= Level::Warn {
            eprintln!("{record}");
        }
        for capture in captures {
            capture.change(|records| records.push(record.clone()));
        }
    }

    fn flush(&self) {}
}
