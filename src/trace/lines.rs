//! Feeds a text format its lines, and refuses a damaged one.

use super::{
    batch::Batch,
    fields,
    input::Input,
    parser::{Decoder, Format, Layout, Parser},
    titles,
};
use crate::{
    error::{Error, Result},
    text,
};

pub struct Lines<'a> {
    input: Input<'a>,
    format: &'static Format,
    parser: Box<dyn Parser>,
    /// The number of the last title or header line.
    skipped: u64,
    /// The number of the last line read.
    line: u64,
}

impl<'a> Lines<'a> {
    /// `input` follows the `dropped` lines, and begins with `titles` more that are no records.
    pub fn new(
        input: Input<'a>,
        format: &'static Format,
        parser: Box<dyn Parser>,
        dropped: u64,
        titles: usize,
    ) -> Self {
        Self { input, format, parser, skipped: dropped + titles as u64, line: dropped }
    }

    #[cold]
    fn damaged(&self, line: &[u8]) -> Error {
        let Format { name, shape, example, .. } = self.format;
        let fault = (self.parser.fault(text::tidy(line).as_bytes()))
            .unwrap_or_else(|| format!("a line of {name} has {shape}, such as `{example}`"));
        let remedy = match self.line - self.skipped {
            ..=3 if fields::words(line).all(|word| fields::decimal(word).is_some()) => {
                format!("If it holds counts or settings, add --skip {}. Or else mend it", self.line)
            }
            _ => "Mend or remove the line".into(),
        };
        Error::input(format!(
            "{}:{}: cannot read `{}`: {fault}. {remedy}, or name another format with --format",
            self.input.name,
            self.line,
            fields::excerpt(line),
        ))
    }
}

/// Parses one line. If it is damaged, `batch` is left as it was.
#[inline(always)]
pub fn parse(parser: &mut dyn Parser, line: &[u8], batch: &mut Batch) -> Option<()> {
    if line.is_ascii() {
        parse_tidy(parser, line, batch)
    } else {
        parse_untidy(parser, line, batch)
    }
}

#[cold]
fn parse_untidy(parser: &mut dyn Parser, line: &[u8], batch: &mut Batch) -> Option<()> {
    parse_tidy(parser, text::tidy(line).as_bytes(), batch)
}

#[inline(always)]
fn parse_tidy(parser: &mut dyn Parser, line: &[u8], batch: &mut Batch) -> Option<()> {
    // Most lines show at their first byte that they are not blank.
    if !line.first().is_some_and(u8::is_ascii_alphanumeric) && fields::is_blank(line) {
        note_hidden_record(parser, line, batch);
        return Some(());
    }
    let before = batch.values.len();
    parser.parse(line, batch).or_else(|| {
        batch.truncate(before);
        None
    })
}

/// A record may have been commented out by mistake, and a key in a table may begin with `#`.
#[cold]
fn note_hidden_record(parser: &mut dyn Parser, line: &[u8], batch: &mut Batch) {
    let is_prose = |text: &[u8]| text.starts_with(b" ") && titles::is_title(text);
    if let Some(text) =
        fields::comment(line).filter(|text| !fields::is_blank(text) && !is_prose(text))
    {
        let mut scratch = Batch::default();
        if parser.parse(text, &mut scratch).is_some() && !scratch.is_empty() {
            batch.tally("lines that look like records are skipped, as they begin with `#` or `//`");
        }
    }
}

impl Decoder for Lines<'_> {
    fn layout(&self) -> Layout {
        self.parser.layout()
    }

    fn decode(&mut self, batch: &mut Batch) -> Result<bool> {
        let has_ended = self.input.has_ended();
        let mut bytes = self.input.bytes();
        if !has_ended {
            // The next block may begin with this line end's second half.
            bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        }
        let mut rest = bytes;
        while !rest.is_empty() {
            if self.line >= self.skipped {
                self.line += self.parser.parse_plain_lines(&mut rest, batch);
            }
            let last = (has_ended && !rest.is_empty()).then_some((rest, &rest[..0]));
            let Some((line, after)) = text::first_line(rest).or(last) else { break };
            self.line += 1;
            if self.line > self.skipped && parse(&mut *self.parser, line, batch).is_none() {
                return Err(self.damaged(line));
            }
            rest = after;
        }
        self.input.consume(bytes.len() - rest.len());
        self.input.refill(self.line + 1)?;
        Ok(!has_ended)
    }
}
