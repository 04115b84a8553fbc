use helioscope_propagation::Propagation;
use tracing_api::Sampling;

use crate::{assert_forwards, assert_ignores, read};

#[test]
fn ids_are_padded_and_flags_are_hex() {
    assert_forwards(
        Propagation::JAEGER,
        &[
            ("uber-trace-id: {t}:{s}:{s}:1", "uber-trace-id: {t}:{s}:0:1"),
            (
                "Uber-Trace-Id: aB:c:0:00",
                "uber-trace-id: 00000000000000ab:000000000000000c:0:0",
            ),
            (
                "uber-trace-id: 1{s}:{s}:0:01",
                "uber-trace-id: 0000000000000001{s}:{s}:0:1",
            ),
            (
                "uber-trace-id: {t}%3A{s}%3a0%3a3",
                "uber-trace-id: {t}:{s}:0:3",
            ),
            ("uber-trace-id: {t}:{s}:0:b", "uber-trace-id: {t}:{s}:0:3"),
            ("uber-trace-id: {t}:{s}:0:11", "uber-trace-id: {t}:{s}:0:1"),
            ("uber-trace-id: {t}:{s}:0:2", "uber-trace-id: {t}:{s}:0:0"),
        ],
    );
}

#[test]
fn malformed_headers_are_ignored() {
    assert_ignores(
        Propagation::JAEGER,
        &[
            "uber-trace-id: ",
            "uber-trace-id: {t}:{s}:0",
            "uber-trace-id: {t}:{s}:0:1:1",
            "uber-trace-id: 0:{s}:0:1",
            "uber-trace-id: {t}:0:0:1",
            "uber-trace-id: 1{t}:{s}:0:1",
            "uber-trace-id: {t}:1{s}:0:1",
            "uber-trace-id: +1:{s}:0:1",
            "uber-trace-id: {t}:{s}:x:1",
            "uber-trace-id: {t}:{s}:0:",
            "uber-trace-id: {t}:{s}:0:001",
        ],
    );
}

#[test]
fn baggage_goes_both_ways() {
    assert_forwards(
        Propagation::JAEGER,
        &[
            (
                "UberCtx-User: a+b%20c%2Bd,e",
                "uberctx-user: a%20b%20c%2Bd%2Ce",
            ),
            ("jaeger-baggage: a=1, b=2", "uberctx-a: 1\nuberctx-b: 2"),
            (
                "uber-trace-id: {t}:{s}:0:1\nuberctx-k: a,b\nuberctx-: x",
                "uber-trace-id: {t}:{s}:0:1\nuberctx-k: a%2Cb",
            ),
        ],
    );
}

#[test]
fn a_debug_id_counts_only_without_a_parent() {
    let alone = read(&[Propagation::JAEGER], "jaeger-debug-id: ticket-7");
    assert_eq!(
        (alone.sampling(), alone.start_tag()),
        (Sampling::Debug, Some(("jaeger-debug-id", "ticket-7")))
    );
    let beside = read(
        &[Propagation::JAEGER],
        "jaeger-debug-id: ticket-7\nuber-trace-id: {t}:{s}:0:0",
    );
    assert_eq!(
        (beside.sampling(), beside.start_tag()),
        (Sampling::NotSampled, None)
    );
}
