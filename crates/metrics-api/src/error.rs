use std::fmt;

/// Why a meter could not be registered, or settings could not be applied.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sort of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The name is taken by a meter of another type, or two names or two tag keys are the same
    /// once sanitised.
    Conflict,
    /// A name, unit, bound, percentile or setting is not acceptable.
    Invalid,
    /// A callback would pass the limit on series. It has no updates for the overflow series.
    TooManySeries,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self { kind, message }
    }

    pub(crate) fn of_meter(kind: ErrorKind, name: &str, problem: impl fmt::Display) -> Self {
        Self::new(kind, format_args!("meter {name:?}: {problem}"))
    }

    /// The sort of error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
