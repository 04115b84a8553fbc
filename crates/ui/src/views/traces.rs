//! The list of traces, and its filters.

use std::cmp::Reverse;

use askama::Template;
use helioscope_config::duration;
use http::StatusCode;
use tracing_api::provider::SpanData;

use super::{Reply, Visit, caption, parse_trace_id};
use crate::format::{self, percent};
use crate::store::Trace;

const PAGE_ROWS: usize = 50;
const MAX_DOTS: usize = 1000;
const MAX_FILTER_BYTES: usize = 1024;

#[derive(Template)]
#[template(path = "traces.html")]
struct List<'a> {
    visit: &'a Visit<'a>,
    problem: Option<String>,
    held: usize,
    matching: usize,
    plot: Option<Plot<'a>>,
    rows: &'a [Summary<'a>],
    longest: f64,
    previous: Option<String>,
    next: Option<String>,
}

struct Summary<'a> {
    trace: &'a Trace,
    name: String,
    status_code: Option<String>,
    start: u64,
    length: u64,
    spans: usize,
    errors: usize,
}

impl<'a> Summary<'a> {
    fn new(trace: &'a Trace) -> Self {
        let (start, length) = trace.extent();
        let spans = trace.spans().count();
        Self {
            trace,
            name: caption::title(trace),
            status_code: trace.root().as_ref().and_then(caption::status_code),
            start,
            length,
            spans,
            errors: trace.errors(),
        }
    }

    fn colour(&self) -> &'static str {
        match (self.errors, self.trace.slow) {
            (1.., _) => "failed",
            (_, true) => "slow",
            _ => "server",
        }
    }

    fn share_of(&self, longest: &f64) -> f64 {
        percent(self.length as f64, *longest)
    }
}

/// Each trace's duration, on a logarithmic scale, against its start.
struct Plot<'a> {
    dots: Vec<(f64, f64, &'a Summary<'a>)>,
    durations: [String; 3],
    times: [String; 2],
}

impl<'a> Plot<'a> {
    fn new(traces: &'a [Summary<'a>]) -> Option<Self> {
        let traces = &traces[..traces.len().min(MAX_DOTS)];
        let (starts, lengths) = (
            traces.iter().map(|trace| trace.start),
            traces.iter().map(|trace| trace.length),
        );
        let (first, last) = (starts.clone().min()?, starts.max()?);
        let log = |nanos: u64| (nanos.max(1) as f64).log10();
        let low = log(lengths.clone().min()?).floor();
        // An even number of decades puts a round figure on the middle line.
        let decades = ((log(lengths.max()?) - low) / 2.0).ceil().max(1.0) * 2.0;
        let dot = |trace: &'a Summary<'a>| {
            let x = percent((trace.start - first) as f64, (last - first) as f64);
            (
                x,
                percent(low + decades - log(trace.length), decades),
                trace,
            )
        };
        (first < last).then(|| Self {
            dots: traces.iter().map(dot).collect(),
            durations: [1.0, 0.5, 0.0]
                .map(|share| format::seconds(10f64.powf(low + decades * share - 9.0))),
            times: [first, last].map(format::timestamp),
        })
    }
}

struct Filter<'a> {
    name: String,
    /// A key, and the value that it must have, if any.
    tag: Option<(&'a str, Option<&'a str>)>,
    min_nanos: u128,
    errors_only: bool,
}

impl<'a> Filter<'a> {
    fn read(visit: &'a Visit<'_>) -> Result<Self, String> {
        let [name, tag, min] = ["name", "tag", "min"].map(|key| visit.parameter(key));
        if name.len().max(tag.len()).max(min.len()) > MAX_FILTER_BYTES {
            return Err(format!(
                "A filter may be {MAX_FILTER_BYTES} bytes long at most."
            ));
        }
        let min = duration::parse(if min.is_empty() { "0" } else { min })
            .map_err(|_| format!("“{min}” is not a duration. Write it like 250ms or 2s."))?;
        let tag = match tag.split_once('=') {
            Some((key, value)) => Some((key.trim(), Some(value.trim()))),
            None => (!tag.is_empty()).then_some((tag, None)),
        };
        Ok(Self {
            name: name.to_lowercase(),
            tag,
            min_nanos: min.as_nanos(),
            errors_only: !visit.parameter("errors").is_empty(),
        })
    }

    fn admits(&self, summary: &Summary<'_>) -> bool {
        let trace = summary.trace;
        let is_named = |span: SpanData<'_>| span.name().to_lowercase().contains(&self.name);
        let has_tag = |(key, wanted): (&str, Option<&str>)| {
            let mut tags = trace.spans().flat_map(|span| span.tags());
            tags.any(|tag| tag.0 == key && wanted.is_none_or(|wanted| tag.1.to_string() == wanted))
        };
        u128::from(summary.length) >= self.min_nanos
            && (!self.errors_only || summary.errors > 0)
            && (summary.name.to_lowercase().contains(&self.name)
                || parse_trace_id(&self.name) == Some(trace.id)
                || trace.spans().any(is_named))
            && self.tag.is_none_or(has_tag)
    }
}

pub(crate) fn traces(visit: &Visit<'_>) -> askama::Result<Reply> {
    let (traces, filter) = (visit.site.store.traces(), Filter::read(visit));
    let admitted =
        |summary: &Summary<'_>| filter.as_ref().is_ok_and(|filter| filter.admits(summary));
    let mut matching: Vec<_> = traces.iter().map(Summary::new).filter(admitted).collect();
    let longest_first = visit.parameter("sort") == "longest";
    matching.sort_by_key(|row| {
        Reverse((
            if longest_first { row.length } else { row.start },
            row.trace.id,
        ))
    });

    let pages = matching.len().div_ceil(PAGE_ROWS).max(1);
    let page = visit.parameter("page").parse().unwrap_or(1).clamp(1, pages);
    let rows = matching.chunks(PAGE_ROWS).nth(page - 1).unwrap_or_default();
    let status = if filter.is_ok() {
        StatusCode::OK
    } else {
        StatusCode::BAD_REQUEST
    };
    let list = List {
        visit,
        problem: filter.err(),
        held: traces.len(),
        matching: matching.len(),
        plot: Plot::new(&matching),
        longest: rows.iter().map(|row| row.length).max().unwrap_or(0) as f64,
        rows,
        previous: (page > 1).then(|| page_query(visit, page - 1)),
        next: (page < pages).then(|| page_query(visit, page + 1)),
    };
    Reply::html(status, &list)
}

fn page_query(visit: &Visit<'_>, page: usize) -> String {
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(visit.parameters.iter().filter(|(key, _)| key != "page"))
        .append_pair("page", &page.to_string())
        .finish()
}
