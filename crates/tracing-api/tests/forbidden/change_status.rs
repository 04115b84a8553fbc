use tracing_api::{SpanListener, SpanView, Status};

struct Listener;

impl SpanListener for Listener {
    fn ended(&self, span: &SpanView<'_>) {
        span.set_status(Status::Error);
    }
}

fn main() {}
