//! What the schema expects at each point, learnt from its own `Deserialize` code, so that reading,
//! overrides and writing need no second description of it.
//!
//! A [`Shape`] is a route into a type. To learn what lies there, a deserializer leads the type's
//! code along the route and stops with an error that carries what was asked for.

use crate::units::{Duration, FrameAmount, MemoryAmount, Pace, Size, Tau};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};
use serde_json::{Map, Value};
use std::any::type_name;

/// The kind of a setting that is a single value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Integer {
        min: i64,
        max: u64,
    },
    Float,
    Duration,
    /// A duration that may be a part of a nanosecond.
    Pace,
    /// A count of references, or a duration.
    Tau,
    /// A count of frames, or a percentage of memory.
    Frames,
    /// Either of those, or a size with its unit.
    Memory,
    /// Bytes.
    Size,
    Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Single(Kind),
    /// The contents of a variant that has none.
    Nothing,
    /// Child 0 is what it may hold.
    Optional,
    /// Child 0 is an item.
    List,
    /// A child for each field. The contents of a struct variant have no name.
    Struct {
        name: &'static str,
        fields: &'static [&'static str],
    },
    /// A child for the contents of each variant.
    Enum {
        variants: &'static [&'static str],
    },
}

#[derive(Clone)]
pub struct Shape {
    explore: fn(Probe) -> Stop,
    route: Vec<usize>,
    pub form: Form,
}

impl Shape {
    pub fn of<T: DeserializeOwned>() -> Self {
        Self::at(|probe| T::deserialize(probe).err().expect("a probe always stops"), Vec::new())
    }

    fn at(explore: fn(Probe) -> Stop, route: Vec<usize>) -> Self {
        match explore(Probe { route: &route, sample: None }) {
            Stop::Found(form) => Self { explore, route, form },
            stop => unreachable!("the schema has a type that configs cannot hold: {stop}"),
        }
    }

    pub fn child(&self, index: usize) -> Self {
        Self::at(self.explore, [&self.route[..], &[index]].concat())
    }

    /// What an optional value holds. Any other shape stands for itself.
    pub fn required(self) -> Self {
        if self.form == Form::Optional { self.child(0) } else { self }
    }

    /// A struct's fields or an enum's variants.
    pub fn names(&self) -> &'static [&'static str] {
        match self.form {
            Form::Struct { fields, .. } => fields,
            Form::Enum { variants } => variants,
            _ => &[],
        }
    }

    /// The child with exactly this name, which the schema has.
    pub fn named(&self, name: &str) -> Self {
        let index = self.names().iter().position(|known| *known == name);
        self.child(index.expect("a name from the schema"))
    }

    /// The first field that this struct requires and `sample` lacks.
    pub fn missing_field(&self, sample: &Map<String, Value>) -> Option<&'static str> {
        match (self.explore)(Probe { route: &self.route, sample: Some(sample) }) {
            Stop::Missing(field) => Some(field),
            Stop::Found(_) | Stop::Refused(_) => None,
        }
    }
}

/// The name and the contents of an enum's value, as serde lays it out in JSON.
pub fn variant_of(value: &Value) -> Option<(&str, &Value)> {
    match value {
        Value::String(name) => Some((name, &Value::Null)),
        _ => value.as_object()?.iter().next().map(|(name, contents)| (name.as_str(), contents)),
    }
}

