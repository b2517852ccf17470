//! A reference string as textbooks print it: names or numbers, several to a line.

use crate::{
    error::{Error, Result},
    text,
    trace::{
        batch::{Batch, Names},
        fields::{self, Access},
        options::Options,
        parser::{Decoder, Fit, Format, Layout, Parser, Reading, Refusal, Sample},
    },
};

pub const FORMAT: Format = Format {
    name: "refs",
    aliases: &["string", "names", "referencestring"],
    shape: "page names or numbers, several to a line, with :w for a write",
    example: "7, 0, 1:w, 2",
    reading: Reading::Lines(open),
};

/// Which words are pages. Any prose would do as names, so they are only taken on the user's word.
#[derive(Clone, Copy, PartialEq)]
enum Words {
    Addresses,
    Numbers,
    /// Also a letter, or letters and a number such as `P1`.
    ShortNames,
    AnyNames,
}

struct Refs {
    words: Words,
    /// The references so far.
    count: u64,
}

fn open(sample: &Sample) -> Result<Box<dyn Parser>, Refusal> {
    let count = |kind: Words| {
        let words = sample.filled(0).flat_map(pages).filter_map(split_access);
        words.filter(|(page, _)| kind.takes(page)).count()
    };
    let words = if sample.options.addresses {
        Words::Addresses
    } else if sample.is_chosen {
        Words::AnyNames
    } else if count(Words::Numbers) * 2 > count(Words::ShortNames) {
        Words::Numbers
    } else {
        Words::ShortNames
    };
    Ok(Box::new(Refs { words, count: 0 }))
}

/// A string from a command line or a config, which has no titles or comments.
pub struct Typed<'a>(&'a str, Refs);

impl<'a> Typed<'a> {
    pub fn new(text: &'a str, options: &Options) -> Self {
        let words = if options.addresses { Words::Addresses } else { Words::AnyNames };
        Self(text, Refs { words, count: 0 })
    }
}

impl Decoder for Typed<'_> {
    fn layout(&self) -> Layout {
        Layout::NUMBERS
    }

    fn decode(&mut self, batch: &mut Batch) -> Result<bool> {
        let Self(text, refs) = self;
        for line in text::tidy(text.as_bytes()).split(['\n', '\r']) {
            refs.read(line.as_bytes(), batch)
                .map_err(|word| Error::input(refs.words.fault_in(word)))?;
        }
        match batch.is_empty() {
            true => Err(Error::input("there are no references: write pages such as \"a b:w c\"")),
            false => Ok(false),
        }
    }
}

/// A page and the `:w` or `:r` after it.
pub(super) fn split_access(word: &[u8]) -> Option<(&[u8], Access)> {
    match word.iter().position(|&byte| byte == b':') {
        None => Some((word, Access::Read)),
        Some(0) => None,
        Some(colon) => match fields::folded(&word[colon..]).as_str() {
            "w" | "write" => Some((&word[..colon], Access::Write)),
            "r" | "read" => Some((&word[..colon], Access::Read)),
            _ => None,
        },
    }
}

/// As [`split_access`], and with the marks that slides use, such as `a^w`.
fn split_any_mark(word: &[u8]) -> Option<(&[u8], Access)> {
    let writes = ["^w", "^W", "ʷ", "(w)", "(W)"].map(|mark| (mark, Access::Write));
    let reads = ["^r", "^R", "ʳ", "(r)", "(R)"].map(|mark| (mark, Access::Read));
    let split = |(mark, access): (&str, _)| {
        Some((word.strip_suffix(mark.as_bytes()).filter(|page| !page.is_empty())?, access))
    };
    writes.into_iter().chain(reads).find_map(split).or_else(|| split_access(word))
}

