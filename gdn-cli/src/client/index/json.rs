//! Parses JSON that may have been edited by hand. Duplicate keys are refused, and errors name their line.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;

use gdn_core::support::error::Place;
use gdn_core::{Code, Result};
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// The members of an object, in their order. `null` has none.
pub(crate) struct Members<V>(pub(crate) Vec<(String, V)>);

/// Any value with no repeated key at any depth.
pub(crate) struct Unambiguous;

/// Parses `part`, which is a slice of `file`.
pub(crate) fn parse<'a, T: Deserialize<'a>>(file: &str, part: &'a str, place: &Place) -> Result<T> {
    serde_json::from_str(part)
        .map_err(|error| crate::json::explain(file, offset(file, part), &error, place, Code::SchemaInvalid))
}

/// Returns where `part`, which is a slice of `file`, begins.
pub(crate) fn offset(file: &str, part: &str) -> usize {
    part.as_ptr().addr() - file.as_ptr().addr()
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Members<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(MembersVisitor(PhantomData))
    }
}

struct MembersVisitor<V>(PhantomData<V>);

impl<'de, V: Deserialize<'de>> Visitor<'de> for MembersVisitor<V> {
    type Value = Members<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Members(Vec::new()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let (mut members, mut seen) = (Vec::new(), HashSet::new());
        while let Some(key) = map.next_key::<String>()? {
            if !seen.insert(key.clone()) {
                return Err(de::Error::custom(format!("duplicate key `{key}`")));
            }
            members.push((key, map.next_value()?));
        }
        Ok(Members(members))
    }
}

impl<'de> Deserialize<'de> for Unambiguous {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($method:ident($($kind:ty)?)),*) => {
        $(fn $method<E>(self $(, _: $kind)?) -> Result<Self, E> { Ok(self) })*
    };
}

impl<'de> Visitor<'de> for Unambiguous {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    accept!(visit_unit(), visit_bool(bool), visit_u64(u64), visit_i64(i64), visit_f64(f64), visit_str(&str));

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self, A::Error> {
        MembersVisitor::<Self>(PhantomData).visit_map(map).map(|_| self)
    }
}
