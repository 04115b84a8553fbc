//! Runs one check: shared among probes, under a deadline, on at most one thread.
//!
//! A run has two threads. The worker calls the check, and may hang in it. The timekeeper waits for
//! the worker until the deadline and then answers the probes, so it always ends. While a worker
//! hangs, later runs leave it a job instead of starting another, and so time out in their turn
//! until it comes back.

use std::io;
use std::sync::mpsc::{self, SendError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use helioscope_diagnostics::{Throttle, contain, lock, warn};

use crate::check::Procedure;
use crate::executor::{self, Runtime};
use crate::probe::Answer;
use crate::verdict::Verdict;
use crate::{Check, CheckReport, Kind, Outcome, Status};

/// Stands in for longer timeouts, which could overflow an `Instant`.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// Hears of every run before the probes do.
pub(crate) type Observer = Box<dyn Fn(&CheckReport) + Send + Sync>;

pub(crate) struct Runner {
    pub(crate) name: Arc<str>,
    pub(crate) kinds: Vec<Kind>,
    pub(crate) observer: Option<Observer>,
    procedure: Procedure,
    timeout: Duration,
    cache: Duration,
    runtime: Runtime,
    state: Mutex<State>,
    /// For errors that change no status, and so would not be logged otherwise.
    quiet_errors: Throttle,
    /// A check that keeps failing in the same way is logged once.
    last_error: Mutex<Option<String>>,
}

struct State {
    /// The run that a new probe joins.
    current: Option<Arc<Answer>>,
    latest: Option<(Instant, CheckReport)>,
    verdict: Verdict,
    has_worker: bool,
    job: Option<Job>,
}

struct Job {
    deadline: Instant,
    runtime: Runtime,
    reply: Sender<Outcome>,
}

impl Runner {
    pub(crate) fn new(check: Check, default_timeout: Duration, runtime: Runtime) -> Self {
        let options = check.options;
        let mut kinds = options.kinds;
        if kinds.is_empty() {
            kinds.push(Kind::Liveness);
        }
        kinds.sort();
        kinds.dedup();
        let timeout = options.timeout.unwrap_or(default_timeout);
        let verdict = Verdict::new(
            options.failure_threshold.unwrap_or(1),
            options.recovery_threshold.unwrap_or(1),
        );
        Self {
            name: check.name.into(),
            kinds,
            observer: None,
            procedure: check.procedure,
            timeout: timeout.min(LONGEST_TIMEOUT),
            cache: options.cache.unwrap_or_default(),
            runtime,
            state: Mutex::new(State {
                current: None,
                latest: None,
                verdict,
                has_worker: false,
                job: None,
            }),
            quiet_errors: Throttle::new(),
            last_error: Mutex::new(None),
        }
    }

    /// The cached result, the run under way, or a new run.
    pub(crate) fn ask(self: &Arc<Self>) -> Arc<Answer> {
        let mut state = lock(&self.state);
        if let Some((finished, report)) = &state.latest
            && finished.elapsed() < self.cache
        {
            return Answer::ready(report.clone());
        }
        if let Some(answer) = &state.current {
            return Arc::clone(answer);
        }
        let answer = Arc::clone(state.current.insert(Arc::default()));
        drop(state);

        let started = Instant::now();
        let (runner, runtime) = (Arc::clone(self), self.runtime.or_current());
        let keep_time = move || runner.conclude(runner.run(started, runtime), started);
        if let Err(error) = spawn("health-timer", keep_time) {
            self.conclude(no_thread(&error), started);
        }
        answer
    }

    fn run(self: &Arc<Self>, started: Instant, runtime: Runtime) -> Outcome {
        let deadline = started + self.timeout;
        let (reply, outcome) = mpsc::channel();
        let mut state = lock(&self.state);
        state.job = Some(Job {
            deadline,
            runtime,
            reply,
        });
        let had_worker = std::mem::replace(&mut state.has_worker, true);
        drop(state);

        if !had_worker {
            let runner = Arc::clone(self);
            if let Err(error) = spawn("health-check", move || runner.work()) {
                lock(&self.state).has_worker = false;
                return no_thread(&error);
            }
        }
        let left = deadline.saturating_duration_since(Instant::now());
        outcome.recv_timeout(left).unwrap_or_else(|_| {
            let problem = format!("timed out after {:?}", self.timeout);
            Outcome::down().with("error", problem)
        })
    }

    fn work(&self) {
        while let Some(job) = self.next_job() {
            let call = || job.runtime.enter(|| (self.procedure)(job.deadline));
            let outcome = contain(call).unwrap_or_else(|panic| {
                let hint = executor::hint_for(&panic);
                Some(Outcome::error(format_args!("it panicked: {panic}{hint}")))
            });
            if let Some(Err(SendError(late))) = outcome.map(|outcome| job.reply.send(outcome))
                && self.is_new_error(&late)
            {
                self.log_quiet_error(&late);
            }
        }
    }

    fn next_job(&self) -> Option<Job> {
        let mut state = lock(&self.state);
        state.has_worker = state.job.is_some();
        state.job.take()
    }

    fn conclude(&self, seen: Outcome, started: Instant) {
        let mut reported = seen.clone();
        let changed;
        (reported.status, changed) = lock(&self.state).verdict.record(seen.status);
        let report = CheckReport::new(Arc::clone(&self.name), reported, started.elapsed());
        if let Some(observer) = &self.observer {
            observer(&report);
        }

        let mut state = lock(&self.state);
        state.latest = Some((Instant::now(), report.clone()));
        let (answer, _unclaimed) = (state.current.take(), state.job.take());
        drop(state);
        let is_new_error = self.is_new_error(&seen);
        if let Some(answer) = answer {
            answer.publish(report);
        }

        // Last, because the logger may be what the application is stuck on.
        if changed {
            self.log_change(&seen);
        } else if is_new_error {
            self.log_quiet_error(&seen);
        }
    }

    fn log_change(&self, outcome: &Outcome) {
        if outcome.status == Status::Up {
            let _ = contain(|| log::info!(target: "helioscope", "{}", self.describe(outcome)));
        } else {
            warn(self.describe(outcome));
        }
    }

    fn is_new_error(&self, outcome: &Outcome) -> bool {
        let mut last = lock(&self.last_error);
        match outcome.status {
            Status::Error => std::mem::replace(&mut *last, outcome.cause.clone()) != outcome.cause,
            Status::Down => false,
            Status::Up => {
                *last = None;
                false
            }
        }
    }

    fn log_quiet_error(&self, outcome: &Outcome) {
        let (name, cause) = (&self.name, outcome.cause.as_deref().unwrap_or_default());
        let message = format_args!("a run of health check {name:?} failed: {cause}");
        self.quiet_errors.warn(message);
    }

    fn describe(&self, outcome: &Outcome) -> String {
        let headline = format!("health check {:?} is {}", self.name, outcome.status);
        if let Some(cause) = &outcome.cause {
            return format!("{headline}: {cause}");
        }
        let items = outcome.data.iter();
        let items: Vec<_> = items.map(|(key, item)| format!("{key}={item}")).collect();
        if items.is_empty() {
            headline
        } else {
            format!("{headline}: {}", items.join(", "))
        }
    }
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let builder = thread::Builder::new().name(name.to_owned());
    builder.spawn(work).map(drop)
}

fn no_thread(error: &io::Error) -> Outcome {
    Outcome::error(format_args!("cannot start a thread for it: {error}"))
}
