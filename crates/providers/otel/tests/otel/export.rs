//! OTLP to a collector on a loopback port.

use provider_tests::collector::{Collector, Fault, Wire};
use tracing_api::{DropReason, Tracer};
use tracing_provider_otel::{Config, builder};

const PATIENCE: std::time::Duration = std::time::Duration::from_secs(60);
const TRANSPORTS: [(&str, Wire); 2] = [
    ("http/protobuf", Wire::OTLP_HTTP),
    ("grpc", Wire::OTLP_GRPC),
];

fn tracer(collector: &Collector, protocol: &str) -> Tracer {
    let config = Config::default().with_variables([
        ("OTEL_SERVICE_NAME", "orders"),
        (
            "OTEL_EXPORTER_OTLP_ENDPOINT",
            &format!("http://{}", collector.address()),
        ),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol),
        (
            "OTEL_EXPORTER_OTLP_HEADERS",
            "Authorization=Basic%20YQ==, x.tenant = a%2Cb",
        ),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip"),
    ]);
    builder().config(&config).global(false).build().unwrap()
}

#[test]
fn the_standard_variables_alone_set_up_export() {
    for (protocol, wire) in TRANSPORTS {
        let collector = Collector::start(wire);
        let tracer = tracer(&collector, protocol);
        tracer.span("checkout").start().end();
        tracer.shutdown_within(PATIENCE).unwrap();

        let (span, request) = (&collector.spans()[0], &collector.requests()[0]);
        assert_eq!((&*span.service, &*span.name), ("orders", "checkout"));
        assert_eq!(request.header("authorization"), Some("Basic YQ=="));
        assert_eq!(request.header("x.tenant"), Some("a,b"));
        assert_eq!(
            request
                .header("content-encoding")
                .or(request.header("grpc-encoding")),
            Some("gzip")
        );
    }
}

#[test]
fn a_partial_success_is_counted_and_not_retried() {
    for (protocol, wire) in TRANSPORTS {
        let collector = Collector::start(wire);
        collector.misbehave(Fault::RejectPart(2));
        let tracer = tracer(&collector, protocol);
        (0..5).for_each(|_| tracer.span("work").start().end());
        let error = tracer.flush_within(PATIENCE).unwrap_err();

        let stats = tracer.stats();
        assert!(error.to_string().contains("bad spans"), "{error}");
        assert_eq!(
            (stats.exported(), stats.dropped_for(DropReason::Rejected)),
            (3, 2)
        );
        assert_eq!(collector.requests().len(), 1);
    }
}
