use std::fmt;

use helioscope_config::{Secret, keys_of};
use serde::de::DeserializeOwned;
use tracing_api::{SpanListener, Tracer, Value};

use super::endpoint::UrlParts;
use super::{Settings, Setup, StandardVariables, registry, standard};
use crate::{Config, Error, Plan};

/// Keys under `tracing` that other crates read.
const OTHERS_KEYS: [&str; 5] = ["provider", "components", "paths", "conventions", "client"];

type Edit = Box<dyn FnOnce(&mut Settings) -> Result<(), Error> + Send>;
pub(super) type Listener = Box<dyn FnOnce(&Tracer) + Send>;

/// What a provider's builder has been told in code. [`builder_methods!`](crate::builder_methods)
/// gives the builder its setters.
#[derive(Default)]
pub struct Options {
    config: Option<Config>,
    edits: Vec<Edit>,
    listeners: Vec<Listener>,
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
        let config = standard::apply(self.config.unwrap_or_else(Config::from_env), variables);
        let section = config
            .section("tracing")
            .overlay(&format!("tracing.{name}"))
            .beside(&[name])
            .beside(&OTHERS_KEYS)
            .beside(&registry::WELL_KNOWN)
            .beside(&Plan::providers());
        let mut settings: Settings = section.clone().beside(keys_of::<T>()).read()?;
        let own = section.read_part()?;
        for edit in self.edits {
            edit(&mut settings)?;
        }
        settings.normalise();
        settings
            .check()
            .map_err(|(key, problem)| section.invalid(key, problem))?;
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

    #[doc(hidden)]
    pub fn set_config(&mut self, config: &Config) {
        self.config = Some(config.clone());
    }

    #[doc(hidden)]
    pub fn edit(&mut self, edit: impl FnOnce(&mut Settings) + Send + 'static) {
        self.edits.push(Box::new(|settings| {
            edit(settings);
            Ok(())
        }));
    }

    #[doc(hidden)]
    pub fn set_endpoint(&mut self, url: &str) {
        let parts = UrlParts::parse(url);
        self.edits.push(Box::new(|settings| {
            let parts = parts.map_err(|problem| Error::Start(format!("`endpoint`: {problem}")))?;
            settings.protocol = parts.protocol;
            settings.host = Some(parts.host);
            settings.port = Some(parts.port);
            settings.path = parts.path;
            Ok(())
        }));
    }

    #[doc(hidden)]
    pub fn set_tag(&mut self, key: String, value: Value<'static>) {
        self.edit(move |settings| {
            settings.tags.remove(&key);
            settings.boolean_tags.remove(&key);
            settings.int_tags.remove(&key);
            match value {
                Value::Bool(flag) => settings.boolean_tags.extend([(key, flag)]),
                Value::Int(number) => settings.int_tags.extend([(key, number)]),
                other => settings.tags.extend([(key, other.to_string())]),
            }
        });
    }

    #[doc(hidden)]
    pub fn set_header(&mut self, name: String, value: String) {
        self.edit(move |settings| {
            settings
                .headers
                .retain(|held, _| !held.eq_ignore_ascii_case(&name));
            settings.headers.insert(name, Secret::new(value));
        });
    }

    #[doc(hidden)]
    pub fn add_listener(&mut self, listener: impl SpanListener) {
        self.listeners
            .push(Box::new(|tracer| tracer.register(listener)));
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").finish_non_exhaustive()
    }
}

