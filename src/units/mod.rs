//! Newtypes for time, pages and amounts of memory, with the text that users write for them.

mod memory;
mod pace;
mod page;
#[cfg(test)]
mod tests;
mod time;

pub use memory::{FrameAmount, MemoryAmount, Size};
pub use pace::Pace;
pub use page::{PageId, Ref};
pub use time::{Duration, Instant, Tau};

use serde::de::{self, Deserializer, Visitor};
use std::{fmt, marker::PhantomData, str::FromStr};

/// A quantity written either as text with a unit or as a plain whole number.
pub trait Quantity: FromStr<Err = String> {
    /// What to write, for a message.
    const EXPECTED: &'static str;
    fn from_number(number: u64) -> Result<Self, String>;
}

fn deserialize_quantity<'de, Q: Quantity, D: Deserializer<'de>>(from: D) -> Result<Q, D::Error> {
    struct Either<Q>(PhantomData<Q>);

    impl<Q: Quantity> Visitor<'_> for Either<Q> {
        type Value = Q;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str(Q::EXPECTED)
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Q, E> {
            text.parse().map_err(E::custom)
        }

        fn visit_u64<E: de::Error>(self, number: u64) -> Result<Q, E> {
            Q::from_number(number).map_err(E::custom)
        }
    }

    from.deserialize_any(Either(PhantomData))
}

/// A whole number however it is written: `1_000_000`, `1e6`, `64.0` or `0x40`. One too large to
/// hold saturates.
pub fn whole_number(text: &str) -> Option<i128> {
    let digits = text.trim().replace('_', "").to_lowercase();
    for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
        if let Some(digits) = digits.strip_prefix(prefix) {
            return i128::from_str_radix(digits, radix).ok();
        }
    }
    let from_real = || digits.parse::<f64>().ok().filter(|real| real.fract() == 0.0);
    digits.parse().ok().or_else(|| Some(from_real()? as i128))
}

/// Reads `"1.5 ms"` as a whole number of the smallest unit. `scale` gives the size of a unit.
fn scaled(text: &str, scale: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let text = text.trim();
    let unit_at = text.trim_end_matches(char::is_alphabetic).len();
    let (number, unit) = (text[..unit_at].trim().replace('_', ""), &text[unit_at..]);
    let scale = scale(&unit.to_lowercase())?;
    if let Some(whole) = exact_product(&number, scale) {
        return whole.try_into().ok();
    }
    // Such as the 0.30000000000000004 that a script writes.
    let value = number.parse::<f64>().ok()? * scale as f64;
    let is_whole = (value - value.round()).abs() <= value * 1e-15;
    (is_whole && (0.0..u64::MAX as f64).contains(&value)).then(|| value.round() as u64)
}

/// A decimal times `scale`, if that is whole. A float would lose the last digits of a long one.
fn exact_product(number: &str, scale: u64) -> Option<u128> {
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, places) = digits.split_once('.').unwrap_or((digits, ""));
    places.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    let product = [whole, places].concat().parse::<u128>().ok()?.checked_mul(scale.into())?;
    let exponent = exponent.parse::<i32>().ok()?.checked_sub(places.len().try_into().ok()?)?;
    let power = 10_u128.checked_pow(exponent.unsigned_abs())?;
    match exponent {
        0.. => product.checked_mul(power),
        _ => product.is_multiple_of(power).then(|| product / power),
    }
}
