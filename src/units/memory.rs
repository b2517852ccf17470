//! Amounts of memory.

use super::{Quantity, deserialize_quantity, scaled};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::{fmt, str::FromStr};

/// A number of bytes. `K`, `KB` and `KiB` all mean 1,024, as they do for memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Size(pub u64);

impl Size {
    const UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];

    /// The largest unit that `bytes` fill, and the bytes in it.
    pub fn unit_for(bytes: f64) -> (f64, &'static str) {
        let power = (bytes.max(1.0).log2() / 10.0).min(4.0) as usize;
        ((1_u64 << (10 * power)) as f64, Self::UNITS[power])
    }

    /// For a sentence: to three figures, or four just short of the next unit.
    pub fn rounded(self) -> String {
        let (bytes, unit) = Self::unit_for(self.0 as f64);
        let number = self.0 as f64 / bytes;
        let tens = [100.0, 10.0, 1.0][usize::from(number >= 10.0) + usize::from(number >= 100.0)];
        format!("{} {unit}", (number * tens).round() / tens)
    }
}

/// Exact, in the largest unit that keeps the number whole.
impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let power = if self.0 == 0 { 0 } else { (self.0.trailing_zeros() / 10).min(4) };
        write!(f, "{}{}", self.0 >> (10 * power), Self::UNITS[power as usize])
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let scale = |unit: &str| {
            let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(unit);
            let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)?;
            Some(1 << (10 * power))
        };
        // 15.6 GiB is no whole number of bytes, and is meant all the same.
        let nearest = || {
            let number = text.trim().trim_end_matches(char::is_alphabetic);
            let unit =
                scale(&text.trim()[number.len()..].to_lowercase()).filter(|&unit| unit > 1)?;
            let bytes = number.trim().parse::<f64>().ok()? * unit as f64;
            (1.0..u64::MAX as f64).contains(&bytes).then(|| bytes.round() as u64)
        };
        scaled(text, scale).or_else(nearest).map(Self).ok_or_else(|| {
            format!("{text:?} is not a size: write whole bytes, or use KiB, MiB, GiB or TiB")
        })
    }
}

impl Quantity for Size {
    const EXPECTED: &'static str = "a number of bytes, or a size such as \"4MiB\"";

    fn from_number(number: u64) -> Result<Self, String> {
        Ok(Self(number))
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        deserialize_quantity(from)
    }
}

/// A number of frames, given outright or as a percentage of memory.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FrameAmount {
    Frames(u64),
    Percent(f64),
}

impl FrameAmount {
    /// The amount in a memory of `frames`, to the nearest frame.
    pub fn of(self, frames: u64) -> u64 {
        match self {
            Self::Frames(count) => count,
            Self::Percent(percent) => (frames as f64 * percent / 100.0).round() as u64,
        }
    }
}

impl FromStr for FrameAmount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let amount = match text.trim().strip_suffix('%') {
            Some(number) => (number.trim().parse().ok())
                .filter(|percent| (0.0..=100.0).contains(percent))
                .map(|percent: f64| Self::Percent(percent.abs())),
            None => text.trim().parse().ok().map(Self::Frames),
        };
        amount.ok_or_else(|| format!("{text:?} is not {}", Self::EXPECTED))
    }
}

impl fmt::Display for FrameAmount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Frames(count) => count.fmt(f),
            Self::Percent(percent) => write!(f, "{percent}%"),
        }
    }
}

impl Quantity for FrameAmount {
    const EXPECTED: &'static str = "a number of frames, or a share of memory such as \"2%\"";

    fn from_number(number: u64) -> Result<Self, String> {
        Ok(Self::Frames(number))
    }
}

impl Serialize for FrameAmount {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Frames(count) => to.serialize_u64(*count),
            Self::Percent(_) => to.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for FrameAmount {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        deserialize_quantity(from)
    }
}

/// An amount of memory: frames, a percentage of all memory, or a size with its unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MemoryAmount {
    Frames(u64),
    Percent(f64),
    Size(Size),
}

impl MemoryAmount {
    /// The amount in a memory of `frames`. Part of a page does not count.
    pub fn of(self, frames: u64, page_size: Size) -> u64 {
        match self {
            Self::Frames(count) => count,
            Self::Percent(percent) => FrameAmount::Percent(percent).of(frames),
            Self::Size(size) => size.0 / page_size.0.max(1),
        }
    }
}

impl FromStr for MemoryAmount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text.parse(), text.parse()) {
            (Ok(FrameAmount::Frames(count)), _) => Ok(Self::Frames(count)),
            (Ok(FrameAmount::Percent(percent)), _) => Ok(Self::Percent(percent)),
            (_, Ok(size)) if text.trim().ends_with(char::is_alphabetic) => Ok(Self::Size(size)),
            _ => Err(format!("{text:?} is not {}", Self::EXPECTED)),
        }
    }
}

impl fmt::Display for MemoryAmount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Frames(count) => count.fmt(f),
            Self::Percent(percent) => FrameAmount::Percent(percent).fmt(f),
            Self::Size(size) => size.fmt(f),
        }
    }
}

impl Quantity for MemoryAmount {
    const EXPECTED: &'static str =
        "a number of frames, a size such as \"4MiB\", or a share of memory such as \"25%\"";

    fn from_number(number: u64) -> Result<Self, String> {
        Ok(Self::Frames(number))
    }
}

impl Serialize for MemoryAmount {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Frames(count) => to.serialize_u64(*count),
            _ => to.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for MemoryAmount {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        deserialize_quantity(from)
    }
}
