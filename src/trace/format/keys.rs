//! Bare integers with no header, as cache libraries' benchmarks keep their keys. Nothing in such a
//! file gives their width or byte order, so the user always has to.

use crate::{
    error::Result,
    trace::{
        batch::Batch,
        fields::Access,
        fixed::Records,
        input::Input,
        parser::{Decoder, Fit, Format, Layout, Reading},
    },
};
use std::collections::HashSet;

pub const U32_LE: Format = format::<4, false>("u32le", "little-endian keys of 32 bits");
pub const U32_BE: Format = format::<4, true>("u32be", "big-endian keys of 32 bits");
pub const U64_LE: Format = format::<8, false>("u64le", "little-endian keys of 64 bits");
pub const U64_BE: Format = format::<8, true>("u64be", "big-endian keys of 64 bits");

const fn format<const BYTES: usize, const IS_BIG: bool>(
    name: &'static str,
    shape: &'static str,
) -> Format {
    let reading = Reading::Binary { fit: fit::<BYTES, IS_BIG>, open: open::<BYTES, IS_BIG> };
    Format { name, aliases: &[], shape, example: "", reading }
}

#[inline]
fn keys<const BYTES: usize, const IS_BIG: bool>(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks::<BYTES>().0.iter().map(|key| {
        let padded = std::array::from_fn(|index| key.get(index).copied().unwrap_or(0));
        if IS_BIG {
            u64::from_be_bytes(padded) >> (64 - 8 * BYTES)
        } else {
            u64::from_le_bytes(padded)
        }
    })
}

/// Keys are small or recur. In the wrong byte order small ones end in zeros, and at half the width
/// every other one is 0.
fn fit<const BYTES: usize, const IS_BIG: bool>(input: &Input) -> Fit {
    let keys: Vec<_> = keys::<BYTES, IS_BIG>(input.bytes()).collect();
    let bits = keys.iter().fold(0, |bits, key| bits | key);
    let is_small = bits >> (8 * BYTES - 8) == 0;
    let recur = HashSet::<_>::from_iter(&keys).len() * 20 < keys.len() * 19;
    let is_misread = bits == 0
        || !is_small && bits & 0xff == 0
        || keys.len() > 3 && (0..2).any(|half| keys[half..].iter().step_by(2).all(|&key| key == 0));
    let divides = !input.has_ended() || input.bytes().len().is_multiple_of(BYTES);
    if divides && !is_misread && (is_small || recur) { Fit::Doubtful } else { Fit::No }
}

fn open<'a, const BYTES: usize, const IS_BIG: bool>(
    input: Input<'a>,
) -> Result<Box<dyn Decoder + 'a>> {
    let read = |bytes: &[u8], batch: &mut Batch| {
        batch.values.extend(keys::<BYTES, IS_BIG>(bytes));
        batch.accesses.resize(batch.values.len(), Access::Read);
    };
    Ok(Box::new(Records::new(input, BYTES, Layout::NUMBERS, read)))
}
