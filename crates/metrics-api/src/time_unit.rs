use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use crate::{Error, ErrorKind};

/// The unit in which JSON shows a timer. Text formats are always in seconds.
///
/// ```
/// use metrics_api::TimeUnit;
///
/// assert_eq!("MILLIS".parse(), Ok(TimeUnit::Milliseconds));
/// assert!("fortnights".parse::<TimeUnit>().is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "config",
    derive(serde::Deserialize, serde::Serialize),
    serde(try_from = "String", rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum TimeUnit {
    /// Also `nanos` and `ns`.
    Nanoseconds,
    /// Also `micros`, `us` and `µs`.
    Microseconds,
    /// Also `millis` and `ms`.
    Milliseconds,
    /// Also `secs`, `sec` and `s`.
    Seconds,
    /// Also `mins`, `min` and `m`.
    Minutes,
    /// Also `hrs`, `hr` and `h`.
    Hours,
    /// Also `d`.
    Days,
}

/// Each unit, in the order of declaration, with its length in nanoseconds and its spellings.
const UNITS: [(TimeUnit, f64, &[&str]); 7] = [
    (
        TimeUnit::Nanoseconds,
        1.0,
        &["nanoseconds", "nanosecond", "nanos", "ns"],
    ),
    (
        TimeUnit::Microseconds,
        1e3,
        &["microseconds", "microsecond", "micros", "us", "µs", "μs"],
    ),
    (
        TimeUnit::Milliseconds,
        1e6,
        &["milliseconds", "millisecond", "millis", "ms"],
    ),
    (
        TimeUnit::Seconds,
        1e9,
        &["seconds", "second", "secs", "sec", "s"],
    ),
    (
        TimeUnit::Minutes,
        60e9,
        &["minutes", "minute", "mins", "min", "m"],
    ),
    (
        TimeUnit::Hours,
        3_600e9,
        &["hours", "hour", "hrs", "hr", "h"],
    ),
    (TimeUnit::Days, 86_400e9, &["days", "day", "d"]),
];

impl TimeUnit {
    /// The unit's full name, in lower case.
    pub fn as_str(self) -> &'static str {
        UNITS[self as usize].2[0]
    }

    /// Expresses a number of seconds in this unit, to the nearest nanosecond.
    pub fn convert_seconds(self, seconds: f64) -> f64 {
        (seconds * 1e9).round() / UNITS[self as usize].1
    }
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_text = |spelling: &&str| spelling.eq_ignore_ascii_case(text.trim());
        let found = UNITS.iter().find(|unit| unit.2.iter().any(is_text));
        found.map(|unit| unit.0).ok_or_else(|| {
            let accepted = UNITS.map(|unit| format!("{} ({})", unit.0, unit.2[2..].join(", ")));
            let accepted = accepted.join(", ");
            let message = format!("{text:?} is not a unit of time; use one of {accepted}");
            Error::new(ErrorKind::Invalid, message)
        })
    }
}

impl TryFrom<String> for TimeUnit {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<TimeUnit> for Cow<'_, str> {
    fn from(unit: TimeUnit) -> Self {
        Cow::Borrowed(unit.as_str())
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
