//! Settings that cannot work.

use std::fmt;

/// A health setting that cannot work. Its text names the key and the cause.
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) key: String,
    pub(crate) problem: String,
}

impl Error {
    /// An error about `key`, which is given without its `health.` prefix.
    pub fn invalid(key: impl Into<String>, problem: impl fmt::Display) -> Self {
        let (key, problem) = (key.into(), problem.to_string());
        Self { key, problem }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "health.{}: {}", self.key, self.problem)
    }
}

impl std::error::Error for Error {}
