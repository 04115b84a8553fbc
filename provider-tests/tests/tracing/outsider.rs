//! A whole provider, written on the engine's public API as one outside this repository would be.
//! Its backend, Acme, takes Zipkin's version 2 JSON.

use std::time::Duration;

use helioscope_engine::{Config, Error, ExportError, Exporter, Options, Plan};
use helioscope_engine::{ProviderRegistration, Settings};
use helioscope_transport::Client;
use provider_tests::collector::Wire;
use provider_tests::tracing::{Gap, Harness};
use serde_json::{Value as Json, json};
use tracing_api::provider::{SpanData, Spans};
use tracing_api::{Kind, Status, Value, inventory};

inventory::submit! { ProviderRegistration::new("acme", plan) }

/// The provider's own keys, beside those that all share.
#[derive(serde::Deserialize)]
struct Keys {}

fn plan(config: &Config) -> Result<Plan, Error> {
    let (mut setup, Keys {}) = Options::from_config(config).load("acme", |_| {})?;
    let endpoint = setup.endpoint("127.0.0.1", 9411, "/api/v2/spans")?;
    setup.export(|setup| {
        let client = Client::http(setup, &endpoint, "application/json")?;
        Ok(Acme(client, setup.settings().clone()))
    })
}

struct Acme(Client, Settings);

impl Exporter for Acme {
    fn destination(&self) -> String {
        self.0.destination().to_owned()
    }

    fn export(&mut self, spans: Spans<'_>, timeout: Duration) -> Result<(), ExportError> {
        let spans: Json = spans.map(|span| encode(&span, &self.1)).collect();
        self.0.send(spans.to_string().into(), timeout).map(drop)
    }
}

fn encode(span: &SpanData<'_>, settings: &Settings) -> Json {
    let dropped = [
        ("otel.dropped_attributes_count", span.dropped_tags()),
        ("otel.dropped_events_count", span.dropped_events()),
        ("otel.dropped_links_count", span.dropped_links()),
    ];
    let dropped = dropped.into_iter().filter(|(_, count)| *count > 0);
    let status = match span.status() {
        Status::Ok => Some(("otel.status_code", "OK".into())),
        Status::Error => Some(("error", span.status_message().into())),
        _ => None,
    };
    let tags = settings.service_tags().into_iter().chain(span.tags());
    let tags = tags.chain(dropped.map(|(key, count)| (key, count.into())));
    let events = span.events().map(|event| {
        let value = format!("{}: {}", json!(event.name()), texts(event.tags()));
        json!({ "timestamp": event.unix_nanos() / 1000, "value": value })
    });
    let kind = Some(span.kind()).filter(|kind| *kind != Kind::Internal);
    json!({
        "traceId": span.trace_id().to_string(),
        "id": span.span_id().to_string(),
        "parentId": span.parent_id().map(|id| id.to_string()),
        "name": span.name().to_lowercase(),
        "kind": kind.map(|kind| format!("{kind:?}").to_uppercase()),
        "timestamp": span.start_unix_nanos() / 1000,
        "duration": span.duration().as_micros().max(1),
        "localEndpoint": { "serviceName": settings.service().to_lowercase() },
        "annotations": events.collect::<Json>(),
        "tags": texts(tags.chain(status)),
    })
}

fn texts<'a>(tags: impl Iterator<Item = (&'a str, Value<'a>)>) -> Json {
    let text = |value| match value {
        Value::Strs(texts) => json!(texts).to_string(),
        other => other.to_string(),
    };
    tags.map(|(key, value)| (key, text(value))).collect()
}

provider_tests::tracing_conformance!(
    conformance,
    Harness::new(Wire::ZIPKIN_V2, |config, _| Ok(plan(&config)?.start()?))
        .gaps(Gap::ZIPKIN)
        .gaps(&[Gap::NoLinks])
);
