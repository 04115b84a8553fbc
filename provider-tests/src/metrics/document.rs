use std::collections::BTreeMap;

use metrics_api::Kind;

/// A decoded scrape. Implement it to run the suite on a format of your own.
pub trait Document: Sized {
    /// Whether the format carries the exemplars of counters and buckets. If not, it must have none.
    const HAS_EXEMPLARS: bool;
    /// Whether the format adds the global tags to each series. If not, it must leave them out.
    const HAS_GLOBAL_TAGS: bool;

    /// Decodes a body, refusing anything that the format's specification forbids.
    ///
    /// # Errors
    ///
    /// A description of the first fault.
    fn decode(body: &[u8]) -> Result<Self, String>;

    /// One number of the series with exactly this scope and these tags.
    fn read(&self, series: &Series, field: Field) -> Option<Reading>;
}

/// A series, as it was registered.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// The type of meter.
    pub kind: Kind,
    /// The meter's name, not sanitised.
    pub name: String,
    /// The unit of a meter that is not a timer.
    pub unit: Option<String>,
    /// The scope.
    pub scope: String,
    /// The tags, not sanitised.
    pub tags: BTreeMap<String, String>,
}

impl Series {
    /// A series of the `application` scope, without a unit or tags.
    pub fn new(kind: Kind, name: &str) -> Self {
        Self {
            kind,
            name: name.to_owned(),
            unit: None,
            scope: metrics_api::scope::APPLICATION.to_owned(),
            tags: BTreeMap::new(),
        }
    }

    pub(super) fn tag(mut self, key: &str, value: &str) -> Self {
        self.tags.insert(key.to_owned(), value.to_owned());
        self
    }

    pub(super) fn scope(self, scope: &str) -> Self {
        let scope = scope.to_owned();
        Self { scope, ..self }
    }
}

/// One of the numbers of a series. Durations are seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field {
    /// A counter's count, or the number of values recorded.
    Count,
    /// A gauge's value.
    Level,
    /// The sum of the values recorded.
    Total,
    /// The least recent value.
    Min,
    /// The greatest recent value.
    Max,
    /// The percentile for this share.
    Percentile(f64),
    /// The cumulative count for this upper bound.
    Bucket(f64),
}

/// A number read back.
#[derive(Clone, Debug)]
pub struct Reading {
    /// None if the format cannot express the number, as JSON cannot NaN.
    pub(super) value: Option<f64>,
    pub(super) exemplar: Option<Trace>,
}

impl Reading {
    /// A number and its exemplar. There is no `value` where the format cannot express one that is
    /// NaN or infinite.
    pub fn new(value: Option<f64>, exemplar: Option<Trace>) -> Self {
        Self { value, exemplar }
    }
}

/// An exemplar read back.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    pub(super) ids: (String, String),
    pub(super) value: f64,
    pub(super) unix_seconds: f64,
}

impl Trace {
    /// An exemplar with these ids in hex, value and time.
    pub fn new(trace_id: &str, span_id: &str, value: f64, unix_seconds: f64) -> Self {
        Self {
            ids: (trace_id.to_owned(), span_id.to_owned()),
            value,
            unix_seconds,
        }
    }
}
