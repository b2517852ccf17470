//! Reads the tracer's messages, and follows the processes that send them.
//!
//! A message is 64-bit words: its process id times 256, and then records. A reference is one word,
//! with its access in the low 2 bits, the instructions since the last record in the next 14, and
//! its page above. Any other has 3, its [`Event`] and a count there. The instructions follow, and
//! then so many arguments.

use super::{MACHINE_PAGE, files::Status, memory::Memory};
use crate::{
    trace::{
        execution::{AreaKind, Call},
        fields::Access,
        format::recorded::{ACCESSES, tables::Tables, timed::Writer},
    },
    units::PageId,
};
use indexmap::{IndexMap, IndexSet};
use std::io::{self, Write};

macro_rules! events {
    ($($name:ident)*) => {
        #[derive(Clone, Copy)]
        pub enum Event { $($name),* }
        const EVENTS: &[Event] = &[$(Event::$name),*];
    };
}
// In the order of tracer.h.
events!(Time Started Forking Forked ForkFailed Ended Untraced SystemCall Widest
    Map Unmap Remap Protect Drop FileIs Transfer Emptied Deleted Packed);

pub const IS_SHARED: u64 = 1;
pub const IS_EXECUTABLE: u64 = 2;
pub const IS_OF_FILE: u64 = 4;

#[derive(Default)]
struct Process {
    space: u32,
    /// What its next event is about.
    file: Option<u32>,
    /// The page of its last fetch.
    code: Option<PageId>,
    /// The most pages in one of its windows.
    widest: u64,
}

pub struct Session<W: Write> {
    memory: Memory<W>,
    tables: Tables,
    /// By process id.
    processes: IndexMap<u64, Process>,
    /// The address spaces of children that have yet to speak, by their parent and its count of forks.
    unborn: IndexMap<(u64, u64), u32>,
    last_speaker: u64,
    untraced: IndexSet<String>,
    /// The bytes of anonymous memory, packed and as they are, times the instructions that they lasted.
    packed: (f64, f64),
}

impl<W: Write> Session<W> {
    pub fn new(file: W, page_size: u64, window: Option<u64>) -> io::Result<Self> {
        Ok(Self {
            memory: Memory::new(Writer::new(file, window.is_some())?, page_size),
            tables: Tables { page_size, window, ..Tables::default() },
            processes: IndexMap::new(),
            unborn: IndexMap::new(),
            last_speaker: 0,
            untraced: IndexSet::new(),
            packed: (0.0, 0.0),
        })
    }

    pub fn pages(&self) -> usize {
        self.memory.pages.count()
    }

    pub fn has_begun(&self) -> bool {
        self.pages() > 0
    }

