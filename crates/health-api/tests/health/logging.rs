use std::sync::{LazyLock, Mutex, Once};

use health_api::settings::CheckSettings;
use health_api::{Check, Health, Outcome, Status};

use crate::support::{BRIEF, Gate, eventually, health, scripted, settings, status, statuses};

static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());
/// Never opened: it holds every thread that logs about the check named `jams`.
static JAM: LazyLock<Gate> = LazyLock::new(Gate::default);

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let line = format!("{} {}", record.level(), record.args());
        if line.contains("\"jams\"") {
            JAM.pass();
        }
        LINES.lock().unwrap().push(line);
    }

    fn flush(&self) {}
}

fn capture() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        log::set_logger(&Logger).unwrap();
        log::set_max_level(log::LevelFilter::Info);
    });
}

/// The lines about one check, once there are at least `count`: probes do not wait for the log.
fn lines(name: &str, count: usize) -> Vec<String> {
    let about = || -> Vec<String> {
        let lines = LINES.lock().unwrap();
        lines
            .iter()
            .filter(|line| line.contains(name))
            .cloned()
            .collect()
    };
    eventually(|| about().len() >= count);
    about()
}

#[test]
fn a_change_of_status_is_logged_once() {
    capture();
    let health = health([scripted("changeable", "UUDDUUPPPU")]);
    for (count, expected) in ["UU", "DD", "UU", "EEE", "U"].into_iter().enumerate() {
        assert_eq!(statuses(&health, expected.len()), expected);
        lines("changeable", count);
    }
    let expected = [
        r#"WARN health check "changeable" is DOWN"#,
        r#"INFO health check "changeable" is UP"#,
        r#"WARN health check "changeable" is ERROR: it panicked: scripted to panic"#,
        r#"INFO health check "changeable" is UP"#,
    ];
    assert_eq!(lines("changeable", 4), expected);
}

#[test]
fn the_log_has_the_cause_or_else_the_data() {
    capture();
    let health = health([
        Check::blocking("refused", || Err::<(), _>("no route to host")),
        Check::blocking("drained", || Outcome::down().with("open", 0)),
    ]);
    assert_eq!(status(&health), Status::Down);
    assert_eq!(
        lines("refused", 1),
        [r#"WARN health check "refused" is DOWN: no route to host"#]
    );
    assert_eq!(
        lines("drained", 1),
        [r#"WARN health check "drained" is DOWN: open=0"#]
    );
}

#[test]
fn a_panic_is_logged_even_if_it_changes_no_status() {
    capture();
    assert_eq!(
        statuses(&health([scripted("masked", "UP").failure_threshold(2)]), 2),
        "UU"
    );
    assert!(lines("masked", 1)[0].ends_with("it panicked: scripted to panic"));

    let gate = Gate::default();
    let waiting = gate.clone();
    let late = move || waiting.pass() && panic!("after the deadline");
    let health = health([Check::blocking("tardy", late).timeout(BRIEF)]);
    eventually(|| status(&health) == Status::Down && gate.arrivals() == 1);
    lines("tardy", 1);
    gate.set_open(true);
    assert!(lines("tardy", 2)[1].ends_with("it panicked: after the deadline"));
}

#[test]
fn probes_do_not_wait_for_a_stuck_logger() {
    capture();
    let health = health([scripted("jams", "DUD")]);
    assert_eq!(statuses(&health, 3), "DUD");
    eventually(|| JAM.arrivals() == 3);
}

#[test]
fn a_name_that_matches_no_check_is_a_warning_once_all_are_registered() {
    capture();
    let mut settings = settings();
    settings.exclude = vec!["latecomer".into(), "mistyped".into()];
    settings
        .overrides
        .insert("missing".into(), CheckSettings::default());
    let health = Health::builder()
        .settings(settings)
        .starting()
        .build()
        .unwrap();
    health.register(Check::blocking("latecomer", || false));
    health.mark_started();
    health.mark_started();
    assert_eq!(status(&health), Status::Up);
    let rest = r#"but no check has that name; the checks are {"latecomer"}"#;
    let expected = [
        format!(r#"WARN health.exclude names "mistyped", {rest}"#),
        format!(r#"WARN health.overrides names "missing", {rest}"#),
    ];
    assert_eq!(lines("latecomer", 2), expected);
}

#[test]
fn two_checks_alike_both_run_with_a_warning() {
    capture();
    let health = health([true, true].map(|up| Check::blocking("twin", move || up)));
    assert_eq!(health.probe_all().wait().checks().len(), 2);
    assert!(lines("twin", 1)[0].contains("only the first has a route of its own"));
}
