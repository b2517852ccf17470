//! All that the kernel knows.

use super::{
    balance::{ACTIVE, History, INACTIVE, Lengths},
    block::{Block, Plug},
    frames::{ANONYMOUS, FILE, Frames, FreeFrames, Lists},
    generations::Generations,
    layout::{Catalogue, Described, Layout, Source},
    pressure::Pressure,
    read_ahead::{FileReader, SwapReader},
    reclaim::Reclaim,
    swap::{Home, Swap, SwapSlot, Zram},
    table::{Entry, Table},
};
use crate::{
    config::{self, CompressedSwap, Costs, Pager, Scenario, derived},
    metrics::KernelResult,
    sim::{
        answers::{Fault, Reason},
        context,
        groups::GroupAccount,
        ids::{FrameId, GroupId, Id, IdVec, ObjectId, ProcessSlot, Waiter},
        kinds::Kinds,
        meter::Gauge,
    },
    units::{Duration, Instant, Ref},
    workload::{AddressSpace, Heeds, Sampler},
};
use rustc_hash::FxHashMap;
use std::{
    collections::{BTreeSet, VecDeque},
    rc::Rc,
    sync::Arc,
};

pub type Cx<'a> = context::Cx<'a, Block>;

/// The most slots that an entry can name.
const MAX_SLOTS: u64 = 1 << 28;

/// Something for the engine to act on, besides the answer to its call.
#[must_use]
pub enum Notice {
    Woke(ProcessSlot),
    /// Call [`Linux::end_nap`] after this long.
    Nap(Waiter, Duration),
}

/// Why a job cannot go on now. It is tried again from its start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// Time must pass for what has been done.
    Busy,
    Sleep(Until),
    OutOfMemory(ProcessSlot),
}

pub(super) type Attempt<T = ()> = Result<T, Stop>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Until {
    Read(FrameId),
    RoomToWrite,
    /// For so long, or less if what it waits for happens.
    Nap(Duration, Cause),
    /// A kernel task has nothing to do.
    Needed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// Reclaim has found nothing, and requests are under way.
    NoProgress,
    Writeback,
    TooManyIsolated,
    OverHigh,
    DirtyLimit,
}

