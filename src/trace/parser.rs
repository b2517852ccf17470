//! What a format provides, and what it is shown.

use super::{
    batch::Batch,
    fields,
    format::recorded::{tables::Tables, timed::Listener},
    input::Input,
    options::Options,
};
use crate::error::{Error, Result};

pub struct Format {
    pub name: &'static str,
    /// Other names that `--format` takes, in lower case and without punctuation.
    pub aliases: &'static [&'static str],
    /// What a record holds.
    pub shape: &'static str,
    pub example: &'static str,
    pub reading: Reading,
}

#[derive(Clone, Copy)]
pub enum Reading {
    Lines(fn(&Sample) -> Result<Box<dyn Parser>, Refusal>),
    Binary {
        /// Judges the first block.
        fit: fn(&Input) -> Fit,
        open: for<'a> fn(Input<'a>) -> Result<Box<dyn Decoder + 'a>>,
    },
}

/// The first lines of a text file, and what the user said about it.
pub struct Sample<'a> {
    pub lines: &'a [&'a [u8]],
    pub options: &'a Options,
    pub page_size: u64,
    /// Whether the user named the format.
    pub is_chosen: bool,
}

impl Sample<'_> {
    /// The number in the file of the line at `index`.
    pub fn line_number(&self, index: usize) -> u64 {
        self.options.skip + index as u64 + 1
    }

    /// The lines from `start` on that are not empty or comments.
    pub fn filled(&self, start: usize) -> impl Iterator<Item = &[u8]> {
        self.lines[start..].iter().copied().filter(|line| !fields::is_blank(line))
    }
}

/// Why a format will not read a file.
pub enum Refusal {
    /// The file is something else.
    NotThis(String),
    /// The file is in this format and still cannot be used. With the line's index in the sample.
    Unusable((usize, String)),
}

impl Refusal {
    pub fn error(self, name: &str, sample: &Sample) -> Error {
        Error::input(match self {
            Self::NotThis(why) => format!("{name}: {why}"),
            Self::Unusable((index, why)) => format!("{name}:{}: {why}", sample.line_number(index)),
        })
    }
}

/// How sure a format is of lines that it could parse.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    No,
    /// They could mean something else as well.
    Doubtful,
    Sure,
}

impl Fit {
    pub fn sure_if(has_evidence: bool) -> Self {
        if has_evidence { Self::Sure } else { Self::No }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub unit: Unit,
    pub owners: Owners,
}

impl Layout {
    pub const ADDRESSES: Self = Self { unit: Unit::Bytes(1), owners: Owners::None };
    pub const NUMBERS: Self = Self { unit: Unit::Numbers, owners: Owners::None };
    pub const PAGES: Self = Self { unit: Unit::Pages, owners: Owners::None };
}

/// What a record's value counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Pages,
    /// Pages, or with `--addresses` bytes.
    Numbers,
    /// Pages of the size in force, which the format has worked out from offsets and sizes.
    Spanned,
    /// Blocks of this many bytes.
    Bytes(u64),
}

/// What `Batch::owners` holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Owners {
    None,
    /// Ids that may be threads' or something else, and part the trace only when that is asked.
    /// With a sentence on what they are.
    OnRequest(&'static str),
    /// Process ids. Equal addresses of two processes are different pages.
    Processes,
    /// Disks, each with pages of its own.
    Devices,
}

impl Owners {
    pub const THREADS: Self = Self::OnRequest(
        "it has several threads or processes, whose pages are taken as shared, as threads' are",
    );
}

/// A text format.
pub trait Parser {
    fn layout(&self) -> Layout {
        Layout::ADDRESSES
    }

    /// Adds the records of a line that is not blank. `None` if it is damaged.
    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()>;

    /// A fast path: takes whole lines in the commonest form off `text`, and returns how many.
    fn parse_plain_lines(&mut self, _text: &mut &[u8], _batch: &mut Batch) -> u64 {
        0
    }

    /// Judges the sample's `lines` that gave records, and the `records` that they gave.
    fn fit(&self, _lines: &[&[u8]], _records: &Batch, _sample: &Sample) -> Fit {
        Fit::Sure
    }

    /// The lines up to and including a header.
    fn header_lines(&self) -> usize {
        0
    }

    /// What is wrong with a damaged line, if there is more to say than the format's shape.
    fn fault(&self, _line: &[u8]) -> Option<String> {
        None
    }

    /// What the format decided about this file.
    fn remark(&self) -> Option<String> {
        None
    }

    /// What the `lines` that gave records hold that is not used, or may have been misread.
    fn warnings(&self, _lines: &[&[u8]], _sample: &Sample) -> Vec<String> {
        Vec::new()
    }
}

/// A source of records.
pub trait Decoder {
    fn layout(&self) -> Layout;

    /// Adds the next block's records. Returns whether more may follow.
    fn decode(&mut self, batch: &mut Batch) -> Result<bool>;

    /// A recording of version 2 has these, and its records' values index their `places`.
    fn tables(&self) -> Option<&Tables> {
        None
    }

    /// As `decode`, with all else that such a recording knows.
    fn tell(&mut self, _listener: &mut dyn Listener) -> Result<bool> {
        Ok(false)
    }
}
