//! The first page: health, requests, export and settings.

use askama::Template;
use health_api::{Report, Status};
use http::StatusCode;
use serde_json::Value;
use tracing_api::{DropReason, ExportStats};

use super::requests::Requests;
use super::{Pairs, Reply, Visit};
use crate::format;
use crate::store::Usage;

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    visit: &'a Visit<'a>,
    health: Option<&'a Report>,
    checks_up: usize,
    requests: Requests,
    export: ExportStats,
    drops: Vec<(DropReason, u64)>,
    provider: &'a str,
    other_providers: Vec<&'a String>,
    listeners: Vec<String>,
    usage: Usage,
    memory: String,
    settings: Vec<(&'a String, Pairs)>,
}

pub(crate) fn overview(visit: &Visit<'_>, health: Option<&Report>) -> askama::Result<Reply> {
    let (page, tracer) = (&visit.site.page, &visit.site.tracer);
    let (export, provider, usage) = (
        tracer.stats(),
        tracer.provider_name(),
        visit.site.store.usage(),
    );
    let drops = DropReason::ALL
        .iter()
        .map(|&reason| (reason, export.dropped_for(reason)));
    let sections = page.effective_settings.as_object().into_iter().flatten();
    let checks = health.map(Report::checks).unwrap_or_default();
    let view = Overview {
        visit,
        health,
        checks_up: checks
            .iter()
            .filter(|check| check.status() == Status::Up)
            .count(),
        requests: Requests::read(visit),
        drops: drops.filter(|(_, spans)| *spans > 0).collect(),
        export,
        provider,
        other_providers: page
            .providers
            .iter()
            .filter(|name| *name != provider)
            .collect(),
        listeners: tracer.listener_names(),
        memory: [usage.bytes, page.settings.max_bytes]
            .map(|bytes| format::bytes(bytes as f64))
            .join(" of "),
        usage,
        settings: sections
            .map(|(name, section)| (name, flatten(name, section)))
            .collect(),
    };
    Reply::html(StatusCode::OK, &view)
}

/// Each setting under its dotted key.
fn flatten(key: &str, value: &Value) -> Pairs {
    let text = match value {
        Value::Object(entries) if !entries.is_empty() => {
            let beneath = |(name, value)| flatten(&format!("{key}.{name}"), value);
            return entries.iter().flat_map(beneath).collect();
        }
        Value::Null => "–".to_owned(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    vec![(key.to_owned(), text)]
}