impl Until {
    pub fn reason(self) -> Reason {
        if let Self::Read(_) = self { Reason::Read } else { Reason::Frame }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Job {
    /// Its start, and the system calls that are due before its next reference.
    Calls,
    Trap(Trap),
    Exit,
    Kswapd,
    Flusher,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Trap {
    pub reference: Ref,
    pub entry: u32,
    /// For a system call on a file, the pages that it has left to read or write.
    pub pages: u64,
    /// What it has been counted as.
    pub fault: Option<Fault>,
    pub has_read_ahead: bool,
}

/// A page to bring in.
#[derive(Debug, Clone, Copy)]
pub(super) enum Read {
    File { home: Home, is_marked: bool },
    Swap(SwapSlot),
}

/// How far one allocation has come.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tries {
    /// What its last reclaim freed.
    pub reclaimed: Option<u64>,
    /// Reclaims in a row that have freed nothing.
    pub futile: u32,
    pub has_heeded_high: bool,
}

/// A process, kswapd or the flusher.
#[derive(Default)]
pub(super) struct Task {
    /// Nobody while the slot is empty.
    pub waiter: Waiter,
    pub class: usize,
    pub group: GroupId,
    pub job: Option<Job>,
    /// It sleeps once the time of its last step has passed.
    pub will_sleep: Option<Until>,
    pub sleeps: Option<Until>,
    pub wakes_at: Instant,
    pub plug: Plug,
    pub reclaim: Option<Box<Reclaim>>,
    pub tries: Tries,
    pub reads: VecDeque<Read>,
    /// The page that its trap needs, which stays until the trap is done.
    pub pinned: Option<FrameId>,
}

/// What the kernel knows of a process, besides its page table.
pub(super) struct Process {
    pub pid: u64,
    pub layout: Rc<Layout>,
    pub space: AddressSpace,
    pub sampler: Option<Box<Sampler>>,
    pub is_active: bool,
    /// Its first own file.
    pub own_files: ObjectId,
    /// By page of its page tables.
    pub tables: Vec<Option<FrameId>>,
    /// Its stack in the kernel and the like, and how many frames it still needs for them.
    pub structures: Vec<FrameId>,
    pub structures_owed: u64,
    pub has_started: bool,
    /// The next of its recording's calls, and its clock when it last began the recording.
    pub next_call: usize,
    pub lap_began: u64,
    pub file_readers: Vec<FileReader>,
    /// By area.
    pub swap_readers: Vec<SwapReader>,
    pub is_mapper: Vec<bool>,
    /// By segment, under MGLRU: it is walked when the youngest generation is below this.
    pub walk_until: Vec<u64>,
    pub has_run_since_walk: bool,
    pub mapped: Gauge,
    pub swapped: u64,
    pub locked: u32,
}

/// A process's page table, a file, or anonymous memory that processes share.
#[derive(Default)]
pub(super) struct Object {
    pub table: Table,
    /// All but a page table have one.
    pub about: Option<Described>,
    /// Of a process's own file.
    pub owner: Option<ProcessSlot>,
    pub first_sector: u64,
    /// The areas that have mapped any of it, as a process and an index into its layout.
    pub mappers: Vec<(ProcessSlot, usize)>,
    pub users: u32,
    pub dirty: BTreeSet<u32>,
}

pub(super) struct Group {
    pub account: GroupAccount,
    pub lists: Lists,
    pub history: History,
    pub generations: Generations,
}

/// The page cache's dirty pages.
#[derive(Default)]
pub(super) struct DirtyFiles {
    /// Those that have any, and since when. The flusher takes them in turn.
    pub files: VecDeque<(ObjectId, Instant)>,
    pub pages: u64,
    pub being_written: u64,
    /// The flusher writes all files that have been dirty since this time or before.
    pub due: Option<Instant>,
}

/// What reclaim remembers from one run to the next.
#[derive(Default)]
pub(super) struct Node {
    pub history: History,
    pub is_kswapd_reclaiming: bool,
    /// kswapd's runs in a row that have freed nothing.
    pub failures: u32,
    /// kswapd has met a whole pass of pages being written, or of dirty ones that were not.
    pub has_met_writeback: bool,
    pub has_met_dirty: bool,
    /// By side.
    pub isolated: [u64; 2],
    /// Writes that have ended since kswapd began to wait for some.
    pub written: u64,
}

pub struct Linux<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) settings: &'a config::Linux,
    pub(super) costs: Costs,
    /// `min`, `low` and `high`.
    pub(super) marks: [u32; 3],

    pub(super) frames: Frames,
    pub(super) free: FreeFrames,
    /// Page tables by slot, then the shared objects, then each slot's own files.
    pub(super) objects: IdVec<ObjectId, Object>,
    pub(super) groups: IdVec<GroupId, Group>,
    pub(super) node: Node,
    pub(super) swap: Swap,
    pub(super) swap_reader: SwapReader,
    pub(super) first_swap_sector: u64,
    pub(super) zram: Option<(Zram, Vec<FrameId>)>,
    pub(super) dirty_files: DirtyFiles,

    pub(super) processes: IdVec<ProcessSlot, Process>,
    /// The processes' slots, then kswapd and the flusher.
    pub(super) tasks: IdVec<ProcessSlot, Task>,
    pub(super) readers: FxHashMap<FrameId, Vec<Waiter>>,
    pub(super) throttled: Vec<Waiter>,
    pub(super) notices: VecDeque<Notice>,

    /// The present step: the picoseconds that it has taken and may take, and whether it is stalled.
    pub(super) spent: u64,
    pub(super) budget: u64,
    pub(super) is_stalled: bool,

