//! The output of the `view` tool of DynamoRIO's drcachesim. Its older versions print an instruction
//! as an address and its bytes, with no `ifetch`.

use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "drcachesim",
    aliases: &["drcachesimview", "drmemtrace", "dynamorio"],
    shape: "ifetch, read or write, a size and a hexadecimal address",
    example: "47455 37775: 2765542 write 8 byte(s) @ 0x00007ffd90c13950",
    reading: Reading::Lines(|_| Ok(Box::new(View))),
};

struct View;

impl Parser for View {
    fn layout(&self) -> Layout {
        Layout { owners: Owners::THREADS, ..Layout::ADDRESSES }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let mut words = fields::words(line);
        let mut last = [&line[..0]; 4];
        while let Some(word) = words.next() {
            if word == b"@" {
                let [prefix, operation, size, _] = last;
                fields::decimal(size)?;
                let address = fields::hex(words.next()?)?;
                match fields::access(operation) {
                    Some(access) => batch.push_owned(thread(prefix).unwrap_or(0), address, access),
                    None if is_hint(operation) => {
                        batch.tally("prefetches and flushes are no references")
                    }
                    None => return None,
                }
                return Some(());
            }
            last = [last[1], last[2], last[3], word];
        }
        match older_fetch(line) {
            Some((thread, address)) => batch.push_owned(thread, address, Access::Fetch),
            None => is_commentary(line).then_some(())?,
        }
        Some(())
    }

    /// An address with bytes after it could be any disassembly or dump.
    fn fit(&self, lines: &[&[u8]], _: &Batch, sample: &Sample) -> Fit {
        let is_own = |line: &[u8]| {
            let text = fields::folded(line);
            line.contains(&b'@') || text.contains("marker") || text.starts_with("viewtool")
        };
        match lines {
            [] => Fit::No,
            _ if sample.filled(0).any(is_own) => Fit::Sure,
            _ => Fit::Doubtful,
        }
    }
}

/// The id in `771234`, `T771234` or `W0.T771234`.
fn thread(word: &[u8]) -> Option<u64> {
    word.rsplit(|&byte| byte == b'T').next().and_then(fields::decimal)
}

/// A record's or an instruction's number, or a thread's.
fn is_prefix(word: &[u8]) -> bool {
    thread(word.strip_suffix(b":").unwrap_or(word)).is_some()
}

/// A byte of an instruction, or a word of one on Arm.
fn is_encoding(word: &[u8]) -> bool {
    matches!(word.len(), 2 | 4 | 8) && fields::hex(word).is_some()
}

/// The thread and the address of a line such as `T7 0x00007f2ae335d090 48 89 e7 mov %rsp, %rdi`.
fn older_fetch(line: &[u8]) -> Option<(u64, u64)> {
    let (mut words, mut owner) = (fields::words(line).peekable(), 0);
    while let Some(prefix) = words.next_if(|word| is_prefix(word)) {
        owner = thread(prefix).unwrap_or(owner);
    }
    let address = words.next().and_then(fields::without_0x).filter(|digits| digits.len() >= 8)?;
    words.next().filter(|word| is_encoding(word))?;
    words.find(|word| fields::hex(word).is_none())?;
    Some((owner, fields::hex(address)?))
}

/// Prefetches and flushes are advice to the cache, and fault no page in.
fn is_hint(operation: &[u8]) -> bool {
    let operation = fields::folded(operation);
    operation.starts_with("pref") || operation.ends_with("flush")
}

/// A marker, a title, the totals, or the rest of a long instruction's bytes.
fn is_commentary(line: &[u8]) -> bool {
    let text = fields::folded(line);
    fields::words(line).take(4).any(|word| word.starts_with(b"<"))
        || ["outputformat", "viewtoolresults"].contains(&&*text)
        || text.ends_with("totalinstructions")
        || text.ends_with("totaldisassembledinstructions")
        || fields::words(line).last().is_some_and(is_encoding)
            && fields::words(line).skip_while(|word| is_prefix(word)).all(is_encoding)
}
