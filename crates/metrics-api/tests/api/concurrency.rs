use std::cell::RefCell;
use std::sync::Barrier;

use metrics_api::{Counter, Histogram, Registry};

use crate::support::{listing, traced};

/// More threads than a cell has stripes, all alive at once.
const THREADS: u64 = 80;

fn on_many_threads(work: impl Fn() + Sync) {
    let barrier = Barrier::new(THREADS as usize);
    std::thread::scope(|threads| {
        for _ in 0..THREADS {
            threads.spawn(|| {
                barrier.wait();
                work();
                barrier.wait();
                work();
            });
        }
    });
}

#[test]
fn no_update_is_lost_as_threads_come_and_go() {
    const UPDATES: u64 = 1_000;
    let registry = Registry::new();
    let jobs = registry.counter("jobs").register().unwrap();
    let depth = registry.gauge("depth").register().unwrap();
    let sizes = registry
        .histogram("sizes")
        .percentiles([0.5])
        .register()
        .unwrap();
    for _ in 0..3 {
        on_many_threads(|| {
            (0..UPDATES * 10).for_each(|_| jobs.increment());
            (0..UPDATES).for_each(|_| depth.increment());
            traced(|| (0..UPDATES).for_each(|_| sizes.record(2.0)));
        });
    }
    let (all, read) = (3 * 2 * THREADS * UPDATES, sizes.snapshot());
    assert_eq!((jobs.count(), depth.value()), (all * 10, all as f64));
    assert_eq!((read.count(), read.total()), (all, all as f64 * 2.0));
    assert_eq!(read.percentiles()[0].statistic().unwrap().value(), 2.0);
    assert!(read.latest().is_some());
}

#[test]
fn racing_registrations_get_the_same_series_and_respect_the_limit() {
    let registry = Registry::new();
    let visits = registry
        .counter("visits")
        .max_series(100)
        .family(["user"])
        .unwrap();
    on_many_threads(|| (0..110).for_each(|user| visits.with([&user.to_string()]).increment()));
    let kept = (0..100).map(|user| format!("application/visits{{user={user}}} {}", 2 * THREADS));
    let overflow = format!("application/visits{{overflow=true}} {}", 20 * THREADS);
    assert_eq!(
        listing(&registry),
        kept.chain([overflow]).collect::<Vec<_>>()
    );
}

#[test]
fn an_update_from_a_thread_locals_destructor_counts() {
    struct UpdatesOnExit(Counter, Histogram);
    impl Drop for UpdatesOnExit {
        fn drop(&mut self) {
            self.0.increment();
            self.1.record(1.0);
        }
    }
    thread_local! {
        static BEFORE: RefCell<Option<UpdatesOnExit>> = const { RefCell::new(None) };
        static AFTER: RefCell<Option<UpdatesOnExit>> = const { RefCell::new(None) };
    }
    let registry = Registry::new();
    let (jobs, sizes) = (
        registry.counter("jobs").register_or_warn(),
        registry.histogram("sizes").register_or_warn(),
    );
    // Made before and after the thread's first update, so one is dropped on each side of its slot.
    let thread = std::thread::spawn(move || {
        BEFORE.set(Some(UpdatesOnExit(jobs.clone(), sizes.clone())));
        jobs.increment();
        AFTER.set(Some(UpdatesOnExit(jobs, sizes)));
    });
    thread.join().unwrap();
    assert_eq!(
        listing(&registry),
        ["application/jobs 3", "application/sizes 2"]
    );
}
