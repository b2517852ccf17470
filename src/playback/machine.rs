//! Where each process and each frame is, as far as the events have told.

use super::Cast;
use crate::{
    config::Scenario,
    sim::{Event, Kind},
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Running,
    Ready,
    /// For a read, a write or a frame.
    Waiting,
    Asleep,
    Suspended,
    /// Not yet started, or ended.
    #[default]
    Absent,
}

impl State {
    pub const LIVE: [Self; 5] =
        [Self::Running, Self::Ready, Self::Waiting, Self::Asleep, Self::Suspended];

    pub fn label(self) -> &'static str {
        ["running", "ready", "waiting for the disk", "asleep", "suspended", "absent"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Process {
    pub pid: u64,
    pub state: State,
    pub since: u64,
    /// Those that came to a state sooner have lower numbers.
    pub arrival: u64,
    /// The last that it ran on.
    pub cpu: u32,
    is_active: bool,
}

/// A process as it was until the present event.
#[derive(Debug, Clone, Copy)]
pub struct Stay {
    pub slot: u32,
    pub process: Process,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Owner {
    #[default]
    Nobody,
    Shared,
    Slot(u32),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Free,
    Resident,
    /// Resident only until swap has room, unless it is used again first.
    Kept,
    /// Its page is evicted, and it is not yet free.
    Leaving,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Frame {
    /// A free frame's is the last that it had.
    pub owner: Owner,
    pub status: Status,
    pub is_dirty: bool,
    pub is_in_transit: bool,
}

/// Numbers of frames.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub free: u64,
    pub dirty: u64,
    pub reading: u64,
    pub writing: u64,
}

struct Transfer {
    pid: Option<u64>,
    is_write: bool,
}

pub struct Machine<'a> {
    pub scenario: &'a Scenario,
    pub cast: Cast,
    /// By slot.
    pub processes: Vec<Process>,
    /// How many are in each state.
    pub census: [u64; 6],
    pub counts: Counts,
    /// The frames of each member of the cast, and last those of shared pages.
    pub resident: Vec<u64>,
    pub is_pager_awake: bool,
    pub pager_wakings: u64,
    /// Those of the first frames, which is all of a memory small enough to be shown with them.
    pub pages: [Option<u64>; 64],
    slots: FxHashMap<u64, u32>,
    /// Grows as frames are first named.
    frames: Vec<Frame>,
    transfers: FxHashMap<u32, Transfer>,
    arrivals: u64,
}

impl<'a> Machine<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let cast = Cast::new(scenario);
        Self {
            scenario,
            processes: vec![Process::default(); scenario.mpl() as usize],
            census: [0, 0, 0, 0, 0, scenario.mpl()],
            counts: Counts { free: scenario.frames(), ..Counts::default() },
            resident: vec![0; cast.members.len() + 1],
            cast,
            is_pager_awake: false,
            pager_wakings: 0,
            pages: [None; _],
            slots: FxHashMap::default(),
            frames: Vec::new(),
            transfers: FxHashMap::default(),
            arrivals: 0,
        }
    }

    pub fn frame(&self, number: u32) -> Frame {
        self.frames.get(number as usize).copied().unwrap_or_default()
    }

    /// That of a living process.
    pub fn slot(&self, pid: Option<u64>) -> Option<u32> {
        self.slots.get(&pid?).copied()
    }

    pub fn name(&self, slot: u32) -> String {
        self.cast.name(self.scenario, slot)
    }

    /// An owner's place in [`Machine::resident`].
    pub fn band(&self, owner: Owner) -> usize {
        match owner {
            Owner::Slot(slot) => self.cast.stand_in(slot),
            _ => self.cast.members.len(),
        }
    }

    /// The stays that are still going on.
    pub fn stays(&self) -> impl Iterator<Item = Stay> {
        let all = self.processes.iter().zip(0..).map(|(&process, slot)| Stay { slot, process });
        all.filter(|stay| stay.process.state != State::Absent)
    }

    /// Returns the stay that the event ends, if it moves a process.
    pub fn follow(&mut self, event: &Event) -> Option<Stay> {
        match (event.event, event.frame) {
            (Kind::PagerWake, _) => {
                (self.is_pager_awake, self.pager_wakings) = (true, self.pager_wakings + 1)
            }
            (Kind::PagerSleep, _) => self.is_pager_awake = false,
            (_, Some(frame)) => self.follow_frame(frame, event),
            (_, None) => return self.follow_process(event),
        }
        None
    }

