//! An application's own `prometheus_client` registry, served after ours.
//!
//! That crate checks neither names nor labels, and does not escape OpenMetrics help text. One bad
//! line fails a whole scrape, so its output is checked a family at a time.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use helioscope_diagnostics::{Throttle, contain, lock};
use metrics_api::snapshot::Snapshot;
use prometheus_client::encoding::{prometheus_text, text};
use prometheus_client::registry::Registry;

use crate::labels::write_escaped;
use crate::{Dialect, families};

type Encode = dyn Fn(Dialect, &mut String) -> fmt::Result + Send + Sync;

/// A `prometheus_client` registry: owned, or shared in an `Arc`, with or without a standard
/// `Mutex` or `RwLock`.
#[derive(Clone)]
pub struct ClientRegistry {
    encode: Arc<Encode>,
    warnings: Arc<Throttle>,
}

impl ClientRegistry {
    fn new(encode: impl Fn(Dialect, &mut String) -> fmt::Result + Send + Sync + 'static) -> Self {
        Self {
            encode: Arc::new(encode),
            warnings: Arc::default(),
        }
    }
}

fn encode(registry: &Registry, dialect: Dialect, out: &mut String) -> fmt::Result {
    match dialect {
        Dialect::Classic => prometheus_text::encode(out, registry),
        Dialect::OpenMetrics => text::encode_registry(out, registry),
    }
}

impl From<Registry> for ClientRegistry {
    fn from(registry: Registry) -> Self {
        Arc::new(registry).into()
    }
}

impl From<Arc<Registry>> for ClientRegistry {
    fn from(registry: Arc<Registry>) -> Self {
        Self::new(move |dialect, out| encode(&registry, dialect, out))
    }
}

impl From<Arc<Mutex<Registry>>> for ClientRegistry {
    fn from(registry: Arc<Mutex<Registry>>) -> Self {
        Self::new(move |dialect, out| {
            let registry = lock(&registry);
            // Caught inside the lock, so that a scrape never poisons the application's mutex.
            contain(|| encode(&registry, dialect, out)).unwrap_or(Err(fmt::Error))
        })
    }
}

impl From<Arc<RwLock<Registry>>> for ClientRegistry {
    fn from(registry: Arc<RwLock<Registry>>) -> Self {
        Self::new(move |dialect, out| {
            encode(
                &registry.read().unwrap_or_else(PoisonError::into_inner),
                dialect,
                out,
            )
        })
    }
}

impl fmt::Debug for ClientRegistry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientRegistry").finish_non_exhaustive()
    }
}

pub(crate) fn append(
    registries: &[ClientRegistry],
    snapshot: &Snapshot,
    dialect: Dialect,
    out: &mut Vec<u8>,
) {
    let mut taken: HashSet<String> = families::of(snapshot, dialect)
        .flat_map(|family| claimed_names(&family.name, family.shape.type_name()))
        .collect();
    for registry in registries {
        let mut text = String::from("\n");
        if !matches!(
            contain(|| (registry.encode)(dialect, &mut text)),
            Ok(Ok(()))
        ) {
            (registry.warnings)
                .warn("a prometheus_client registry is left out: a collector failed or panicked");
            continue;
        }
        let mut left_out = Vec::new();
        for family in text.trim_end_matches('\n').split("\n# HELP ").skip(1) {
            let (name, rest) = family.split_once(' ').unwrap_or((family, ""));
            if let Err(problem) = append_family(name, rest, dialect, &mut taken, out) {
                left_out.push(format!("{name:?} ({problem})"));
            }
        }
        if !left_out.is_empty() {
            let left_out = left_out.join(", ");
            (registry.warnings).warn(format_args!(
                "metrics of a prometheus_client registry are left out: {left_out}"
            ));
        }
    }
}

/// `rest` is what follows the name on the HELP line, up to the family's last character.
fn append_family(
    name: &str,
    rest: &str,
    dialect: Dialect,
    taken: &mut HashSet<String>,
    out: &mut Vec<u8>,
) -> Result<(), &'static str> {
    let type_line = format!("\n# TYPE {name} ");
    let parts = rest.rsplit_once(&type_line).filter(|_| is_name(name, true));
    let (help, body) = parts.ok_or("its name is not valid")?;
    let mut lines = body.split('\n');
    // A name with a space in it was cut there, and its other half precedes the type.
    let kind = lines.next().filter(|kind| !kind.contains(' '));
    let kind = kind.ok_or("its name is not valid")?;
    if !lines.all(|line| line.starts_with("# UNIT ") || has_valid_labels(line)) {
        return Err("a label's name is not valid, or is repeated");
    }
    let stem = name
        .strip_suffix("_total")
        .filter(|_| kind == "counter" && dialect == Dialect::Classic);
    let claims = claimed_names(stem.unwrap_or(name), kind);
    if claims.iter().any(|claim| taken.contains(claim)) {
        return Err("its name is in use");
    }
    taken.extend(claims);
    out.extend(format!("# HELP {name} ").bytes());
    match dialect {
        Dialect::Classic => out.extend(help.bytes()),
        Dialect::OpenMetrics => write_escaped(help, out),
    }
    out.extend(format!("{type_line}{body}\n").bytes());
    Ok(())
}

fn claimed_names(name: &str, kind: &str) -> Vec<String> {
    let suffixes: &[&str] = match kind {
        "counter" => &["", "_total", "_created"],
        "histogram" => &["", "_bucket", "_count", "_sum", "_created"],
        "summary" => &["", "_count", "_sum", "_created"],
        "info" => &["", "_info"],
        _ => &[""],
    };
    suffixes
        .iter()
        .map(|suffix| format!("{name}{suffix}"))
        .collect()
}

fn is_name(name: &str, allow_colons: bool) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && (name.chars())
            .all(|c| c.is_ascii_alphanumeric() || c == '_' || (allow_colons && c == ':'))
}

fn has_valid_labels(sample: &str) -> bool {
    let Some(start) = sample.find(['{', ' ']) else {
        return false;
    };
    let mut rest = &sample[start..];
    let mut seen = Vec::new();
    while let Some(label) = rest.strip_prefix(['{', ',']) {
        let Some((name, value)) = label.split_once("=\"") else {
            return false;
        };
        let mut escaped = false;
        let closing_quote = value.find(|c| {
            let closes = c == '"' && !escaped;
            escaped = c == '\\' && !escaped;
            closes
        });
        let Some(end) = closing_quote.filter(|_| is_name(name, false) && !seen.contains(&name))
        else {
            return false;
        };
        seen.push(name);
        rest = &value[end + 1..];
    }
    true
}
