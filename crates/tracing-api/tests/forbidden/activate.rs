use tracing_api::{SpanListener, SpanView};

struct Listener;

impl SpanListener for Listener {
    fn started(&self, span: &SpanView<'_>) {
        let _scope = span.activate();
    }
}

fn main() {}
