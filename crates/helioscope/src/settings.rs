//! Every section of the configuration, read in one place.

use std::time::Duration;

use helioscope_config::{Config, duration, keys_of};
use helioscope_engine::Plan;
use helioscope_routes::server::ObserveSettings;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::Error;

const SECTIONS: [&str; 5] = ["server", "observe", "tracing", "metrics", "health"];

/// The `server` keys that [`Helioscope::serve`](crate::Helioscope::serve) follows.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ServerSettings {
    /// The address to listen on; `127.0.0.1` by default. A container needs `0.0.0.0`.
    pub host: String,
    /// The port; 8080 by default, and any free one for 0.
    pub port: u16,
    /// How long it goes on serving after readiness turns DOWN, for load balancers to notice; no
    /// time by default.
    #[serde(with = "duration")]
    pub drain_delay: Duration,
    /// How long running requests then get to finish; 20 seconds by default.
    #[serde(with = "duration")]
    pub shutdown_grace_period: Duration,
}

impl Default for ServerSettings {
    fn default() -> Self {
        Self {
            host: "127.0.0.1".to_owned(),
            port: 8080,
            drain_delay: Duration::ZERO,
            shutdown_grace_period: Duration::from_secs(20),
        }
    }
}

impl ServerSettings {
    /// Reads them. Other keys under `server` are left to the application.
    pub fn from_config(config: &Config) -> Result<Self, Error> {
        let section = config.section("server");
        section.warn_of_near_misses(keys_of::<Self>());
        section.read_part()
    }
}

/// These are beside keys that are read, and someone may count on them to close the endpoints.
fn warn_of_helidons_observe_keys(config: &Config) {
    for key in ["enabled", "endpoint"] {
        let written = format!("server.features.observe.{key}");
        if config.section(&written).exists() {
            config.warn(format_args!(
                "{written} has no effect; set health.{key} and metrics.{key}"
            ));
        }
    }
}

pub(crate) struct Settings {
    pub(crate) server: ServerSettings,
    pub(crate) observe: ObserveSettings,
    #[cfg(feature = "ui")]
    pub(crate) ui: helioscope_ui::Settings,
    pub(crate) http: helioscope_http::Settings,
    pub(crate) metrics: metrics_api::Settings,
    pub(crate) health: health_api::Settings,
}

impl Settings {
    pub(crate) fn read(config: &Config) -> Result<Self, Error> {
        config.section("").warn_of_near_misses(&SECTIONS);
        warn_of_helidons_observe_keys(config);
        let (server, mut observe) = (
            ServerSettings::from_config(config)?,
            ObserveSettings::from_config(config)?,
        );
        // A second port must not open a service to a network that its first is closed to.
        if config.section("observe").get::<String>("host")?.is_none() {
            observe.host.clone_from(&server.host);
        }
        #[cfg(not(feature = "ui"))]
        if config.section("observe.ui").get("enabled")? == Some(true) {
            config.warn(
                "`observe.ui.enabled` is true, but the page needs the `ui` feature of `helioscope`",
            );
        }
        Ok(Self {
            server,
            observe,
            #[cfg(feature = "ui")]
            ui: helioscope_ui::Settings::from_config(config)?,
            http: helioscope_http::Settings::from_config(config)?,
            metrics: metrics_api::Settings::from_config(config)?,
            health: health_api::Settings::from_config(config)?,
        })
    }

    pub(crate) fn to_json(&self, plan: &Plan) -> Value {
        let mut tracing = plan.settings();
        // These two are read from MicroProfile's section, and are shown there.
        let mut opentracing = json!({});
        for (key, value) in json!(self.http).as_object().into_iter().flatten() {
            let is_microprofile =
                matches!(key.as_str(), "skip-pattern" | "operation-name-provider");
            let section = if is_microprofile {
                &mut opentracing
            } else {
                &mut tracing
            };
            section[key] = value.clone();
        }
        #[cfg_attr(not(feature = "ui"), expect(unused_mut))]
        let mut observe = json!(self.observe);
        #[cfg(feature = "ui")]
        {
            observe["ui"] = json!(self.ui);
        }
        json!({
            "server": self.server,
            "observe": observe,
            "tracing": tracing,
            "metrics": self.metrics,
            "health": self.health,
            "mp": { "opentracing": { "server": opentracing } },
        })
    }
}
