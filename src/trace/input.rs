//! A trace's bytes: decompressed, and read a block at a time.

use crate::{
    error::{Error, Result},
    text,
};
use std::io::{self, Cursor, Read};

/// Small enough to stay in the cache between the read and the parse.
const BLOCK: usize = 96 << 10;
/// The longest line. A whole reference string may be on one.
const MAX_LINE: usize = 48 << 20;
/// How many times a file may have been compressed.
const MAX_LAYERS: usize = 3;

/// A view of a stream's next bytes.
pub struct Input<'a> {
    pub name: String,
    /// The outermost compression.
    pub compression: Option<&'static str>,
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    has_ended: bool,
}

impl<'a> Input<'a> {
    /// Looks through any compression, and reads the first block.
    pub fn open(source: Box<dyn Read + 'a>, name: &str) -> Result<Self> {
        let mut input = Self::plain(source, name.into(), None)?;
        for _ in 0..MAX_LAYERS {
            input = match input.bytes() {
                [0x1f, 0x8b, 8, ..] => input.through("gzip", |bytes| {
                    Ok(Box::new(flate2::read::MultiGzDecoder::new(bytes)))
                }),
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => input.zstd(),
                [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => input.through("xz", |bytes| {
                    Ok(Box::new(liblzma::read::XzDecoder::new_multi_decoder(bytes)))
                }),
                _ => break,
            }?;
        }
        match foreign_archive(input.bytes()) {
            Some(kind) => Err(Error::input(format!(
                "{name} is {kind}, which is not read: unpack the trace, or pipe it in as `-`. \
                 gzip, zstd and xz are read directly"
            ))),
            None => Ok(input),
        }
    }

    fn plain(
        source: Box<dyn Read + 'a>,
        name: String,
        compression: Option<&'static str>,
    ) -> Result<Self> {
        let buffer = vec![0; BLOCK];
        let mut input =
            Self { name, compression, source, buffer, start: 0, end: 0, has_ended: false };
        input.refill(0)?;
        Ok(input)
    }

    /// The rest of the stream, as zstd frames.
    pub fn zstd(self) -> Result<Self> {
        self.through("zstd", |bytes| {
            let mut decoder = zstd::Decoder::new(bytes)?;
            // The largest window of `zstd --long`.
            decoder.window_log_max(31)?;
            Ok(Box::new(decoder))
        })
    }

    /// The rest of the stream, as text whose ASCII characters are single bytes.
    pub fn text(self) -> Result<Self> {
        let (name, compression, head) =
            (self.name.clone(), self.compression, self.bytes().to_vec());
        Self::plain(text::stream(&head, &name, self.into_rest())?, name, compression)
    }

    fn through(
        self,
        compression: &'static str,
        decoder: impl FnOnce(Box<dyn Read + 'a>) -> io::Result<Box<dyn Read + 'a>>,
    ) -> Result<Self> {
        let (name, compression) = (self.name.clone(), self.compression.or(Some(compression)));
        let source = decoder(self.into_rest()).map_err(|cause| failure(&name, None, &cause))?;
        Self::plain(source, name, compression)
    }

    fn into_rest(self) -> Box<dyn Read + 'a> {
        let unread = Cursor::new(self.bytes().to_vec());
        // A terminal would wait for more if it were asked again after its end.
        if self.has_ended { Box::new(unread) } else { Box::new(unread.chain(self.source)) }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether nothing follows [`Self::bytes`].
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// Passes over up to `count` lines of text, and fills the view with what follows.
    pub fn skip_lines(&mut self, count: u64) -> Result<()> {
        let mut skipped = 0;
        while skipped < count && !(self.has_ended && self.bytes().is_empty()) {
            let bytes = self.bytes();
            // The next block may begin with this line end's second half.
            let is_whole = |(_, rest): &(&[u8], &[u8])| self.has_ended || !rest.is_empty();
            match text::first_line(bytes).filter(is_whole) {
                Some((_, rest)) => (self.start, skipped) = (self.end - rest.len(), skipped + 1),
                None if self.has_ended => self.start = self.end,
                None => self.refill(skipped + 1)?,
            }
        }
        if self.start > 0 {
            self.refill(skipped + 1)?;
        }
        Ok(())
    }

    /// Reads on, keeping what has not been consumed. `line` is the one being read, for messages.
    pub fn refill(&mut self, line: u64) -> Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if self.end == self.buffer.len() {
            if self.end >= MAX_LINE {
                return Err(Error::input(format!(
                    "{}:{line}: this line is longer than the limit of {} MiB: break it into lines",
                    self.name,
                    MAX_LINE >> 20
                )));
            }
            self.buffer.resize(self.end * 2, 0);
        }
        while !self.has_ended && self.end < self.buffer.len() {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.has_ended = true,
                Ok(count) => self.end += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(failure(&self.name, self.compression, &cause)),
            }
        }
        Ok(())
    }
}

fn failure(name: &str, compression: Option<&str>, cause: &io::Error) -> Error {
    Error::input(match compression.filter(|_| cause.raw_os_error().is_none()) {
        Some(kind) => format!(
            "{name} is truncated or damaged ({kind}: {cause}): copy, download or record it again"
        ),
        None => format!("cannot read {name}: {cause}"),
    })
}

fn foreign_archive(head: &[u8]) -> Option<&'static str> {
    match head {
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..] => Some("a bzip2 file"),
        [b'P', b'K', 3, 4, ..] => Some("a zip archive or a workbook"),
        [b'7', b'z', 0xbc, 0xaf, ..] => Some("a 7-Zip archive"),
        [0x04, 0x22, 0x4d, 0x18, ..] => Some("an LZ4 file"),
        _ if head.get(257..262) == Some(b"ustar") => Some("a tar archive"),
        _ => None,
    }
}
