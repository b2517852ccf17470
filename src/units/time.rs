//! Simulated time, in whole nanoseconds.

use super::{Pace, Quantity, deserialize_quantity, scaled};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::{
    fmt,
    ops::{Add, AddAssign, Mul, Sub},
    str::FromStr,
};

/// A point in simulated time, counted from the start of the run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(pub u64);

/// A length of simulated time. Arithmetic saturates, so an absurd sum is caught as too long
/// and never wraps round.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Duration(pub u64);

impl Instant {
    pub const NEVER: Self = Self(u64::MAX);
}

const SECOND: u64 = 1_000_000_000;

impl Duration {
    pub const ZERO: Self = Self(0);
    /// The longest simulated time: 100 days, which a double still holds to the nanosecond.
    pub const LIMIT: Self = Self(100 * 86_400 * SECOND);

    pub const fn micros(count: u64) -> Self {
        Self(count * 1_000)
    }

    pub const fn millis(count: u64) -> Self {
        Self(count * 1_000_000)
    }

    pub fn from_seconds(seconds: f64) -> Self {
        Self((seconds * SECOND as f64).round() as u64)
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / SECOND as f64
    }
}

impl Add<Duration> for Instant {
    type Output = Self;
    #[inline]
    fn add(self, later: Duration) -> Self {
        Self(self.0.saturating_add(later.0))
    }
}

impl Sub for Instant {
    type Output = Duration;
    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        debug_assert!(earlier <= self, "time ran backwards");
        Duration(self.0 - earlier.0)
    }
}

impl Add for Duration {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Duration {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul<u64> for Duration {
    type Output = Self;
    #[inline]
    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

/// Exact, in the largest unit that keeps the number whole, so that it reads back the same.
impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (scale, unit) = [(SECOND, "s"), (1_000_000, "ms"), (1_000, "us")]
            .into_iter()
            .find(|(scale, _)| self.0.is_multiple_of(*scale))
            .unwrap_or((1, "ns"));
        write!(f, "{}{unit}", self.0 / scale)
    }
}

impl FromStr for Duration {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let scale = nanoseconds_in;
        if let Ok(number) = text.trim().parse() {
            return Self::from_number(number);
        }
        let sum = || terms(text).try_fold(0_u64, |sum, term| sum.checked_add(scaled(term, scale)?));
        scaled(text, scale).or_else(sum).map(Self).ok_or_else(|| {
            format!(
                "{text:?} is not a duration: write a number and a unit (ns, us, ms, s, min, h \
                 or d) that come to whole nanoseconds, such as \"5ms\""
            )
        })
    }
}

pub(super) fn nanoseconds_in(unit: &str) -> Option<u64> {
    match unit {
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => Some(1),
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => Some(1_000),
        "ms" | "msec" | "millisecond" | "milliseconds" => Some(1_000_000),
        "s" | "sec" | "secs" | "second" | "seconds" => Some(SECOND),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(60 * SECOND),
        "h" | "hr" | "hour" | "hours" => Some(3_600 * SECOND),
        "d" | "day" | "days" => Some(86_400 * SECOND),
        _ => None,
    }
}

/// `1m30s` as `1m` and `30s`. There is always at least one term.
fn terms(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text.trim());
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let unit = text.find(char::is_alphabetic).unwrap_or(text.len());
        let end =
            text[unit..].find(|c: char| !c.is_alphabetic()).map_or(text.len(), |at| unit + at);
        rest = Some(&text[end..]).filter(|rest| !rest.is_empty());
        Some(&text[..end])
    })
}

impl Quantity for Duration {
    const EXPECTED: &'static str = "a duration such as \"5ms\"";

    fn from_number(number: u64) -> Result<Self, String> {
        match number {
            0 => Ok(Self::ZERO),
            _ => Err(format!("a duration needs a unit: write \"{number}ms\", or ns, us or s")),
        }
    }
}

impl Serialize for Duration {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Duration {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        deserialize_quantity(from)
    }
}

/// A window on a process's virtual clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Tau {
    References(u64),
    Time(Duration),
}

impl Tau {
    /// The window as a count of references, each of which takes `reference`.
    pub fn references(self, reference: Pace) -> u64 {
        match self {
            Self::References(count) => count,
            Self::Time(time) => reference.ending_within(time),
        }
    }
}

impl fmt::Display for Tau {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::References(count) => count.fmt(f),
            Self::Time(time) => time.fmt(f),
        }
    }
}

impl FromStr for Tau {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match scaled(text, |unit| unit.is_empty().then_some(1)) {
            Some(count) => Ok(Self::References(count)),
            // `20M` is likelier to mean millions of references than minutes.
            None if text.trim_end().ends_with('M') => Err(format!(
                "{text:?} could be references or minutes: write a count such as 20e6, or min"
            )),
            None => (text.parse().map(Self::Time))
                .map_err(|_| format!("{text:?} is not {}", Self::EXPECTED)),
        }
    }
}

impl Quantity for Tau {
    const EXPECTED: &'static str = "a count of references, or a duration such as \"20ms\"";

    fn from_number(number: u64) -> Result<Self, String> {
        Ok(Self::References(number))
    }
}

impl<'de> Deserialize<'de> for Tau {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        deserialize_quantity(from)
    }
}
