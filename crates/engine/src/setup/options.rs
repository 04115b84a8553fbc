use std::fmt;

use helioscope_config::keys_of;
use serde::de::{DeserializeOwned, IgnoredAny};
use tracing_api::Tracer;

use super::{Settings, Setup, StandardVariables, header_names, registry, standard};
use crate::{Config, Error, Plan};

/// Keys under `tracing` that other crates read.
const OTHERS_KEYS: [&str; 5] = ["provider", "components", "paths", "conventions", "client"];
/// Not a key, though the builders have such a setter.
const ENDPOINT: &str = "endpoint";

pub(super) type Edit = Box<dyn FnOnce(&mut Settings) -> Result<(), Error> + Send>;
pub(super) type Listener = Box<dyn FnOnce(&Tracer) + Send>;

/// What a provider's builder has been told in code. [`builder_methods!`](crate::builder_methods)
/// gives the builder its setters.
#[derive(Default)]
pub struct Options {
    pub(super) config: Option<Config>,
    pub(super) edits: Vec<Edit>,
    pub(super) listeners: Vec<Listener>,
}

impl Options {
    /// Options that read this configuration. The default reads the environment alone.
    pub fn from_config(config: &Config) -> Self {
        Self {
            config: Some(config.clone()),
            ..Self::default()
        }
    }

    /// Reads and checks the shared settings, and reads `T`, the struct of the provider's own keys.
    ///
    /// `variables` maps the `OTEL_*` variables that are the provider's own to keys.
    pub fn load<T: DeserializeOwned>(
        self,
        name: &'static str,
        variables: impl FnOnce(&mut StandardVariables),
    ) -> Result<(Setup, T), Error> {
        let config = standard::apply(
            self.config.unwrap_or_else(Config::from_env),
            name,
            variables,
        );
        let section = config
            .section("tracing")
            .overlay(&format!("tracing.{name}"))
            .beside(&[name, ENDPOINT])
            .beside(&OTHERS_KEYS)
            .beside(&registry::WELL_KNOWN)
            .beside(&Plan::providers());
        let mut settings: Settings = section.clone().beside(keys_of::<T>()).read()?;
        let own = section.read_part()?;
        if !keys_of::<T>().contains(&ENDPOINT) && section.get::<IgnoredAny>(ENDPOINT)?.is_some() {
            let advice = "unknown key, ignored; set `protocol`, `host`, `port` and `path`";
            config.warn(section.invalid(ENDPOINT, advice));
        }
        for edit in self.edits {
            edit(&mut settings)?;
        }
        settings.normalise();
        settings
            .check()
            .map_err(|(key, problem)| section.invalid(key, problem))?;
        header_names::check(&settings, &section)?;
        let own_settings = serde_json::Value::Null;
        Ok((
            Setup {
                name,
                config,
                section,
                settings,
                own_settings,
                listeners: self.listeners,
            },
            own,
        ))
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").finish_non_exhaustive()
    }
}