#[derive(Debug, thiserror::Error)]
enum Stop {
    #[error("{0:?}")]
    Found(Form),
    #[error("{0}")]
    Refused(String),
    #[error("{0} is missing")]
    Missing(&'static str),
}

impl de::Error for Stop {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::Refused(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    route: &'a [usize],
    /// To try on the struct at the end of the route.
    sample: Option<&'a Map<String, Value>>,
}

/// A probe on its way into one child.
struct Step<'a> {
    name: &'static str,
    probe: Probe<'a>,
}

impl<'a> Probe<'a> {
    /// Stops with `form` at the end of the route.
    #[inline(never)]
    fn step(self, form: Form, names: &[&'static str]) -> Result<Step<'a>, Stop> {
        let (&index, route) = self.route.split_first().ok_or(Stop::Found(form))?;
        Ok(Step { name: names[index], probe: Self { route, ..self } })
    }
}

macro_rules! singles {
    ($($method:ident => $kind:expr,)*) => {
        $(fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Stop> {
            Err(Stop::Found(Form::Single($kind)))
        })*
    };
}

impl<'de> Deserializer<'de> for Probe<'de> {
    type Error = Stop;

    singles! {
        deserialize_bool => Kind::Bool,
        deserialize_i32 => Kind::Integer { min: i32::MIN.into(), max: i32::MAX as u64 },
        deserialize_u32 => Kind::Integer { min: 0, max: u32::MAX.into() },
        deserialize_u64 => Kind::Integer { min: 0, max: u64::MAX },
        deserialize_f64 => Kind::Float,
        deserialize_string => Kind::Text,
    }

    /// Quantities take any value, and are told apart by their types. `TypeId` would not do, as a
    /// visitor's value need not be `'static`.
    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Stop> {
        let quantities = [
            (type_name::<Duration>(), Kind::Duration),
            (type_name::<Pace>(), Kind::Pace),
            (type_name::<Tau>(), Kind::Tau),
            (type_name::<FrameAmount>(), Kind::Frames),
            (type_name::<MemoryAmount>(), Kind::Memory),
            (type_name::<Size>(), Kind::Size),
        ];
        let wanted = type_name::<V::Value>();
        Err(match quantities.into_iter().find(|&(name, _)| name == wanted) {
            Some((_, kind)) => Stop::Found(Form::Single(kind)),
            None => Stop::Refused(wanted.into()),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Stop> {
        visitor.visit_some(self.step(Form::Optional, &[""])?.probe)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Stop> {
        visitor.visit_seq(self.step(Form::List, &[""])?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Stop> {
        if let (Some(sample), []) = (self.sample, self.route) {
            visitor.visit_map(Sample { entries: sample.iter(), value: &Value::Null })?;
            return Err(Stop::Found(Form::Struct { name, fields }));
        }
        visitor.visit_map(self.step(Form::Struct { name, fields }, fields)?)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Stop> {
        visitor.visit_enum(self.step(Form::Enum { variants }, variants)?)
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i64 u8 u16 f32 char str bytes byte_buf unit unit_struct newtype_struct tuple
        tuple_struct map identifier ignored_any
    }
}

impl<'de> de::SeqAccess<'de> for Step<'de> {
    type Error = Stop;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        seed.deserialize(self.probe).map(Some)
    }
}

impl<'de> de::MapAccess<'de> for Step<'de> {
    type Error = Stop;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        seed.deserialize(self.name.into_deserializer()).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Stop> {
        seed.deserialize(self.probe)
    }
}

/// A struct's entries, behind our own error type, which hears the name of a missing field.
struct Sample<'a> {
    entries: serde_json::map::Iter<'a>,
    /// That of the key last given.
    value: &'a Value,
}

impl<'de> de::MapAccess<'de> for Sample<'de> {
    type Error = Stop;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        let Some((key, value)) = self.entries.next() else { return Ok(None) };
        self.value = value;
        seed.deserialize(key.as_str().into_deserializer()).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Stop> {
        seed.deserialize(self.value).map_err(de::Error::custom)
    }
}

impl<'de> de::EnumAccess<'de> for Step<'de> {
    type Error = Stop;
    type Variant = Probe<'de>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Probe<'de>), Stop> {
        seed.deserialize(self.name.into_deserializer()).map(|variant| (variant, self.probe))
    }
}

impl<'de> de::VariantAccess<'de> for Probe<'de> {
    type Error = Stop;

    fn unit_variant(self) -> Result<(), Stop> {
        Err(Stop::Found(Form::Nothing))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Stop> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Stop> {
        self.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Stop> {
        self.deserialize_struct("", fields, visitor)
    }
}
