use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use health_api::{Check, Health, HealthBuilder, Report, Settings, Status, Value};

/// Longer than a loaded machine needs for anything here.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);
/// For checks that are meant to overrun.
pub(crate) const BRIEF: Duration = Duration::from_millis(50);

/// No discovery, and no deadline that a loaded machine could miss.
pub(crate) fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.use_system_services = false;
    settings.timeout = PATIENCE;
    settings
}

pub(crate) fn builder() -> HealthBuilder {
    Health::builder().settings(settings())
}

pub(crate) fn health(checks: impl IntoIterator<Item = Check>) -> Health {
    let builder = checks.into_iter().fold(builder(), HealthBuilder::check);
    builder.build().unwrap()
}

pub(crate) fn status(health: &Health) -> Status {
    health.probe_all().wait().status()
}

/// Such as `DOWN: a UP, b DOWN`.
pub(crate) fn summary(report: &Report) -> String {
    let checks = report.checks().iter();
    let checks: Vec<_> = checks
        .map(|c| format!("{} {}", c.name(), c.status()))
        .collect();
    format!("{}: {}", report.status(), checks.join(", "))
}

pub(crate) fn data(report: &Report, check: usize) -> Vec<(&str, Value)> {
    let items = report.checks()[check].data();
    items.map(|(key, value)| (key, value.clone())).collect()
}

#[track_caller]
pub(crate) fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "the condition never held");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Holds threads until it is opened, and counts them.
#[derive(Clone, Default)]
pub(crate) struct Gate(Arc<(Mutex<bool>, Condvar, AtomicUsize)>);

impl Gate {
    pub(crate) fn pass(&self) -> bool {
        let (open, opened, arrivals) = &*self.0;
        arrivals.fetch_add(1, Ordering::SeqCst);
        *opened
            .wait_while(open.lock().unwrap(), |open| !*open)
            .unwrap()
    }

    pub(crate) fn set_open(&self, open: bool) {
        *self.0.0.lock().unwrap() = open;
        self.0.1.notify_all();
    }

    pub(crate) fn arrivals(&self) -> usize {
        self.0.2.load(Ordering::SeqCst)
    }

    pub(crate) fn check(&self, name: &str) -> Check {
        let gate = self.clone();
        Check::blocking(name, move || gate.pass())
    }
}

/// A check that answers with each letter in turn: `U` for UP, `D` for DOWN, `P` with a panic.
pub(crate) fn scripted(name: &str, script: &'static str) -> Check {
    let runs = AtomicUsize::new(0);
    Check::blocking(name, move || {
        match script.as_bytes()[runs.fetch_add(1, Ordering::SeqCst)] {
            b'P' => panic!("scripted to panic"),
            letter => letter == b'U',
        }
    })
}

/// The first letter of the status at each of several probes.
pub(crate) fn statuses(health: &Health, probes: usize) -> String {
    (0..probes)
        .map(|_| format!("{:.1}", status(health)))
        .collect()
}
