//! Where an endpoint is mounted.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The root path of an endpoint, such as `/health`, checked so that every router accepts it.
///
/// The leading slash is optional and a trailing one is dropped: `health`, `/health` and `/health/`
/// are the same path. Segments consist of ASCII letters, digits and `-._~`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct EndpointPath(String);

/// A path at which no endpoint can be mounted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot mount an endpoint at {path:?}: {problem}")]
pub struct PathError {
    path: String,
    problem: &'static str,
}

impl PathError {
    pub(crate) fn new(path: &str, problem: &'static str) -> Self {
        let path = path.to_owned();
        Self { path, problem }
    }
}

impl EndpointPath {
    /// The path, with its leading slash.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What follows this path in a request's path, without the slashes around it, or `None` if the
    /// request is for somewhere else. For `/health`, `/health/live/` gives `live`, `/health` gives
    /// the empty string and `/healthz` gives `None`.
    pub fn strip<'a>(&self, request_path: &'a str) -> Option<&'a str> {
        let rest = request_path.strip_prefix(self.prefix())?;
        if rest.is_empty() {
            return Some(rest);
        }
        let rest = rest.strip_prefix('/')?;
        Some(rest.strip_suffix('/').unwrap_or(rest))
    }

    /// The path without a trailing slash, which leaves nothing of the root.
    pub(crate) fn prefix(&self) -> &str {
        self.0.trim_end_matches('/')
    }
}

impl FromStr for EndpointPath {
    type Err = PathError;

    fn from_str(text: &str) -> Result<Self, PathError> {
        if text == "/" {
            return Ok(Self(text.to_owned()));
        }
        let inner = text.strip_prefix('/').unwrap_or(text);
        let inner = inner.strip_suffix('/').unwrap_or(inner);
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
        for segment in inner.split('/') {
            if matches!(segment, "" | "." | "..") {
                return Err(PathError::new(text, "a segment is empty, `.` or `..`"));
            }
            if !segment.bytes().all(is_plain) {
                let problem = "use only ASCII letters, digits and `-._~` between slashes";
                return Err(PathError::new(text, problem));
            }
        }
        Ok(Self(format!("/{inner}")))
    }
}

impl TryFrom<String> for EndpointPath {
    type Error = PathError;

    fn try_from(text: String) -> Result<Self, PathError> {
        text.parse()
    }
}

impl From<EndpointPath> for String {
    fn from(path: EndpointPath) -> String {
        path.0
    }
}

impl fmt::Display for EndpointPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
