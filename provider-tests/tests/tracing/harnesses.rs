//! Our providers, each chosen by configuration alone.

use std::net::TcpStream;

use helioscope_engine::{Plan, Settings};
use provider_tests::collector::Wire;
use provider_tests::tracing::{Gap, Harness};
use {tracing_provider_jaeger as _, tracing_provider_otel as _, tracing_provider_zipkin as _};

fn configured(wire: Wire, provider: &'static str, key: &str, value: &'static str) -> Harness {
    let key = format!("tracing.{provider}.{key}");
    Harness::new(wire, move |config, _| {
        let config = config.with("tracing.provider", provider).with(&key, value);
        Ok(Plan::from_config(&config)?.start()?)
    })
    .native::<Settings>()
}

fn zipkin(wire: Wire, version: &'static str) -> Harness {
    let harness = configured(wire, "zipkin", "api-version", version);
    harness.gaps(Gap::ZIPKIN).default_header("x-b3-traceid")
}

fn jaeger(wire: Wire, exporter_type: &'static str) -> Harness {
    configured(wire, "jaeger", "exporter-type", exporter_type).default_header("uber-trace-id")
}

pub(crate) fn otel_http() -> Harness {
    configured(Wire::OTLP_HTTP, "otel", "exporter-type", "http/protobuf")
}

pub(crate) fn otel_grpc() -> Harness {
    configured(Wire::OTLP_GRPC, "otel", "exporter-type", "grpc")
}

pub(crate) fn zipkin_v1() -> Harness {
    zipkin(Wire::ZIPKIN_V1, "1")
}

pub(crate) fn zipkin_v2() -> Harness {
    zipkin(Wire::ZIPKIN_V2, "2")
}

pub(crate) fn jaeger_otlp_grpc() -> Harness {
    jaeger(Wire::OTLP_GRPC, "grpc")
}

pub(crate) fn jaeger_otlp_http() -> Harness {
    jaeger(Wire::OTLP_HTTP, "http/protobuf")
}

pub(crate) fn jaeger_grpc() -> Harness {
    jaeger(Wire::JAEGER_GRPC, "jaeger-grpc").gaps(Gap::JAEGER)
}

pub(crate) fn local() -> Harness {
    Harness::new(Wire::PRINTED_TREE, |config, collector| {
        let builder = helioscope_engine::local::builder().config(&config);
        Ok(builder.print_to(TcpStream::connect(collector)?).build()?)
    })
    .gaps(&[Gap::Microseconds, Gap::NoTraceState, Gap::NoRemoteFlag])
    .native::<Settings>()
}