/// What to say of a name that was probably meant as something else.
fn doubt(name: &[u8]) -> Option<&'static str> {
    let is_number = |digits| fields::decimal(digits).is_some();
    let marked =
        "words such as `W`, `3w`, `W3` or `a*` are read as pages of their own: a write is 3:w";
    match name {
        [b'0', b'x' | b'X', ..] => Some(
            "words after `0x` are read as pages' names. If they are addresses, add --addresses",
        ),
        [b'W'] | [.., b'*' | b')'] => Some(marked),
        [b'W' | b'w', digits @ ..] | [digits @ .., b'W' | b'w'] if is_number(digits) => {
            Some(marked)
        }
        _ if name.windows(2).any(|pair| pair == b"..") || name == "…".as_bytes() => {
            Some("words with dots are read as pages' names: write each page out")
        }
        _ => None,
    }
}

/// The pages of a line such as `(3,0), (1,9)`, each with its offset or its operation.
fn pairs(line: &[u8]) -> Option<Vec<[&[u8]; 2]>> {
    let line = after_lead_in(line);
    let line = line.strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]")).unwrap_or(line);
    let groups = line.strip_prefix(b"(")?.strip_suffix(b")")?.split(|&byte| byte == b'(');
    let pair = |group| {
        let mut halves = <[u8]>::splitn(group, 2, |&byte| byte == b')');
        let [page, other] = fields::exactly(halves.next()?)?;
        let is_known = fields::decimal(other).is_some() || fields::access(other).is_some();
        (is_known && halves.next().is_none_or(fields::is_blank)).then_some([page, other])
    };
    groups.map(pair).collect::<Option<Vec<_>>>().filter(|pairs| pairs.len() > 1)
}

/// A line without a lead-in such as `Reference string:`, or a full stop.
fn after_lead_in(line: &[u8]) -> &[u8] {
    let is_lead_in = |&end: &usize| {
        matches!(line[end..], [b':' | b'=', b' ', ..])
            && fields::words(&line[..end]).next().is_some_and(|word| word.len() >= 3)
    };
    let is_wordy = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b' ';
    let lead_in = line.iter().position(|byte| !is_wordy(byte)).filter(is_lead_in);
    let line = line[lead_in.map_or(0, |end| end + 1)..].trim_ascii();
    line.strip_suffix(b".").filter(|rest| !rest.ends_with(b".")).unwrap_or(line)
}

/// The string on a line, without the brackets round it.
fn body(line: &[u8]) -> &[u8] {
    let mut line = after_lead_in(line);
    if let [b'[' | b'(' | b'{', rest @ ..] = line {
        line = rest;
    }
    let ends_in_mark = matches!(line, [.., b'(', b'w' | b'W' | b'r' | b'R', b')']);
    match line {
        [rest @ .., b']' | b')' | b'}'] if !ends_in_mark => rest,
        _ => line,
    }
}

fn pages(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    fields::words(body(line))
}

impl Words {
    fn takes(self, page: &[u8]) -> bool {
        let is_short = || {
            let letters = page.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
            match &page[letters..] {
                [] => letters == 1,
                digits => letters <= 4 && digits.len() <= 3 && fields::decimal(digits).is_some(),
            }
        };
        match self {
            Self::Addresses => fields::number(page).is_some(),
            Self::Numbers => fields::decimal(page).is_some(),
            Self::ShortNames => is_short() || Self::Numbers.takes(page),
            Self::AnyNames => true,
        }
    }

    fn fault_in(self, word: &[u8]) -> String {
        let word = fields::excerpt(word);
        match self {
            Self::Addresses => format!(
                "`{word}` is not an address: write a decimal number, or a hexadecimal one after 0x"
            ),
            Self::AnyNames => format!(
                "`{word}` is not a reference: write a page, with :w straight after it for a write"
            ),
            _ => format!("`{word}` is unlike the other pages (--format refs takes any name)"),
        }
    }
}

