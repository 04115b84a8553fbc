use tracing_api::{ScopeView, SpanListener, SpanView};

struct Listener;

impl SpanListener for Listener {
    fn activated(&self, _: &SpanView<'_>, scope: &ScopeView) {
        scope.close();
    }
}

fn main() {}
