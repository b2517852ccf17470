//! The Storage Performance Council's block traces, such as UMass's Financial and WebSearch: unit,
//! sector, size in bytes, operation and time. The format lets a tracer add fields of its own.

use crate::trace::{
    batch::{Batch, Request, pages_of_bytes},
    fields,
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Sample, Unit},
};

pub const FORMAT: Format = Format {
    name: "spc",
    aliases: &["umass"],
    shape: "a unit, a sector of 512 bytes, a size in bytes, r or w, and a time",
    example: "0,1000,8192,w,0.01",
    reading: Reading::Lines(|sample| Ok(Box::new(Requests { page_size: sample.page_size }))),
};

const SECTOR: u64 = 512;

struct Requests {
    page_size: u64,
}

impl Requests {
    /// `None` if the line is of another shape. The error says what is absurd.
    fn read(&self, line: &[u8], batch: &mut Batch) -> Option<Result<(), String>> {
        let mut words = fields::words(line);
        let mut number = || fields::decimal(words.next()?);
        let (unit, offset, size) = (number()?, number()?.saturating_mul(SECTOR), number()?);
        let access = fields::access(words.next()?)?;
        words.next().filter(|time| time[0].is_ascii_digit() || time[0] == b'.')?;
        let pages = pages_of_bytes(offset, size, self.page_size);
        Some(pages.map(|pages| batch.push_request(Request { owner: Some(unit), pages, access })))
    }
}

impl Parser for Requests {
    fn layout(&self) -> Layout {
        Layout { unit: Unit::Spanned, owners: Owners::Devices }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        self.read(line, batch)?.ok()
    }

    /// Units are few, sizes are whole sectors, and times are fractions of a second.
    fn fit(&self, lines: &[&[u8]], records: &Batch, _: &Sample) -> Fit {
        let is_typical = |line: &&[u8]| {
            let word = |index| fields::words(line).nth(index).unwrap_or_default();
            fields::decimal(word(2)).is_some_and(|size| size % SECTOR == 0)
                && word(4).iter().any(|byte| b".eE".contains(byte))
        };
        match lines {
            [] => Fit::No,
            _ if lines.iter().all(is_typical) && records.owners.iter().all(|&unit| unit < 256) => {
                Fit::Sure
            }
            _ => Fit::Doubtful,
        }
    }

    fn fault(&self, line: &[u8]) -> Option<String> {
        self.read(line, &mut Batch::default())?.err()
    }
}
