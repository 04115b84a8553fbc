use std::time::{Duration, SystemTime};

use helioscope_routes::Routes;
use helioscope_ui::{Page, Settings};
use http::Request;
use metrics_api::Registry;
use serde_json::Value;
use tracing_api::provider::{Native, Provider, SpanData};
use tracing_api::{DropReason, ExportStats, TraceId, Tracer};

/// A provider whose backend is down.
struct Unreachable;

impl Provider for Unreachable {
    fn name(&self) -> &str {
        "unreachable"
    }

    fn end(&self, _: &SpanData<'_>, _: Option<&Native>) {}

    fn stats(&self) -> ExportStats {
        let mut stats = ExportStats::default();
        stats.record_ended(4321);
        stats.record_dropped(DropReason::QueueFull, 21);
        stats.record_error("connection refused");
        stats
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Outcome {
    Ordinary,
    Slow,
    Failed,
}

pub(crate) struct Service {
    pub(crate) tracer: Tracer,
    pub(crate) registry: Registry,
    pub(crate) routes: Routes,
}

impl Service {
    pub(crate) fn new(edit: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::default();
        settings.enabled = true;
        settings.slow_threshold = Duration::from_secs(3600);
        edit(&mut settings);
        let (tracer, registry) = (Tracer::new(Unreachable), Registry::new());
        let page = Page::new(settings)
            .registry(registry.clone())
            .providers(["spare"]);
        Self {
            routes: page.start(&tracer),
            tracer,
            registry,
        }
    }

    pub(crate) fn record(&self, name: &str, outcome: Outcome) -> TraceId {
        let start = SystemTime::now();
        let span = self
            .tracer
            .span(name)
            .root()
            .start_time(start)
            .tag("who", name)
            .start();
        let id = span.context().trace_id();
        match outcome {
            Outcome::Ordinary => span.end_at(start + Duration::from_millis(1)),
            Outcome::Slow => span.end_at(start + Duration::from_secs(3600)),
            Outcome::Failed => span.end_with_error_at("it broke", start),
        }
        id
    }

    pub(crate) async fn get(&self, path: &str) -> (u16, String) {
        let request = Request::get(format!("/observe{path}")).body(()).unwrap();
        let response = self.routes.respond(request).await;
        (
            response.status().as_u16(),
            String::from_utf8(response.body().to_vec()).unwrap(),
        )
    }

    pub(crate) async fn json(&self, id: TraceId) -> Value {
        serde_json::from_str(&self.get(&format!("/traces/{id}?format=json")).await.1).unwrap()
    }

    /// Which of these traces are held.
    pub(crate) async fn held(&self, ids: &[TraceId]) -> Vec<bool> {
        let mut held = Vec::new();
        for id in ids {
            held.push(self.get(&format!("/traces/{id}?format=json")).await.0 == 200);
        }
        held
    }
}

/// Each piece of text that stands between `before` and `after`.
pub(crate) fn between<'a>(text: &'a str, before: &str, after: &str) -> Vec<&'a str> {
    text.split(before)
        .skip(1)
        .map(|rest| rest.split(after).next().unwrap())
        .collect()
}

#[track_caller]
pub(crate) fn assert_shows(page: &str, texts: &[&str]) {
    for text in texts {
        assert!(page.contains(text), "{text:?} is not in {page}");
    }
}
