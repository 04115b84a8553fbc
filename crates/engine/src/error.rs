use tracing_api::InstallError;

/// Why a tracer could not be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is wrong. The message names its source, its key and what is accepted.
    #[error(transparent)]
    Config(#[from] helioscope_config::Error),
    /// Another tracer is the global one already.
    #[error("{0}; set `global` to false for a second tracer")]
    Global(InstallError),
    /// The provider could not start.
    #[error("tracing could not start: {0}")]
    Start(String),
}