impl Refs {
    /// The error is the first word that is not a page.
    fn read<'a>(&mut self, line: &'a [u8], batch: &mut Batch) -> Result<(), &'a [u8]> {
        let before = batch.values.len();
        if let Some(pairs) = pairs(line).filter(|_| self.words != Words::Addresses) {
            for [page, other] in pairs {
                let access = fields::access(other).unwrap_or_else(|| {
                    batch.tally(
                        "pairs are read as a page and an offset, and the offset is not used",
                    );
                    Access::Read
                });
                self.push(page, access, batch).ok_or(page)?;
            }
        } else {
            let mut parts = body(line).split(|&byte| byte == b'|').peekable();
            while let Some(part) = parts.next() {
                fields::words(part).try_for_each(|word| self.read_word(word, batch).ok_or(word))?;
                let is_commented = || part.split(u8::is_ascii_whitespace).any(|word| word == b"#");
                if parts.peek().is_none() || is_commented() {
                    break;
                }
                batch.marks.push(self.count + (batch.values.len() - before) as u64);
            }
        }
        self.count += (batch.values.len() - before) as u64;
        Ok(())
    }

    #[inline]
    fn read_word(&self, word: &[u8], batch: &mut Batch) -> Option<()> {
        if let Some(number) = fields::decimal(word).filter(|&number| !Names::is_name(number)) {
            batch.push(number, Access::Read);
            return Some(());
        }
        match word {
            b"->" | b"-" | b"=>" => Some(()),
            _ if word == "→".as_bytes() => Some(()),
            _ => split_any_mark(word).and_then(|(page, access)| self.push(page, access, batch)),
        }
    }

    #[inline]
    fn push(&self, page: &[u8], access: Access, batch: &mut Batch) -> Option<()> {
        let number = match self.words {
            Words::Addresses => fields::number(page)?,
            words => words.takes(page).then(|| batch.names.number(page))?,
        };
        if Names::is_name(number)
            && self.words != Words::Addresses
            && let Some(doubt) = doubt(page)
        {
            batch.tally(doubt);
        }
        batch.push(number, access);
        Some(())
    }
}

impl Parser for Refs {
    fn layout(&self) -> Layout {
        Layout::NUMBERS
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        // `Exercise: 3` is a title, and not a string of one page.
        let count = pages(line).take(3).count();
        let is_title = count < 3 && count < fields::words(line).count();
        (!is_title).then(|| self.read(line, batch).ok())?
    }

    fn fit(&self, lines: &[&[u8]], records: &Batch, _: &Sample) -> Fit {
        let widths: Vec<_> = lines.iter().map(|line| pages(line).count()).collect();
        let Some(&width) = widths.iter().max() else { return Fit::No };
        let is_a_column = widths.iter().filter(|&&width| width == 1).count() * 2 > lines.len();
        let words = || lines.iter().flat_map(|line| pages(line));
        let is_table = match lines.len() {
            1 => false,
            _ if width <= 3 => words().any(|word| fields::decimal(word).is_some()),
            rows => records.values.len() == rows * width && has_columns(&records.values, width),
        };
        let operations = words().filter(|word| matches!(word, [b'R' | b'W' | b'r' | b'w'])).count();
        if matches!(self.words, Words::Numbers | Words::Addresses) && is_a_column {
            Fit::No
        } else if is_table
            || operations * 2 >= records.values.len()
            || self.words != Words::Addresses && words().any(fields::is_padded)
        {
            Fit::Doubtful
        } else {
            Fit::Sure
        }
    }

    fn fault(&self, line: &[u8]) -> Option<String> {
        let mut again = Self { words: self.words, count: 0 };
        again.read(line, &mut Batch::default()).err().map(|word| self.words.fault_in(word))
    }
}

/// Whether rows of `width` values are more likely a table than a string that was wrapped: a column
/// never falls, as time does not, or lies wholly above another. The fewer the rows, the more easily
/// that happens by chance, and the further apart the columns must be.
fn has_columns(values: &[u64], width: usize) -> bool {
    /// No trace has more columns.
    const WIDEST: usize = 32;
    if width > WIDEST {
        return false;
    }
    let rows = values.len() / width;
    let column = |index: usize| values[index..].iter().step_by(width).copied();
    let highest_floor = (0..width).filter_map(|index| column(index).min()).max().unwrap_or(0);
    let lowest_ceiling = (0..width).filter_map(|index| column(index).max()).min().unwrap_or(0);
    let is_numeric = !values.iter().copied().any(Names::is_name);
    rows >= 4 && (0..width).any(|index| column(index).is_sorted())
        || is_numeric && rows >= 12 && highest_floor > lowest_ceiling
        || is_numeric && width <= 12 && highest_floor / 50 > lowest_ceiling
}
