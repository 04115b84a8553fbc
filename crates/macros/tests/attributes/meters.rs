use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use helioscope_macros::{counted, simply_timed, timed, traced};
use metrics_api::{Kind, Registry, TimeUnit};

use crate::{block_on, pause, poll, spans_of};

/// The calls that finished, failed and were cancelled.
macro_rules! endings {
    ($meter:ident, $name:expr) => {
        [("error", ""), ("error", "true"), ("cancelled", "true")].map(|(key, value)| {
            let series = Registry::global().$meter($name).tag(key, value).find();
            series.map_or(0, |series| series.count())
        })
    };
}

fn kind_of(name: &str) -> Option<Kind> {
    Some(Registry::global().snapshot().meter(name)?.kind())
}

#[test]
fn each_ending_of_a_call_has_its_series() {
    #[timed(name = "endings.timer")]
    #[simply_timed(name = "endings.simple")]
    #[counted(name = "endings.counter")]
    async fn run(text: &str) -> Result<u8, std::num::ParseIntError> {
        pause().await;
        assert_ne!(text, "panic");
        text.parse()
    }
    for text in ["1", "2", "3", "x"] {
        assert_eq!(block_on(run(text)), text.parse());
    }
    assert!(catch_unwind(|| block_on(run("panic"))).is_err());
    assert!(poll(Box::pin(run("1")).as_mut()).is_pending());
    drop(run("never polled"));
    assert_eq!(endings!(timer, "endings.timer"), [3, 2, 1]);
    assert_eq!(endings!(simple_timer, "endings.simple"), [3, 2, 1]);
    assert_eq!(endings!(counter, "endings.counter"), [3, 2, 1]);
}

#[test]
fn a_sync_call_fails_by_its_own_panic_alone() {
    struct Cleanup;
    impl Drop for Cleanup {
        fn drop(&mut self) {
            assert_eq!(run(1), Ok(()));
        }
    }
    #[counted(name = "sync.endings")]
    fn run(number: u8) -> Result<(), ()> {
        let _cleanup = (number == 0).then(|| Cleanup);
        assert_ne!(number, 0);
        if number == 1 { Ok(()) } else { Err(()) }
    }
    assert!(catch_unwind(|| run(0)).is_err());
    assert_eq!(run(2), Err(()));
    assert_eq!(endings!(counter, "sync.endings"), [1, 2, 0]);
}

#[test]
fn a_timer_covers_the_time_between_polls() {
    #[timed(name = "between.polls")]
    async fn wait() {
        pause().await;
    }
    let (before, mut future) = (Instant::now(), Box::pin(wait()));
    assert!(poll(future.as_mut()).is_pending());
    std::thread::sleep(Duration::from_millis(5));
    block_on(future);
    let total = Registry::global()
        .timer("between.polls")
        .find()
        .unwrap()
        .total();
    assert!((Duration::from_millis(5)..=before.elapsed()).contains(&total));
}

#[test]
fn options_reach_the_registry() {
    #[timed(name = "described", description = "Why", unit = "milliseconds", scope = "shop", tags(db.table = "orders"))]
    fn run() {}
    run();
    let snapshot = Registry::global().snapshot();
    let meter = snapshot.meter("described").unwrap();
    assert_eq!(meter.description(), Some("Why"));
    assert_eq!(meter.time_unit(), Some(TimeUnit::Milliseconds));
    let series = meter.series().next().unwrap();
    assert_eq!(
        (series.scope(), series.tag("db.table")),
        ("shop", Some("orders"))
    );
}

struct Till;

#[counted]
#[timed(name = "till")]
impl Till {
    #[simply_timed]
    fn open<T>(_: T) {}

    #[counted(name = "closings")]
    #[timed(off)]
    fn close() {}
}

#[test]
fn default_names_never_collide_and_a_method_overrides_its_block() {
    Till::open(1);
    Till::open("another instance of the generic");
    Till::close();
    assert_eq!(
        endings!(counter, "attributes.meters.Till.open.calls"),
        [2, 0, 0]
    );
    assert_eq!(
        kind_of("attributes.meters.Till.open.time"),
        Some(Kind::SimpleTimer)
    );
    assert_eq!(kind_of("till.open.duration"), Some(Kind::Timer));
    assert_eq!(kind_of("closings"), Some(Kind::Counter));
    assert_eq!(kind_of("attributes.meters.Till.close.calls"), None);
    assert_eq!(kind_of("till.close.duration"), None);
}

#[test]
fn a_handle_is_looked_up_once() {
    #[counted(name = "once")]
    fn run() {}
    run();
    let counter = Registry::global().counter("once").find().unwrap();
    assert_eq!(Registry::global().remove("once"), 1);
    run();
    assert_eq!((counter.count(), kind_of("once")), (2, None));
}

#[test]
fn a_name_in_conflict_warns_and_the_call_goes_on() {
    #[counted(name = "taken")]
    fn run() -> u8 {
        1
    }
    let logs = helioscope_testkit::LogCapture::start();
    Registry::global().gauge("taken").register().unwrap();
    assert_eq!(run(), 1);
    logs.assert_logged("taken");
}

#[test]
fn the_exemplar_is_the_functions_own_span_in_either_order() {
    #[traced]
    #[timed(name = "exemplar.below")]
    fn below() {}
    #[timed(name = "exemplar.above")]
    #[traced]
    async fn above() {}
    let spans = spans_of(|| {
        below();
        block_on(above());
    });
    let exemplars = ["exemplar.below", "exemplar.above"].map(|name| {
        let timer = Registry::global().timer(name).find().unwrap();
        timer.snapshot().latest().unwrap().span_id()
    });
    assert_eq!(spans.map(|span| span.span_id.to_u64()), exemplars);
}
