//! A page number or object id on each line, as OSTEP, libCacheSim and the LIRS traces have. With
//! `--addresses` the numbers are addresses.

use super::refs;
use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Layout, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "pages",
    aliases: &["page", "pagenumbers", "txt", "plain", "lirs", "ostep", "vpn"],
    shape: "a page number, perhaps with R or W",
    example: "16385",
    reading: Reading::Lines(|_| Ok(Box::new(Pages))),
};

struct Pages;

impl Parser for Pages {
    fn layout(&self) -> Layout {
        Layout::NUMBERS
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let (page, access) = match fields::exactly(line) {
            Some([word]) => refs::split_access(word)?,
            None => {
                let [first, second] = fields::exactly(line)?;
                let page_first = fields::access(second).map(|access| (first, access));
                page_first.or_else(|| Some((second, fields::access(first)?)))?
            }
        };
        batch.push(fields::number(page)?, access);
        Some(())
    }

    fn parse_plain_lines(&mut self, text: &mut &[u8], batch: &mut Batch) -> u64 {
        let (before, mut rest) = (batch.values.len(), *text);
        batch.values.extend(std::iter::from_fn(|| {
            let (page, length) = leading_number(rest.first_chunk()?)?;
            rest = match &rest[length..] {
                [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => rest,
                _ => return None,
            };
            Some(page)
        }));
        *text = rest;
        batch.accesses.resize(batch.values.len(), Access::Read);
        (batch.values.len() - before) as u64
    }

    /// Beside an operation, padded with zeros or after `0x`, a number may well be a hexadecimal
    /// address.
    fn fit(&self, lines: &[&[u8]], _: &Batch, sample: &Sample) -> Fit {
        let is_prefixed =
            |line: &&[u8]| fields::words(line).any(|word| fields::without_0x(word).is_some());
        if lines.iter().any(is_prefixed) {
            return Fit::Doubtful;
        }
        let is_plain =
            |line: &&&[u8]| fields::exactly(line).is_some_and(|[n]| !fields::is_padded(n));
        let is_mostly_plain = lines.iter().filter(is_plain).count() * 2 > lines.len();
        if is_mostly_plain || sample.options.addresses { Fit::Sure } else { Fit::Doubtful }
    }
}

/// The value and length of the 1 to 15 digits that `bytes` begins with. All are handled at once,
/// since the lengths of neighbouring lines cannot be predicted.
#[inline]
fn leading_number(bytes: &[u8; 16]) -> Option<(u64, usize)> {
    const ONES: u128 = u128::MAX / 0xff;
    let digits = u128::from_le_bytes(*bytes) ^ (ONES * 0x30);
    // Adding 0x76 sets a byte's top bit if it is over 9. A carry only disturbs later bytes.
    let others = (digits.wrapping_add(ONES * 0x76) | digits) & (ONES * 0x80);
    let length = others.trailing_zeros() as usize / 8;
    if !(1..16).contains(&length) {
        return None;
    }
    let eight = |digits: u64| {
        let pairs = (digits.wrapping_mul((10 << 8) + 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul((100 << 16) + 1) >> 16) & 0x0000_ffff_0000_ffff;
        fours.wrapping_mul((10_000 << 32) + 1) >> 32
    };
    let padded = digits << (128 - 8 * length);
    Some((eight(padded as u64) * 100_000_000 + eight((padded >> 64) as u64), length))
}
