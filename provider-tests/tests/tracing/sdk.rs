//! The OpenTelemetry provider with an application's own SDK objects.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};

use helioscope_engine::{Config, Error, Options, Settings, Setup, SpanProcessorType};
use opentelemetry::KeyValue;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::trace::v1::ResourceSpans;
use opentelemetry_proto::transform::common::tonic::ResourceAttributesWithSchema;
use opentelemetry_proto::transform::trace::tonic::group_spans_by_resource_and_scope;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::{OTelSdkError, OTelSdkResult};
use opentelemetry_sdk::trace::{
    BatchConfigBuilder, BatchSpanProcessor, Sampler, SdkTracerProvider, SpanData, SpanExporter,
};
use prost::Message;
use provider_tests::collector::Wire;
use provider_tests::tracing::{Gap, Harness};
use tracing_api::Value;

pub(crate) fn wrapping() -> Harness {
    Harness::new(Wire::OTLP_HTTP, |config, collector| {
        let sdk = sdk_provider(shared_settings(&config)?.settings(), collector);
        let builder = tracing_provider_otel::builder().config(&config);
        Ok(builder.wrap_provider(sdk).build()?)
    })
    .gaps(&[
        Gap::DroppedCountsAsTags,
        Gap::CountsAtHandOver,
        Gap::NoPartialParents,
    ])
    .native::<opentelemetry::Context>()
}

pub(crate) fn span_exporter() -> Harness {
    Harness::new(Wire::OTLP_HTTP, |config, collector| {
        let builder = tracing_provider_otel::builder().config(&config);
        Ok(builder.span_exporter(Poster::new(collector)).build()?)
    })
    .native::<Settings>()
}

pub(crate) fn shared_settings(config: &Config) -> Result<Setup, Error> {
    #[derive(serde::Deserialize)]
    struct NoKeys {}
    let (setup, NoKeys {}) = Options::from_config(config).load("handmade", |_| {})?;
    Ok(setup)
}

/// The application sets up its own SDK, so the suite's settings are passed on to that.
fn sdk_provider(settings: &Settings, collector: SocketAddr) -> SdkTracerProvider {
    let batch_size = match settings.span_processor_type() {
        SpanProcessorType::Simple => 1,
        _ => settings.max_export_batch_size(),
    };
    let batching = BatchConfigBuilder::default()
        .with_max_queue_size(settings.max_queue_size())
        .with_max_export_batch_size(batch_size)
        .with_scheduled_delay(settings.schedule_delay());
    let processor = BatchSpanProcessor::builder(Poster::new(collector));
    let tags = settings.service_tags().into_iter();
    let tags = tags.map(|(key, value)| match value {
        Value::Bool(flag) => KeyValue::new(key.to_owned(), flag),
        Value::Int(number) => KeyValue::new(key.to_owned(), number),
        text => KeyValue::new(key.to_owned(), text.to_string()),
    });
    let resource = Resource::builder_empty().with_service_name(settings.service().to_owned());
    let ratio = Sampler::TraceIdRatioBased(settings.sample_ratio());
    SdkTracerProvider::builder()
        .with_span_processor(processor.with_batch_config(batching.build()).build())
        .with_resource(resource.with_attributes(tags).build())
        .with_sampler(Sampler::ParentBased(Box::new(ratio)))
        .build()
}

/// An SDK exporter that posts OTLP, through OpenTelemetry's own conversion.
#[derive(Debug)]
pub(crate) struct Poster {
    collector: SocketAddr,
    resource: ResourceAttributesWithSchema,
}

impl Poster {
    pub(crate) fn new(collector: SocketAddr) -> Self {
        let resource = ResourceAttributesWithSchema::default();
        Self {
            collector,
            resource,
        }
    }
}

impl SpanExporter for Poster {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        assert!(
            batch.iter().all(|span| span.name != "poison"),
            "an exporter's bug"
        );
        let spans = group_spans_by_resource_and_scope(batch, &self.resource);
        post(self.collector, spans)
            .map_err(|error| OTelSdkError::InternalFailure(error.to_string()))
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.resource = resource.into();
    }
}

pub(crate) fn post(collector: SocketAddr, resource_spans: Vec<ResourceSpans>) -> io::Result<()> {
    let body = ExportTraceServiceRequest { resource_spans }.encode_to_vec();
    let head = format!(
        "POST /v1/traces HTTP/1.1\r\nhost: {collector}\r\nconnection: close\r\n\
         content-type: application/x-protobuf\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    let (mut stream, mut reply) = (TcpStream::connect(collector)?, Vec::new());
    stream.write_all(&[head.into_bytes(), body].concat())?;
    stream.read_to_end(&mut reply)?;
    match reply.starts_with(b"HTTP/1.1 200") {
        true => Ok(()),
        false => Err(io::Error::other("the collector refused the spans")),
    }
}
