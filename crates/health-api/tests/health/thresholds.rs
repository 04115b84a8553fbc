use std::time::Duration;

use health_api::Status;

use crate::support::{Gate, PATIENCE, eventually, health, scripted, status, statuses};

#[test]
fn only_failures_in_a_row_reach_the_threshold() {
    let health = health([scripted("flaky", "UDDUDPDU").failure_threshold(3)]);
    assert_eq!(statuses(&health, 8), "UUUUUUDU");
}

#[test]
fn only_passes_in_a_row_recover() {
    let health = health([scripted("flaky", "UDUPUUD").recovery_threshold(2)]);
    assert_eq!(statuses(&health, 7), "UDDEEUD");
}

#[test]
fn the_first_run_counts_at_once() {
    let patient = |script| {
        scripted("new", script)
            .failure_threshold(5)
            .recovery_threshold(5)
    };
    assert_eq!(statuses(&health([patient("D")]), 1), "D");
    assert_eq!(statuses(&health([patient("U")]), 1), "U");
}

#[test]
fn a_check_that_stays_hung_reaches_its_threshold() {
    let gate = Gate::default();
    let check = gate
        .check("hangs later")
        .timeout(Duration::from_millis(200));
    let health = health([check.failure_threshold(3)]);
    gate.set_open(true);
    eventually(|| status(&health) == Status::Up);
    gate.set_open(false);
    assert_eq!(statuses(&health, 4), "UUDD");
}

#[test]
fn a_cached_result_is_reused_until_it_is_too_old() {
    assert_eq!(
        statuses(&health([scripted("kept", "UD").cache(PATIENCE)]), 3),
        "UUU"
    );
    assert_eq!(
        statuses(&health([scripted("kept", "DU").cache(PATIENCE)]), 3),
        "DDD"
    );

    let health = health([scripted("expires", "UD").cache(Duration::from_millis(20))]);
    eventually(|| status(&health) == Status::Down);
}
