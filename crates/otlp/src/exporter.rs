use std::time::Duration;

use helioscope_engine::{Error, ExportError, Exporter, Plan, Setup};
use helioscope_transport::Client;
use tracing_api::provider::Spans;

use crate::{Encoder, response};

pub(crate) const HTTP_PATH: &str = "/v1/traces";
const GRPC_METHOD: &str = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";
const HTTP_PORT: u16 = 4318;
const GRPC_PORT: u16 = 4317;

/// How OTLP requests travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// Protobuf over HTTP; to `localhost:4318/v1/traces` by default.
    HttpProtobuf,
    /// gRPC; to `localhost:4317` by default.
    Grpc,
}

/// Plans a tracer that sends its spans to an OTLP collector.
pub fn plan(mut setup: Setup, transport: Transport) -> Result<Plan, Error> {
    let (port, path, (other_port, other_type)) = match transport {
        Transport::HttpProtobuf => (HTTP_PORT, HTTP_PATH, (GRPC_PORT, "grpc")),
        Transport::Grpc => (GRPC_PORT, GRPC_METHOD, (HTTP_PORT, "http/protobuf")),
    };
    let endpoint = setup.endpoint("localhost", port, path)?;
    setup.export(|setup| {
        if endpoint.uri().port_u16() == Some(other_port) {
            setup.warn(format_args!(
                "collectors expect {other_type} on port {other_port}; set `exporter-type` to {other_type}, or `port` to {port}"
            ));
        }
        let client = match transport {
            Transport::HttpProtobuf => Client::http(setup, &endpoint, "application/x-protobuf")?,
            Transport::Grpc => Client::grpc(setup, &endpoint, GRPC_METHOD)?,
        };
        Ok(OtlpExporter {
            encoder: Encoder::new(setup.settings()),
            client,
        })
    })
}

struct OtlpExporter {
    encoder: Encoder,
    client: Client,
}

impl Exporter for OtlpExporter {
    fn destination(&self) -> String {
        self.client.destination().to_owned()
    }

    fn export(&mut self, spans: Spans<'_>, timeout: Duration) -> Result<(), ExportError> {
        let mut request = Vec::new();
        self.encoder.encode(spans, &mut request);
        response::judge(&self.client.send(request, timeout)?)
    }
}
