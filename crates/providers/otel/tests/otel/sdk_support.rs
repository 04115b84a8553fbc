use std::sync::{Arc, Mutex};
use std::time::Duration;

use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{SdkTracerProvider, SpanData, SpanExporter};
use tracing_api::Tracer;
use tracing_provider_otel::{Builder, Config};

/// Only a test that is about to fail waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) fn builder() -> Builder {
    tracing_provider_otel::builder()
        .config(&Config::default())
        .global(false)
}

/// An SDK exporter that keeps what it is given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kept(pub(crate) Arc<Mutex<Contents>>);

#[derive(Debug, Default)]
pub(crate) struct Contents {
    pub(crate) spans: Vec<SpanData>,
    pub(crate) resource: Option<Resource>,
    pub(crate) calls: Vec<&'static str>,
}

impl Kept {
    #[track_caller]
    pub(crate) fn span(&self, name: &str) -> SpanData {
        let found = self
            .0
            .lock()
            .unwrap()
            .spans
            .iter()
            .find(|span| span.name == name)
            .cloned();
        found.unwrap_or_else(|| panic!("no span {name} among {:?}", self.names()))
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.0
            .lock()
            .unwrap()
            .spans
            .iter()
            .map(|span| span.name.to_string())
            .collect()
    }

    pub(crate) fn calls(&self) -> Vec<&'static str> {
        self.0.lock().unwrap().calls.clone()
    }

    /// Asserts that each span is the child of the one before it.
    #[track_caller]
    pub(crate) fn assert_chain(&self, names: &[&str]) {
        for pair in names.windows(2) {
            let (parent, child) = (self.span(pair[0]).span_context, self.span(pair[1]));
            assert_eq!(
                (child.span_context.trace_id(), child.parent_span_id),
                (parent.trace_id(), parent.span_id()),
                "{pair:?}"
            );
        }
    }
}

impl SpanExporter for Kept {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        self.0.lock().unwrap().spans.extend(batch);
        Ok(())
    }

    fn force_flush(&self) -> OTelSdkResult {
        self.0.lock().unwrap().calls.push("flush");
        Ok(())
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        self.0.lock().unwrap().calls.push("shutdown");
        Ok(())
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.0.lock().unwrap().resource = Some(resource.clone());
    }
}

/// Our tracer, around an SDK provider that exports each span as it ends.
pub(crate) fn wrapped() -> (Tracer, SdkTracerProvider, Kept) {
    let kept = Kept::default();
    let sdk = SdkTracerProvider::builder()
        .with_simple_exporter(kept.clone())
        .build();
    (
        builder().wrap_provider(sdk.clone()).build().unwrap(),
        sdk,
        kept,
    )
}
