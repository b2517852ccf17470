//! libCacheSim's own format: a header of 8 KiB, and records whose layout depends on its version.
//! Those of version 1 are oracleGeneral's. Later ones add an operation and a tenant.

use super::oracle_general;
use crate::{
    error::{Error, Result},
    trace::{
        batch::Batch,
        fields::Access,
        fixed::{Records, u32_at, u64_at},
        input::Input,
        parser::{Decoder, Fit, Format, Layout, Owners, Reading},
    },
};

pub const FORMAT: Format = Format {
    name: "lcs",
    aliases: &["libcachesimlcs"],
    shape: "libCacheSim's binary records under a header, with a frame for each object of any size",
    example: "",
    reading: Reading::Binary { fit, open },
};

/// At both ends of the header.
const MAGIC: [u8; 8] = 0x1234_5678_9abc_def0_u64.to_le_bytes();
const HEADER: usize = 8192;
const VERSION: usize = 8;
const REQUESTS: usize = 24;
/// A record's length in each version from 1.
const LENGTHS: [usize; 8] = [24, 28, 36, 40, 44, 52, 68, 100];
const ID: usize = 4;
const SIZE: usize = 12;

fn fit(input: &Input) -> Fit {
    Fit::sure_if(input.bytes().starts_with(&MAGIC))
}

fn open<'a>(mut input: Input<'a>) -> Result<Box<dyn Decoder + 'a>> {
    let refuse = |why: &str| Err(Error::input(format!("{} {why}", input.name)));
    let header = match input.bytes().first_chunk::<HEADER>() {
        _ if fit(&input) == Fit::No => return refuse("has no lcs header: leave out --format"),
        None => return refuse("is truncated within its lcs header: copy or download it again"),
        Some(header) if header.ends_with(&MAGIC) => header,
        Some(_) => {
            return refuse("has an lcs header that is damaged, or not of 8 KiB: convert it again");
        }
    };
    let (version, promised) = (u64_at(header, VERSION), u64_at(header, REQUESTS));
    let Some(&length) = LENGTHS.get((version as usize).wrapping_sub(1)) else {
        return refuse(&format!(
            "is an lcs trace of version {version}, and versions 1 to 8 are read: convert it to \
             oracleGeneral with libCacheSim's traceConv"
        ));
    };
    input.consume(HEADER);
    let owners = match version {
        1 => Owners::None,
        _ => Owners::OnRequest("it has several tenants, whose objects are taken as shared"),
    };
    let read = move |bytes: &[u8], batch: &mut Batch| match version {
        1 => oracle_general::read(bytes, batch),
        _ => bytes.chunks_exact(length).for_each(|record| read(record, version, batch)),
    };
    let mut records = Records::new(input, length, Layout { owners, ..Layout::PAGES }, read);
    (records.is_evident, records.promised) = (true, promised);
    Ok(Box::new(records))
}

#[inline]
fn read(record: &[u8], version: u64, batch: &mut Batch) {
    // After the size come a byte for the operation, and three for the tenant.
    let (size, packed) = match version {
        2 => (u32_at(record, SIZE).into(), u32_at(record, SIZE + 4)),
        _ => (u64_at(record, SIZE), u32_at(record, SIZE + 8)),
    };
    let access = match packed & 0xff {
        // From `set` to `decr`, then `write` and `update`.
        3..=11 | 13 | 14 => Access::Write,
        _ => Access::Read,
    };
    match size {
        0 => batch.tally(oracle_general::EMPTY),
        _ => batch.push_owned((packed >> 8).into(), u64_at(record, ID), access),
    }
}
