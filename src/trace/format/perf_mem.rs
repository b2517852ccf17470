//! The output of `perf mem report -D`, whose header names the columns.

use super::perf_script;
use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Format, Layout, Owners, Parser, Reading, Refusal, Sample},
};

pub const FORMAT: Format = Format {
    name: "perf-mem",
    aliases: &["perfmemreport", "perfmemdump"],
    shape: "the columns of `perf mem report -D`",
    example: "4272,4272,0x7f077b3567ad,0x7f077b36ee06,0,0x1e05080021,ld.so:_start",
    reading: Reading::Lines(open),
};

/// `PERF_MEM_OP_STORE`, in a sample's data source.
const STORE: u64 = 0x04;

struct Dump {
    header_lines: usize,
    process: usize,
    address: usize,
    source: usize,
}

fn open(sample: &Sample) -> Result<Box<dyn Parser>, Refusal> {
    let header = |(index, line): (usize, &&[u8])| {
        let mut line = String::from_utf8_lossy(line).to_lowercase().replace('#', " ");
        line.contains("dsrc").then_some(())?;
        for name in ["phys addr", "data page size", "code page size", "local weight"] {
            line = line.replace(name, "other");
        }
        let column =
            |name: &str| fields::words(line.as_bytes()).position(|at| at == name.as_bytes());
        let (process, address, source) = (column("pid")?, column("addr")?, column("dsrc")?);
        Some(Dump { header_lines: index + 1, process, address, source })
    };
    match sample.lines.iter().enumerate().take(100).find_map(header) {
        Some(dump) => Ok(Box::new(dump)),
        None => Err(Refusal::NotThis(
            "perf's header `# PID, TID, IP, ADDR, LOCAL WEIGHT, DSRC, SYMBOL` is missing: keep \
             it, or choose the columns with --columns pid=1,address=4"
                .into(),
        )),
    }
}

impl Parser for Dump {
    fn layout(&self) -> Layout {
        Layout { owners: Owners::Processes, ..Layout::ADDRESSES }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let column = |index| fields::words(line).nth(index);
        let is_store = fields::hex(column(self.source)?)? & STORE != 0;
        let access = if is_store { Access::Write } else { Access::Read };
        let process = fields::decimal(column(self.process)?)?;
        match fields::hex(column(self.address)?)? {
            0 => batch.tally(perf_script::NO_ADDRESS),
            address => batch.push_owned(process, address, access),
        }
        Some(())
    }

    fn header_lines(&self) -> usize {
        self.header_lines
    }
}
