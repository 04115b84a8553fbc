//! The application's own section of the configuration.

use std::time::Duration;

use helioscope::config::{Config, Error, Secret, duration};
use reqwest::Url;
use serde::{Deserialize, Serialize, Serializer};

#[derive(Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct AppSettings {
    pub(crate) greeting: String,
    /// What `/greet/outbound` calls; this service's own `/greet` if unset.
    #[serde(serialize_with = "without_secrets")]
    pub(crate) upstream: Option<String>,
    /// The bearer token for `/admin`. Without one, nobody gets in.
    pub(crate) admin_token: Option<Secret>,
    #[serde(with = "duration")]
    pub(crate) ready_after: Duration,
    #[serde(with = "duration")]
    pub(crate) started_after: Duration,
}

impl Default for AppSettings {
    fn default() -> Self {
        Self {
            greeting: "Hello".to_owned(),
            upstream: None,
            admin_token: None,
            ready_after: Duration::ZERO,
            started_after: Duration::ZERO,
        }
    }
}

impl AppSettings {
    pub(crate) fn from_config(config: &Config) -> Result<Self, Error> {
        let section = config.section("app");
        let settings: Self = section.read()?;
        let is_callable = |url: &String| Url::parse(url).is_ok_and(|url| url.scheme() == "http");
        if !settings.upstream.iter().all(is_callable) {
            return Err(section.invalid("upstream", "expected an http:// URL"));
        }
        Ok(settings)
    }
}

/// A URL's credentials and query may be secrets.
fn without_secrets<S: Serializer>(url: &Option<String>, serializer: S) -> Result<S::Ok, S::Error> {
    let url = url.as_deref().and_then(|url| Url::parse(url).ok());
    url.map(|url| url.origin().ascii_serialization() + url.path())
        .serialize(serializer)
}
