use std::io::{BufRead, BufReader, Read, pipe};
use std::time::{Duration, UNIX_EPOCH};

use helioscope_engine::{Config, local};
use tracing_api::{Kind, Tracer};

fn printing() -> (Tracer, BufReader<std::io::PipeReader>) {
    let (output, input) = pipe().unwrap();
    let builder = local::builder()
        .config(&Config::default())
        .service("orders")
        .global(false)
        .print_to(input);
    (builder.build().unwrap(), BufReader::new(output))
}

/// The lines up to the next empty one, without ids.
fn next_trace(output: &mut impl BufRead) -> String {
    let lines = output
        .lines()
        .map(Result::unwrap)
        .take_while(|line| !line.is_empty());
    let without_ids = |line: String| {
        line.split("  ")
            .filter(|field| !field.starts_with("id="))
            .collect::<Vec<_>>()
            .join("  ")
    };
    lines.map(without_ids).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_trace_is_printed_whole_when_its_last_span_ends() {
    let (tracer, mut output) = printing();
    let at = |millis| UNIX_EPOCH + Duration::from_millis(millis);
    let root = tracer
        .span("checkout")
        .kind(Kind::Server)
        .tag("items", 3)
        .start_time(at(10))
        .start();
    let first = tracer
        .span("reserve")
        .parent(&root)
        .start_time(at(11))
        .start();
    let late = tracer
        .span("audit\n\u{9b}2J")
        .parent(&first)
        .start_time(at(12))
        .start();
    let second = tracer
        .span("charge")
        .parent(&root)
        .start_time(at(13))
        .start();
    let trace_id = root.context().trace_id();
    second.set_error("declined");
    second.end_at(at(14));
    first.end_at(at(13));
    root.end_at(at(15));
    late.end_at(at(20));

    let expected = format!(
        r#"trace {trace_id} of orders at 1970-01-01T00:00:00.010000Z
checkout  5.000 ms  +0.000 ms  server  {{"items":3}}
├─ reserve  2.000 ms  +1.000 ms
│  └─ "audit\n\u009b2J"  8.000 ms  +2.000 ms
└─ charge  1.000 ms  +3.000 ms  error="declined""#
    );
    assert_eq!(next_trace(&mut output), expected);
}

#[test]
fn a_flush_prints_what_there_is_of_an_unfinished_trace() {
    let (tracer, mut output) = printing();
    let root = tracer.span("still open").start();
    tracer.span("done").parent(&root).start().end();
    tracer.flush().unwrap();
    assert!(next_trace(&mut output).ends_with(&format!("parent={}", root.context().span_id())));
}

#[test]
fn a_very_deep_trace_prints_in_bounded_lines() {
    let (tracer, mut output) = printing();
    let mut spans = vec![tracer.span("deep").start()];
    (1..1000).for_each(|depth| spans.push(tracer.span("deep").parent(&spans[depth - 1]).start()));
    drop(spans);
    let printed = next_trace(&mut output.by_ref());
    assert_eq!(
        printed
            .lines()
            .filter(|line| line.contains("deep") && line.len() < 250)
            .count(),
        1000
    );
}
