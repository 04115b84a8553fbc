//! Names as the text formats write them. The registry knows these rules so that it can refuse a
//! collision at registration, where there is a caller to tell.

use crate::Kind;

/// A tag's key as a label name: each character outside `[A-Za-z0-9_]` becomes `_`, and a name
/// that does not start with a letter gains `m_`. The registry keeps these distinct in a meter.
pub fn label_name(key: &str) -> String {
    starting_with_a_letter(sanitised(key, false))
}

/// The meter's name, sanitised and with its unit. A counter's has no `_total`.
pub(crate) fn exposition_name(name: &str, kind: Kind, unit: Option<&str>) -> String {
    let mut name = starting_with_a_letter(sanitised(name, true));
    if matches!(kind, Kind::Counter | Kind::SimpleTimer) && name.ends_with("_total") {
        name.truncate(name.len() - "_total".len());
    }
    let unit = match kind {
        Kind::Timer => Some("seconds"),
        Kind::SimpleTimer => None,
        Kind::Counter => unit.filter(|unit| *unit != "total"),
        Kind::Gauge | Kind::Histogram => unit,
    };
    if let Some(unit) = unit {
        let suffix = format!("_{}", sanitised(unit, true));
        if !name.ends_with(&suffix) {
            name.push_str(&suffix);
        }
    }
    name
}

/// Every family and sample name that a meter may write, or that OpenMetrics reserves for it.
pub(crate) fn claimed_names(exposition_name: &str, kind: Kind) -> impl Iterator<Item = String> {
    let suffixes: &[&str] = match kind {
        Kind::Counter => &["", "_total", "_created"],
        Kind::Gauge => &[""],
        Kind::Histogram | Kind::Timer => &[
            "",
            "_bucket",
            "_count",
            "_sum",
            "_created",
            "_max",
            "_min",
            "_mean",
            "_percentiles",
            "_percentiles_count",
            "_percentiles_sum",
            "_percentiles_created",
        ],
        Kind::SimpleTimer => &[
            "",
            "_total",
            "_created",
            "_elapsedTime_seconds",
            "_maxTimeDuration_seconds",
            "_minTimeDuration_seconds",
        ],
    };
    (suffixes.iter()).map(move |suffix| format!("{exposition_name}{suffix}"))
}

fn sanitised(text: &str, keep_colons: bool) -> String {
    let is_kept = |c: char| c.is_ascii_alphanumeric() || (keep_colons && c == ':');
    text.chars()
        .map(|c| if is_kept(c) { c } else { '_' })
        .collect()
}

fn starting_with_a_letter(mut name: String) -> String {
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert_str(0, "m_");
    }
    name
}
