use std::fmt;

use helioscope_config::Config;

/// A setting that is not acceptable. Its message names the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    key: String,
    problem: String,
}

impl Error {
    pub(crate) fn new(key: impl Into<String>, problem: impl fmt::Display) -> Self {
        Self {
            key: key.into(),
            problem: problem.to_string(),
        }
    }

    /// The same error, naming the file or variable that set the key.
    pub(crate) fn in_config(self, config: &Config) -> helioscope_config::Error {
        config.section("").invalid(&self.key, self.problem)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.key, self.problem)
    }
}

impl std::error::Error for Error {}
