use tracing_api::{BuilderView, SpanContext, SpanListener};

struct Listener;

impl SpanListener for Listener {
    fn starting(&self, builder: &BuilderView<'_>) {
        builder.parent(SpanContext::default());
    }
}

fn main() {}
