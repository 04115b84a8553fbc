use helioscope_config::{Config, Error};

use super::Settings;
use crate::registry::Policy;

const OLD_REST_REQUEST_KEY: &str = "rest-request-enabled";
const JAVA_ONLY_KEYS: [&str; 2] = ["gc-time-type", "virtual-threads"];

impl Settings {
    /// Reads and checks the `metrics` section.
    ///
    /// The same keys are read under `mp.metrics`, which `metrics` overrides, and under
    /// `server.features.observe.observers.metrics`, which overrides both.
    ///
    /// ```
    /// use helioscope_config::{Config, Format};
    ///
    /// let config = Config::parse("metrics: {app-name: orders}", Format::Yaml)?;
    /// let settings = metrics_api::Settings::from_config(&config)?;
    /// assert_eq!(settings.app_name.as_deref(), Some("orders"));
    /// # Ok::<(), helioscope_config::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a value is not acceptable. The error names the file or variable, and the key.
    pub fn from_config(config: &Config) -> Result<Self, Error> {
        let section = (config.section("mp.metrics"))
            .overlay("metrics")
            .overlay("server.features.observe.observers.metrics")
            .beside(&[OLD_REST_REQUEST_KEY, JAVA_ONLY_KEYS[0], JAVA_ONLY_KEYS[1]]);
        let mut settings: Self = section.read()?;
        if settings.rest_request.enabled.is_none() {
            settings.rest_request.enabled = section.get(OLD_REST_REQUEST_KEY)?;
        }
        for key in JAVA_ONLY_KEYS {
            if section.get::<serde::de::IgnoredAny>(key)?.is_some() {
                config.warn(format_args!(
                    "metrics.{key} concerns the JVM, and has no effect"
                ));
            }
        }
        Policy::new(&settings).map_err(|fault| section.invalid(&fault.key, fault.problem))?;
        Ok(settings)
    }
}
