use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::time::{Duration, Instant};

use health_api::{Health, Status, Value};
use tokio::runtime::{Builder, Runtime};

use crate::support::{PATIENCE, build, item, run};

const CHILD: &str = "HELIOSCOPE_TEST_DEADLOCK_CHILD";
const BRIEF: Duration = Duration::from_millis(200);

/// Runs the calling test again in a process that can be left deadlocked. Returns what that process
/// wrote to standard error.
fn in_child_process(scenario: impl FnOnce()) -> String {
    if std::env::var_os(CHILD).is_some() {
        let passed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(scenario)).is_ok();
        // Not 0, which is also what a run of no tests gives.
        std::process::exit(if passed { 42 } else { 1 });
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args([
            std::thread::current().name().unwrap(),
            "--exact",
            "--nocapture",
        ])
        .env(CHILD, "1")
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(42), "{log}");
    log
}

#[track_caller]
fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "the condition never held");
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn runtime(workers: usize) -> Runtime {
    Builder::new_multi_thread()
        .worker_threads(workers)
        .build()
        .unwrap()
}

fn watching(runtime: &Runtime, stall_timeout: Duration) -> Health {
    let _inside = runtime.enter();
    build(|s| s.checks.deadlock.stall_timeout = stall_timeout).unwrap()
}

fn status(health: &Health) -> Status {
    run(health, "deadlock").status()
}

/// The watchdog's subject is time: this spans more than two of its timeouts.
fn assert_stays_up(health: &Health, stall_timeout: Duration) {
    let start = Instant::now();
    eventually(|| {
        assert_eq!(status(health), Status::Up);
        start.elapsed() > stall_timeout * 5 / 2
    });
}

/// Two jobs that take two locks in opposite orders.
macro_rules! crossed {
    ($mutex:ty) => {{
        let shared = Arc::new(([<$mutex>::new(()), <$mutex>::new(())], Barrier::new(2)));
        [0, 1].map(|first| {
            let shared = Arc::clone(&shared);
            move || {
                let _first = shared.0[first].lock();
                shared.1.wait();
                let _second = shared.0[1 - first].lock();
            }
        })
    }};
}

#[test]
fn workers_deadlocked_on_two_mutexes_are_down() {
    in_child_process(|| {
        let runtime = Box::leak(Box::new(runtime(2)));
        let health = watching(runtime, BRIEF);
        eventually(|| status(&health) == Status::Up);
        for job in crossed!(Mutex<()>) {
            runtime.spawn(async move { job() });
        }
        eventually(|| {
            // Work that piles up from outside is not progress.
            runtime.spawn(async {});
            let check = run(&health, "deadlock");
            // Five timeouts on end: no mere delay, and nothing has reset the count.
            check.status() == Status::Down
                && matches!(item(&check, "stalledMillis"), Value::Int(1000..))
        });
    });
}

#[test]
fn a_single_threaded_runtime_is_down_while_it_is_blocked() {
    let runtime = Builder::new_current_thread().build().unwrap();
    let health = watching(&runtime, BRIEF);
    let (release, released) = mpsc::channel();
    let done = Arc::new(AtomicBool::new(false));
    let is_done = Arc::clone(&done);
    let application = std::thread::spawn(move || {
        runtime.block_on(async {
            released.recv().unwrap();
            while !is_done.load(Ordering::SeqCst) {
                tokio::task::yield_now().await;
            }
        });
    });
    eventually(|| status(&health) == Status::Down);
    release.send(()).unwrap();
    eventually(|| status(&health) == Status::Up);
    done.store(true, Ordering::SeqCst);
    application.join().unwrap();
}

#[test]
fn a_runtime_with_minutes_of_work_queued_is_up() {
    let (runtime, stall_timeout) = (runtime(1), Duration::from_secs(2));
    for _ in 0..20_000 {
        runtime.spawn(async { std::thread::sleep(Duration::from_millis(10)) });
    }
    let health = watching(&runtime, stall_timeout);
    assert_stays_up(&health, stall_timeout);
    assert!(
        runtime.metrics().num_alive_tasks() > 1000,
        "it is still busy"
    );
    runtime.shutdown_background();
}

#[test]
fn an_idle_runtime_is_up_and_so_is_one_that_has_shut_down() {
    let (runtime, stall_timeout) = (runtime(1), Duration::from_secs(1));
    let health = watching(&runtime, stall_timeout);
    assert_stays_up(&health, stall_timeout);
    assert_eq!(run(&health, "deadlock").data().len(), 0);
    drop(runtime);
    assert_stays_up(&health, stall_timeout);
}

#[test]
fn without_a_runtime_the_check_says_that_it_watches_none() {
    let check = run(&build(|_| {}).unwrap(), "deadlock");
    assert_eq!(check.status(), Status::Up);
    assert_eq!(item(&check, "runtime"), "not watched".into());
}

#[cfg(any(feature = "parking-lot-0-13", feature = "parking-lot-0-12"))]
fn assert_cycle_is_found(jobs: [impl FnOnce() + Send + 'static; 2]) {
    let log = in_child_process(|| {
        let health = build(|_| {}).unwrap();
        assert_eq!(status(&health), Status::Up);
        let _deadlocked = jobs.map(std::thread::spawn);
        eventually(|| status(&health) == Status::Down);
        // `parking_lot` reports it only once; the check must not forget.
        for health in [health, build(|_| {}).unwrap()] {
            assert_eq!(
                item(&run(&health, "deadlock"), "deadlockedThreads"),
                2.into()
            );
        }
    });
    assert_eq!(
        log.matches("a thread is deadlocked at:").count(),
        2,
        "{log}"
    );
}

#[test]
#[cfg(feature = "parking-lot-0-13")]
fn a_cycle_of_parking_lot_locks_is_down_for_good() {
    assert_cycle_is_found(crossed!(parking_lot::Mutex<()>));
}

#[test]
#[cfg(feature = "parking-lot-0-12")]
fn a_cycle_of_parking_lot_0_12_locks_is_down_for_good() {
    assert_cycle_is_found(crossed!(parking_lot_0_12::Mutex<()>));
}
