//! Reads the flat JSON of [`Command`](crate::Command) and [`Reply`](crate::Reply).
//!
//! `"type"` says which enum a message belongs to, and may be its last key. So the fields are
//! gathered first, and then given to that enum. serde's own `untagged` would hide its errors.

extern crate alloc;

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{
    Deserialize, Deserializer, Error, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};

use crate::wire::{NO_PIN, NO_VALUE};

/// A value that has been read, and can be read again. `E` is the format's error.
pub(crate) enum Value<E> {
    Null(PhantomData<E>),
    Flag(bool),
    Unsigned(u64),
    Signed(i64),
    Float(f64),
    Text(String),
    List(Vec<Self>),
    Fields(Vec<(Self, Self)>),
}

impl<E> Value<E> {
    /// Whether this is a message whose `"type"` is among `names`.
    pub(crate) fn is_one_of(&self, names: &[&str]) -> bool {
        let tag = match self {
            Self::Fields(fields) => {
                fields.iter().find(|(key, _)| key.is_text(&["type"])).map(|(_, tag)| tag)
            }
            // Compact formats write the tag first, and no keys.
            Self::List(items) => items.first(),
            _ => None,
        };
        tag.is_some_and(|tag| tag.is_text(names))
    }

    fn is_text(&self, among: &[&str]) -> bool {
        matches!(self, Self::Text(text) if among.contains(&text.as_str()))
    }
}

impl<'de, E> Deserialize<'de> for Value<E> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(Gather(PhantomData))
    }
}

struct Gather<E>(PhantomData<E>);

macro_rules! gather {
    ($($visit:ident($kind:ty) => $variant:ident;)+) => {$(
        fn $visit<F>(self, value: $kind) -> Result<Value<E>, F> {
            Ok(Value::$variant(value.into()))
        }
    )+};
}

impl<'de, E> Visitor<'de> for Gather<E> {
    type Value = Value<E>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a message")
    }

    gather! {
        visit_bool(bool) => Flag;
        visit_u64(u64) => Unsigned;
        visit_i64(i64) => Signed;
        visit_f64(f64) => Float;
        visit_str(&str) => Text;
    }

    fn visit_unit<F>(self) -> Result<Value<E>, F> {
        Ok(Value::Null(PhantomData))
    }

    fn visit_none<F>(self) -> Result<Value<E>, F> {
        Ok(Value::Null(PhantomData))
    }

    fn visit_some<D: Deserializer<'de>>(self, from: D) -> Result<Value<E>, D::Error> {
        Value::deserialize(from)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut from: A) -> Result<Value<E>, A::Error> {
        core::iter::from_fn(|| from.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut from: A) -> Result<Value<E>, A::Error> {
        core::iter::from_fn(|| from.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Value::Fields)
    }
}

impl<'de, E: Error> Deserializer<'de> for Value<E> {
    type Error = E;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        match self {
            Self::Null(_) => visitor.visit_unit(),
            Self::Flag(flag) => visitor.visit_bool(flag),
            Self::Unsigned(number) => visitor.visit_u64(number),
            Self::Signed(number) => visitor.visit_i64(number),
            Self::Float(number) => visitor.visit_f64(number),
            Self::Text(text) => visitor.visit_string(text),
            Self::List(items) => SeqDeserializer::new(items.into_iter()).deserialize_any(visitor),
            Self::Fields(fields) => {
                MapDeserializer::new(fields.into_iter()).deserialize_any(visitor)
            }
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl<E: Error> IntoDeserializer<'_, E> for Value<E> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// The fields of `Command::WritePublicData`. Half of the second write is refused: filling it in
/// would set a pin to a value that nobody gave.
pub(crate) fn one_or_two_writes<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<(u8, u16, u8, u16), D::Error> {
    #[derive(serde::Deserialize)]
    struct Writes {
        pin: u8,
        value: u16,
        second_pin: Option<u8>,
        second_value: Option<u16>,
    }

    let Writes { pin, value, second_pin, second_value } = Writes::deserialize(deserializer)?;
    match (second_pin, second_value) {
        (None, None) => Ok((pin, value, NO_PIN, NO_VALUE)),
        (Some(second_pin), Some(second_value)) => Ok((pin, value, second_pin, second_value)),
        (Some(_), None) => Err(Error::missing_field("second_value")),
        (None, Some(_)) => Err(Error::missing_field("second_pin")),
    }
}

pub(crate) fn padding() -> [u16; 2] {
    [NO_VALUE; 2]
}

pub(crate) fn is_padding(words: &[u16; 2]) -> bool {
    *words == padding()
}
