//! The program delivers its trace as it exits, with no async runtime of its own.

use std::process::Command;

use provider_tests::collector::{Collector, Wire};

#[test]
fn the_spans_of_its_threads_reach_the_collector() {
    let collector = Collector::start(Wire::ZIPKIN_V2);
    let output = Command::new(env!("CARGO_BIN_EXE_minimal"))
        .env_clear()
        .env("TRACING_PORT", collector.address().port().to_string())
        .args(["one two", "three"])
        .output()
        .unwrap();

    let spans = collector.spans();
    let root = spans.iter().find(|span| span.name == "count-all").unwrap();
    assert_eq!(
        String::from_utf8(output.stdout).unwrap(),
        format!("3 words, in trace {}\n", root.trace_id)
    );
    assert_eq!(
        spans
            .iter()
            .filter(|span| span.parent_id == Some(root.span_id))
            .count(),
        2
    );
}
