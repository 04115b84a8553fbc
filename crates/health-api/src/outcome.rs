//! What a check answers.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

/// The state of one check or of several. The worst compares greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Healthy.
    Up,
    /// Not healthy, or too slow to say.
    Down,
    /// The check itself broke, for instance with a panic.
    Error,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Up => "UP",
            Self::Down => "DOWN",
            Self::Error => "ERROR",
        })
    }
}

/// One item of a check's data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A string.
    Str(String),
    /// A boolean.
    Bool(bool),
    /// An integer, signed or not.
    Int(i128),
    /// A floating-point number.
    Float(f64),
}

macro_rules! values_from {
    ($($variant:ident: $($source:ty),+;)+) => {$($(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+)+};
}

values_from! {
    Str: &str, &String, String, Cow<'_, str>;
    Bool: bool;
    Int: i8, i16, i32, i64, i128, u8, u16, u32, u64;
    Float: f32, f64;
}

impl From<usize> for Value {
    fn from(value: usize) -> Self {
        Self::Int(value as i128)
    }
}

impl From<isize> for Value {
    fn from(value: isize) -> Self {
        Self::Int(value as i128)
    }
}

impl From<u128> for Value {
    fn from(value: u128) -> Self {
        i128::try_from(value).map_or(Self::Float(value as f64), Self::Int)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Str(value) => value.fmt(f),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => value.fmt(f),
        }
    }
}

/// A check's answer: a status, and data to show with it.
///
/// A closure may return a `bool` instead, or a `Result`. An `Err` is DOWN, and its text goes to
/// the log but not to whoever sent the probe.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Outcome {
    pub(crate) status: Status,
    pub(crate) data: BTreeMap<String, Value>,
    pub(crate) cause: Option<String>,
}

impl Outcome {
    pub(crate) fn new(status: Status) -> Self {
        Self {
            status,
            data: BTreeMap::new(),
            cause: None,
        }
    }

    /// Healthy.
    pub fn up() -> Self {
        Self::new(Status::Up)
    }

    /// Not healthy.
    pub fn down() -> Self {
        Self::new(Status::Down)
    }

    /// The check could not find out. `cause` goes to the log only.
    pub fn error(cause: impl fmt::Display) -> Self {
        Self::new(Status::Error)
            .with("error", "the check failed; see the log")
            .because(cause)
    }

    /// Adds an item of data, which anyone who can send a probe sees when details are on.
    pub fn with(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.data.insert(key.into(), value.into());
        self
    }

    /// Adds an explanation that goes to the log only, when the status changes.
    pub fn because(mut self, cause: impl fmt::Display) -> Self {
        self.cause = Some(cause.to_string());
        self
    }
}

impl From<bool> for Outcome {
    fn from(up: bool) -> Self {
        if up { Self::up() } else { Self::down() }
    }
}

impl<E: fmt::Display> From<Result<Outcome, E>> for Outcome {
    fn from(result: Result<Outcome, E>) -> Self {
        result.unwrap_or_else(|error| Self::down().because(format_args!("{error:#}")))
    }
}

impl<E: fmt::Display> From<Result<bool, E>> for Outcome {
    fn from(result: Result<bool, E>) -> Self {
        result.map(Self::from).into()
    }
}

impl<E: fmt::Display> From<Result<(), E>> for Outcome {
    fn from(result: Result<(), E>) -> Self {
        result.map(|()| true).into()
    }
}