    pub pressure: Pressure,
    pub(super) counts: KernelResult,
    pub(super) kinds: Kinds,
    pub(super) dirty: Gauge,
}

impl<'a> Linux<'a> {
    pub fn new(scenario: &'a Scenario, settings: &'a config::Linux) -> (Self, Block) {
        let (config, slots) = (scenario.config(), scenario.mpl() as usize);
        let (mut catalogue, mut known) = (Catalogue::new(scenario), FxHashMap::default());
        let mut layout_of = |role: &config::Role| {
            let layout = known.entry(Arc::as_ptr(&role.program));
            Rc::clone(layout.or_insert_with(|| Rc::new(Layout::new(role, &mut catalogue))))
        };
        let layouts: Vec<_> = scenario.roles().map(&mut layout_of).collect();

        let (mut objects, mut sectors) = (IdVec::from_fn(slots, |_| Object::default()), 0);
        let mut add = |objects: &mut IdVec<ObjectId, Object>, about: &Described, owner| {
            let (table, first_sector) = (Table::new(about.pages as u32), sectors);
            // The gap keeps one file's requests from merging with the next's.
            sectors += if about.kind.is_anonymous() { 0 } else { about.pages + 1 };
            objects.push(Object {
                table,
                about: Some(about.clone()),
                owner,
                first_sector,
                ..Object::default()
            });
        };
        catalogue.objects.iter().for_each(|about| add(&mut objects, about, None));
        let mut processes = IdVec::<ProcessSlot, _>::default();
        for layout in &layouts {
            let who = processes.push(Process::vacant(layout.clone(), ObjectId::new(objects.len())));
            layout.own_files.iter().for_each(|about| add(&mut objects, about, Some(who)));
        }

        // Swap with no bound is laid out as if it were never more than a quarter full.
        let shared = catalogue
            .objects
            .iter()
            .filter(|about| about.kind.is_anonymous())
            .map(|about| about.pages);
        let anonymous: u64 =
            layouts.iter().map(|layout| layout.anonymous_pages()).chain(shared).sum();
        let swap_slots = config.memory.swap_pages.unwrap_or(4 * anonymous + 4096).min(MAX_SLOTS);

        let Pager::Watermarks(marks) = config.pager else { unreachable!("Linux has kswapd") };
        let marks = marks.levels(scenario.frames()).map(|mark| mark as u32);
        let group = |account| {
            let (lists, history, generations) = Default::default();
            Group { account, lists, history, generations }
        };
        let mut linux = Self {
            scenario,
            settings,
            costs: settings.costs,
            marks,
            frames: Frames::default(),
            free: FreeFrames::new(
                scenario.frames() as u32,
                settings.zone_frames(&config.memory),
                marks,
            ),
            objects,
            groups: GroupAccount::all(scenario).map(group).collect(),
            node: Node::default(),
            swap: Swap::new(swap_slots as u32),
            swap_reader: SwapReader::default(),
            first_swap_sector: sectors,
            zram: match config.memory.compressed_swap {
                CompressedSwap::Off => None,
                CompressedSwap::Zram { ratio } => Some((Zram::new(derived(ratio)), Vec::new())),
            },
            dirty_files: DirtyFiles::default(),
            processes,
            tasks: IdVec::from_fn(slots + 2, |_| Task::default()),
            readers: FxHashMap::default(),
            throttled: Vec::new(),
            notices: VecDeque::new(),
            spent: 0,
            budget: 0,
            is_stalled: false,
            pressure: Pressure::new(slots + 2, config.cpu.count as usize),
            counts: KernelResult::default(),
            kinds: Kinds::default(),
            dirty: Gauge::default(),
        };
        for (who, job) in [(linux.kswapd(), Job::Kswapd), (linux.flusher(), Job::Flusher)] {
            let (waiter, sleeps) = (Waiter { who, pid: 0 }, Some(Until::Needed));
            linux.tasks[who] = Task { waiter, job: Some(job), sleeps, ..Task::default() };
        }
        let kswapd = linux.kswapd();
        linux.tasks[kswapd].plug.is_kswapd = true;
        let block = Block::new(
            scenario,
            sectors + u64::from(linux.swap.capacity()),
            derived(config.cpu.instruction).of(settings.costs.dispatch),
        );
        (linux, block)
    }

