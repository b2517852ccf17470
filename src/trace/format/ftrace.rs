//! The kernel's `page_fault_user` and `page_fault_kernel` events, as ftrace, `trace-cmd report` and
//! `perf script` print them.

use crate::trace::{
    batch::Batch,
    fields::{self, Access},
    parser::{Fit, Format, Layout, Owners, Parser, Reading, Sample},
};

pub const FORMAT: Format = Format {
    name: "ftrace",
    aliases: &["tracecmd", "pagefaults"],
    shape: "a page fault's address and error code",
    example: "demo-42 [001] d... 10.000: page_fault_user: address=0x55aa00001010 ip=0x401000 error_code=0x6",
    reading: Reading::Lines(|_| Ok(Box::new(Faults))),
};

/// Bits of x86's error code.
const WRITE: u64 = 1 << 1;
const FETCH: u64 = 1 << 4;

struct Faults;

impl Parser for Faults {
    fn layout(&self) -> Layout {
        Layout { owners: Owners::THREADS, ..Layout::ADDRESSES }
    }

    fn parse(&mut self, line: &[u8], batch: &mut Batch) -> Option<()> {
        let Some(event) = fields::words(line).position(is_fault) else {
            return other_line(line, batch);
        };
        let field = |name: &[u8]| {
            fields::words(line).skip(event).find_map(|word| {
                let (key, value) = word.split_at_checked(name.len())?;
                key.eq_ignore_ascii_case(name).then_some(value)
            })
        };
        let (address, code) = (field(b"address=")?, fields::hex(field(b"error_code=")?)?);
        let access = match code {
            _ if code & WRITE != 0 => Access::Write,
            _ if code & FETCH != 0 => Access::Fetch,
            _ => Access::Read,
        };
        if address.first()?.is_ascii_digit() {
            batch.push_owned(thread(line, event).unwrap_or(0), fields::hex(address)?, access);
        } else {
            batch.tally("faults whose address the kernel printed as a symbol are left out");
        }
        Some(())
    }

    fn fit(&self, lines: &[&[u8]], _: &Batch, _: &Sample) -> Fit {
        Fit::sure_if(!lines.is_empty())
    }
}

fn is_fault(word: &[u8]) -> bool {
    let name = word.strip_suffix(b":").and_then(|name| name.rsplit(|&byte| byte == b':').next());
    let kinds = [&b"page_fault_user"[..], b"page_fault_kernel"];
    name.is_some_and(|name| kinds.iter().any(|kind| name.eq_ignore_ascii_case(kind)))
}

/// From ftrace's `demo-42`, or perf's `demo 42` or `demo 40/42`.
fn thread(line: &[u8], event: usize) -> Option<u64> {
    let before_cpu = fields::words(line).take(event).take_while(|word| !word.starts_with(b"["));
    let id = |word: &[u8]| {
        let id = word.rsplit(|&byte| byte == b'-').next()?;
        fields::decimal(id.split(|&byte| byte == b'/').next()?)
    };
    before_cpu.filter_map(id).last()
}

/// Another event, a frame of a stack, or the tracer's own notice.
fn other_line(line: &[u8], batch: &mut Batch) -> Option<()> {
    let text = fields::folded(line);
    let names_event = |word: &[u8]| word.ends_with(b":") || word.starts_with(b"<");
    let mut after_time = fields::words(line).skip_while(|word| !fields::is_time_stamp(word));
    if text.contains("lost") && text.ends_with("events") || text.ends_with("eventsdropped") {
        batch.tally("the kernel says that it lost events: record with a larger buffer_size_kb");
    } else if after_time.nth(1).is_some_and(names_event) && !text.contains("pagefaultuser") {
        batch.tally("events other than page faults are left out");
    } else {
        let is_frame = line.starts_with(b"\t") || line.trim_ascii_start().starts_with(b"=>");
        return is_frame.then_some(());
    }
    Some(())
}
