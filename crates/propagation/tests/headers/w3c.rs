use helioscope_propagation::Propagation;

use crate::{assert_forwards, assert_ignores, read, write};

#[test]
fn traceparent_is_forwarded_as_version_zero_with_known_flags() {
    assert_forwards(
        Propagation::W3C,
        &[
            ("traceparent: 00-{t}-{s}-01", "traceparent: 00-{t}-{s}-01"),
            (
                "TRACEPARENT: \t00-{t}-{s}-00 \t",
                "traceparent: 00-{t}-{s}-00",
            ),
            ("traceparent: 00-{t}-{s}-02", "traceparent: 00-{t}-{s}-02"),
            ("traceparent: 00-{t}-{s}-ff", "traceparent: 00-{t}-{s}-03"),
            ("traceparent: cc-{t}-{s}-01", "traceparent: 00-{t}-{s}-01"),
            (
                "traceparent: cc-{t}-{s}-01-more-to-come",
                "traceparent: 00-{t}-{s}-01",
            ),
        ],
    );
}

#[test]
fn a_malformed_traceparent_is_ignored_with_its_tracestate() {
    assert_ignores(
        Propagation::W3C,
        &[
            "tracestate: a=1",
            "traceparent: \ntracestate: a=1",
            "traceparent: ff-{t}-{s}-01\ntracestate: a=1",
            "traceparent: 00-{t}-{s}-01-",
            "traceparent: 00-{t}-{s}-01.",
            "traceparent: cc-{t}-{s}-01.more",
            "traceparent: 0-{t}-{s}-01",
            "traceparent: 000-{t}-{s}-01",
            "traceparent: 00-{s}-{s}-01",
            "traceparent: 00-{t}0-{s}-01",
            "traceparent: 00-{t}-{s}-1",
            "traceparent: 00-{t}-{s}-+1",
            "traceparent: 00-{t}-{s}-0A",
            "traceparent: 00-{t}-0F1E2D3C4B5A6978-01",
            "traceparent: 00-{t}-0000000000000000-01",
            "traceparent: 00-00000000000000000000000000000000-{s}-01",
            "traceparent: 00-{t}-{s}-01\ntraceparent: 00-{t}-{s}-01",
            "traceparent: 00-{t}-{s}-01\ntraceparent: x\ntraceparent: 00-{t}-{s}-01",
        ],
    );
}

fn state_after(lists: &[&str]) -> String {
    let lines: String = lists
        .iter()
        .map(|list| format!("\ntracestate: {list}"))
        .collect();
    let context = read(
        &[Propagation::W3C],
        &format!("traceparent: 00-{{t}}-{{s}}-01{lines}"),
    );
    assert!(context.is_valid(), "tracestate never spoils traceparent");
    let written = write(&[Propagation::W3C], &context);
    written
        .split_once("\ntracestate: ")
        .map_or("", |(_, list)| list)
        .to_owned()
}

fn members(count: usize) -> String {
    (0..count)
        .map(|index| format!("k{index}=v"))
        .collect::<Vec<_>>()
        .join(",")
}

#[test]
fn tracestate_is_joined_and_tidied() {
    assert_eq!(
        state_after(&["a=1 ,\t, b= 2 ", "", "0c@d@e_*/-=~!"]),
        "a=1,b= 2,0c@d@e_*/-=~!"
    );
    assert_eq!(state_after(&["a=1,b=2,a=3"]), "a=1,b=2");
    assert_eq!(state_after(&[&members(32)]), members(32));
    let longest = format!("{}={}", "k".repeat(256), "v".repeat(256));
    assert_eq!(state_after(&[&longest]), longest);
}

#[test]
fn one_illegal_member_discards_the_list() {
    let (long_key, long_value) = (
        format!("{}=1", "k".repeat(257)),
        format!("k={}", "v".repeat(257)),
    );
    for bad in [
        "A=1",
        "@a=1",
        "a.b=1",
        "a =1",
        "a",
        "a=",
        "=1",
        "a=1=2",
        "a=é",
        "a=1\t2",
        &long_key,
        &long_value,
        &members(32),
    ] {
        assert_eq!(state_after(&["ok=1", bad]), "", "for {bad:?}");
    }
    assert_eq!(state_after(&["ok=1", &" ".repeat(40_000)]), "");
}

#[test]
fn an_overlong_list_loses_its_large_members_first() {
    let large = |index| format!("large{index:02}={}", "v".repeat(248));
    let list = |count| {
        (0..count)
            .map(large)
            .chain(["last=1".to_owned()])
            .collect::<Vec<_>>()
            .join(",")
    };
    assert_eq!(state_after(&[&list(20)]), list(15));
}

#[test]
fn an_illegal_list_from_code_is_not_sent() {
    let context =
        read(&[Propagation::W3C], "traceparent: 00-{t}-{s}-01").with_trace_state("a=1\r\nevil: 1");
    assert!(!write(&[Propagation::W3C], &context).contains("tracestate"));
}
