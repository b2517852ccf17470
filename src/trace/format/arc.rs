//! The traces of Megiddo and Modha's ARC paper: a first block, how many blocks there are from it on,
//! a field to ignore and the request's number.

use crate::trace::{
    batch::{Batch, Request, run_of_pages},
    fields::{self, Access},
    parser::{Fit, Format, Layout, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "arc",
    aliases: &["lis"],
    shape: "a first page, a count of pages and two numbers that mean nothing",
    example: "700 6 0 0",
    reading: Reading::Lines(|_| Ok(Box::new(Runs))),
};

struct Runs;

/// The last two numbers may be missing.
fn numbers(line: &[u8]) -> Option<[Option<u64>; 4]> {
    let (mut words, mut numbers) = (fields::words(line), [None; 4]);
    for (number, word) in numbers.iter_mut().zip(&mut words) {
        *number = Some(fields::decimal(word)?);
    }
    (words.next().is_none() && numbers[2].is_some() == numbers[3].is_some()).then_some(numbers)
}

impl Parser for Runs {
    fn layout(&self) -> Layout {
        Layout::PAGES
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let [first, count, ..] = numbers(line)?;
        let pages = run_of_pages(first?, count?).ok()?;
        batch.push_request(Request { owner: None, pages, access: Access::Read });
        Some(())
    }

    /// The third number is 0 throughout, and the fourth counts the lines or is 0 too.
    fn fit(&self, lines: &[&[u8]], _: &Batch, _: &Sample) -> Fit {
        let rows: Vec<_> = lines.iter().filter_map(|line| numbers(line)).collect();
        let counts = rows.array_windows().all(|[row, next]| row[3] < next[3]);
        if rows.is_empty() || rows.iter().any(|row| row[2] != Some(0)) {
            Fit::No
        } else if rows.len() >= 3 && (counts || rows.iter().all(|row| row[3] == Some(0))) {
            Fit::Sure
        } else {
            Fit::Doubtful
        }
    }

    fn fault(&self, line: &[u8]) -> Option<String> {
        let [first, count, ..] = numbers(line)?;
        run_of_pages(first?, count?).err()
    }
}
