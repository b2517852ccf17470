//! All that memory knows, and how its tables lead to each other.

use super::{
    arrivals::{Arrivals, SharedPage},
    charges::Charges,
    flusher::Flusher,
    frame_queue::FrameQueue,
    frames::{FrameList, Frames},
    object::Object,
    reverse_map::ReverseMaps,
};
use crate::{
    config::{Limits, Mode, Scenario, Scope},
    error::Error,
    sim::{
        context,
        groups::GroupAccount,
        ids::{FrameId, GroupId, HolderId, Id, IdVec, ObjectId, PoolId, ProcessSlot, Waiter},
        io::Io,
        kinds::PageKind,
        meter::Gauge,
        page_table::{Absent, Entry},
        reclaim::{Allowances, GroupAges, Pager, Pool, Ranking},
    },
    units::{Duration, PageId},
    workload::AddressSpace,
};
use std::collections::VecDeque;

pub type Cx<'a> = context::Cx<'a, Io>;

/// Something for the engine to act on, besides the answer to its call.
#[must_use]
pub enum Notice {
    /// One of the things that a process waits for is done.
    WaitOver(Waiter),
    /// Such a thing will be done after this long.
    Delay(Waiter, Duration),
    PagerWoke,
    Failed(Box<Error>),
}

/// The fault path is compiled twice, from one source. `PLAIN` leaves out the tests for regions,
/// groups, locked pages, pools of a process's own and the event log, which would be a tenth of a
/// fault's cost in the many runs that have none of them.
pub(super) const PLAIN: bool = true;
pub(super) const GENERAL: bool = false;

/// How the frames are divided among instances of the policy.
#[repr(u8)]
pub(super) enum Pooling {
    One,
    /// A global scope in which groups have limits. Each such group has a pool, and the rest share one.
    ByGroup(GroupAges),
    /// A local scope, or a policy that sizes one process's resident set. Each holder has a pool.
    ByProcess(Ranking),
}

/// A page as a process names it, and where it belongs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    pub page: PageId,
    pub object: ObjectId,
    /// Its id in that object.
    pub id: PageId,
    pub kind: PageKind,
}

impl Target {
    #[inline(always)]
    pub fn private(who: ProcessSlot, page: PageId, kind: PageKind) -> Self {
        Self { page, object: who.object(), id: page, kind }
    }

    /// Whether the page must be read, and not zero-filled or copied.
    #[inline(always)]
    pub fn is_on_disk(self, absent: Absent) -> bool {
        !self.kind.is_anonymous() || absent.is_on_swap()
    }

    pub fn shared_page(self) -> SharedPage {
        (self.object, self.id)
    }
}

/// What memory knows of a process, besides its pages.
#[derive(Default)]
pub(super) struct Client {
    /// Nobody while the slot is empty.
    pub waiter: Waiter,
    pub class: usize,
    pub pool: PoolId,
    pub group: GroupId,
    pub is_active: bool,
    /// It is active, and has nothing to do or wait for before its next reference. Whatever ends
    /// that clears this, and the next [`Memory::prepare`] sets it again.
    pub is_settled: bool,
    /// The kind of all its pages, if it is one private region.
    pub only_kind: Option<PageKind>,
    /// The same, if its faults can take the [`PLAIN`] path.
    pub plain_kind: Option<PageKind>,
    pub pinned: u32,

    /// How many things it waits for.
    pub waits: u32,
    /// It has been told to wait, and has left its CPU.
    pub is_parked: bool,
    /// It waits for a shared page that another process is bringing in.
    pub is_following: bool,
    /// What it last asked for was a page that had been in memory before.
    pub is_refaulting: bool,
    /// The page for which it is in the frame queue.
    pub wanted: Option<Target>,
    /// Frames to read when its waits are over, and how many to a request if not all.
    pub first_read: Option<FrameId>,
    pub more_reads: Vec<FrameId>,
    pub read_cluster: Option<usize>,
    /// The shared pages that it is bringing in.
    pub fetching: Vec<SharedPage>,
    /// The shared frame that it faulted for and has yet to use.
    pub locked: Option<FrameId>,

