use serde::{Deserialize, Deserializer, Serialize, de};
use tracing_subscriber::filter::Targets;

use super::filter;
use crate::Error;

/// What is logged and how, and what joins traces: the `logging` section of the configuration.
///
/// A filter is a list of levels, each for everything or for a target and all beneath it, such as
/// `info,sqlx=warn`. The two filters are independent.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct LogSettings {
    /// The filter for log lines; `info` by default.
    #[serde(deserialize_with = "valid_filter")]
    pub level: String,
    /// The form of log lines.
    pub format: LogFormat,
    /// The filter for the spans and events that join traces; `info` by default.
    #[serde(deserialize_with = "valid_filter")]
    pub spans: String,
}

/// The form of log lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LogFormat {
    /// Text, with `key=value` fields.
    #[default]
    Plain,
    /// One JSON object a line.
    Json,
}

impl Default for LogSettings {
    fn default() -> Self {
        Self {
            level: "info".to_owned(),
            format: LogFormat::default(),
            spans: "info".to_owned(),
        }
    }
}

impl LogSettings {
    pub(super) fn log_filter(&self) -> Result<Targets, Error> {
        filter::for_logs("logging.level", &self.level)
    }

    pub(super) fn span_filter(&self) -> Result<Targets, Error> {
        filter::parse("logging.spans", &self.spans)
    }
}

/// Checked as it is read, so that the error can name the file.
fn valid_filter<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    filter::parse("not a filter", &text).map_err(de::Error::custom)?;
    Ok(text)
}
