//! Events in Chrome's trace format, which Perfetto opens.
//!
//! It is the format's array form, written as the run goes. Its three "processes" are groups of tracks.

use super::machine::{Counts, Machine, State, Stay};
use crate::{
    config::Scenario,
    sim::{Event, Kind},
};
use serde_json::{Value, json};
use std::io::{self, Write};

const CPUS: u32 = 1;
const PROCESSES: u32 = 2;
const MEMORY: u32 = 3;
/// Tracks of [`MEMORY`].
const PAGER: u32 = 0;
const EVICTIONS: u32 = 1;

pub struct ChromeTrace<'a, W> {
    machine: Machine<'a>,
    to: W,
    has_begun: bool,
    now: u64,
    pager_woke: Option<u64>,
    written: Option<Counts>,
}

/// The format counts in microseconds.
fn micros(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e3
}

/// Viewers take a thread id to be unique across groups, and one equal to its group's for the main one.
fn thread(group: u32, track: u32) -> u32 {
    group * 1_000_000 + track
}

impl<'a, W: Write> ChromeTrace<'a, W> {
    pub fn new(scenario: &'a Scenario, to: W) -> io::Result<Self> {
        let machine = Machine::new(scenario);
        let mut trace =
            Self { machine, to, has_begun: false, now: 0, pager_woke: None, written: None };
        for (group, name) in [(CPUS, "CPUs"), (PROCESSES, "Processes"), (MEMORY, "Memory")] {
            let args = json!({"name": name});
            trace.put(json!({"ph": "M", "name": "process_name", "pid": group, "args": args}))?;
        }
        for cpu in 0..scenario.config().cpu.count as u32 {
            trace.name_track(CPUS, cpu, &format!("CPU {cpu}"))?;
        }
        for slot in 0..scenario.mpl() as u32 {
            trace.name_track(PROCESSES, slot, &trace.machine.name(slot))?;
        }
        trace.name_track(MEMORY, PAGER, "pager")?;
        trace.name_track(MEMORY, EVICTIONS, "evictions")?;
        Ok(trace)
    }

    pub fn follow(&mut self, event: &Event) -> io::Result<()> {
        if event.time_ns > self.now {
            self.count_frames()?;
            self.now = event.time_ns;
        }
        let slot = event.slot.or(self.machine.slot(event.pid));
        if let Some(stay) = self.machine.follow(event) {
            self.stay(stay)?;
        }
        match (event.event, slot) {
            (Kind::PagerWake, _) => self.pager_woke = self.pager_woke.or(Some(self.now)),
            (Kind::PagerSleep, _) => self.end_pager()?,
            (Kind::Evict, _) => self.mark(MEMORY, EVICTIONS, event)?,
            // The slices and the counters show these.
            (Kind::Ready | Kind::Dispatch | Kind::Preempt | Kind::Sleep, _) => {}
            (Kind::ReadQueued | Kind::ReadDone | Kind::WriteQueued | Kind::WriteDone, _) => {}
            (kind, Some(slot)) if !kind.is_detail() => self.mark(PROCESSES, slot, event)?,
            _ => {}
        }
        Ok(())
    }

    /// `end` is that of the run, unless it failed.
    pub fn finish(mut self, end: Option<u64>) -> io::Result<()> {
        self.count_frames()?;
        self.now = self.now.max(end.unwrap_or(0));
        for stay in Vec::from_iter(self.machine.stays()) {
            self.stay(stay)?;
        }
        self.end_pager()?;
        self.to.write_all(b"\n]\n")?;
        self.to.flush()
    }

    fn put(&mut self, entry: Value) -> io::Result<()> {
        let has_begun = std::mem::replace(&mut self.has_begun, true);
        write!(self.to, "{}\n{entry}", if has_begun { ',' } else { '[' })
    }

    fn name_track(&mut self, group: u32, track: u32, name: &str) -> io::Result<()> {
        self.put(json!({"ph": "M", "name": "thread_name", "pid": group,
                        "tid": thread(group, track), "args": {"name": name}}))
    }

    /// From `since` until now.
    fn slice(&mut self, group: u32, track: u32, name: &str, since: u64) -> io::Result<()> {
        if since == self.now {
            return Ok(());
        }
        self.put(json!({"ph": "X", "name": name, "pid": group, "tid": thread(group, track),
                        "ts": micros(since), "dur": micros(self.now - since)}))
    }

    fn mark(&mut self, group: u32, track: u32, event: &Event) -> io::Result<()> {
        self.put(json!({"ph": "i", "s": "t", "name": event.event, "pid": group,
                        "tid": thread(group, track), "ts": micros(self.now), "args": event}))
    }

    fn stay(&mut self, Stay { slot, process }: Stay) -> io::Result<()> {
        if process.state == State::Running {
            self.slice(CPUS, process.cpu, &self.machine.name(slot), process.since)?;
        }
        self.slice(PROCESSES, slot, process.state.label(), process.since)
    }

    fn end_pager(&mut self) -> io::Result<()> {
        self.pager_woke.take().map_or(Ok(()), |since| self.slice(MEMORY, PAGER, "awake", since))
    }

    fn count_frames(&mut self) -> io::Result<()> {
        let counts @ Counts { free, dirty, reading, writing } = self.machine.counts;
        if self.written.replace(counts) == Some(counts) {
            return Ok(());
        }
        let args =
            json!({"free": free, "dirty": dirty, "being read": reading, "being written": writing});
        self.put(json!({"ph": "C", "name": "frames", "pid": MEMORY, "ts": micros(self.now), "args": args}))
    }
}