    /// It dirtied a page beyond the flusher's threshold or the dirty limit.
    pub has_dirtied_much: bool,
    /// It has been swapped out since it last ran.
    pub was_swapped_out: bool,
    /// Pages to bring back before it runs again.
    pub prepage: Vec<PageId>,
    /// By region: the page whose fault would continue a sequential run.
    pub next_in_run: Vec<Option<PageId>>,
    /// Its part of the shared frames that it has since unmapped, in frame-nanoseconds.
    pub past_share: f64,
}

impl Client {
    /// Gives it one more thing to wait for, which must hand back the waiter when it is done.
    #[must_use]
    #[inline(always)]
    pub fn add_wait(&mut self) -> Waiter {
        self.waits += 1;
        self.waiter
    }
}

pub struct Memory<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) frames: Frames,
    pub(super) objects: IdVec<ObjectId, Object>,
    pub(super) clients: IdVec<ProcessSlot, Client>,
    /// Each slot's virtual clock, in references made. Apart, because policies read them all.
    /// Empty where each process has a pool, whose clock is then the process's.
    pub(super) clocks: IdVec<ProcessSlot, u64>,
    pub(super) charges: Charges,
    pub(super) reverse_maps: ReverseMaps,
    pub(super) arrivals: Arrivals,
    /// Shared objects count down from the top, to keep clear of the pids.
    pub(super) last_serial: u64,

    pub(super) pools: IdVec<PoolId, Pool>,
    pub(super) pooling: Pooling,
    /// The group whose limit bounds each pool.
    pool_groups: IdVec<PoolId, GroupId>,
    /// Under `mode: Fast`, the pools whose policies may have cleared use bits.
    pub(super) stirred: Option<Vec<PoolId>>,
    pub(super) allowances: Option<Box<Allowances>>,
    pub(super) has_limits: bool,
    /// Whether the policy releases pages or takes clock ticks.
    pub(super) pools_need_attention: bool,
    pub(super) policy_hears_faults: bool,
    pub(super) reads_ahead: bool,
    pub(super) pager: Option<Box<Pager>>,
    /// With no more free frames than this, a fault reclaims for itself.
    pub(super) reserve: u32,
    pub(super) frame_queue: FrameQueue,

    pub(super) dirty: Gauge,
    pub(super) flusher: Option<Box<Flusher>>,
    /// Victims that had nowhere to go. They stay in memory, out of the policy's sight.
    pub(super) stranded: FrameList,
    pub(super) notices: VecDeque<Notice>,
}

