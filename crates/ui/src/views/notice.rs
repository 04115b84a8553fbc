//! What is said in place of a page that is not there.

use askama::Template;
use http::StatusCode;
use tracing_api::TraceId;

use super::{Reply, Visit};
use crate::format;

#[derive(Template)]
#[template(path = "notice.html")]
struct Notice<'a> {
    visit: &'a Visit<'a>,
    title: &'a str,
    explanation: &'a str,
    backend: Option<String>,
}

pub(crate) fn no_such_page(visit: &Visit<'_>) -> askama::Result<Reply> {
    let notice = Notice {
        visit,
        title: "No such page",
        explanation: "There is an overview, a list of traces and a list of meters.",
        backend: None,
    };
    Reply::html(StatusCode::NOT_FOUND, &notice)
}

pub(super) fn no_such_trace(visit: &Visit<'_>, id: Option<TraceId>) -> askama::Result<Reply> {
    let notice = Notice {
        visit,
        title: "This trace is not here",
        explanation: &why_missing(visit, id),
        backend: id.and_then(|id| visit.site.page.settings.backend_url(id)),
    };
    Reply::html(StatusCode::NOT_FOUND, &notice)
}

pub(super) fn why_missing(visit: &Visit<'_>, id: Option<TraceId>) -> String {
    let Some(id) = id else {
        return "A trace id is up to 32 hexadecimal digits.".to_owned();
    };
    let settings = &visit.site.page.settings;
    let unknown = "was not sampled, is still running, or did not pass through this process";
    match visit.site.store.usage().evicted {
        0 => format!("Trace {id} {unknown}."),
        evicted => format!(
            "Trace {id} was evicted, {unknown}. The page keeps {} in {} at most \
             (observe.ui.max-traces, observe.ui.max-bytes), and has evicted {} so far.",
            format::counted(settings.max_traces, "trace"),
            format::bytes(settings.max_bytes as f64),
            format::count(evicted),
        ),
    }
}
