//! What to call a span or a trace. Under Helidon's conventions every request's span has the same
//! name, so its tags say more.

use tracing_api::Status;
use tracing_api::provider::SpanData;

use crate::store::Trace;

/// The root's method and route, or else its name.
pub(super) fn title(trace: &Trace) -> String {
    let Some(root) = trace.root() else {
        return "(too large to keep)".to_owned();
    };
    match (
        tag(&root, &["http.request.method", "http.method"]),
        target(&root),
    ) {
        (Some(method), Some(target)) => format!("{method} {target}"),
        _ => root.name().to_owned(),
    }
}

/// The route or URL of an HTTP span.
pub(super) fn target(span: &SpanData<'_>) -> Option<String> {
    tag(span, &["http.route", "url.path", "url.full", "http.url"])
}

pub(super) fn status_code(span: &SpanData<'_>) -> Option<String> {
    tag(span, &["http.response.status_code", "http.status_code"])
}

/// Why a span failed, from its status or else from its events.
pub(super) fn failure(span: &SpanData<'_>) -> Option<String> {
    if span.status() != Status::Error {
        return None;
    }
    if !span.status_message().is_empty() {
        return Some(span.status_message().to_owned());
    }
    let errors = span
        .events()
        .filter(|event| matches!(event.name(), "error" | "exception"));
    let mut tags = errors.flat_map(|event| event.tags());
    let (_, message) = tags.find(|(key, _)| matches!(*key, "message" | "exception.message"))?;
    Some(message.to_string())
}

/// The value of the first of these keys that the span has.
fn tag(span: &SpanData<'_>, keys: &[&str]) -> Option<String> {
    let (_, value) = keys
        .iter()
        .find_map(|key| span.tags().find(|tag| tag.0 == *key))?;
    Some(value.to_string())
}
