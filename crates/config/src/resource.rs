use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::secret::HIDDEN;

/// Tells our deserializer to take the resource from one source, and to show nothing of it.
pub(crate) const MARKER: &str = "helioscope_config::Resource";
const ACCEPTED: &str = "a path, PEM text, or one of the keys `path`, `content-plain` and `content`";
const MAX_FILE_BYTES: u64 = 16 << 20;

/// A file or inline content, such as a certificate. `Debug` and `Serialize` hide the content.
///
/// In a configuration it is a path, PEM text, or a section with `path`, `content-plain` (text) or
/// `content` (Base64).
#[derive(Clone, PartialEq, Eq)]
pub struct Resource(Location);

#[derive(Clone, PartialEq, Eq)]
enum Location {
    File(PathBuf),
    Inline(Vec<u8>),
}

impl Resource {
    /// A file, which is not opened until [`load`](Self::load).
    pub fn from_path(path: impl Into<PathBuf>) -> Self {
        Self(Location::File(path.into()))
    }

    /// The content itself.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self(Location::Inline(bytes.into()))
    }

    /// The content.
    ///
    /// # Errors
    /// If the file cannot be read or is over 16 MiB. The message names the file.
    pub fn load(&self) -> io::Result<Vec<u8>> {
        match &self.0 {
            Location::Inline(bytes) => Ok(bytes.clone()),
            Location::File(path) => read_file(path)
                .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", shown(path)))),
        }
    }
}

fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?
        .take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes)? as u64
        > MAX_FILE_BYTES
    {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            "larger than the limit of 16 MiB",
        ));
    }
    Ok(bytes)
}

/// A path for messages, unless it looks like a key that was pasted in a path's place.
fn shown(path: &Path) -> String {
    let text = path.display().to_string();
    let is_base64 = text.len() >= 40
        && !text.starts_with('/')
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"+/= ".contains(&byte));
    if is_base64 || is_content(&text) {
        HIDDEN.to_owned()
    } else {
        text
    }
}

fn is_content(text: &str) -> bool {
    text.contains("-----BEGIN") || text.trim().contains('\n')
}

impl fmt::Debug for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Location::File(path) => write!(f, "Resource({})", shown(path)),
            Location::Inline(_) => write!(f, "Resource({HIDDEN})"),
        }
    }
}

impl Serialize for Resource {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(1))?;
        match &self.0 {
            Location::File(path) => map.serialize_entry("path", &shown(path))?,
            Location::Inline(_) => map.serialize_entry("content", HIDDEN)?,
        }
        map.end()
    }
}

impl<'de> Deserialize<'de> for Resource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(MARKER, ResourceVisitor)
    }
}

/// Helidon's keys for a resource.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Keys {
    path: Option<String>,
    resource_path: Option<String>,
    uri: Option<String>,
    content_plain: Option<String>,
    content: Option<String>,
    resource: Option<Resource>,
    #[serde(rename = "description")]
    _description: Option<String>,
}

struct ResourceVisitor;

impl<'de> Visitor<'de> for ResourceVisitor {
    type Value = Resource;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(ACCEPTED)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Resource, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Resource, E> {
        match text.trim() {
            "" => Err(E::custom(format_args!("expected {ACCEPTED}"))),
            // A variable often holds PEM on one line, with its line breaks spelt out.
            _ if is_content(text) => Ok(Resource::from_bytes(text.replace("\\n", "\n"))),
            path => Ok(Resource::from_path(path)),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Resource, A::Error> {
        let keys = Keys::deserialize(MapAccessDeserializer::new(map))?;
        let given = |text: Option<String>| text.filter(|text| !text.trim().is_empty());
        if let Some(path) = given(keys.path).or(given(keys.resource_path)) {
            Ok(Resource::from_path(path))
        } else if given(keys.uri).is_some() {
            Err(de::Error::custom(format_args!(
                "`uri` is not supported; expected {ACCEPTED}"
            )))
        } else if let Some(text) = given(keys.content_plain) {
            Ok(Resource::from_bytes(text))
        } else if let Some(mut encoded) = given(keys.content) {
            encoded.retain(|c| !c.is_whitespace());
            // The decoder's own message quotes a byte of the content.
            STANDARD_NO_PAD
                .decode(encoded.trim_end_matches('='))
                .map(Resource::from_bytes)
                .map_err(|_| {
                    de::Error::custom(
                        "expected Base64 in `content`; plain text goes in `content-plain`",
                    )
                })
        } else {
            keys.resource
                .ok_or_else(|| de::Error::custom(format_args!("expected {ACCEPTED}")))
        }
    }
}
