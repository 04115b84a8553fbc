/// Why a bridge could not be set up.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A filter could not be read.
    #[error("{setting}: {problem}; write a filter like \"info,sqlx=warn\"")]
    #[non_exhaustive]
    InvalidFilter {
        /// The key or the variable that held it.
        setting: &'static str,
        /// What is wrong with it.
        problem: String,
    },
    /// The `tracing` crate has a global subscriber already.
    #[error("a global `tracing` subscriber is already installed; add `span_layer` to that one")]
    SubscriberInstalled,
    /// The `metrics` crate has a global recorder already.
    #[error("a global `metrics` recorder is already installed")]
    RecorderInstalled,
}
