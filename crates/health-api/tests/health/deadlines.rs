use std::sync::{Arc, Barrier};
use std::task::Poll;
use std::time::Duration;

use health_api::{Check, Settings, Status};

use crate::support::{BRIEF, Gate, data, eventually, health, status, statuses, summary};

#[test]
fn the_default_deadline_is_within_kubernetes_probe_timeout() {
    assert!(Settings::default().timeout < Duration::from_secs(1));
}

#[test]
fn checks_run_concurrently() {
    let all_running = Arc::new(Barrier::new(3));
    let health = health(["a", "b", "c"].map(|name| {
        let all_running = Arc::clone(&all_running);
        Check::blocking(name, move || {
            all_running.wait();
            true
        })
    }));
    assert_eq!(status(&health), Status::Up);
}

#[test]
fn a_check_that_overruns_is_down_and_named() {
    let (gate, inner) = (Gate::default(), Gate::default());
    let health = health([
        gate.check("hung").timeout(BRIEF),
        Check::asynchronous("blocks its future", async move || inner.pass()).timeout(BRIEF),
        Check::blocking("fine", || true),
    ]);
    let report = health.probe_all().wait();
    assert_eq!(
        summary(&report),
        "DOWN: hung DOWN, blocks its future DOWN, fine UP"
    );
    assert_eq!(data(&report, 0), [("error", "timed out after 50ms".into())]);
    assert!(report.checks()[0].duration() >= BRIEF);
}

#[test]
fn a_future_is_dropped_at_its_deadline_even_if_it_keeps_waking_itself() {
    let held = Arc::new(());
    let watched = Arc::downgrade(&held);
    let (started, has_started) = std::sync::mpsc::channel();
    let spin = async move || {
        let _held = watched.upgrade();
        started.send(()).unwrap();
        std::future::poll_fn(|cx| {
            cx.waker().wake_by_ref();
            Poll::<bool>::Pending
        })
        .await
    };
    let health = health([Check::asynchronous("spinning", spin).timeout(BRIEF)]);
    eventually(|| status(&health) == Status::Down && has_started.try_recv().is_ok());
    eventually(|| Arc::strong_count(&held) == 1);
}

#[test]
fn simultaneous_probes_share_a_run() {
    let gate = Gate::default();
    let health = health([gate.check("slow")]);
    let mut probes: Vec<_> = (0..50).map(|_| health.probe_all()).collect();
    // The probe that started the run gives up; the rest still get their answer.
    drop(probes.remove(0));
    gate.set_open(true);
    for probe in probes {
        assert_eq!(probe.wait().status(), Status::Up);
    }
    assert_eq!(gate.arrivals(), 1);
    assert_eq!(status(&health), Status::Up);
    assert_eq!(gate.arrivals(), 2, "a later probe gets a run of its own");
}

#[test]
fn a_hung_check_holds_one_thread_and_is_up_once_it_recovers() {
    let gate = Gate::default();
    let health = health([gate.check("hung").timeout(BRIEF)]);
    eventually(|| status(&health) == Status::Down && gate.arrivals() > 0);
    std::thread::scope(|scope| {
        for _ in 0..50 {
            scope.spawn(|| assert_eq!(statuses(&health, 3), "DDD"));
        }
    });
    assert_eq!(gate.arrivals(), 1);
    gate.set_open(true);
    eventually(|| status(&health) == Status::Up);
}

#[test]
fn the_longest_durations_do_not_overflow() {
    let check = Check::asynchronous("patient", async || true);
    let health = health([check.timeout(Duration::MAX).cache(Duration::MAX)]);
    assert_eq!(statuses(&health, 2), "UU");
}
