//! Counts the words in its arguments, a thread for each, and sends the trace to Zipkin.
//!
//! Zipkin is expected at 127.0.0.1:9411; `TRACING_HOST` and `TRACING_PORT` say otherwise.

use std::thread;

use tracing_api::{Tracer, with_current_span};

fn main() -> Result<(), tracing_provider_zipkin::Error> {
    let tracer = tracing_provider_zipkin::builder()
        .service("word-count")
        .build()?;
    // Declared first, so it is dropped last, and flushes after every span has ended.
    let _guard = tracer.shutdown_guard();

    let span = tracer.span("count-all").start();
    let _scope = span.activate();
    let spawn = |text: String| thread::spawn(with_current_span(move || count(&text)));
    let workers: Vec<_> = std::env::args().skip(1).map(spawn).collect();
    let total: usize = workers
        .into_iter()
        .filter_map(|worker| worker.join().ok())
        .sum();
    span.tag("words", total);
    println!("{total} words, in trace {}", span.context().trace_id());
    Ok(())
}

/// As a library would: through the global tracer, under whichever span is current.
fn count(text: &str) -> usize {
    let _span = Tracer::global()
        .span("count")
        .tag("bytes", text.len())
        .start();
    text.split_whitespace().count()
}
