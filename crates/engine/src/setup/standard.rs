//! OpenTelemetry's standard environment variables, as values for our keys.

use std::collections::BTreeMap;
use std::fmt::Display;

use helioscope_config::Secret;
use percent_encoding::percent_decode_str;

use super::Protocol;
use super::endpoint::UrlParts;
use crate::{Config, Error, Propagation};

/// What a timeout of zero, "unlimited", comes to.
const UNLIMITED_MILLIS: u64 = 24 * 3600 * 1000;

/// Maps `OTEL_*` variables to keys under `tracing`. Our own variables beat them, and they beat the
/// file. As their specification asks, a bad value is ignored with a warning.
///
/// Of two variables mapped to one key, the later one wins.
#[derive(Debug)]
pub struct StandardVariables(Config);

impl StandardVariables {
    /// A variable's value, trimmed; none if it is unset or empty.
    pub fn get(&self, variable: &str) -> Option<String> {
        self.0
            .variable(variable)
            .map(str::trim)
            .filter(|value| !value.is_empty())
            .map(str::to_owned)
    }

    /// Gives a key a value on behalf of a variable.
    pub fn set(&mut self, variable: &str, key: &str, value: impl ToString) {
        self.0 =
            std::mem::take(&mut self.0).with_standard(variable, &format!("tracing.{key}"), value);
    }

    /// Maps a variable whose text is the key's value.
    pub fn text(&mut self, variable: &str, key: &str) {
        if let Some(value) = self.get(variable) {
            self.set(variable, key, value);
        }
    }

    /// Maps a variable that holds one of `accepted`, in any letter case.
    pub fn choice(&mut self, variable: &str, key: &str, accepted: &[&str]) {
        let known = |value: &str| {
            accepted
                .iter()
                .find(|name| name.eq_ignore_ascii_case(value))
        };
        if let Some(value) = self.parse(
            variable,
            known,
            format_args!("one of {}", accepted.join(", ")),
        ) {
            self.set(variable, key, value);
        }
    }

    /// Maps a variable that holds a timeout in milliseconds, where zero means unlimited.
    pub fn timeout(&mut self, variable: &str, key: &str) {
        if let Some(millis) =
            self.parse(variable, |value| value.parse::<u32>().ok(), "milliseconds")
        {
            let millis = if millis == 0 {
                UNLIMITED_MILLIS
            } else {
                millis.into()
            };
            self.set(variable, key, format_args!("{millis}ms"));
        }
    }

    /// Maps a variable that holds `key=value,key=value`, percent-encoded, to the entries of a map.
    /// As header names do, a key replaces one in another letter case.
    pub fn pairs(&mut self, variable: &str, key: &str) {
        let held: BTreeMap<String, Secret> = self
            .0
            .section("tracing")
            .get(key)
            .ok()
            .flatten()
            .unwrap_or_default();
        for (name, value) in self.parse(variable, read_pairs, PAIRS).unwrap_or_default() {
            let name = held
                .keys()
                .find(|held| held.eq_ignore_ascii_case(&name))
                .unwrap_or(&name);
            self.set(variable, &format!("{key}.{name}"), value);
        }
    }

    /// Maps a URL that `variable` gave to `protocol`, `host`, `port` and `path`, with `path_suffix`
    /// added to its path.
    pub fn endpoint(&mut self, variable: &str, url: &str, path_suffix: &str) {
        let parts = match UrlParts::parse(url) {
            Ok(parts) => parts,
            Err(problem) => {
                return self
                    .0
                    .warn(format_args!("{variable} is ignored: {problem}"));
            }
        };
        let whole_path = parts.path.unwrap_or_else(|| "/".to_owned());
        let (path, query) = whole_path.split_at(whole_path.find('?').unwrap_or(whole_path.len()));
        let path = if path_suffix.is_empty() {
            path
        } else {
            path.trim_end_matches('/')
        };
        self.set(
            variable,
            "protocol",
            if parts.protocol == Protocol::Https {
                "https"
            } else {
                "http"
            },
        );
        self.set(variable, "host", parts.host);
        self.set(variable, "port", parts.port);
        self.set(variable, "path", format_args!("{path}{path_suffix}{query}"));
    }

