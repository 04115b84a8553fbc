use tracing_api::{SpanListener, SpanView};

struct Listener;

impl SpanListener for Listener {
    fn started(&self, span: &SpanView<'_>) {
        span.end();
    }
}

fn main() {}
