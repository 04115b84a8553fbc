use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

pub(crate) const HIDDEN: &str = "<hidden>";
/// Tells our deserializer to show nothing that is written beneath this key.
pub(crate) const MARKER: &str = "helioscope_config::Secret";

/// Text, such as a token, that `Debug` and `Serialize` show as `<hidden>`.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[serde(rename = "helioscope_config::Secret")]
pub struct Secret(String);

impl Secret {
    /// Wraps the text.
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// The text itself.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HIDDEN)
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(HIDDEN)
    }
}
