//! The references of several processes, each with its process id.

use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Sample},
};
use std::collections::BTreeSet;

pub const FORMAT: Format = Format {
    name: "pid-page",
    aliases: &[],
    shape: "a process id and a page number, perhaps with R or W",
    example: "7 16385",
    reading: Reading::Lines(|_| Ok(Box::new(PidPage))),
};

struct PidPage;

impl Parser for PidPage {
    fn layout(&self) -> Layout {
        Layout { owners: Owners::Processes, ..Layout::NUMBERS }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let mut words = fields::words(line);
        let (process, page) = (fields::decimal(words.next()?)?, fields::decimal(words.next()?)?);
        let access = words.next().map_or(Some(Access::Read), fields::access)?;
        words.next().is_none().then(|| batch.push_owned(process, page, access))
    }

    /// Process ids recur, unlike times, and some are too large to be Dinero's labels. Numbers such
    /// as `16,385` are not pairs.
    fn fit(&self, lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
        let processes: BTreeSet<_> = records.owners.iter().collect();
        let is_grouped = |line: &&[u8]| {
            fields::exactly(line).is_some_and(|[high, low]| high.len() <= 3 && low.len() == 3)
        };
        let recur = processes.len() * 2 <= lines.len();
        let only_rise = records.owners.is_sorted() && processes.len() > 4;
        let has_operations = lines.iter().all(|line| fields::words(line).count() == 3);
        let could_be_labels =
            !has_operations && processes.last().is_some_and(|&&largest| largest <= 2);
        let is_padded = |line: &&[u8]| fields::words(line).any(fields::is_padded);
        let looks_otherwise = lines.iter().all(is_grouped)
            || !sample.options.addresses && lines.iter().any(is_padded);
        if recur && !(only_rise || could_be_labels || looks_otherwise) {
            Fit::Sure
        } else {
            Fit::Doubtful
        }
    }
}
