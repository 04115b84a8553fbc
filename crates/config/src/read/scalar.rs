//! One piece of text as the type that is asked for.

use std::fmt::Display;

use serde::de::value::StrDeserializer;
use serde::de::{Deserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::problem::{Problem, found};
use crate::names::alike;

pub(super) struct Scalar<'a> {
    pub(super) text: &'a str,
    pub(super) quoted: bool,
}

impl<'a> Scalar<'a> {
    pub(super) fn key(text: &'a str) -> Self {
        Self { text, quoted: true }
    }

    fn refuse(&self, expected: impl Display) -> Problem {
        Problem::expected(format_args!("{expected}{}", found(self.text)))
    }

    /// The text without the underscores that may group digits.
    fn digits(&self) -> String {
        self.text.trim().replace('_', "")
    }

    fn integer<T: TryFrom<i128> + Display>(&self, min: T, max: T) -> Result<T, Problem> {
        let digits = self.digits();
        let number = match digits.split_at_checked(2) {
            Some(("0x", digits)) => i128::from_str_radix(digits, 16),
            Some(("0o", digits)) => i128::from_str_radix(digits, 8),
            Some(("0b", digits)) => i128::from_str_radix(digits, 2),
            // Generators that know only floats write `8080.0`.
            _ => digits.strip_suffix(".0").unwrap_or(&digits).parse(),
        };
        let number = number.ok().and_then(|number| T::try_from(number).ok());
        number.ok_or_else(|| self.refuse(format_args!("a whole number from {min} to {max}")))
    }

    fn float(&self) -> Result<f64, Problem> {
        let number = self
            .digits()
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.refuse("a number such as 0.5"))
    }
}

macro_rules! integers {
    ($($method:ident $visit:ident $type:ty,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
            visitor.$visit(self.integer(<$type>::MIN, <$type>::MAX)?)
        }
    )*};
}

macro_rules! texts {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
            visitor.visit_str(self.text)
        }
    )*};
}

impl<'de> Deserializer<'de> for Scalar<'_> {
    type Error = Problem;

    /// Gives a number or boolean only where that loses nothing: `007` and `1.10` stay text.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let Self { text, quoted } = self;
        if quoted {
            visitor.visit_str(text)
        } else if let Ok(flag) = text.parse() {
            visitor.visit_bool(flag)
        } else if let Some(number) = text.parse().ok().filter(|n: &i64| n.to_string() == text) {
            visitor.visit_i64(number)
        } else if let Some(number) = text
            .parse()
            .ok()
            .filter(|n: &f64| n.is_finite() && format!("{n:?}") == text)
        {
            visitor.visit_f64(number)
        } else {
            visitor.visit_str(text)
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self.text.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => visitor.visit_bool(true),
            "false" | "no" | "off" | "0" => visitor.visit_bool(false),
            _ => Err(self.refuse("true or false")),
        }
    }

    integers! {
        deserialize_i8 visit_i8 i8,
        deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64,
        deserialize_i128 visit_i128 i128,
        deserialize_u8 visit_u8 u8,
        deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64,
    }

    fn deserialize_u128<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_u128(self.integer(0, i128::MAX.unsigned_abs())?)
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_f64(self.float()?)
    }

    texts!(deserialize_char deserialize_str deserialize_string deserialize_bytes deserialize_byte_buf);
    forward_to_deserialize_any!(option unit unit_struct seq tuple tuple_struct map struct identifier ignored_any);

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        let text = self.text.trim();
        let exact = variants.iter().find(|name| **name == text);
        let variant = exact.or_else(|| variants.iter().find(|name| alike(name, text)));
        visitor.visit_enum(StrDeserializer::new(variant.unwrap_or(&text)))
    }
}