impl<'a> Memory<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let (config, slots) = (scenario.config(), scenario.mpl() as usize);
        let limits: IdVec<GroupId, _> =
            std::iter::once(Limits::NONE).chain(scenario.group_limits()).collect();
        let has_limits = limits.values().iter().any(|limits| *limits != Limits::NONE);
        let needs = config.replacement.policy.needs();
        let is_by_process = config.replacement.scope != Scope::Global || needs.variable_space;

        let mut pool_groups = IdVec::<PoolId, GroupId>::default();
        let mut group_pools = IdVec::from_fn(limits.len(), |_: GroupId| None);
        let charges = Charges::new(scenario, |holder, group| match is_by_process {
            // A cache that can hold nothing needs no policy.
            true if holder.index() >= slots && scenario.objects().is_empty() => PoolId(holder.0),
            true => pool_groups.push(group),
            false => {
                let group = if limits[group] == Limits::NONE { GroupId::ROOT } else { group };
                *group_pools[group].get_or_insert_with(|| pool_groups.push(group))
            }
        });
        let pooling = if is_by_process {
            let members = scenario.roles().map(|role| GroupId::of(role.group));
            Pooling::ByProcess(Ranking::new(limits.len(), members))
        } else if has_limits {
            Pooling::ByGroup(GroupAges::new(pool_groups.len()))
        } else {
            Pooling::One
        };

        let pager = Pager::new(config).map(Box::new);
        let mut memory = Self {
            scenario,
            frames: Frames::new(scenario.frames() as u32),
            objects: IdVec::from_fn(slots + scenario.objects().len(), |_| Object::vacant()),
            clients: IdVec::from_fn(slots, |_| Client::default()),
            clocks: IdVec::from_fn(if is_by_process { 0 } else { slots }, |_| 0),
            charges,
            reverse_maps: ReverseMaps::default(),
            arrivals: Arrivals::default(),
            last_serial: u32::MAX.into(),
            pools: IdVec::from_fn(pool_groups.len(), |id| Pool::new(scenario, id, 0)),
            pooling,
            pool_groups,
            stirred: (config.mode == Mode::Fast).then(Vec::new),
            allowances: Allowances::new(scenario).map(Box::new),
            has_limits,
            pools_need_attention: needs.variable_space || needs.ticks,
            policy_hears_faults: needs.faults,
            reads_ahead: config.memory.read_ahead > 0,
            reserve: pager.as_ref().map_or(0, |pager| pager.watermarks()[0]),
            pager,
            frame_queue: FrameQueue::new(limits.len()),
            dirty: Gauge::default(),
            flusher: Flusher::new(config).map(Box::new),
            stranded: FrameList::default(),
            notices: VecDeque::new(),
        };
        (0..scenario.objects().len()).for_each(|index| memory.renew_shared(index));
        memory
    }

    /// Makes one of the scenario's shared objects empty.
    pub(super) fn renew_shared(&mut self, index: usize) {
        let (region, id) = (self.scenario.objects()[index].clone(), self.shared_object(index));
        self.last_serial -= 1;
        let space = AddressSpace::of(region.pages);
        self.objects[id] =
            Object::new(space, [region].into(), self.last_serial, self.clients.len() as u32);
    }

    #[inline(always)]
    pub(super) fn shared_object(&self, index: usize) -> ObjectId {
        ObjectId::new(self.clients.len() + index)
    }

    #[inline(always)]
    pub fn next_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }

    #[inline(always)]
    pub fn has_notices(&self) -> bool {
        !self.notices.is_empty()
    }

    /// The frames that a process is charged for.
    #[inline(always)]
    pub fn resident(&self, who: ProcessSlot) -> u32 {
        self.charges.holders[who.holder()].resident.level()
    }

    pub fn pinned(&self, who: ProcessSlot) -> u32 {
        self.clients[who].pinned
    }

    pub fn free_frames(&self) -> u32 {
        self.frames.free()
    }

    #[inline(always)]
    pub fn is_active(&self, who: ProcessSlot) -> bool {
        self.clients[who].is_active
    }

    #[inline(always)]
    pub(super) fn group(&self, who: ProcessSlot) -> &GroupAccount {
        &self.charges.groups[self.clients[who].group]
    }

    #[inline(always)]
    pub(super) fn own_pool<const IS_PLAIN: bool>(&self, who: ProcessSlot) -> PoolId {
        if IS_PLAIN { PoolId(0) } else { self.clients[who].pool }
    }

    /// The pool of a resident frame.
    #[inline(always)]
    pub(super) fn pool_of(&self, frame: FrameId) -> PoolId {
        match self.pooling {
            Pooling::One => PoolId(0),
            _ => self.charges.holders[self.frames[frame].holder].pool,
        }
    }

    /// The frame of an object's page, resident or not.
    #[inline]
    pub(super) fn frame_at(&self, object: ObjectId, page: PageId) -> Option<FrameId> {
        match self.objects[object].table.get(page) {
            Entry::Absent(_) => None,
            Entry::Trapping(frame) => Some(frame),
            // Only a process's table maps, and its object has the number of its slot.
            Entry::Mapped { slot, .. } => {
                Some(self.pools[self.clients[ProcessSlot(object.0)].pool].frame(slot))
            }
        }
    }

    #[inline(always)]
    pub(super) fn entry(&self, target: Target) -> Entry {
        self.objects[target.object].table.get(target.id)
    }

    #[inline(always)]
    pub(super) fn resolve(&mut self, who: ProcessSlot, page: PageId) -> Target {
        match self.clients[who].only_kind {
            Some(kind) => Target::private(who, page, kind),
            None => self.resolve_by_region(who, page),
        }
    }

    fn resolve_by_region(&mut self, who: ProcessSlot, page: PageId) -> Target {
        let own = &self.objects[who.object()];
        let (index, offset) = own.locate(page);
        let region = &own.regions[index];
        let kind = PageKind::of(region.sharing, region.backing);
        let Some(object) = region.object.map(|index| self.shared_object(index)) else {
            return Target::private(who, page, kind);
        };
        // An unmapped page's entry is blank, so one that tells of a past is of the process's own copy.
        let is_copied = || match self.frame_at(who.object(), page) {
            Some(frame) => self.frames[frame].kind.is_copy(),
            None => own.table.get(page) != Entry::Absent(Absent::default()),
        };
        match kind.copy() {
            Some(copy) if is_copied() => Target::private(who, page, copy),
            _ => Target { page, object, id: self.objects[object].page_at(offset), kind },
        }
    }

    /// The shared page behind one of a process's pages, unless that is private.
    pub fn shared_page(&mut self, who: ProcessSlot, page: PageId) -> Option<(usize, PageId)> {
        let target = self.resolve(who, page);
        Some((target.object.index().checked_sub(self.clients.len())?, target.id))
    }

    /// A pool, and the clocks that its policy is shown.
    #[inline(always)]
    pub(super) fn pool<const IS_PLAIN: bool>(&mut self, id: PoolId) -> (&mut Pool, &[u64]) {
        if !IS_PLAIN {
            self.size_pool(id);
            if let Some(stirred) = self.stirred.as_mut().filter(|all| all.last() != Some(&id)) {
                stirred.push(id);
            }
        }
        (&mut self.pools[id], self.clocks.values())
    }

    #[inline(always)]
    pub(super) fn advance_clock(&mut self, who: ProcessSlot, references: usize) {
        if let Some(clock) = self.clocks.get_mut(who) {
            *clock += references as u64;
        }
    }

    /// Brings a pool's capacity up to date, before its policy is shown it.
    #[inline(always)]
    pub(super) fn size_pool(&mut self, id: PoolId) {
        if !matches!(self.pooling, Pooling::One) {
            self.size_divided_pool(id);
        }
    }

    fn size_divided_pool(&mut self, id: PoolId) {
        let room = if let Pooling::ByGroup(_) = self.pooling {
            (self.pools[id].len() + self.frames.total() - self.frames.counts().resident).max(1)
        } else if id.index() < self.clients.len() {
            self.allowance(ProcessSlot(id.0))
        } else {
            self.frames.total()
        };
        self.pools[id].set_capacity(room.min(self.charges.groups[self.pool_groups[id]].limit()));
    }

    /// All of memory, under a global scope.
    #[inline(always)]
    pub(super) fn allowance(&mut self, who: ProcessSlot) -> u32 {
        self.allowances.as_mut().map_or(self.frames.total(), |allowances| allowances.of(who))
    }

    #[inline(always)]
    pub(super) fn is_at_allowance(&mut self, who: ProcessSlot) -> bool {
        self.allowances.is_some() && self.resident(who) >= self.allowance(who)
    }

    /// Notes that a holder's resident set, locks or allowance have changed.
    #[inline(always)]
    pub(super) fn rerank(&mut self, holder: HolderId) {
        if let Pooling::ByProcess(ranking) = &mut self.pooling {
            ranking.invalidate(ProcessSlot(holder.0));
        }
    }
}
