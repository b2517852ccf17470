//! The output of `perf script -F +addr`: after the event's name, the data address and then the
//! instruction pointer, each perhaps with its symbol. A call chain, on lines of its own, takes the
//! pointer's place.

use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Refusal, Sample},
};

pub const FORMAT: Format = Format {
    name: "perf-script",
    aliases: &["perf"],
    shape: "an event and its data address",
    example: "true 4272 page-faults: 7f077b36ee06 7f077b3567ad",
    reading: Reading::Lines(open),
};

const RECIPE: &str = "record with `perf record -e page-faults -c 1 -d PROGRAM`, and print with \
                      `perf script -F +addr`";
pub(super) const NO_ADDRESS: &str = "samples whose data address is 0 are left out";

/// perf sets a data address in 16 columns after a space, and an instruction pointer after two. That
/// tells which of them stands alone.
const DATA_COLUMNS: usize = 17;

fn open(sample: &Sample) -> Result<Box<dyn Parser>, Refusal> {
    let follows_event = |[before, line]: &[&[u8]; 2]| event(before).is_some() && is_frame(line);
    let script = Script { has_chains: sample.lines.array_windows().any(follows_event) };
    let samples = || sample.filled(0).filter(|line| !script.is_chained(line));
    let events: Vec<_> = samples().filter_map(event).filter(|event| event.is_evident).collect();
    let why = if events.len() * 2 <= samples().count() {
        return Ok(Box::new(script));
    } else if events.iter().all(|event| script.data_address(event).is_none()) {
        "perf printed the instruction pointer of each event, and not its data address"
    } else if events.iter().all(|event| event.address == Some(0)) {
        "every data address is 0, since this event has none"
    } else {
        return Ok(Box::new(script));
    };
    let first =
        sample.lines.iter().position(|line| !fields::is_blank(line) && event(line).is_some());
    Err(Refusal::Unusable((first.unwrap_or(0), format!("{why}: {RECIPE}"))))
}

struct Event<'a> {
    /// The process id if perf printed both, or else the thread's.
    thread: Option<u64>,
    access: Access,
    /// Whether it has an event's name or a time that only perf would write.
    is_evident: bool,
    /// The number after the name, and the columns from the name's end to its own.
    address: Option<u64>,
    columns: usize,
    rest: &'a [u8],
}

fn event(line: &[u8]) -> Option<Event<'_>> {
    let end = |word: &[u8]| word.as_ptr_range().end.addr() - line.as_ptr().addr();
    let is_name =
        |name: &[u8]| name.iter().any(u8::is_ascii_alphabetic) && fields::hex(name).is_none();
    let (mut words, mut thread, mut is_timed) = (fields::words(line).peekable(), None, false);
    let (name, number) = loop {
        let word = words.next()?;
        if word.strip_suffix(b":").is_some_and(is_name)
            && words.peek().is_none_or(|next| fields::hex(next).is_some())
        {
            break (word, words.next());
        }
        is_timed |= thread.is_some() && fields::is_time_stamp(word);
        thread = thread.or_else(|| fields::decimal(word.split(|&byte| byte == b'/').next()?));
    };
    let has =
        |part: &&str| name.windows(part.len()).any(|at| at.eq_ignore_ascii_case(part.as_bytes()));
    let telling =
        ["-faults", "mem-", "mem_", "-load", "-store", "-clock", "cycles", "ibs_", "/p", ":p"];
    let last = end(number.unwrap_or(name));
    Some(Event {
        thread,
        access: if has(&"store") { Access::Write } else { Access::Read },
        is_evident: is_timed
            || thread.is_some() && name.eq_ignore_ascii_case(b"faults:")
            || telling.iter().any(has),
        address: number.and_then(fields::hex),
        columns: last - end(name),
        rest: &line[last..],
    })
}

/// A line of a call chain: an indented address, perhaps with its symbol.
fn is_frame(line: &[u8]) -> bool {
    let mut words = fields::words(line);
    line.first().is_some_and(u8::is_ascii_whitespace)
        && words.next().and_then(fields::hex).is_some()
        && (line[0] == b'\t'
            || words.next().and_then(fields::decimal).is_none() && event(line).is_none())
}

struct Script {
    has_chains: bool,
}

impl Script {
    fn is_chained(&self, line: &[u8]) -> bool {
        self.has_chains && is_frame(line)
    }

    fn data_address(&self, event: &Event) -> Option<u64> {
        // A symbol such as `decade` is not a pointer.
        let is_pointer = |word: &[u8]| {
            word.len() >= 4 && fields::hex(word).is_some() && word.iter().any(u8::is_ascii_digit)
        };
        event.address.filter(|_| {
            event.columns == DATA_COLUMNS
                || self.has_chains
                || fields::words(event.rest).any(is_pointer)
        })
    }
}

impl Parser for Script {
    fn layout(&self) -> Layout {
        Layout { owners: Owners::THREADS, ..Layout::ADDRESSES }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        if !self.is_chained(line) {
            let event = event(line)?;
            match self.data_address(&event)? {
                0 => batch.tally(NO_ADDRESS),
                address => batch.push_owned(event.thread.unwrap_or(0), address, event.access),
            }
        }
        Some(())
    }

    /// Any log has words with colons, and numbers after them.
    fn fit(&self, lines: &[&[u8]], _: &Batch, _: &Sample) -> Fit {
        let evident = lines.iter().filter_map(|line| event(line)).filter(|event| event.is_evident);
        Fit::sure_if(evident.count() * 2 > lines.len())
    }
}
