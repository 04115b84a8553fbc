//! One module for each page. Each gathers plain text and numbers, which its template escapes.

mod caption;
mod json;
mod meters;
mod notice;
mod overview;
mod requests;
mod trace;
mod traces;
mod tree;

use askama::Template;
use bytes::Bytes;
use http::{StatusCode, Uri};
pub(crate) use json::trace_json;
pub(crate) use meters::meters;
use metrics_api::snapshot::Exemplar;
pub(crate) use notice::no_such_page;
pub(crate) use overview::overview;
pub(crate) use requests::Rates;
pub(crate) use trace::trace;
pub(crate) use traces::traces;
use tracing_api::{SpanId, TraceId};

use crate::Page;
use crate::site::Site;

type Pairs = Vec<(String, String)>;

pub(crate) struct Reply {
    pub(crate) status: StatusCode,
    pub(crate) content_type: &'static str,
    pub(crate) body: Bytes,
}

impl Reply {
    pub(crate) fn new(content_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self {
            status: StatusCode::OK,
            content_type,
            body: body.into(),
        }
    }

    pub(crate) fn text(status: StatusCode, text: &'static str) -> Self {
        Self {
            status,
            ..Self::new("text/plain; charset=utf-8", text)
        }
    }

    fn html(status: StatusCode, view: &impl Template) -> askama::Result<Self> {
        Ok(Self {
            status,
            ..Self::new("text/html; charset=utf-8", view.render()?)
        })
    }
}

/// One request for a page.
pub(crate) struct Visit<'a> {
    site: &'a Site,
    /// The way from this page to the overview. Links are relative, so they work under any prefix.
    base: String,
    parameters: Pairs,
}

impl<'a> Visit<'a> {
    pub(crate) fn new(site: &'a Site, uri: &Uri) -> Self {
        let rest = uri.path().strip_prefix(Page::PATH).unwrap_or_default();
        let base = match rest.matches('/').count() {
            0 => format!(".{}/", Page::PATH),
            1 => "./".to_owned(),
            depth => "../".repeat(depth - 1),
        };
        let query = uri.query().unwrap_or_default();
        let parameters = form_urlencoded::parse(query.as_bytes())
            .into_owned()
            .collect();
        Self {
            site,
            base,
            parameters,
        }
    }

    /// A query parameter; empty if it is absent.
    pub(crate) fn parameter(&self, name: &str) -> &str {
        let found = self.parameters.iter().find(|(key, _)| key == name);
        found.map_or("", |(_, value)| value.trim())
    }

    fn service(&self) -> &str {
        &self.site.page.service
    }

    fn span_url(&self, trace: TraceId, span: SpanId) -> String {
        format!("{}traces/{trace}?span={span}#span-{span}", self.base)
    }

    fn figure(&self, text: String, exemplar: Option<Exemplar>) -> Figure {
        let link = exemplar.map(|exemplar| {
            let trace = TraceId::from_u128(exemplar.trace_id());
            ExemplarLink {
                url: self.span_url(trace, SpanId::from_u64(exemplar.span_id())),
                held: self.site.store.holds(trace),
                backend: self.site.page.settings.backend_url(trace),
                trace,
            }
        });
        Figure { text, link }
    }
}

/// A value, which links to a trace if it has an exemplar.
#[derive(Template)]
#[template(path = "figure.html")]
struct Figure {
    text: String,
    link: Option<ExemplarLink>,
}

impl askama::filters::HtmlSafe for Figure {}

struct ExemplarLink {
    trace: TraceId,
    url: String,
    held: bool,
    backend: Option<String>,
}

/// Reads an id as any backend prints it, with or without its leading zeros.
fn parse_trace_id(text: &str) -> Option<TraceId> {
    let is_hex = text.len() <= 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    u128::from_str_radix(text, 16)
        .ok()
        .filter(|_| is_hex)
        .map(TraceId::from_u128)
}

fn lowercase(name: impl std::fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}
