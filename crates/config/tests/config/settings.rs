//! Settings shaped like the real ones, and short ways to read them.

use std::collections::BTreeMap;
use std::time::Duration;

use helioscope_config::{Config, Error, Format, Resource, Secret};
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Tracing {
    pub(crate) service: Option<String>,
    pub(crate) enabled: Option<bool>,
    pub(crate) host: Option<String>,
    pub(crate) port: Option<u16>,
    pub(crate) path: Option<String>,
    pub(crate) sampler_param: Option<f64>,
    #[serde(
        with = "helioscope_config::duration::option",
        alias = "delay",
        alias = "wait"
    )]
    pub(crate) schedule_delay: Option<Duration>,
    pub(crate) propagation: Vec<Propagation>,
    pub(crate) tags: BTreeMap<String, String>,
    pub(crate) int_tags: BTreeMap<String, i64>,
    pub(crate) headers: BTreeMap<String, Secret>,
    pub(crate) private_key_pem: Option<Resource>,
    pub(crate) paths: Vec<Rule>,
    pub(crate) components: BTreeMap<String, Component>,
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(crate) enum Propagation {
    B3,
    B3Single,
    #[serde(alias = "tracecontext")]
    W3c,
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub(crate) struct Rule {
    pub(crate) path: String,
    pub(crate) enabled: Option<bool>,
}

#[derive(Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Component {
    pub(crate) enabled: Option<bool>,
    pub(crate) spans: Vec<Span>,
}

#[derive(Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Span {
    pub(crate) name: String,
    pub(crate) new_name: String,
}

pub(crate) fn yaml(text: &str) -> Config {
    Config::parse(text, Format::Yaml).unwrap()
}

pub(crate) fn properties(text: &str) -> Config {
    Config::parse(text, Format::Properties).unwrap()
}

pub(crate) fn variables(pairs: &[(&str, &str)]) -> Config {
    Config::default().with_variables(pairs.iter().copied())
}

/// Loads a real file, and takes care that the error's text does not depend on where it lies.
pub(crate) fn load(name: &str, bytes: impl AsRef<[u8]>) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    Config::load(&path).map_err(|error| error.to_string().replace(path.to_str().unwrap(), name))
}

pub(crate) fn try_read(config: &Config) -> Result<Tracing, Error> {
    // With logging off, warnings would go to standard error, past the test harness.
    log::set_max_level(log::LevelFilter::Warn);
    config.section("tracing").read()
}

/// Reads `tracing`, which must give no warning.
#[track_caller]
pub(crate) fn read(config: &Config) -> Tracing {
    let (tracing, warnings) = read_warned(config);
    assert_eq!(warnings, [""; 0]);
    tracing
}

#[track_caller]
pub(crate) fn read_warned(config: &Config) -> (Tracing, Vec<String>) {
    (try_read(config).unwrap(), config.warnings())
}

#[track_caller]
pub(crate) fn error(config: &Config) -> String {
    try_read(config).unwrap_err().to_string()
}

#[track_caller]
pub(crate) fn refusal(text: &str, format: Format) -> String {
    Config::parse(text, format).unwrap_err().to_string()
}

pub(crate) fn pairs(map: &BTreeMap<String, String>) -> Vec<(&str, &str)> {
    map.iter()
        .map(|(name, value)| (name.as_str(), value.as_str()))
        .collect()
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{text:?} lacks {part:?}");
}
