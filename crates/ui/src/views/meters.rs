//! Every meter, with histograms drawn and exemplars linked.

use askama::Template;
use http::StatusCode;
use metrics_api::scope;
use metrics_api::snapshot::{Bucket, Distribution, MeterSnapshot, SeriesSnapshot, Value};

use super::{Figure, Reply, Visit};
use crate::format;

/// The filter reaches the series past this.
const MAX_SERIES: usize = 50;

#[derive(Template)]
#[template(path = "meters.html")]
struct Meters<'a> {
    visit: &'a Visit<'a>,
    groups: Vec<(&'static str, Vec<Meter<'a>>)>,
}

struct Meter<'a> {
    about: &'a MeterSnapshot,
    scope: &'a str,
    series: Vec<Series<'a>>,
    hidden: usize,
}

struct Series<'a> {
    tags: Vec<(&'a str, &'a str)>,
    value: Option<Figure>,
    statistics: Vec<(String, Figure)>,
    columns: Vec<Column>,
}

/// The values that fell in one bucket and no lower one.
struct Column {
    bound: String,
    height: f64,
    count: Figure,
    is_empty: bool,
}

pub(crate) fn meters(visit: &Visit<'_>) -> askama::Result<Reply> {
    let snapshot = visit.site.page.registry.snapshot();
    let wanted = visit.parameter("name").to_lowercase();
    let mut groups = ["Application", "Framework", "Process"].map(|title| (title, Vec::new()));
    for meter in snapshot
        .meters()
        .iter()
        .filter_map(|meter| Meter::new(visit, meter, &wanted))
    {
        let group = match meter.scope {
            scope::VENDOR => 1,
            scope::BASE => 2,
            _ => 0,
        };
        groups[group].1.push(meter);
    }
    for (_, meters) in &mut groups {
        // Those with a picture come first.
        meters.sort_by_key(|meter| meter.series.iter().all(|series| series.columns.is_empty()));
    }
    let groups = groups
        .into_iter()
        .filter(|(_, meters)| !meters.is_empty())
        .collect();
    Reply::html(StatusCode::OK, &Meters { visit, groups })
}

impl<'a> Meter<'a> {
    fn new(visit: &Visit<'_>, about: &'a MeterSnapshot, wanted: &str) -> Option<Self> {
        let matches = |text: &str| text.to_lowercase().contains(wanted);
        let is_named = matches(about.name());
        let mut selected = (about.series())
            .filter(|series| {
                is_named
                    || series
                        .tags()
                        .any(|(key, value)| matches(&format!("{key}={value}")))
            })
            .peekable();
        let scope = selected.peek()?.scope();
        let series = selected
            .by_ref()
            .take(MAX_SERIES)
            .map(|series| Series::new(visit, about, series))
            .collect();
        Some(Self {
            about,
            scope,
            series,
            hidden: selected.count(),
        })
    }
}

impl<'a> Series<'a> {
    fn new(visit: &Visit<'_>, meter: &MeterSnapshot, series: SeriesSnapshot<'a>) -> Self {
        let show = |value| in_unit(meter, value);
        let (mut value, mut statistics, mut columns) = (None, Vec::new(), Vec::new());
        match series.value() {
            Value::Counter {
                count, exemplar, ..
            } => value = Some(visit.figure(format::count(*count), *exemplar)),
            Value::Gauge(reading) => value = Some(visit.figure(show(*reading), None)),
            Value::Distribution(values) => {
                statistics = statistics_of(visit, values, show);
                if values.count() > 0 && values.buckets().len() > 1 {
                    columns = columns_of(visit, values.buckets(), show);
                }
            }
            _ => {}
        }
        Self {
            tags: series.tags().collect(),
            value,
            statistics,
            columns,
        }
    }
}

fn in_unit(meter: &MeterSnapshot, value: f64) -> String {
    match meter.unit() {
        _ if meter.kind().is_timer() => format::seconds(value),
        Some("seconds") if value.abs() < 1e9 => format::seconds(value),
        Some("bytes") => format::bytes(value),
        None | Some("none") => format::number(value),
        Some(unit) => format!("{} {unit}", format::number(value)),
    }
}

fn statistics_of(
    visit: &Visit<'_>,
    values: &Distribution,
    show: impl Fn(f64) -> String,
) -> Vec<(String, Figure)> {
    let named = [
        ("min", values.min()),
        ("mean", values.mean()),
        ("max", values.max()),
    ];
    let percentiles = (values.percentiles().iter()).map(|each| {
        (
            format!("p{}", (each.share() * 1e6).round() / 1e4),
            each.statistic(),
        )
    });
    let statistics = named
        .map(|(name, value)| (name.to_owned(), value))
        .into_iter()
        .chain(percentiles);
    let figures = statistics.filter_map(|(name, statistic)| {
        Some((
            name,
            visit.figure(show(statistic?.value()), statistic?.exemplar()),
        ))
    });
    let count = visit.figure(format::count(values.count()), values.latest());
    [("count".to_owned(), count)]
        .into_iter()
        .chain(figures)
        .collect()
}

fn columns_of(visit: &Visit<'_>, buckets: &[Bucket], show: impl Fn(f64) -> String) -> Vec<Column> {
    let below = [0].into_iter().chain(buckets.iter().map(Bucket::count));
    let counts: Vec<_> = buckets
        .iter()
        .zip(below)
        .map(|(bucket, below)| bucket.count().saturating_sub(below))
        .collect();
    let tallest = counts.iter().copied().max().unwrap_or(0);
    let column = |(bucket, count): (&Bucket, u64)| Column {
        bound: if bucket.upper_bound().is_finite() {
            show(bucket.upper_bound())
        } else {
            "∞".to_owned()
        },
        height: format::percent(count as f64, tallest as f64).max(4.0),
        count: visit.figure(format::count(count), bucket.exemplar()),
        is_empty: count == 0,
    };
    buckets.iter().zip(counts).map(column).collect()
}