    pub(super) fn kswapd(&self) -> ProcessSlot {
        ProcessSlot::new(self.processes.len())
    }

    pub(super) fn flusher(&self) -> ProcessSlot {
        ProcessSlot::new(self.processes.len() + 1)
    }

    pub fn is_process(&self, who: ProcessSlot) -> bool {
        who.index() < self.processes.len()
    }

    /// The process whose page table this is, if it is one.
    pub(super) fn process_of(&self, object: ObjectId) -> Option<ProcessSlot> {
        Some(ProcessSlot(object.0)).filter(|&who| self.is_process(who))
    }

    pub(super) fn object_of(&self, who: ProcessSlot, source: Source) -> Option<ObjectId> {
        match source {
            Source::Anonymous => None,
            Source::Shared(index) => Some(ObjectId::new(self.processes.len() + index)),
            Source::Own(index) => {
                Some(ObjectId::new(self.processes[who].own_files.index() + index))
            }
        }
    }

    pub(super) fn about(&self, object: ObjectId) -> &Described {
        self.objects[object].about.as_ref().expect("it is not a page table")
    }

    #[inline]
    pub(super) fn entry(&self, home: Home) -> Entry {
        self.objects[home.object].table.get(home.page)
    }

    #[inline]
    pub(super) fn set_entry(&mut self, home: Home, entry: Entry) {
        self.objects[home.object].table.set(home.page, entry);
    }

    /// The CPU time of so many of the kernel's instructions goes to the present step.
    #[inline]
    pub(super) fn spend(&mut self, instructions: u64) {
        let each = derived(self.scenario.config().cpu.instruction).picoseconds();
        self.spent = self.spent.saturating_add(instructions.saturating_mul(each));
    }

    /// Ends the step if something else is due.
    pub(super) fn yield_if_due(&self) -> Attempt {
        if self.spent > self.budget { Err(Stop::Busy) } else { Ok(()) }
    }

    pub(super) fn can_swap(&self) -> bool {
        self.swap.free() > 0
    }

    /// One group's, or the whole machine's. Under MGLRU only their sums mean anything.
    pub(super) fn lengths(&self, group: Option<GroupId>) -> Lengths {
        let mut sums = Lengths::default();
        for (_, Group { lists, .. }) in
            self.groups.iter().filter(|&(id, _)| group.is_none_or(|one| one == id))
        {
            for side in [ANONYMOUS, FILE] {
                sums.0[side][ACTIVE as usize] += lists.len(side, ACTIVE);
                sums.0[side][INACTIVE as usize] += lists.pages(side) - lists.len(side, ACTIVE);
            }
        }
        sums
    }

    pub fn next_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }
}

impl Process {
    /// Under `mode: Fast`: references to an entry now do at least this. A generated page's number is its entry.
    #[inline]
    pub fn disturb(&mut self, entry: u32, heeds: Heeds) {
        self.sampler.iter_mut().for_each(|sampler| sampler.disturb(entry.into(), heeds));
    }

    pub fn vacant(layout: Rc<Layout>, own_files: ObjectId) -> Self {
        Self {
            pid: 0,
            layout,
            space: AddressSpace::Dense { pages: 0 },
            sampler: None,
            is_active: false,
            own_files,
            tables: Vec::new(),
            structures: Vec::new(),
            structures_owed: 0,
            has_started: false,
            next_call: 0,
            lap_began: 0,
            file_readers: Vec::new(),
            swap_readers: Vec::new(),
            is_mapper: Vec::new(),
            walk_until: Vec::new(),
            has_run_since_walk: false,
            mapped: Gauge::default(),
            swapped: 0,
            locked: 0,
        }
    }
}
