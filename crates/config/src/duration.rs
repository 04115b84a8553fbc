//! Durations written as `10s`, `1m 30s` or ISO 8601's `PT10S`.
//!
//! Use `#[serde(with = "helioscope_config::duration")]` on a `Duration`, and [`option`] on an
//! `Option<Duration>`.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serializer, de};

use crate::read::found;
use crate::{Error, ErrorKind};

const MILLISECOND: u128 = 1_000_000;
const SECOND: u128 = 1000 * MILLISECOND;
const MINUTE: u128 = 60 * SECOND;
const HOUR: u128 = 60 * MINUTE;
const DAY: u128 = 24 * HOUR;
/// Keeps `Instant::now() + duration` from overflowing.
const MAX_DAYS: u128 = 36_500;

/// Nanoseconds, and the spellings that stand for that many.
type Unit = (u128, &'static [&'static str]);

const UNITS: &[Unit] = &[
    (DAY, &["d", "day", "days"]),
    (HOUR, &["h", "hr", "hrs", "hour", "hours"]),
    (MINUTE, &["m", "min", "mins", "minute", "minutes"]),
    (SECOND, &["s", "sec", "secs", "second", "seconds"]),
    (
        MILLISECOND,
        &["ms", "millis", "millisecond", "milliseconds"],
    ),
    (
        1000,
        &["us", "µs", "μs", "micros", "microsecond", "microseconds"],
    ),
    (1, &["ns", "nanos", "nanosecond", "nanoseconds"]),
];
const ISO_DATE_UNITS: &[Unit] = &[(7 * DAY, &["w"]), (DAY, &["d"])];
const ISO_TIME_UNITS: &[Unit] = &[(HOUR, &["h"]), (MINUTE, &["m"]), (SECOND, &["s"])];

/// Parses a duration, in any letter case.
///
/// # Errors
/// If the text is malformed, negative, over 36,500 days, or a number other than 0 without a unit.
pub fn parse(text: &str) -> Result<Duration, Error> {
    let expected = match nanoseconds(&text.trim().to_lowercase()) {
        Some(total) if total <= MAX_DAYS * DAY => return Ok(Duration::from_nanos(total as u64)),
        Some(_) => format!("a duration of at most {MAX_DAYS} days"),
        None => "a duration with its unit, such as 10s, 250ms, 1m30s or PT10S".to_owned(),
    };
    Err(Error::new(
        ErrorKind::Invalid,
        format_args!("expected {expected}{}", found(text)),
    ))
}

fn nanoseconds(text: &str) -> Option<u128> {
    match text.strip_prefix('p') {
        None if text == "0" => Some(0),
        None => sum(text, UNITS),
        Some(iso) => match iso.replace(',', ".").split_once('t') {
            None => sum(iso, ISO_DATE_UNITS),
            Some(("", time)) => sum(time, ISO_TIME_UNITS),
            Some((date, time)) => {
                Some(sum(date, ISO_DATE_UNITS)?.saturating_add(sum(time, ISO_TIME_UNITS)?))
            }
        },
    }
}

/// Adds up one or more amounts, whose units must come largest first.
fn sum(mut text: &str, units: &[Unit]) -> Option<u128> {
    let mut units = units.iter();
    let mut total = 0u128;
    loop {
        let (number, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let rest = rest.trim_start();
        let (name, rest) = rest.split_at(
            rest.find(|c: char| !c.is_alphabetic())
                .unwrap_or(rest.len()),
        );
        let (unit, _) = units.find(|(_, names)| names.contains(&name))?;
        total = total.saturating_add(scale(number, *unit)?);
        text = rest.trim_start();
        if text.is_empty() {
            return Some(total);
        }
    }
}

/// Multiplies in whole numbers, so that `0.1s` is exact.
fn scale(number: &str, unit: u128) -> Option<u128> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = &fraction[..fraction.len().min(18)];
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    Some(digits.saturating_mul(unit) / 10u128.pow(fraction.len() as u32))
}

/// Writes a duration in the largest of `s`, `ms`, `us` and `ns` that is exact.
///
/// # Errors
/// If the serializer fails.
pub fn serialize<S: Serializer>(duration: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    let total = duration.as_nanos();
    let (unit, name) = [(SECOND, "s"), (MILLISECOND, "ms"), (1000, "us")]
        .into_iter()
        .find(|(unit, _)| total.is_multiple_of(*unit))
        .unwrap_or((1, "ns"));
    serializer.collect_str(&format_args!("{}{name}", total / unit))
}

/// Reads a duration.
///
/// # Errors
/// If [`parse`] refuses the text.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}

/// The same, for `Option<Duration>`.
pub mod option {
    use std::time::Duration;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Deserialize, Serialize)]
    #[serde(transparent)]
    struct Written(#[serde(with = "super")] Duration);

    /// Writes a duration, or nothing.
    ///
    /// # Errors
    /// If the serializer fails.
    pub fn serialize<S: Serializer>(
        duration: &Option<Duration>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        duration.map(Written).serialize(serializer)
    }

    /// Reads a duration, or nothing.
    ///
    /// # Errors
    /// If [`parse`](super::parse) refuses the text.
    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Duration>, D::Error> {
        Ok(Option::deserialize(deserializer)?.map(|Written(duration)| duration))
    }
}
