//! ChampSim's instructions, of 64 bytes each: the little-endian pointer, two flags for a branch, six
//! registers, two addresses written and four read. An address of 0 is none.

use crate::{
    error::Result,
    trace::{
        batch::Batch,
        fields::Access,
        fixed::{Records, u64_at},
        input::Input,
        parser::{Decoder, Fit, Format, Layout, Reading},
    },
};

pub const FORMAT: Format = Format {
    name: "champsim",
    aliases: &["champsimtrace"],
    shape: "ChampSim's binary instructions of 64 bytes",
    example: "",
    reading: Reading::Binary { fit, open },
};

const RECORD: usize = 64;
const FLAGS: [usize; 2] = [8, 9];
const WRITES: [usize; 2] = [16, 24];
const READS: [usize; 4] = [32, 40, 48, 56];

/// The flags are flags, and most instructions lie just after the one before.
fn fit(input: &Input) -> Fit {
    let (records, _) = input.bytes().as_chunks::<RECORD>();
    let is_instruction =
        |record: &[u8; RECORD]| u64_at(record, 0) != 0 && FLAGS.iter().all(|&at| record[at] <= 1);
    let follows = |[a, b]: &&[[u8; RECORD]; 2]| u64_at(b, 0).wrapping_sub(u64_at(a, 0)) <= 16;
    let has_gaps = |record: &&[u8; RECORD]| u64_at(*record, READS[3]) == 0;
    if !records.iter().all(is_instruction)
        || records.iter().filter(has_gaps).count() * 2 <= records.len()
    {
        Fit::No
    } else if records.array_windows().filter(follows).count() * 3 >= records.len() {
        Fit::Sure
    } else {
        Fit::Doubtful
    }
}

fn open<'a>(input: Input<'a>) -> Result<Box<dyn Decoder + 'a>> {
    let is_evident = fit(&input) != Fit::No;
    let mut records = Records::new(input, RECORD, Layout::ADDRESSES, read);
    records.is_evident = is_evident;
    Ok(Box::new(records))
}

/// An instruction is fetched, reads its operands, and writes its results.
fn read(bytes: &[u8], batch: &mut Batch) {
    for record in bytes.as_chunks::<RECORD>().0 {
        batch.push(u64_at(record, 0), Access::Fetch);
        for (places, access) in [(&READS[..], Access::Read), (&WRITES, Access::Write)] {
            let addresses = places.iter().map(|&at| u64_at(record, at));
            addresses
                .filter(|&address| address != 0)
                .for_each(|address| batch.push(address, access));
        }
    }
}
