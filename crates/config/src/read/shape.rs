//! Asking a type what it is made of.

use std::cell::Cell;

use serde::de::{DeserializeOwned, Deserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::problem::Problem;
use crate::resource;

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Scalar,
    List,
    Map,
    Struct(&'static [&'static str]),
    /// Whatever is written.
    Open,
}

/// The keys of a settings struct, aliases included, for [`Section::beside`](crate::Section::beside).
///
/// A type that is not a struct has none.
pub fn keys_of<T: DeserializeOwned>() -> &'static [&'static str] {
    let shape = Cell::new(Shape::Scalar);
    let _ = T::deserialize(Probe(&shape));
    match shape.get() {
        Shape::Struct(keys) => keys,
        _ => &[],
    }
}

/// A deserializer that notes what it is asked for, and fails.
pub(super) struct Probe<'a>(pub(super) &'a Cell<Shape>);

impl Probe<'_> {
    fn note<T>(self, shape: Shape) -> Result<T, Problem> {
        self.0.set(shape);
        Err(Problem::expected("a value"))
    }
}

macro_rules! note {
    ($shape:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Problem> {
            self.note(Shape::$shape)
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Problem;

    note!(Open: deserialize_any);
    note!(List: deserialize_seq);
    note!(Map: deserialize_map);
    note!(Scalar: deserialize_bool deserialize_char deserialize_str deserialize_string
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
        deserialize_f32 deserialize_f64 deserialize_bytes deserialize_byte_buf);
    forward_to_deserialize_any!(unit unit_struct tuple tuple_struct enum identifier ignored_any);

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        if name == resource::MARKER {
            return self.note(Shape::Struct(keys_of::<resource::Keys>()));
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, Problem> {
        self.note(Shape::Struct(fields))
    }
}
