//! Requests by route, from the server layer's timer.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use helioscope_diagnostics::lock;
use metrics_api::Registry;
use metrics_api::snapshot::{Distribution, Exemplar, Query, Statistic, Value};

use super::{Figure, Visit};
use crate::{Page, format};

const TIMER: &str = "http.server.request.duration";
/// What the timer calls an unknown method, which a trace has by its own name.
const ANY_OTHER_METHOD: &str = "_OTHER";
const LEAST_RATE_WINDOW: Duration = Duration::from_secs(10);

/// A route and a method.
type Key = (String, String);
type Reading = (Instant, BTreeMap<Key, u64>);

/// Two earlier counts of requests. They are taken as the page is read, so no thread has to tick.
pub(crate) struct Rates(Mutex<[Reading; 2]>);

impl Rates {
    pub(crate) fn new(registry: &Registry) -> Self {
        let first = reading(&tally(registry));
        Self(Mutex::new([first.clone(), first]))
    }

    /// The reading to compare `current` with.
    fn baseline(&self, current: Reading) -> Reading {
        let mut readings = lock(&self.0);
        if current.0.duration_since(readings[1].0) >= LEAST_RATE_WINDOW {
            readings[0] = std::mem::replace(&mut readings[1], current);
        }
        readings[0].clone()
    }
}

#[derive(Default)]
struct Tally {
    count: u64,
    errors: u64,
    failure: Option<Exemplar>,
    seconds: f64,
    max: Option<Statistic>,
    buckets: Vec<(f64, u64)>,
}

impl Tally {
    fn add(&mut self, timings: &Distribution, failed: bool) {
        self.count += timings.count();
        self.seconds += timings.total();
        if failed {
            self.errors += timings.count();
            self.failure = self
                .failure
                .into_iter()
                .chain(timings.latest())
                .max_by_key(Exemplar::time);
        }
        self.max = self
            .max
            .into_iter()
            .chain(timings.max())
            .max_by(|a, b| a.value().total_cmp(&b.value()));
        self.buckets.resize(timings.buckets().len(), (0.0, 0));
        for (sum, bucket) in self.buckets.iter_mut().zip(timings.buckets()) {
            *sum = (bucket.upper_bound(), sum.1 + bucket.count());
        }
    }

    /// Percentiles of different series cannot be merged, but buckets can, and give a bound.
    fn p95(&self) -> String {
        let mut finite = self.buckets.iter().filter(|(bound, _)| bound.is_finite());
        let last = finite.clone().next_back();
        match (
            finite.find(|(_, count)| *count as f64 >= self.count as f64 * 0.95),
            last,
        ) {
            (Some((bound, _)), _) => format!("≤ {}", format::seconds(*bound)),
            (None, Some((bound, _))) => format!("> {}", format::seconds(*bound)),
            (None, None) => "–".to_owned(),
        }
    }
}

fn tally(registry: &Registry) -> BTreeMap<Key, Tally> {
    let snapshot = registry.select(&Query::default().name(TIMER));
    let mut routes = BTreeMap::<Key, Tally>::new();
    for series in snapshot.meters().iter().flat_map(|meter| meter.series()) {
        let [route, method] =
            ["http.route", "http.request.method"].map(|key| series.tag(key).unwrap_or_default());
        let is_own = route
            .strip_prefix(Page::PATH)
            .is_some_and(|rest| matches!(rest, "" | "/" | "/{*rest}"));
        if let Value::Distribution(timings) = series.value()
            && timings.count() > 0
            && !is_own
        {
            let tally = routes
                .entry((route.to_owned(), method.to_owned()))
                .or_default();
            tally.add(timings, series.tag("error.type").is_some());
        }
    }
    routes
}

fn reading(routes: &BTreeMap<Key, Tally>) -> Reading {
    (
        Instant::now(),
        routes
            .iter()
            .map(|(key, tally)| (key.clone(), tally.count))
            .collect(),
    )
}

pub(super) struct Requests {
    pub(super) routes: Vec<Route>,
    pub(super) count: u64,
    pub(super) errors: u64,
    pub(super) error_share: String,
    pub(super) rate: String,
    pub(super) window: String,
    pub(super) mean: String,
}

pub(super) struct Route {
    pub(super) method: String,
    pub(super) template: String,
    pub(super) traces_query: String,
    pub(super) count: u64,
    pub(super) share: f64,
    pub(super) rate: String,
    pub(super) failing: bool,
    pub(super) errors: Figure,
    pub(super) mean: String,
    pub(super) p95: String,
    pub(super) max: Figure,
}

impl Requests {
    pub(super) fn read(visit: &Visit<'_>) -> Self {
        let tallies = tally(&visit.site.page.registry);
        let (since, before) = visit.site.rates.baseline(reading(&tallies));
        let window = since.elapsed().as_secs_f64().max(1.0);
        let rate =
            |now: u64, before: u64| format::number(now.saturating_sub(before) as f64 / window);
        let mean = |seconds: f64, count: u64| match count {
            0 => "–".to_owned(),
            _ => format::seconds(seconds / count as f64),
        };
        let count = tallies.values().map(|tally| tally.count).sum();
        let errors = tallies.values().map(|tally| tally.errors).sum();
        let route = |(key, tally): (&Key, &Tally)| Route {
            template: key.0.clone(),
            method: key.1.clone(),
            traces_query: form_urlencoded::Serializer::new(String::new())
                .append_pair(
                    "name",
                    if key.1 == ANY_OTHER_METHOD {
                        ""
                    } else {
                        &key.1
                    },
                )
                .append_pair("tag", &format!("http.route={}", key.0))
                .finish(),
            count: tally.count,
            share: format::percent(tally.count as f64, count as f64),
            rate: rate(tally.count, before.get(key).copied().unwrap_or(0)),
            failing: tally.errors > 0,
            errors: visit.figure(format::count(tally.errors), tally.failure),
            mean: mean(tally.seconds, tally.count),
            p95: tally.p95(),
            max: visit.figure(
                tally
                    .max
                    .map_or("–".to_owned(), |max| format::seconds(max.value())),
                tally.max.and_then(|max| max.exemplar()),
            ),
        };
        let mut routes: Vec<_> = tallies.iter().map(route).collect();
        routes.sort_by_key(|route| std::cmp::Reverse(route.count));
        Self {
            routes,
            count,
            errors,
            error_share: format::number(format::percent(errors as f64, count as f64)),
            rate: rate(count, before.values().sum()),
            window: format::seconds(window.round()),
            mean: mean(tallies.values().map(|tally| tally.seconds).sum(), count),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_measured_from_the_latest_reading_that_is_old_enough() {
        let start = Instant::now();
        let at = |seconds| (start + Duration::from_secs(seconds), BTreeMap::new());
        let rates = Rates(Mutex::new([at(0), at(0)]));
        let baselines =
            [3, 12, 13, 25, 26].map(|now| (rates.baseline(at(now)).0 - start).as_secs());
        assert_eq!(baselines, [0, 0, 0, 12, 12]);
    }
}
