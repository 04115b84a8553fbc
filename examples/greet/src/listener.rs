//! A span listener. Nothing calls it by name: `inventory::submit!` puts it on every tracer.

use std::time::Duration;

use helioscope::inventory;
use helioscope::tracing::{BuilderView, Kind, ListenerRegistration, SpanListener, SpanView};

struct Annotator;

impl SpanListener for Annotator {
    fn starting(&self, span: &BuilderView<'_>) {
        if span.kind() == Kind::Server {
            span.tag("greet.version", env!("CARGO_PKG_VERSION"));
        }
    }

    fn ended(&self, span: &SpanView<'_>) {
        if span.elapsed() > Duration::from_millis(250) {
            span.tag("slow", true);
        }
    }
}

inventory::submit! { ListenerRegistration::new(&Annotator) }
