//! A stretch of a run, for a page to play.
//!
//! The picture at any moment is a list of numbers, and a clip is the first list and what each step
//! changes in it. A step is one instant. Where that would be too much, steps are merged until the
//! clip fits, so any stretch of any run is of bounded size. report/player/clip.js reads the list.

use super::{
    cast::Member,
    machine::{Counts, Machine, Owner, Status},
};
use crate::{
    sim::{Event, Kind},
    units::Duration,
};
use serde::{Deserialize, Serialize};
use std::str::FromStr;

/// In a larger memory a cell shows one frame of each few.
const MAX_CELLS: u64 = 4096;

/// What a step may be said to be. Of several at once, the last listed is told.
const ACTS: [Kind; 18] = [
    Kind::WriteDone,
    Kind::Dispatch,
    Kind::Preempt,
    Kind::Ready,
    Kind::Sleep,
    Kind::PagerSleep,
    Kind::Evict,
    Kind::PagerWake,
    Kind::Start,
    Kind::Map,
    Kind::Rescue,
    Kind::ZeroFill,
    Kind::CopyOnWrite,
    Kind::MajorFault,
    Kind::Resume,
    Kind::Suspend,
    Kind::Exit,
    Kind::OomKill,
];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Window {
    pub from_ns: u64,
    /// Without an end, it lasts for as long as its steps need no merging.
    pub to_ns: Option<u64>,
}

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once("..").unwrap_or((text, ""));
        let time = |text: &str| match text.trim() {
            "" => Ok(None),
            "0" => Ok(Some(0)),
            text => text.parse::<Duration>().map(|time| Some(time.0)),
        };
        match (time(from)?.unwrap_or(0), time(to)?) {
            (from, Some(to)) if to <= from => {
                Err("it must end after it starts, as 60s..61s does".into())
            }
            (from_ns, to_ns) => Ok(Self { from_ns, to_ns }),
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Clip {
    pub from_ns: u64,
    pub to_ns: u64,
    /// The time that a step covers, or 0 if each is one instant.
    pub grain_ns: u64,
    /// How many different times its events have.
    pub instants: u64,
    pub frames: u64,
    /// Cell `n` shows frame `n * stride`.
    pub stride: u64,
    pub cpus: u64,
    pub watermarks: Option<[u64; 3]>,
    pub processes: Vec<Member>,
    /// The names of the events that an act's number stands for, from 1.
    pub acts: Vec<String>,
    pub start: Vec<u64>,
    /// For each step: its time since the one before, and then pairs of a place in the list and its
    /// new number.
    pub steps: Vec<Vec<u64>>,
}

struct Step {
    time: u64,
    changes: Vec<(u32, u64)>,
}

pub struct ClipRecorder {
    window: Window,
    /// The most changes that it may hold.
    budget: usize,
    /// Empty until the window opens.
    start: Vec<u64>,
    latest: Vec<u64>,
    steps: Vec<Step>,
    changes: usize,
    grain: u64,
    instants: u64,
    loads: u64,
    /// Of the step under way: the time of its last event, the cells that it may have changed, and
    /// its act's number, process, page, frame, and that frame's earlier owner. Each is 0 for none.
    time: Option<u64>,
    cells: Vec<u32>,
    act: [u64; 5],
    may_all_have_changed: bool,
    is_done: bool,
}

impl ClipRecorder {
    pub fn new(window: Window, budget: usize) -> Self {
        Self {
            window,
            budget,
            start: Vec::new(),
            latest: Vec::new(),
            steps: Vec::new(),
            changes: 0,
            grain: 0,
            instants: 0,
            loads: 0,
            time: None,
            cells: Vec::new(),
            act: [0; 5],
            may_all_have_changed: false,
            is_done: false,
        }
    }

    #[cfg(feature = "lab")]
    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// `machine` is about to follow `event`.
    pub fn before(&mut self, event: &Event, machine: &Machine) {
        let now = event.time_ns;
        if self.is_done || now < self.window.from_ns {
            return;
        }
        self.open(machine);
        let is_past_end = self.window.to_ns.is_some_and(|end| now > end);
        if self.time.is_some_and(|time| is_past_end || self.bucket(time) != self.bucket(now)) {
            self.end_step(machine);
        }
        self.is_done |= is_past_end;
        if self.is_done {
            return;
        }
        self.instants += u64::from(self.time.replace(now) != Some(now));
        self.loads += u64::from(event.event == Kind::Load);
        let stride = stride(machine) as u32;
        if let Some(frame) = event.frame.filter(|frame| frame.is_multiple_of(stride)) {
            self.cells.push(frame / stride);
        }
        // An exit ends transfers without naming their frames.
        let is_exit = matches!(event.event, Kind::Exit | Kind::OomKill);
        if is_exit && machine.counts.writing > 0 || self.cells.len() > MAX_CELLS as usize {
            self.cells.clear();
            self.may_all_have_changed = true;
        }
        self.note_act(event, machine);
    }

    fn note_act(&mut self, event: &Event, machine: &Machine) {
        let number = ACTS.iter().position(|&act| act == event.event).map_or(0, |at| at as u64 + 1);
        if number == 0 || number < self.act[0] {
            return;
        }
        let or_none = |value: Option<u64>| value.map_or(0, |value| value + 1);
        let earlier = event.frame.and_then(|frame| match machine.frame(frame).owner {
            Owner::Slot(slot) => Some(slot.into()),
            _ => None,
        });
        self.act = [
            number,
            or_none(event.slot.or(machine.slot(event.pid)).map(u64::from)),
            // A page with a name has a number that means nothing to a reader.
            or_none(event.page.filter(|&page| page < 1 << 52)),
            or_none(event.frame.map(u64::from)),
            or_none(earlier),
        ];
    }

    fn open(&mut self, machine: &Machine) {
        if self.start.is_empty() {
            self.start = self.summary(machine).collect();
            self.start.extend((0..cell_count(machine)).map(|at| cell(machine, at)));
            self.latest = self.start.clone();
        }
    }

    fn bucket(&self, time: u64) -> u64 {
        time / self.grain.max(1)
    }

    /// The list, up to its cells.
    fn summary<'a>(&self, machine: &'a Machine) -> impl Iterator<Item = u64> + use<'a> {
        let Counts { free, dirty, reading, writing } = machine.counts;
        let places = machine.cast.members.iter().map(|member| {
            let process = machine.processes[member.slot as usize];
            let order = match process.state {
                super::State::Running => process.cpu.into(),
                _ => process.arrival,
            };
            order * 8 + process.state as u64
        });
        [free, dirty, reading, writing, machine.is_pager_awake.into(), machine.pager_wakings]
            .into_iter()
            .chain(machine.census.into_iter().take(5))
            .chain(self.act)
            .chain(places)
            .chain(machine.resident.iter().copied())
    }

    fn end_step(&mut self, machine: &Machine) {
        let Some(time) = self.time.take() else { return };
        if std::mem::take(&mut self.may_all_have_changed) {
            self.cells = (0..cell_count(machine)).collect();
        }
        let first_cell = self.latest.len() as u32 - cell_count(machine);
        let summary = (0..).zip(self.summary(machine));
        let cells = self.cells.drain(..).map(|at| (first_cell + at, cell(machine, at)));
        let is_new = |&(at, value): &(u32, u64)| {
            std::mem::replace(&mut self.latest[at as usize], value) != value
        };
        let changes = Vec::from_iter(summary.chain(cells).filter(is_new));
        self.act = [0; 5];
        self.changes += changes.len() + 1;
        self.steps.push(Step { time, changes });
        if self.changes <= self.budget {
            return;
        }
        // A sample of a large memory changes slowly, so it goes on until all could have changed hands.
        let is_too_short = stride(machine) > 1 && self.loads < machine.scenario.frames();
        if self.window.to_ns.is_none() && !is_too_short {
            (self.window.to_ns, self.is_done) = (Some(time), true);
            return;
        }
        while self.changes > self.budget * 3 / 4 && self.steps.len() > 1 {
            let spacing = (time - self.window.from_ns) / self.steps.len() as u64;
            self.grain = self.grain.max(spacing).max(1) * 2;
            self.merge();
        }
    }

    fn merge(&mut self) {
        let steps = std::mem::take(&mut self.steps);
        let mut places = vec![usize::MAX; self.latest.len()];
        let merged = steps.chunk_by(|a, b| self.bucket(a.time) == self.bucket(b.time)).map(|all| {
            let mut changes: Vec<(u32, u64)> = Vec::new();
            for &(at, value) in all.iter().flat_map(|step| &step.changes) {
                match changes.get_mut(places[at as usize]).filter(|change| change.0 == at) {
                    Some(change) => change.1 = value,
                    None => {
                        places[at as usize] = changes.len();
                        changes.push((at, value));
                    }
                }
            }
            Step { time: all[all.len() - 1].time, changes }
        });
        self.steps = merged.collect();
        self.changes = self.steps.iter().map(|step| step.changes.len() + 1).sum();
    }

    /// `end` is that of the run.
    pub fn finish(mut self, end: u64, watermarks: Option<[u64; 3]>, machine: &Machine) -> Clip {
        self.open(machine);
        self.end_step(machine);
        let from_ns = self.window.from_ns.min(end);
        let mut last = from_ns;
        let flat = |step: Step| {
            let changes = step.changes.into_iter().flat_map(|(at, value)| [at.into(), value]);
            [step.time - std::mem::replace(&mut last, step.time)]
                .into_iter()
                .chain(changes)
                .collect()
        };
        Clip {
            from_ns,
            to_ns: self.window.to_ns.map_or(end, |to| to.min(end)),
            grain_ns: self.grain,
            instants: self.instants,
            frames: machine.scenario.frames(),
            stride: stride(machine),
            cpus: machine.scenario.config().cpu.count,
            watermarks,
            processes: machine.cast.members.clone(),
            acts: ACTS.map(Kind::name).into(),
            start: self.start,
            steps: self.steps.into_iter().map(flat).collect(),
        }
    }
}

fn stride(machine: &Machine) -> u64 {
    machine.scenario.frames().div_ceil(MAX_CELLS)
}

fn cell_count(machine: &Machine) -> u32 {
    machine.scenario.frames().div_ceil(stride(machine)) as u32
}

/// 0 if free. Otherwise, from the lowest bit: dirty, in transit, seven for its owner's band from 1,
/// and then its page from 1, if that is known and short.
fn cell(machine: &Machine, at: u32) -> u64 {
    let frame = machine.frame(at * stride(machine) as u32);
    let is_in_transit = frame.is_in_transit || frame.status == Status::Leaving;
    match frame.status {
        Status::Free => 0,
        _ => {
            let band = machine.band(frame.owner) as u64 + 1;
            let page = machine.pages.get(at as usize).filter(|_| machine.scenario.frames() <= 64);
            let page = page.and_then(|page| page.filter(|&page| page < 1 << 21));
            page.map_or(0, |page| page + 1) << 9
                | band << 2
                | u64::from(is_in_transit) << 1
                | u64::from(frame.is_dirty)
        }
    }
}
