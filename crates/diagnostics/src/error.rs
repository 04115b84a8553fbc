//! The one error type of every Helioscope crate.

use std::borrow::Cow;
use std::fmt::{self, Display, Write};

/// A chain of sources can be a cycle.
const MAX_CAUSES: usize = 16;

/// Why a call failed. Helioscope's crates share this type, so `?` works across them.
///
/// The message is complete: it names the cause and, for a setting, the file or variable, the key
/// and what is accepted. It never quotes a secret. `Debug` shows it too, so that it reads well when
/// `main` returns the error. Its wording may change; match on the [kind](Self::kind).
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    key: Option<String>,
    problem: Cow<'static, str>,
}

/// The sort of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting, a configuration file or an argument is not acceptable.
    Invalid,
    /// Something else has the name or the place: a meter of another type, another endpoint, or a
    /// global tracer, subscriber or recorder.
    Conflict,
    /// There is no room for more baggage, or for another series.
    Full,
    /// A flush or a shutdown met its deadline before every span was delivered.
    TimedOut,
    /// A flush or a shutdown finished, but export failed.
    Undelivered,
    /// The operating system refused a file, a port or a thread.
    Io,
}

impl Error {
    /// An error with this message.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        let (key, problem) = (None, message.to_string().into());
        Self { kind, key, problem }
    }

    /// An error that allocates nothing, for what one request can cause many times.
    #[doc(hidden)]
    pub const fn fixed(kind: ErrorKind, message: &'static str) -> Self {
        Self {
            kind,
            key: None,
            problem: Cow::Borrowed(message),
        }
    }

    /// The sort of error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// An error about the setting with this full key.
    #[doc(hidden)]
    pub fn of_setting(key: impl Display, problem: impl Display) -> Self {
        let mut error = Self::new(ErrorKind::Invalid, problem);
        error.key = Some(key.to_string());
        error
    }

    /// Has `locate` restate an error [about a setting](Self::of_setting) beneath `prefix`, from the
    /// rest of its key and its problem, so that it can name the file.
    #[doc(hidden)]
    pub fn locate(self, prefix: &str, locate: impl FnOnce(&str, &str) -> Self) -> Self {
        match self.key.as_ref().and_then(|key| key.strip_prefix(prefix)) {
            Some(key) => locate(key, &self.problem),
            None => self,
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, cause)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(key) = &self.key {
            write!(f, "{key}: ")?;
        }
        f.write_str(&self.problem)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Any error's sources, outermost first.
#[doc(hidden)]
pub fn causes(
    error: &(impl std::error::Error + ?Sized),
) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(error.source(), |&cause| cause.source()).take(MAX_CAUSES)
}

/// Appends any error's message and those of its sources, as `outer: inner: root`.
#[doc(hidden)]
pub fn write_with_causes(
    text: &mut String,
    error: &(impl std::error::Error + ?Sized),
) -> fmt::Result {
    write!(text, "{error}")?;
    for cause in causes(error) {
        let mut said = String::new();
        write!(said, "{cause}")?;
        // Many errors quote their source themselves.
        if !text.ends_with(&said) {
            write!(text, ": {said}")?;
        }
    }
    Ok(())
}
