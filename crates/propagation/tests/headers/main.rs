//! Each header format, against its specification.

mod b3;
mod baggage;
mod formats;
mod jaeger;
mod properties;
mod w3c;

use helioscope_propagation::{Propagation, Propagators};
use tracing_api::SpanContext;

const TRACE: &str = "a1b2c3d4e5f60718293a4b5c6d7e8f90";
const SPAN: &str = "0f1e2d3c4b5a6978";

/// Fills in `{t}` and `{s}` with the two ids above.
fn fill(text: &str) -> String {
    text.replace("{t}", TRACE).replace("{s}", SPAN)
}

/// Reads headers written as `name: value` lines.
fn read(formats: &[Propagation], lines: &str) -> SpanContext {
    let lines = fill(lines);
    let headers: Vec<_> = lines
        .split('\n')
        .filter_map(|line| line.split_once(':'))
        .collect();
    Propagators::new(formats).unwrap().extract(&headers)
}

/// The headers for a context, as sorted `name: value` lines.
fn write(formats: &[Propagation], context: &SpanContext) -> String {
    let mut headers = std::collections::BTreeMap::new();
    Propagators::new(formats)
        .unwrap()
        .inject(context, &mut headers);
    headers
        .iter()
        .map(|(name, value)| format!("{name}: {value}"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// Checks what goes out for what came in.
#[track_caller]
fn assert_forwards(format: Propagation, cases: &[(&str, &str)]) {
    let formats = [format];
    for (incoming, outgoing) in cases {
        assert_eq!(
            write(&formats, &read(&formats, incoming)),
            fill(outgoing),
            "for {incoming:?}"
        );
    }
}

#[track_caller]
fn assert_ignores(format: Propagation, cases: &[&str]) {
    let formats = [format];
    for incoming in cases {
        assert_eq!(
            read(&formats, incoming),
            SpanContext::default(),
            "for {incoming:?}"
        );
    }
}
