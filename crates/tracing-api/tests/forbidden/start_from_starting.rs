use tracing_api::{BuilderView, SpanListener};

struct Listener;

impl SpanListener for Listener {
    fn starting(&self, builder: &BuilderView<'_>) {
        builder.start();
    }
}

fn main() {}
