//! The tracing suite on every provider, and what else needs all of them linked.

mod broken;
mod collector;
mod faults;
mod harnesses;
mod outsider;
mod sdk;
mod selection;

use provider_tests::tracing_conformance;

tracing_conformance!(otel_http, harnesses::otel_http());
tracing_conformance!(otel_grpc, harnesses::otel_grpc());
tracing_conformance!(otel_wrapping, sdk::wrapping());
tracing_conformance!(otel_span_exporter, sdk::span_exporter());
tracing_conformance!(zipkin_v1, harnesses::zipkin_v1());
tracing_conformance!(zipkin_v2, harnesses::zipkin_v2());
tracing_conformance!(jaeger_otlp_grpc, harnesses::jaeger_otlp_grpc());
tracing_conformance!(jaeger_otlp_http, harnesses::jaeger_otlp_http());
tracing_conformance!(jaeger_grpc, harnesses::jaeger_grpc());
tracing_conformance!(local, harnesses::local());
