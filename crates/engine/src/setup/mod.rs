//! From code, variables and files to a running tracer: [`Options`], then [`Setup`], then [`Plan`].

mod accessors;
mod endpoint;
mod header_names;
mod options;
mod plan;
mod registry;
mod setters;
mod settings;
mod standard;

use std::fmt;

pub use endpoint::Endpoint;
use helioscope_config::Section;
use helioscope_propagation::Propagators;
pub use options::Options;
pub use plan::Plan;
pub use registry::ProviderRegistration;
use serde::Serialize;
pub(crate) use settings::SamplerType;
pub use settings::{Compression, Protocol, Settings, SpanProcessorType};
pub use standard::StandardVariables;
use tracing_api::Tracer;
use tracing_api::provider::Provider;

use crate::export::Pipeline;
use crate::provider::Engine;
use crate::sampler::Sampler;
use crate::{Config, Error, Exporter, Propagation};

/// The settings that all providers share, read and checked, for one provider to complete.
pub struct Setup {
    name: &'static str,
    config: Config,
    section: Section,
    pub(crate) settings: Settings,
    own_settings: serde_json::Value,
    listeners: Vec<options::Listener>,
}

impl Setup {
    /// The shared settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// An error that names a key's source, the key, and `problem`.
    pub fn invalid(&self, key: &str, problem: impl fmt::Display) -> Error {
        self.section.invalid(key, problem)
    }

    /// Logs a warning about the settings, and adds it to the configuration's warnings.
    pub fn warn(&self, message: impl fmt::Display) {
        self.config.warn(message);
    }

    /// The collector's address, with these defaults for what is not set.
    pub fn endpoint(&mut self, host: &str, port: u16, path: &str) -> Result<Endpoint, Error> {
        let settings = &mut self.settings;
        settings.host.get_or_insert_with(|| host.to_owned());
        settings.port.get_or_insert(port.into());
        settings.path.get_or_insert_with(|| path.to_owned());
        Endpoint::new(settings).map_err(|(key, problem)| self.invalid(key, problem))
    }

    /// Sets the header formats that apply unless `propagation` is set; W3C if this is not called.
    pub fn default_propagation(&mut self, formats: &[Propagation]) {
        let names = || {
            formats
                .iter()
                .map(|format| format.as_str().to_owned())
                .collect()
        };
        self.settings.propagation.get_or_insert_with(names);
    }

    /// The header formats in effect.
    pub fn propagators(&mut self) -> Result<Propagators, Error> {
        self.default_propagation(&[Propagation::W3C]);
        let formats: Vec<_> = self
            .settings
            .propagation
            .iter()
            .flatten()
            .map(|name| Propagation::named(name))
            .collect();
        Propagators::new(&formats).map_err(|error| self.invalid("propagation", error))
    }

    /// Adds the provider's own settings, as they are in effect, to [`Plan::settings`].
    pub fn show(&mut self, own_settings: &impl Serialize) {
        self.own_settings = serde_json::to_value(own_settings).unwrap_or_default();
    }

    /// Plans a tracer whose spans go through the engine to an exporter.
    ///
    /// `exporter` is not called while tracing is disabled. It should check what it can, and open no
    /// connection.
    pub fn export<E: Exporter>(
        self,
        exporter: impl FnOnce(&Self) -> Result<E, Error>,
    ) -> Result<Plan, Error> {
        self.export_with(exporter, |_| {})
    }

    pub(crate) fn export_with<E: Exporter>(
        mut self,
        exporter: impl FnOnce(&Self) -> Result<E, Error>,
        adjust: impl FnOnce(&mut Engine) + Send + 'static,
    ) -> Result<Plan, Error> {
        let exporter = self.settings.enabled.then(|| exporter(&self)).transpose()?;
        let mut engine = Engine {
            name: self.name,
            propagators: self.propagators()?,
            sampler: Sampler::new(&self.settings),
            settings: self.settings.clone(),
            pipeline: None,
            open_spans: None,
        };
        Ok(Plan::new(self, move || {
            let start = |exporter| Pipeline::start(Box::new(exporter), &engine.settings);
            engine.pipeline = exporter.map(start).transpose()?;
            adjust(&mut engine);
            Ok(Tracer::new(engine))
        }))
    }

    /// Plans a tracer over a provider that does its own sampling and delivery.
    pub fn provide(self, provider: impl Provider) -> Plan {
        Plan::new(self, || Ok(Tracer::new(provider)))
    }
}

impl fmt::Debug for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setup")
            .field("name", &self.name)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
