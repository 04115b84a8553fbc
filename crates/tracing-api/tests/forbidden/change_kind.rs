use tracing_api::{BuilderView, Kind, SpanListener};

struct Listener;

impl SpanListener for Listener {
    fn starting(&self, builder: &BuilderView<'_>) {
        builder.kind(Kind::Client);
    }
}

fn main() {}
