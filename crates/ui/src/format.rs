//! Numbers and times as people read them.

use std::time::{Duration, SystemTime};

/// About three significant digits, in the unit that suits them.
pub(crate) fn seconds(value: f64) -> String {
    let (scaled, unit) = match value.abs() {
        0.0 => return "0".to_owned(),
        ..0.9995e-6 => (value * 1e9, "ns"),
        ..0.9995e-3 => (value * 1e6, "µs"),
        ..0.9995 => (value * 1e3, "ms"),
        ..120.0 => (value, "s"),
        ..7200.0 => (value / 60.0, "min"),
        _ => (value / 3600.0, "h"),
    };
    format!("{} {unit}", number(scaled))
}

pub(crate) fn nanos(value: u64) -> String {
    seconds(value as f64 / 1e9)
}

pub(crate) fn bytes(value: f64) -> String {
    let units = [(1u64 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
    let unit = units.into_iter().find(|&(size, _)| value >= size as f64);
    let (size, unit) = unit.unwrap_or((1, "B"));
    format!("{} {unit}", number(value / size as f64))
}

pub(crate) fn number(value: f64) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    let decimals = match value.abs() {
        0.0 => return "0".to_owned(),
        0.001..1.0 => 3,
        1.0..10.0 => 2,
        10.0..100.0 => 1,
        size @ 100.0..1e15 => return format!("{sign}{}", count(size.round() as u64)),
        _ => return format!("{value:.2e}"),
    };
    let text = format!("{value:.decimals$}");
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub(crate) fn count(value: u64) -> String {
    let mut text = value.to_string();
    for position in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

/// A count with its noun, as in `1 span` and `2,000 spans`.
pub(crate) fn counted(value: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        count(value as u64),
        if value == 1 { "" } else { "s" }
    )
}

/// The date and time in UTC.
pub(crate) fn timestamp(unix_nanos: u64) -> String {
    let time = SystemTime::UNIX_EPOCH + Duration::from_nanos(unix_nanos);
    let text = humantime::format_rfc3339_millis(time).to_string();
    text.replace('T', " ").replace('Z', " UTC")
}

pub(crate) fn ago(unix_nanos: u64) -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    match now
        .saturating_sub(Duration::from_nanos(unix_nanos))
        .as_secs()
    {
        0 => "just now".to_owned(),
        age @ ..120 => format!("{age} s ago"),
        age @ ..7200 => format!("{} min ago", age / 60),
        age => format!("{} h ago", age / 3600),
    }
}

/// `part` of `whole`, from 0 to 100, and short when printed.
pub(crate) fn percent(part: f64, whole: f64) -> f64 {
    if whole > 0.0 {
        ((part / whole).clamp(0.0, 1.0) * 1e5).round() / 1e3
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short_and_in_a_fitting_unit() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(count),
            ["0", "999", "1,000", "123,456", "1,234,567"]
        );
        assert_eq!(
            [12, 1500, 999_999, 20_000_000, 180_000_000_000].map(nanos),
            ["12 ns", "1.5 µs", "1 ms", "20 ms", "3 min"]
        );
        assert_eq!(
            [-1234.4, 0.25, 99.99, f64::NAN, f64::INFINITY].map(number),
            ["-1,234", "0.25", "100", "NaN", "inf"]
        );
        assert_eq!(bytes(1536.0), "1.5 KiB");
        assert_eq!(timestamp(86_400_001_000_000), "1970-01-02 00:00:00.001 UTC");
    }
}
