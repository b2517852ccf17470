//! The block traces of Microsoft Research Cambridge: time, host, disk, operation, offset and size
//! in bytes, and latency.

use crate::trace::{
    batch::{Batch, Request, pages_of_bytes},
    fields,
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Sample, Unit},
};
use smallvec::SmallVec;

pub const FORMAT: Format = Format {
    name: "msr",
    aliases: &["msrcambridge", "cambridge"],
    shape: "a time, host, disk, operation, offset, size and latency",
    example: "9000,box,0,Read,8192,4096,50",
    reading: Reading::Lines(|sample| Ok(Box::new(Requests { page_size: sample.page_size }))),
};

struct Requests {
    page_size: u64,
}

impl Requests {
    /// `None` if the line is of another shape. The error says what is absurd.
    fn read(&self, line: &[u8], batch: &mut Batch) -> Option<Result<(), String>> {
        let [time, host, disk, operation, offset, size, _] = fields::exactly(line)?;
        time[0].is_ascii_digit().then_some(())?;
        let (offset, size) = (fields::decimal(offset)?, fields::decimal(size)?);
        let access = fields::decimal(disk).and(fields::access(operation))?;
        let volume: SmallVec<[u8; 32]> = host.iter().chain(b"/").chain(disk).copied().collect();
        let owner = Some(batch.names.number(&volume));
        let pages = pages_of_bytes(offset, size, self.page_size);
        Some(pages.map(|pages| batch.push_request(Request { owner, pages, access })))
    }
}

impl Parser for Requests {
    fn layout(&self) -> Layout {
        Layout { unit: Unit::Spanned, owners: Owners::Devices }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        // Files that were joined repeat their header.
        let is_header = || fields::folded(line).starts_with("timestamphostname").then_some(());
        self.read(line, batch).map_or_else(is_header, Result::ok)
    }

    /// Hosts have names, and disks are read in sectors.
    fn fit(&self, lines: &[&[u8]], _: &Batch, _: &Sample) -> Fit {
        let is_typical = |line: &&[u8]| {
            let is_whole = |bytes| fields::decimal(bytes).is_some_and(|bytes| bytes % 512 == 0);
            fields::exactly(line).is_some_and(|[_, host, _, _, offset, size, _]| {
                fields::decimal(host).is_none() && is_whole(offset) && is_whole(size)
            })
        };
        match lines {
            [] => Fit::No,
            _ if lines.iter().all(is_typical) => Fit::Sure,
            _ => Fit::Doubtful,
        }
    }

    fn fault(&self, line: &[u8]) -> Option<String> {
        self.read(line, &mut Batch::default())?.err()
    }
}