    /// The warning does not quote the value, which may be a secret.
    fn parse<T>(
        &self,
        variable: &str,
        parse: impl FnOnce(&str) -> Option<T>,
        expected: impl Display,
    ) -> Option<T> {
        let parsed = parse(&self.get(variable)?);
        if parsed.is_none() {
            self.0
                .warn(format_args!("{variable} is ignored: expected {expected}"));
        }
        parsed
    }

    fn number(
        &mut self,
        variable: &str,
        key: &str,
        range: std::ops::RangeInclusive<u32>,
        unit: &str,
    ) {
        let in_range = |value: &str| value.parse().ok().filter(|number| range.contains(number));
        let expected = format_args!("a whole number from {} to {}", range.start(), range.end());
        if let Some(number) = self.parse(variable, in_range, expected) {
            self.set(variable, key, format_args!("{number}{unit}"));
        }
    }

    fn switch(&mut self) {
        let boolean = |value: &str| value.to_ascii_lowercase().parse::<bool>().ok();
        if self.parse("OTEL_SDK_DISABLED", boolean, "true or false") == Some(true) {
            self.set("OTEL_SDK_DISABLED", "enabled", false);
        }
        if self
            .get("OTEL_TRACES_EXPORTER")
            .is_some_and(|name| name.eq_ignore_ascii_case("none"))
        {
            self.set("OTEL_TRACES_EXPORTER", "enabled", false);
        }
    }

    fn service(&mut self, provider: &str) {
        const ATTRIBUTES: &str = "OTEL_RESOURCE_ATTRIBUTES";
        for (name, value) in self
            .parse(ATTRIBUTES, read_pairs, PAIRS)
            .unwrap_or_default()
        {
            match self.key_of_attribute(provider, &name, &value) {
                Ok(key) => self.set(ATTRIBUTES, &key, value),
                Err(map) => self.0.warn(format_args!(
                    "`{name}` in {ATTRIBUTES} is ignored: tracing.{map} gives it another type"
                )),
            }
        }
        self.text("OTEL_SERVICE_NAME", "service");
    }

