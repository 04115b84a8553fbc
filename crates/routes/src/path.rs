//! Where an endpoint is mounted.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind};

/// The root path of an endpoint, such as `/health`, checked so that every router accepts it.
///
/// The leading slash is optional and a trailing one is dropped: `health`, `/health` and `/health/`
/// are the same path. Segments consist of ASCII letters, digits and `-._~`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct EndpointPath(String);

pub(crate) fn cannot_mount(kind: ErrorKind, path: &str, problem: &str) -> Error {
    Error::new(
        kind,
        format_args!("cannot mount an endpoint at {path:?}: {problem}"),
    )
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
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text == "/" {
            return Ok(Self(text.to_owned()));
        }
        let inner = text.strip_prefix('/').unwrap_or(text);
        let inner = inner.strip_suffix('/').unwrap_or(inner);
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
        for segment in inner.split('/') {
            if matches!(segment, "" | "." | "..") {
                return Err(cannot_mount(
                    ErrorKind::Invalid,
                    text,
                    "a segment is empty, `.` or `..`",
                ));
            }
            if !segment.bytes().all(is_plain) {
                let problem = "use only ASCII letters, digits and `-._~` between slashes";
                return Err(cannot_mount(ErrorKind::Invalid, text, problem));
            }
        }
        Ok(Self(format!("/{inner}")))
    }
}

impl TryFrom<String> for EndpointPath {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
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
