//! Settings that may be written as a map or as one line of MicroProfile's syntax.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use helioscope_config::duration;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::ByName;

enum Written<V> {
    Line(String),
    Map(BTreeMap<String, V>),
}

/// Not `untagged`, which would hide the type of the values from the configuration's reader.
fn line_or_map<'de, V: Deserialize<'de>, D: Deserializer<'de>>(
    from: D,
) -> Result<Written<V>, D::Error> {
    struct Either<V>(PhantomData<V>);

    impl<'de, V: Deserialize<'de>> Visitor<'de> for Either<V> {
        type Value = Written<V>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("names with values, as a section or as name=value")
        }

        fn visit_str<E: Error>(self, line: &str) -> Result<Self::Value, E> {
            Ok(Written::Line(line.to_owned()))
        }

        fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
            let entries = std::iter::from_fn(|| entries.next_entry().transpose());
            entries.collect::<Result<_, _>>().map(Written::Map)
        }
    }

    from.deserialize_any(Either(PhantomData))
}

/// Reads a map, or `a=1,b=2` with the escapes `\,` and `\=`.
pub(super) fn tags<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    let line = match line_or_map(from)? {
        Written::Map(tags) => return Ok(tags),
        Written::Line(line) => line,
    };
    let unescape = |text: &str| text.trim().replace("\\,", ",").replace("\\=", "=");
    let pairs = split_unescaped(&line, ',').filter(|pair| !pair.trim().is_empty());
    // A tag without `=` gets a blank value, which is then reported with any other faults.
    let tags = pairs.map(|pair| {
        let key = split_unescaped(pair, '=').next().unwrap_or(pair);
        (
            unescape(key),
            unescape(pair.get(key.len() + 1..).unwrap_or_default()),
        )
    });
    Ok(tags.collect())
}

fn split_unescaped(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut previous = separator;
    text.split(move |c| std::mem::replace(&mut previous, c) != '\\' && c == separator)
}

fn by_name<'de, T, D: Deserializer<'de>>(
    from: D,
    parse: fn(&str) -> Result<T, String>,
) -> Result<ByName<T>, D::Error> {
    let mut rules: Vec<(String, Vec<String>)> = Vec::new();
    match line_or_map(from)? {
        Written::Map(map) => {
            rules.extend(map);
            rules.sort_by_key(|(pattern, _)| (!pattern.ends_with('*'), pattern.len()));
        }
        Written::Line(line) => {
            for rule in line.split(';').filter(|rule| !rule.trim().is_empty()) {
                let malformed =
                    || Error::custom(format_args!("expected name=value,value but found {rule:?}"));
                let (pattern, values) = rule.split_once('=').ok_or_else(malformed)?;
                rules.push((
                    pattern.trim().to_owned(),
                    values.split(',').map(str::to_owned).collect(),
                ));
            }
        }
    }
    let mut by_name = ByName::default();
    for (pattern, values) in rules {
        let values = values
            .iter()
            .map(|value| value.trim())
            .filter(|value| !value.is_empty());
        let values: Result<Vec<T>, _> = values.map(parse).collect();
        let values =
            values.map_err(|problem| Error::custom(format_args!("for {pattern:?}, {problem}")))?;
        by_name.set(pattern, values);
    }
    Ok(by_name)
}

impl<'de> Deserialize<'de> for ByName<f64> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        by_name(from, |text| {
            text.parse()
                .map_err(|_| format!("{text:?} is not a number"))
        })
    }
}

impl<'de> Deserialize<'de> for ByName<Duration> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        by_name(from, |text| {
            let unit = if text.parse::<f64>().is_ok() {
                "ms"
            } else {
                ""
            };
            duration::parse(&format!("{text}{unit}")).map_err(|error| error.to_string())
        })
    }
}

/// One line, since a map would lose the order of the patterns.
fn write_line<T: fmt::Debug, S: Serializer>(by_name: &ByName<T>, to: S) -> Result<S::Ok, S::Error> {
    let rules = by_name.0.iter().map(|(pattern, values)| {
        let values: Vec<_> = values.iter().map(|value| format!("{value:?}")).collect();
        format!("{pattern}={}", values.join(","))
    });
    to.serialize_str(&rules.collect::<Vec<_>>().join(";"))
}

impl Serialize for ByName<f64> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        write_line(self, to)
    }
}

impl Serialize for ByName<Duration> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        write_line(self, to)
    }
}