    /// A tag that has a type is replaced in its own map, since that one wins over `tags`.
    fn key_of_attribute(
        &self,
        provider: &str,
        name: &str,
        value: &str,
    ) -> Result<String, &'static str> {
        if name == "service.name" {
            return Ok("service".to_owned());
        }
        let typed = [
            ("int-tags", value.parse::<i64>().is_ok()),
            (
                "boolean-tags",
                value.to_ascii_lowercase().parse::<bool>().is_ok(),
            ),
        ];
        let section = (self.0.section("tracing")).overlay(&format!("tracing.{provider}"));
        let holds_it = |map| {
            let tags = section.get::<BTreeMap<String, String>>(map);
            matches!(tags, Ok(Some(tags)) if tags.contains_key(name))
        };
        match typed.into_iter().find(|(map, _)| holds_it(map)) {
            Some((map, true)) => Ok(format!("{map}.{name}")),
            Some((map, false)) => Err(map),
            None => Ok(format!("tags.{name}")),
        }
    }

    fn propagation(&mut self) {
        const VARIABLE: &str = "OTEL_PROPAGATORS";
        let mut formats = Vec::new();
        for name in self
            .get(VARIABLE)
            .unwrap_or_default()
            .split(',')
            .map(str::trim)
        {
            let format = match name.to_ascii_lowercase().as_str() {
                "" => continue,
                "tracecontext" => Propagation::TRACE_CONTEXT,
                "b3" => Propagation::B3_SINGLE,
                "b3multi" => Propagation::B3,
                other => Propagation::named(other),
            };
            match helioscope_propagation::Propagators::new(std::slice::from_ref(&format)) {
                Ok(_) => formats.push(format.as_str().to_owned()),
                Err(_) => self.0.warn(format_args!(
                    "`{name}` in {VARIABLE} is ignored: expected tracecontext, baggage, b3, b3multi, jaeger or none"
                )),
            }
        }
        if !formats.is_empty() {
            self.set(VARIABLE, "propagation", formats.join(","));
        }
    }

    fn sampler(&mut self) {
        const SAMPLER: &str = "OTEL_TRACES_SAMPLER";
        const ARGUMENT: &str = "OTEL_TRACES_SAMPLER_ARG";
        let read = |name: &str| {
            let name = name.to_ascii_lowercase();
            let root = name.strip_prefix("parentbased_");
            let constant = match root.unwrap_or(&name) {
                "always_on" => Some(1),
                "always_off" => Some(0),
                "traceidratio" => None,
                _ => return None,
            };
            Some((root.is_some(), constant))
        };
        let expected = "always_on, always_off or traceidratio, alone or after parentbased_";
        let Some((parent_based, constant)) = self.parse(SAMPLER, read, expected) else {
            if self.get(SAMPLER).is_none() && self.get(ARGUMENT).is_some() {
                self.0
                    .warn(format_args!("{ARGUMENT} is ignored: it needs {SAMPLER}"));
            }
            return;
        };
        self.set(SAMPLER, "sampler-parent-based", parent_based);
        // A constant is given as a ratio too, so that TRACING_SAMPLER_PARAM can still override it.
        self.set(SAMPLER, "sampler-type", "RATIO");
        let ratio = |value: &str| {
            value
                .parse::<f64>()
                .ok()
                .filter(|ratio| (0.0..=1.0).contains(ratio))
        };
        match constant {
            Some(constant) => self.set(SAMPLER, "sampler-param", constant),
            None => self.set(
                ARGUMENT,
                "sampler-param",
                self.parse(ARGUMENT, ratio, "a number from 0 to 1")
                    .unwrap_or(1.0),
            ),
        }
    }

    fn batching(&mut self) {
        self.number(
            "OTEL_BSP_SCHEDULE_DELAY",
            "schedule-delay",
            1..=u32::MAX,
            "ms",
        );
        self.number(
            "OTEL_BSP_MAX_QUEUE_SIZE",
            "max-queue-size",
            1..=8_000_000,
            "",
        );
        self.number(
            "OTEL_BSP_MAX_EXPORT_BATCH_SIZE",
            "max-export-batch-size",
            1..=8_000_000,
            "",
        );
        self.timeout("OTEL_BSP_EXPORT_TIMEOUT", "max-retry-time");
    }

    fn limits(&mut self) {
        let limits = [
            ("ATTRIBUTE_COUNT", "max-attributes"),
            ("ATTRIBUTE_COUNT", "max-attributes-per-event"),
            ("ATTRIBUTE_COUNT", "max-attributes-per-link"),
            ("ATTRIBUTE_VALUE_LENGTH", "max-attribute-value-length"),
            ("SPAN_ATTRIBUTE_COUNT", "max-attributes"),
            ("SPAN_ATTRIBUTE_VALUE_LENGTH", "max-attribute-value-length"),
            ("SPAN_EVENT_COUNT", "max-events"),
            ("SPAN_LINK_COUNT", "max-links"),
            ("EVENT_ATTRIBUTE_COUNT", "max-attributes-per-event"),
            ("LINK_ATTRIBUTE_COUNT", "max-attributes-per-link"),
        ];
        for (variable, key) in limits {
            self.number(
                &format!("OTEL_{variable}_LIMIT"),
                &format!("span-limits.{key}"),
                0..=u32::MAX,
                "",
            );
        }
    }
}

const PAIRS: &str = "key=value pairs, percent-encoded, with commas between";

fn read_pairs(list: &str) -> Option<Vec<(String, String)>> {
    let decode = |text: &str| {
        Some(
            percent_decode_str(text.trim())
                .decode_utf8()
                .ok()?
                .into_owned(),
        )
    };
    let read = |pair: &str| {
        let (key, value) = pair.split_once('=')?;
        // `Authorization: Basic …=` is no pair, and its credential must not become a key.
        let is_key = |key: &String| !key.is_empty() && !key.contains([' ', ':']);
        Some((decode(key).filter(is_key)?, decode(value)?))
    };
    list.split(',')
        .filter(|pair| !pair.trim().is_empty())
        .map(read)
        .collect()
}

/// The configuration with the variables that all providers share, and one provider's own.
pub(super) fn apply(
    config: Config,
    provider: &str,
    own: impl FnOnce(&mut StandardVariables),
) -> Config {
    let mut variables = StandardVariables(config);
    variables.switch();
    variables.service(provider);
    variables.propagation();
    variables.sampler();
    variables.batching();
    variables.limits();
    own(&mut variables);
    variables.0
}

pub(super) fn is_enabled(config: &Config) -> Result<bool, Error> {
    Ok(apply(config.clone(), "local", |_| {})
        .section("tracing")
        .get("enabled")?
        .unwrap_or(true))
}
