use std::fmt;
use std::thread;
use std::time::Duration;

use helioscope_testkit::{Level, LogCapture, LogMatcher};

use crate::failure;

#[test]
fn a_capture_has_what_is_logged_while_it_lives() {
    let first = LogCapture::start();
    log::trace!("lifetime 1");
    let second = LogCapture::start();
    log::error!("lifetime 2");
    assert_eq!(first.matching("lifetime").len(), 2);
    drop(first);
    log::info!("lifetime 3");
    let messages = second.matching("lifetime").into_iter().map(|r| r.message);
    assert!(messages.eq(["lifetime 2", "lifetime 3"]));
}

#[test]
fn every_condition_of_a_matcher_counts() {
    let logs = LogCapture::start();
    thread::spawn(|| log::warn!(target: "shop::cart", "conditions: cart is full"))
        .join()
        .unwrap();
    let ours = || LogMatcher::any().containing("conditions:");
    let record = logs.assert_logged(ours().level(Level::Warn).target("shop").containing("full"));
    assert_eq!(
        record.to_string(),
        "WARN shop::cart: conditions: cart is full"
    );

    logs.assert_not_logged(ours().level(Level::Error));
    logs.assert_not_logged(ours().target("sho"));
    logs.assert_not_logged(ours().containing("empty"));
    logs.assert_not_logged(ours().on_this_thread());
    log::info!("conditions: here");
    logs.assert_logged(ours().on_this_thread());
}

#[test]
fn helioscopes_own_warnings_are_captured() {
    let logs = LogCapture::start();
    helioscope_diagnostics::warn("our own warning");
    logs.assert_logged(
        LogMatcher::warning()
            .target("helioscope")
            .containing("our own"),
    );
}

#[test]
fn a_failure_shows_the_matcher_and_the_records() {
    let logs = LogCapture::start().patience(Duration::from_millis(10));
    log::info!(target: "shop", "shown record");
    let absent = LogMatcher::warning().containing("absent");
    for message in [
        failure(|| logs.assert_logged(&absent)),
        failure(|| logs.wait_for(&absent)),
    ] {
        assert!(
            message.contains("a record at level WARN containing [\"absent\"]"),
            "{message}"
        );
        assert!(message.contains("INFO shop: shown record"), "{message}");
    }
    assert!(failure(|| logs.assert_not_logged("shown")).contains("INFO shop: shown record"));
}

#[test]
fn waiting_sees_other_threads() {
    let logs = LogCapture::start();
    let thread = thread::spawn(|| log::debug!("from afar"));
    assert_eq!(logs.wait_for("from afar").thread, thread.thread().id());
}

#[test]
fn a_message_may_log_while_it_is_formatted() {
    struct Chatty;
    impl fmt::Display for Chatty {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            log::info!("chatty inner");
            f.write_str("chatty outer")
        }
    }
    let logs = LogCapture::start();
    log::info!("{Chatty}");
    assert_eq!(logs.matching("chatty").len(), 2);
}
