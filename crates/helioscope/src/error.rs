use std::fmt;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why Helioscope could not start or serve. `Debug` shows the message too, so that it reads well
/// when `main` returns it.
pub struct Error(Cause);

impl Error {
    pub(crate) fn new(cause: impl Into<Cause>) -> Self {
        Self(cause.into())
    }

    pub(crate) fn listening(host: &str, port: u16, keys: &str, cause: &std::io::Error) -> Self {
        Self::new(format!(
            "cannot listen on {host}, port {port} ({keys}): {cause}"
        ))
    }
}

impl From<helioscope_config::Error> for Error {
    fn from(cause: helioscope_config::Error) -> Self {
        Self::new(cause)
    }
}

impl From<metrics_api::Error> for Error {
    fn from(cause: metrics_api::Error) -> Self {
        Self::new(cause)
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}
