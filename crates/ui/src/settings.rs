use std::time::Duration;

use helioscope_config::{Config, Error, duration};
use serde::{Deserialize, Serialize};
use tracing_api::TraceId;

const LEAST_BYTES: usize = 64 * 1024;

/// The `observe.ui` section of the configuration.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Whether the page is served and traces are kept for it; false by default.
    pub enabled: bool,
    /// The most traces that are kept; 1,000 by default.
    pub max_traces: usize,
    /// The most memory that they take; 32 MiB by default. One trace gets about an eighth.
    pub max_bytes: usize,
    /// A trace with a span that takes this long counts as slow; 500 ms by default.
    #[serde(with = "duration")]
    pub slow_threshold: Duration,
    /// Where a backend shows a trace, such as `http://localhost:16686/trace/{trace_id}`.
    pub trace_url: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: false,
            max_traces: 1000,
            max_bytes: 32 * 1024 * 1024,
            slow_threshold: Duration::from_millis(500),
            trace_url: None,
        }
    }
}

impl Settings {
    /// Reads and checks `observe.ui`.
    pub fn from_config(config: &Config) -> Result<Self, Error> {
        let section = config.section("observe.ui");
        let settings: Self = section.read()?;
        if settings.max_traces == 0 {
            return Err(section.invalid("max-traces", "must be at least 1"));
        }
        if settings.max_bytes < LEAST_BYTES {
            return Err(section.invalid("max-bytes", format!("must be at least {LEAST_BYTES}")));
        }
        if settings.trace_url.is_some() && settings.template().is_none() {
            let problem =
                "expected an http:// or https:// URL with `{trace_id}` and no credentials";
            return Err(section.invalid("trace-url", problem));
        }
        Ok(settings)
    }

    /// The trace's address in the backend.
    pub(crate) fn backend_url(&self, id: TraceId) -> Option<String> {
        Some(self.template()?.replace("{trace_id}", &id.to_string()))
    }

    fn template(&self) -> Option<&str> {
        let url = self.trace_url.as_deref()?;
        let rest = url
            .strip_prefix("http://")
            .or(url.strip_prefix("https://"))?;
        let authority = rest.split('/').next()?;
        (!authority.contains('@') && rest.contains("{trace_id}")).then_some(url)
    }
}
