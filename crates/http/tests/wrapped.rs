//! The layers inside a span of a wrapped OpenTelemetry tracer. Wrapping affects the whole process.

use std::convert::Infallible;

use futures_util::FutureExt;
use helioscope_config::Config;
use helioscope_http::ClientLayer;
use helioscope_http::security::{Decision, OutboundLayer};
use http::request::Parts;
use http::{Request, Response};
use opentelemetry::trace::{TraceContextExt, Tracer as _, TracerProvider as _};
use opentelemetry_sdk::trace::SdkTracerProvider;
use tower::{ServiceBuilder, ServiceExt};
use tracing_api::Span;

#[test]
fn a_call_without_a_client_span_stays_in_opentelemetrys_trace() {
    let sdk = SdkTracerProvider::builder().build();
    let tracer = tracing_provider_otel::builder().config(&Config::default());
    let tracer = tracer.global(false).wrap_provider(sdk.clone()).build();
    let config = Config::default().with("tracing.client.enabled", false);
    let client = (ClientLayer::from_config(&config).unwrap()).with_tracer(tracer.unwrap());
    let note_trace = |request: &mut Parts| {
        let trace = Span::current().context().trace_id().to_string();
        request.headers.insert("secured-in", trace.parse().unwrap());
        Decision::Permit
    };
    let echo = async |request: Request<String>| {
        let mut response = Response::new(String::new());
        *response.headers_mut() = request.into_parts().0.headers;
        Ok::<_, Infallible>(response)
    };
    let service = ServiceBuilder::new()
        .layer(OutboundLayer::new(&client, note_trace))
        .layer(client)
        .service_fn(echo);

    sdk.tracer("app").in_span("theirs", |context| {
        let theirs = context.span().span_context().clone();
        let (trace, span) = (theirs.trace_id(), theirs.span_id());
        let reply = service.oneshot(Request::default()).now_or_never();
        let sent = reply.unwrap().unwrap().into_parts().0.headers;
        assert_eq!(sent["traceparent"], format!("00-{trace}-{span}-01"));
        assert_eq!(sent["secured-in"], trace.to_string());
    });
}
