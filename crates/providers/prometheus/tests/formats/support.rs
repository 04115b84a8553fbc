use helioscope_testkit::TestTracer;
use metrics_api::provider::Provider;
use metrics_api::snapshot::Query;
use metrics_api::{Registry, Settings};

pub(crate) fn registry(adjust: impl FnOnce(&mut Settings)) -> Registry {
    let mut settings = Settings::default();
    adjust(&mut settings);
    Registry::from_settings(&settings).unwrap()
}

pub(crate) fn encode(
    provider: &impl Provider,
    content_type: &str,
    registry: &Registry,
    query: &Query,
) -> String {
    let mut out = Vec::new();
    provider
        .encode(&registry.select(query), content_type, &mut out)
        .unwrap();
    String::from_utf8(out).unwrap()
}

/// Runs `update` in a sampled span of its own, and returns the trace's and the span's id.
pub(crate) fn traced(update: impl FnOnce()) -> (String, String) {
    let span = TestTracer::new().span("update").start();
    let _scope = span.activate();
    update();
    (
        span.context().trace_id().to_string(),
        span.context().span_id().to_string(),
    )
}
