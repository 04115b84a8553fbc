//! Listeners submitted through `inventory` join every tracer of their process, so they get one of
//! their own: the suite proper also runs the paths that spans take when nobody listens.

#[path = "tracing/harnesses.rs"]
mod harnesses;
#[path = "tracing/sdk.rs"]
mod sdk;

use std::time::Duration;

use provider_tests::tracing::Harness;
use tracing_api::{ListenerRegistration, SpanListener, SpanView, inventory};

/// Adds its name to the tag `heard`.
struct Signer(&'static str);

impl SpanListener for Signer {
    fn name(&self) -> &str {
        self.0
    }

    fn ended(&self, span: &SpanView<'_>) {
        let before = span.tag_value("heard").unwrap_or("by".into());
        span.tag("heard", format!("{before} {}", self.0));
    }
}

inventory::submit! { ListenerRegistration::new(&Signer("b")) }
inventory::submit! { ListenerRegistration::new(&Signer("light")).weight(1) }
inventory::submit! { ListenerRegistration::new(&Signer("heavy")).weight(200) }
inventory::submit! { ListenerRegistration::new(&Signer("a")) }

#[test]
fn every_provider_calls_discovered_listeners_once_and_before_registered_ones() {
    let all: [fn() -> Harness; _] = [
        harnesses::otel_http,
        harnesses::otel_grpc,
        sdk::wrapping,
        sdk::span_exporter,
        harnesses::zipkin_v1,
        harnesses::zipkin_v2,
        harnesses::jaeger_otlp_grpc,
        harnesses::jaeger_otlp_http,
        harnesses::jaeger_grpc,
        harnesses::local,
    ];
    for harness in all.map(|make| make()) {
        let (tracer, collector) = harness.connect(&[]);
        tracer.register(Signer("registered"));
        tracer.span("work").start().end();
        tracer.shutdown_within(Duration::from_secs(30)).unwrap();
        let heard = &collector.wait_for_spans(1)[0].tags["heard"];
        assert_eq!(
            *heard,
            "by heavy a b light registered".into(),
            "{harness:?}"
        );
    }
}