    fn follow_process(&mut self, event: &Event) -> Option<Stay> {
        let pid = event.pid?;
        self.slots.extend(event.slot.map(|slot| (pid, slot)));
        let slot = self.slot(event.pid)?;
        let process = &mut self.processes[slot as usize];
        let before = *process;
        match event.event {
            Kind::Admit | Kind::Resume => process.is_active = true,
            Kind::Start | Kind::Suspend => process.is_active = false,
            _ => {}
        }
        let state = match event.event {
            Kind::Dispatch => State::Running,
            Kind::Ready | Kind::Preempt => State::Ready,
            Kind::Block => State::Waiting,
            Kind::Sleep if process.is_active => State::Asleep,
            Kind::Start | Kind::Sleep | Kind::SwapOut => State::Suspended,
            // If its sleep is over, `Ready` follows at once.
            Kind::Admit | Kind::Resume if before.state == State::Suspended => State::Asleep,
            Kind::Exit | Kind::OomKill => State::Absent,
            _ => return None,
        };
        self.arrivals += 1;
        (process.pid, process.state, process.since) = (pid, state, event.time_ns);
        (process.arrival, process.cpu) = (self.arrivals, event.cpu.unwrap_or(before.cpu));
        self.census[before.state as usize] -= 1;
        self.census[state as usize] += 1;
        if state == State::Absent {
            self.slots.remove(&pid);
            // The ends of its transfers will not be logged.
            let own = self.transfers.iter().filter(|(_, transfer)| transfer.pid == event.pid);
            for frame in Vec::from_iter(own.map(|(&frame, _)| frame)) {
                self.set_transfer(frame, None);
            }
        }
        (before.state != State::Absent).then_some(Stay { slot, process: before })
    }

    fn follow_frame(&mut self, number: u32, event: &Event) {
        if self.frames.len() <= number as usize {
            self.frames.resize(number as usize + 1, Frame::default());
        }
        let transfer = |is_write| Some(Transfer { pid: event.pid, is_write });
        match event.event {
            Kind::ReadQueued => self.set_transfer(number, transfer(false)),
            Kind::WriteQueued => self.set_transfer(number, transfer(true)),
            Kind::ReadDone | Kind::WriteDone | Kind::Free => self.set_transfer(number, None),
            _ => {}
        }
        let old = self.frame(number);
        let new = match event.event {
            Kind::Load => {
                self.pages.get_mut(number as usize).into_iter().for_each(|page| *page = event.page);
                let owner = self.slot(event.pid).map_or(Owner::Shared, Owner::Slot);
                Frame { owner, status: Status::Resident, is_dirty: false, ..old }
            }
            Kind::Evict => Frame { status: Status::Leaving, ..old },
            Kind::Keep => Frame { status: Status::Kept, ..old },
            Kind::Free => Frame { status: Status::Free, is_dirty: false, ..old },
            Kind::Dirty => Frame { status: Status::Resident, is_dirty: true, ..old },
            Kind::WriteQueued if old.status == Status::Kept => {
                Frame { status: Status::Leaving, is_dirty: false, ..old }
            }
            Kind::WriteQueued => Frame { is_dirty: false, ..old },
            _ => return,
        };
        self.frames[number as usize] = new;
        for (frame, sign) in [(old, -1), (new, 1)] {
            let band = self.band(frame.owner);
            let count = |total: &mut u64, is_so: bool| {
                *total = total.wrapping_add_signed(sign * i64::from(is_so));
            };
            count(&mut self.counts.free, frame.status == Status::Free);
            count(&mut self.counts.dirty, frame.is_dirty);
            count(
                &mut self.resident[band],
                matches!(frame.status, Status::Resident | Status::Kept),
            );
        }
    }

    fn set_transfer(&mut self, frame: u32, transfer: Option<Transfer>) {
        let Counts { reading, writing, .. } = &mut self.counts;
        let totals = [reading, writing];
        if let Some(old) = self.transfers.remove(&frame) {
            *totals[usize::from(old.is_write)] -= 1;
        }
        self.frames[frame as usize].is_in_transit = transfer.is_some();
        if let Some(new) = transfer {
            *totals[usize::from(new.is_write)] += 1;
            self.transfers.insert(frame, new);
        }
    }
}