    pub fn hear(&mut self, message: &[u8]) -> io::Result<()> {
        let mut words = message.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word));
        let pid = words.next().unwrap_or(0) >> 8;
        // Without a window, instructions come from the last page named, which was another's.
        if std::mem::replace(&mut self.last_speaker, pid) != pid
            && self.tables.window.is_none()
            && let Some(code) = self.processes.get(&pid).and_then(|process| process.code)
        {
            self.memory.out.touch(code, Access::Fetch);
        }
        let mut arguments = Vec::new();
        while let Some(word) = self.references(pid, &mut words) {
            let instructions = words.next().unwrap_or(0);
            self.memory.out.run(if self.processes.contains_key(&pid) { instructions } else { 0 });
            arguments.clear();
            arguments.extend(words.by_ref().take((word >> 16) as usize));
            if let Some(&event) = EVENTS.get(usize::from(word as u16 >> 2)) {
                self.act(pid, event, &arguments);
            }
        }
        self.memory.out.flush()
    }

    /// Takes references, and returns the first word that is none.
    fn references(&mut self, pid: u64, words: &mut impl Iterator<Item = u64>) -> Option<u64> {
        let Some(process) = self.processes.get_mut(&pid) else {
            return words.find(|word| word & 3 == 3);
        };
        for word in words {
            let Some(&access) = ACCESSES.get(word as usize & 3) else { return Some(word) };
            self.memory.out.run(u64::from(word as u16 >> 2));
            let page = self.memory.touch(process.space, word >> 16, access);
            if access == Access::Fetch {
                process.code = page.or(process.code);
            }
        }
        None
    }

    fn act(&mut self, pid: u64, event: Event, arguments: &[u64]) {
        match (event, arguments) {
            (Event::Started, _) => {
                self.tables.processes += u32::from(!self.end(pid));
                let space = self.memory.exec();
                self.processes.insert(pid, Process { space, ..Process::default() });
            }
            (Event::Forked, &[parent, count]) => {
                if let Some(space) = self.unborn.swap_remove(&(parent, count)) {
                    self.end(pid);
                    self.tables.processes += 1;
                    self.processes.insert(pid, Process { space, ..Process::default() });
                }
            }
            (Event::ForkFailed, &[count]) => {
                self.unborn.swap_remove(&(pid, count)).inspect(|&space| self.memory.end(space));
            }
            (Event::Ended, &[pid]) => _ = self.end(pid),
            _ => _ = self.act_within(pid, event, arguments),
        }
    }

    /// `None` if its process, or the file that it is about, is unknown.
    fn act_within(&mut self, pid: u64, event: Event, arguments: &[u64]) -> Option<()> {
        let (process, memory) = (self.processes.get_mut(&pid)?, &mut self.memory);
        let space = process.space;
        match (event, arguments) {
            (Event::Forking, &[count]) => _ = self.unborn.insert((pid, count), memory.fork(space)),
            (Event::Untraced, _) => {
                _ = self.untraced.insert(memory.files.path(process.file?).into())
            }
            (Event::SystemCall, &[is_heavy]) => {
                memory.out.call(if is_heavy != 0 { Call::Heavy(1) } else { Call::System(1) })
            }
            (Event::Widest, &[pages]) => {
                process.widest = pages;
                let all = self.processes.values().map(|process| process.widest).sum();
                self.tables.window_pages = self.tables.window_pages.max(all);
            }
            (Event::Map, &[first, pages, flags, offset]) => {
                let file = process.file.filter(|_| flags & IS_OF_FILE != 0).map(|at| (at, offset));
                let kind =
                    if flags & IS_SHARED != 0 { AreaKind::Shared } else { AreaKind::Private };
                memory.map(space, first..first + pages, file, kind, flags & IS_EXECUTABLE != 0);
            }
            (Event::Unmap, &[first, pages]) => memory.unmap(space, first..first + pages),
            (Event::Remap, &[from, pages, to, new_pages]) => {
                memory.remap(space, from..from + pages, to..to + new_pages);
            }
            (Event::Protect, &[first, pages, executes]) => {
                memory.protect(space, first..first + pages, executes != 0);
            }
            (Event::Drop, &[first, pages]) => memory.drop_pages(space, first..first + pages),
            (Event::FileIs, &[device, inode, bytes, modified, links, ref path @ ..]) => {
                let path = path.iter().flat_map(|word| word.to_ne_bytes()).take_while(|&b| b != 0);
                let status =
                    Status { inode: (device, inode), bytes, modified, has_name: links > 0 };
                process.file = Some(memory.files.see(status, &path.collect::<Vec<_>>()));
            }
            (Event::Transfer, &[first, pages, access, is_whole]) => {
                let access = *ACCESSES.get(access as usize)?;
                memory.transfer(process.file?, first..first + pages, access, is_whole != 0);
            }
            (Event::Emptied, _) => {
                memory.files.empty(process.file?).inspect(|&file| memory.discard(file));
            }
            (Event::Deleted, &[device, inode]) => {
                memory.files.delete((device, inode)).inspect(|&file| memory.discard(file));
            }
            (Event::Packed, &[instructions, sparseness, ref sample @ ..]) => {
                let weight = instructions as f64 * (sparseness as f64).exp2();
                for &word in sample.iter().filter(|&word| memory.is_anonymous(space, word >> 16)) {
                    self.packed.0 += weight * f64::from(word as u16);
                    self.packed.1 += weight * MACHINE_PAGE as f64;
                }
            }
            _ => {}
        }
        Some(())
    }

    /// Returns whether there was such a process.
    fn end(&mut self, pid: u64) -> bool {
        self.processes.swap_remove(&pid).map(|process| self.memory.end(process.space)).is_some()
    }

    /// What the recording lacks, once the command has ended.
    pub fn warnings(&self) -> Vec<String> {
        let untraced = self.untraced.iter().map(|path| {
            format!("{path} ran unrecorded, since it has privileges or is a 32-bit program")
        });
        let is_alive = |pid: &&u64| std::fs::read_link(format!("/proc/{pid}/exe")).is_ok();
        let left = match self.processes.keys().filter(is_alive).count() {
            0 => None,
            1 => Some("a process runs on after the command, and is recorded only so far".into()),
            count => Some(format!(
                "{count} processes run on after the command, and are recorded only so far"
            )),
        };
        untraced.chain(left).collect()
    }

    /// The tables, and the file with the steps.
    pub fn finish(mut self) -> io::Result<(Tables, W)> {
        let spaces = self.processes.values().map(|process| process.space);
        spaces.chain(self.unborn.into_values()).for_each(|space| self.memory.end(space));
        self.tables.packed_share = (self.packed.1 > 0.0).then(|| self.packed.0 / self.packed.1);
        let file = self.memory.finish(&mut self.tables)?;
        Ok((self.tables, file))
    }
}