/// Writes the setters that every provider's builder has, inside its `impl` block.
///
/// The builder keeps its [`Options`] in a field named `options`. `builder_methods!()` gives the
/// setters for any provider, `builder_methods!(export)` those for sampling and the queue, and
/// `builder_methods!(collector)` those for a collector on the network.
#[macro_export]
macro_rules! builder_methods {
    () => {
        /// Reads this configuration in place of the environment alone. Setters take precedence.
        pub fn config(mut self, config: &$crate::Config) -> Self {
            self.options.set_config(config);
            self
        }

        /// Registers a listener on the tracer.
        pub fn listener(mut self, listener: impl $crate::__tracing_api::SpanListener) -> Self {
            self.options.add_listener(listener);
            self
        }

        $crate::builder_methods! { @setters
            /// Sets the service's name; the executable's by default.
            service(name: &str) => service = name.to_owned();
            /// With false, no span is recorded, while incoming context still passes downstream.
            enabled(enabled: bool) => enabled = enabled;
            /// With false, the tracer is not installed as the global one. A process has one at most.
            global(global: bool) => global = global;
            /// Sets the header formats, in place of the provider's own.
            propagation(formats: &[$crate::Propagation]) =>
                propagation = Some(formats.iter().map(|format| format.as_str().to_owned()).collect());
            /// Sets how much a span may record.
            limits(limits: $crate::__tracing_api::Limits) => span_limits = limits.into();
        }
    };
    (export) => {
        /// Adds a tag that describes the service: text, a boolean or an integer.
        pub fn tag<'v>(mut self, key: &str, value: impl Into<$crate::__tracing_api::Value<'v>>) -> Self {
            self.options.set_tag(key.to_owned(), value.into().into_owned());
            self
        }

        /// Sets the share of new traces that is sampled, from 0 to 1; all by default.
        pub fn sample_ratio(mut self, ratio: f64) -> Self {
            self.options.edit(move |settings| {
                settings.sampler_type = Some($crate::SamplerType::Ratio);
                settings.sampler_param = ratio;
            });
            self
        }

        $crate::builder_methods! { @setters
            /// Sets whether spans are sent at once or in batches.
            span_processor_type(kind: $crate::SpanProcessorType) => span_processor_type = kind;
            /// Sets the longest that a span waits for its batch; five seconds by default.
            schedule_delay(delay: ::std::time::Duration) => schedule_delay = delay;
            /// Sets the most spans held for export; 2,048 by default.
            max_queue_size(spans: usize) => max_queue_size = spans;
            /// Sets the most spans in one request; 512 by default.
            max_export_batch_size(spans: usize) => max_export_batch_size = spans;
        }
    };
    (collector) => {
        /// Sets the collector's protocol, host, port and path at once. Without a path in the URL,
        /// the provider's usual one is used.
        pub fn endpoint(mut self, url: &str) -> Self {
            self.options.set_endpoint(url);
            self
        }

        /// Adds a header to each request to the collector. Its value is kept out of logs.
        pub fn header(mut self, name: &str, value: &str) -> Self {
            self.options.set_header(name.to_owned(), value.to_owned());
            self
        }

        $crate::builder_methods! { @setters
            /// Sets whether the collector is reached over TLS.
            protocol(protocol: $crate::Protocol) => protocol = protocol;
            /// Sets the collector's host.
            host(host: &str) => host = Some(host.to_owned());
            /// Sets the collector's port.
            port(port: u16) => port = Some(port.into());
            /// Sets the collector's path.
            path(path: &str) => path = Some(path.to_owned());
            /// Sets how requests are compressed; not at all by default.
            compression(compression: $crate::Compression) => compression = compression;
            /// Sets how long one request may take; ten seconds by default.
            exporter_timeout(timeout: ::std::time::Duration) => exporter_timeout = timeout;
            /// Sets how long a batch is retried; a minute by default.
            max_retry_time(time: ::std::time::Duration) => max_retry_time = time;
            /// Sets the certificates to trust, in place of the system's.
            trusted_cert_pem(pem: $crate::Resource) => trusted_cert_pem = Some(pem);
            /// Sets the certificate chain for mutual TLS.
            client_cert_pem(pem: $crate::Resource) => client_cert_pem = Some(pem);
            /// Sets the private key for mutual TLS.
            private_key_pem(pem: $crate::Resource) => private_key_pem = Some(pem);
        }
    };
    (@setters $($(#[$doc:meta])* $method:ident($argument:ident: $type:ty) => $field:ident = $value:expr;)*) => {$(
        $(#[$doc])*
        pub fn $method(mut self, $argument: $type) -> Self {
            let value = $value;
            self.options.edit(move |settings| settings.$field = value);
            self
        }
    )*};
}
