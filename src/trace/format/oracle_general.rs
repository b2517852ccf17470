//! libCacheSim's binary records: little-endian u32 time, u64 id, u32 size and i64 next access, with
//! no header.

use crate::{
    error::Result,
    trace::{
        batch::Batch,
        fields::Access,
        fixed::{Records, u32_at, u64_at},
        input::Input,
        parser::{Decoder, Fit, Format, Layout, Reading},
    },
};

pub const FORMAT: Format = Format {
    name: "oracle-general",
    aliases: &["oracle", "oraclegeneralbin"],
    shape: "libCacheSim's binary records of 24 bytes, with a frame for each object of any size",
    example: "",
    reading: Reading::Binary { fit, open },
};

pub(super) const EMPTY: &str = "records of size 0 are left out, as libCacheSim leaves them out";

const RECORD: usize = 24;
const ID: usize = 4;
const SIZE: usize = 12;
const NEXT: usize = 16;

/// With no header to go by, each field must look the part. Objects have sizes, time seldom runs
/// backwards, and the next access is an index or "never".
fn fit(input: &Input) -> Fit {
    let (records, _) = input.bytes().as_chunks::<RECORD>();
    let next_below = |bound: i64| {
        let nexts = records.iter().map(|record| u64_at(record, NEXT) as i64);
        nexts.filter(|&next| (-2..bound).contains(&next) || next == i64::MAX).count()
    };
    let backwards = records.array_windows().filter(|[a, b]| u32_at(a, 0) > u32_at(b, 0)).count();
    let is_likely = next_below(1 << 40) == records.len()
        && next_below(1 << 32) * 2 > records.len()
        && records.iter().any(|record| u32_at(record, SIZE) > 0);
    match is_likely {
        true if backwards * 4 < records.len() => Fit::Sure,
        true => Fit::Doubtful,
        false => Fit::No,
    }
}

fn open<'a>(input: Input<'a>) -> Result<Box<dyn Decoder + 'a>> {
    let is_evident = fit(&input) != Fit::No;
    let mut records = Records::new(input, RECORD, Layout::PAGES, read);
    records.is_evident = is_evident;
    Ok(Box::new(records))
}

pub(super) fn read(bytes: &[u8], batch: &mut Batch) {
    let (records, _) = bytes.as_chunks::<RECORD>();
    let is_empty = |record: &[u8; RECORD]| u32_at(record, SIZE) == 0;
    // In groups, so that the search is unrolled: it nearly always finds nothing.
    let (groups, rest) = records.as_chunks::<16>();
    if groups.iter().any(|group| group.iter().any(is_empty)) || rest.iter().any(is_empty) {
        for record in records {
            match is_empty(record) {
                true => batch.tally(EMPTY),
                false => batch.values.push(u64_at(record, ID)),
            }
        }
    } else {
        batch.values.extend(records.iter().map(|record| u64_at(record, ID)));
    }
    batch.accesses.resize(batch.values.len(), Access::Read);
}
