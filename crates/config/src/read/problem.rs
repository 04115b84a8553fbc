use std::fmt::{self, Display};

use serde::de::{self, Expected, Unexpected};

/// The error that serde sees. Unlike serde's own messages, these do not quote text.
#[derive(Debug)]
pub(super) enum Problem {
    /// Still without its file and key.
    Bare(String),
    /// A field was given under two of its names.
    Repeated(&'static str),
    Located(String),
}

impl Problem {
    pub(super) fn expected(what: impl Display) -> Self {
        Self::Bare(format!("expected {what}"))
    }
}

/// Quotes a refused number, word or duration, unless it is more than a slip of the keyboard.
pub(crate) fn found(text: &str) -> String {
    let is_slip = text.len() <= 24
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "+-_.,/% ".contains(c));
    if is_slip {
        format!(", found `{text}`")
    } else {
        String::new()
    }
}

pub(super) fn one_of(names: &[&str]) -> String {
    format!("one of {}", names.join(", "))
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bare(message) | Self::Located(message) => f.write_str(message),
            Self::Repeated(field) => write!(f, "`{field}` is given more than once"),
        }
    }
}

impl std::error::Error for Problem {}

impl de::Error for Problem {
    fn custom<T: Display>(message: T) -> Self {
        Self::Bare(message.to_string())
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::expected(expected)
    }

    fn invalid_value(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::expected(expected)
    }

    fn unknown_variant(variant: &str, expected: &'static [&'static str]) -> Self {
        Self::expected(one_of(expected) + &found(variant))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Bare(format!("the key `{field}` is required"))
    }

    fn duplicate_field(field: &'static str) -> Self {
        Self::Repeated(field)
    }
}
