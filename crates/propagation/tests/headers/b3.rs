use helioscope_propagation::{Propagation, Propagators};

use crate::{assert_forwards, assert_ignores, fill, read};

#[test]
fn the_single_header_keeps_its_state_and_loses_its_parent() {
    assert_forwards(
        Propagation::B3_SINGLE,
        &[
            ("b3: {t}-{s}", "b3: {t}-{s}"),
            ("b3: {t}-{s}-{s}", "b3: {t}-{s}"),
            ("B3: {t}-{s}-0", "b3: {t}-{s}-0"),
            ("b3: {s}-{s}-1", "b3: {s}-{s}-1"),
            ("b3: {t}-{s}-d-{s}", "b3: {t}-{s}-d"),
            ("b3: 0", "b3: 0"),
            ("b3: d", "b3: d"),
            ("b3: {t}-{s}-1\nb3: 0", "b3: {t}-{s}-1"),
        ],
    );
}

#[test]
fn multiple_headers_are_read_and_single_beats_them() {
    let ids = "X-B3-TraceId: {t}\nX-B3-SpanId: {s}";
    let with = |more: &str| format!("{ids}\n{more}");
    assert_forwards(
        Propagation::B3_SINGLE,
        &[
            (ids, "b3: {t}-{s}"),
            (
                &with("X-B3-Sampled: true\nX-B3-ParentSpanId: {s}"),
                "b3: {t}-{s}-1",
            ),
            (
                &with("X-B3-Sampled: 0\nX-B3-Sampled: 1\nX-B3-Flags: 2"),
                "b3: {t}-{s}-0",
            ),
            (&with("X-B3-Sampled: 0\nX-B3-Flags: 1"), "b3: {t}-{s}-d"),
            (&with("b3: {s}-{s}-1"), "b3: {s}-{s}-1"),
            (&with("b3: 0"), "b3: 0"),
            (&with("b3: nonsense"), "b3: {t}-{s}"),
            ("X-B3-Sampled: false", "b3: 0"),
            ("X-B3-Flags: 1", "b3: d"),
        ],
    );
}

#[test]
fn multiple_headers_are_written() {
    assert_forwards(
        Propagation::B3,
        &[
            (
                "b3: {t}-{s}-1-{s}",
                "x-b3-sampled: 1\nx-b3-spanid: {s}\nx-b3-traceid: {t}",
            ),
            (
                "b3: {s}-{s}-d",
                "x-b3-flags: 1\nx-b3-spanid: {s}\nx-b3-traceid: {s}",
            ),
            ("b3: {t}-{s}", "x-b3-spanid: {s}\nx-b3-traceid: {t}"),
            ("b3: 0", "x-b3-sampled: 0"),
        ],
    );
}

#[test]
fn malformed_headers_are_ignored() {
    assert_ignores(
        Propagation::B3,
        &[
            "b3: ",
            "b3: true",
            "b3: {t}",
            "b3: {t}-{s}-",
            "b3: {t}-{s}-2",
            "b3: {t}-{s}-1-",
            "b3: {t}-{s}-1-{s}-{s}",
            "b3: abc-{s}-1",
            "b3: {t}-0000000000000000-1",
            "X-B3-TraceId: {t}\nX-B3-Sampled: 1",
            "X-B3-SpanId: {s}",
            "X-B3-TraceId: {t}\nX-B3-SpanId: 0F1E2D3C4B5A6978",
            "X-B3-TraceId: {t}\nX-B3-SpanId: {s}\nX-B3-Sampled: ",
            "X-B3-TraceId: {t}\nX-B3-SpanId: {s}\nX-B3-ParentSpanId: -",
        ],
    );
}

#[test]
fn headers_of_a_forwarded_request_do_not_outlive_injection() {
    let context = read(&[Propagation::B3], "b3: {t}-{s}-0");
    for formats in [
        &[Propagation::B3][..],
        &[Propagation::B3_SINGLE, Propagation::B3],
    ] {
        let stale = [
            ("b3", "{s}-{s}-1"),
            ("X-B3-Flags", "1"),
            ("X-B3-ParentSpanId", "{s}"),
        ];
        let mut headers = stale
            .map(|(name, value)| (name.to_owned(), fill(value)))
            .to_vec();
        let propagators = Propagators::new(formats).unwrap();
        propagators.inject(&context, &mut headers);
        assert_eq!(
            (propagators.extract(&headers), headers.len()),
            (context.clone(), 2 + formats.len())
        );
    }
}
