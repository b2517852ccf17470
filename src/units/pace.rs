//! The time of one reference or instruction, which may be a part of a nanosecond.

use super::{Duration, Quantity, deserialize_quantity, scaled, time::nanoseconds_in};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::{fmt, str::FromStr};

/// In picoseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pace(u128);

impl Pace {
    pub const fn from_picoseconds(count: u128) -> Self {
        Self(count)
    }

    /// Any that is within the limit on simulated time fits.
    #[inline]
    pub fn picoseconds(self) -> u64 {
        self.0.try_into().unwrap_or(u64::MAX)
    }

    pub fn nanoseconds(self) -> f64 {
        self.0 as f64 / 1e3
    }

    pub fn seconds(self) -> f64 {
        self.nanoseconds() / 1e9
    }

    pub fn is_whole(self) -> bool {
        self.0.is_multiple_of(1000)
    }

    pub fn rounded_up(self) -> Duration {
        self.of(1)
    }

    /// The time of so many, rounded up.
    pub fn of(self, count: u64) -> Duration {
        Duration(self.0.saturating_mul(count.into()).div_ceil(1000).try_into().unwrap_or(u64::MAX))
    }

    pub fn ending_within(self, time: Duration) -> u64 {
        (Self::from(time).0 / self.0.max(1)).try_into().unwrap_or(u64::MAX)
    }

    pub fn starting_within(self, time: Duration) -> u64 {
        Self::from(time).0.div_ceil(self.0.max(1)).try_into().unwrap_or(u64::MAX)
    }
}

impl From<Duration> for Pace {
    fn from(time: Duration) -> Self {
        Self(u128::from(time.0) * 1000)
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.is_whole() {
            return self.rounded_up().fmt(f);
        }
        let fraction = format!("{:03}", self.0 % 1000);
        write!(f, "{}.{}ns", self.0 / 1000, fraction.trim_end_matches('0'))
    }
}

impl FromStr for Pace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let scale = |unit: &str| {
            if unit == "ps" { Some(1) } else { nanoseconds_in(unit).map(|count| count * 1000) }
        };
        // This comes first, since a long duration would round its picoseconds away.
        if let Some(picoseconds) = scaled(text, scale) {
            return Ok(Self(picoseconds.into()));
        }
        let reword = |refusal: String| refusal.replace("whole nanoseconds", "whole picoseconds");
        text.parse::<Duration>().map(Self::from).map_err(reword)
    }
}

impl Quantity for Pace {
    const EXPECTED: &'static str = "a duration such as \"5us\" or \"0.25ns\"";

    fn from_number(number: u64) -> Result<Self, String> {
        Duration::from_number(number).map(Self::from)
    }
}

impl Serialize for Pace {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Pace {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        deserialize_quantity(from)
    }
}
