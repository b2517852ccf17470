//! A pool: a policy and the frames that it orders. The burst loop is here.

use super::{FrameId, PageTable};
use crate::{
    config::{Scenario, Scope},
    policy::{Build, Context, Page, Policy, Slot, Slots, Use},
    sim::{Who, process::Process},
    units::Ref,
    workload::NO_GAP,
};
use std::ops::{Index, IndexMut};

/// What the engine adds to a pool's own state to make a policy's [`Context`].
pub struct View<'a> {
    pub capacity: usize,
    pub clocks: &'a [u64],
    /// The process whose references the pool is about to see.
    pub process: Option<&'a Process>,
}

struct Burst<'a> {
    refs: &'a [Ref],
    gaps: &'a [u64],
    table: &'a PageTable,
    stretch: u64,
}

/// A policy with a burst loop compiled for it. Faults are rare enough to go through the vtable,
/// which keeps one copy of the engine for all policies.
trait Compiled: Policy {
    /// Returns the hits made, and the slot that the last of them released.
    fn burst(&mut self, burst: Burst, cx: &mut Context) -> (usize, Option<Slot>);
}

impl<P: Policy> Compiled for P {
    fn burst(&mut self, burst: Burst, cx: &mut Context) -> (usize, Option<Slot>) {
        let needs = P::needs();
        let mut now = cx.now;
        for (index, &reference) in burst.refs.iter().enumerate() {
            let Some(slot) = burst.table.hit(reference) else { return (index, None) };
            now += 1;
            let gap = if needs.future { burst.gaps[index] } else { NO_GAP };
            self.hit(slot, use_at(now, gap, burst.stretch));
            if needs.variable_space {
                cx.now = now;
                if let Some(released) = self.release(cx) {
                    return (index + 1, Some(released));
                }
            }
        }
        (burst.refs.len(), None)
    }
}

#[inline]
fn use_at(now: u64, gap: u64, stretch: u64) -> Use {
    Use { now, next: now.saturating_add(gap.saturating_mul(stretch)) }
}

struct Compile;

impl Build for Compile {
    type Output = Box<dyn Compiled>;

    fn with<P: Policy>(self, policy: P) -> Self::Output {
        Box::new(policy)
    }
}

pub struct Pool {
    policy: Box<dyn Compiled>,
    pub slots: Slots,
    frames: Vec<FrameId>,
    vacant: Vec<Slot>,
    locked: u32,
    /// The references that it has seen.
    pub now: u64,
    is_variable: bool,
    tick: u64,
    next_tick: u64,
    /// Let go in the middle of a burst. It is evicted when simulated time catches up.
    released: Option<Slot>,
}

/// A macro, since a method would borrow the policy too.
macro_rules! context {
    ($pool:ident, $view:ident) => {
        &mut Context {
            slots: &mut $pool.slots,
            capacity: $view.capacity,
            now: $pool.now,
            clocks: $view.clocks,
        }
    };
}

impl Pool {
    fn new(scenario: &Scenario, index: usize, generation: u64) -> Self {
        let (spec, cpu) = (&scenario.config().replacement.policy, &scenario.config().cpu);
        let policy = spec.build(scenario.policy_setup(index as u32, generation), Compile);
        let tick =
            if spec.needs().ticks { (cpu.tick.0 / cpu.reference.0).max(1) } else { u64::MAX };
        Self {
            policy: policy.expect("the scenario has built this policy before"),
            slots: Slots::default(),
            frames: Vec::new(),
            vacant: Vec::new(),
            locked: 0,
            now: 0,
            is_variable: spec.needs().variable_space,
            tick,
            next_tick: tick,
            released: None,
        }
    }

    #[inline]
    pub fn frame(&self, slot: Slot) -> FrameId {
        self.frames[slot as usize]
    }

    #[inline]
    pub fn len(&self) -> u32 {
        (self.frames.len() - self.vacant.len()) as u32
    }

    #[inline]
    pub fn has_victim(&self) -> bool {
        self.len() > self.locked + u32::from(self.released.is_some())
    }

    #[inline]
    pub fn has_released(&self) -> bool {
        self.released.is_some()
    }

    #[inline]
    pub fn until_tick(&self) -> u64 {
        self.next_tick - self.now
    }

    #[inline]
    pub fn needs_tending(&self) -> bool {
        self.is_variable || self.now >= self.next_tick
    }

    /// Makes at most `most` of the viewed process's references. Returns how many were hits, and
    /// whether a trap stopped them.
    #[inline]
    pub fn burst(&mut self, view: View, most: usize, stretch: u64) -> (usize, bool) {
        let process = view.process.expect("a process is running");
        let upcoming = process.stream.upcoming();
        let refs = &upcoming[..most.min(upcoming.len())];
        let burst = Burst { refs, gaps: process.stream.gaps(), table: &process.table, stretch };
        let (hits, released) = self.policy.burst(burst, context!(self, view));
        self.now += hits as u64;
        self.released = released;
        (hits, hits < refs.len())
    }

    /// Makes the viewed process's next reference, the first to `slot`.
    #[inline]
    pub fn first_use(&mut self, view: View, slot: Slot, stretch: u64) {
        let gap = view.process.and_then(|process| process.stream.gaps().first().copied());
        self.now += 1;
        self.policy.first_use(slot, use_at(self.now, gap.unwrap_or(NO_GAP), stretch));
        if self.is_variable {
            self.released = self.policy.release(context!(self, view));
        }
    }

    #[inline]
    pub fn fault(&mut self, view: View, page: Page) {
        self.policy.fault(page, context!(self, view));
    }

    #[inline]
    pub fn load(&mut self, view: View, frame: FrameId, page: Page) -> Slot {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.frames.push(frame);
            self.frames.len() as Slot - 1
        });
        self.frames[slot as usize] = frame;
        self.slots.reset(slot);
        self.policy.load(slot, page, context!(self, view));
        slot
    }

    #[inline]
    pub fn victim(&mut self, view: View, incoming: Option<Page>) -> Option<FrameId> {
        let slot = self.policy.victim(incoming, context!(self, view))?;
        Some(self.forgotten(slot))
    }

    /// The next frame that a variable-space policy lets go.
    pub fn release(&mut self, view: View) -> Option<FrameId> {
        let ask = || self.is_variable.then(|| self.policy.release(context!(self, view)))?;
        let slot = self.released.take().or_else(ask)?;
        Some(self.forgotten(slot))
    }

    /// Makes the policy forget a slot that it did not choose.
    pub fn remove(&mut self, slot: Slot) {
        if self.released.take_if(|released| *released == slot).is_none() {
            self.policy.remove(slot);
        }
        self.forgotten(slot);
    }

    /// The page table knows whether the page is dirty. Clearing the slot's own bit means that the
    /// policy hears no more of it.
    #[inline]
    fn forgotten(&mut self, slot: Slot) -> FrameId {
        self.slots.set_dirty(slot, false);
        self.frame(slot)
    }

    /// Frees a slot that the policy has forgotten.
    #[inline]
    pub fn vacate(&mut self, slot: Slot) {
        self.vacant.push(slot);
    }

    #[inline]
    pub fn set_dirty(&mut self, slot: Slot, is_dirty: bool) {
        if self.slots.is_dirty(slot) != is_dirty && self.released != Some(slot) {
            self.slots.set_dirty(slot, is_dirty);
            self.policy.set_dirty(slot, is_dirty);
        }
    }

    pub fn tick_if_due(&mut self, view: View) {
        if self.now >= self.next_tick {
            self.next_tick = self.now.saturating_add(self.tick);
            self.policy.tick(context!(self, view));
        }
    }
}

/// One pool for all of memory, or one for each process.
pub struct Pools {
    pools: Vec<Pool>,
    /// Turns a process's index into its pool's, without a branch.
    mask: usize,
    /// Locked frames in all pools.
    pub locked: u32,
}

impl Pools {
    pub fn new(scenario: &Scenario) -> Self {
        let replacement = &scenario.config().replacement;
        // A variable-space policy sizes one process's resident set, so each needs its own.
        let is_shared =
            replacement.scope == Scope::Global && !replacement.policy.needs().variable_space;
        let (count, mask) = if is_shared { (1, 0) } else { (scenario.mpl() as usize, usize::MAX) };
        Self {
            pools: (0..count).map(|index| Pool::new(scenario, index, 0)).collect(),
            mask,
            locked: 0,
        }
    }

    #[inline]
    pub fn is_shared(&self) -> bool {
        self.mask == 0
    }

    /// Clears the history that an exited process left in a pool of its own.
    pub fn renew(&mut self, scenario: &Scenario, who: Who, generation: u64) {
        if !self.is_shared() {
            self.pools[who] = Pool::new(scenario, who, generation);
        }
    }

    #[inline]
    pub fn set_locked(&mut self, who: Who, slot: Slot, is_locked: bool) {
        let pool = &mut self.pools[who & self.mask];
        let change = i32::from(is_locked) - i32::from(pool.slots.is_locked(slot));
        pool.slots.set_locked(slot, is_locked);
        pool.locked = pool.locked.wrapping_add_signed(change);
        self.locked = self.locked.wrapping_add_signed(change);
    }
}

impl Index<Who> for Pools {
    type Output = Pool;

    #[inline]
    fn index(&self, who: Who) -> &Pool {
        &self.pools[who & self.mask]
    }
}

impl IndexMut<Who> for Pools {
    #[inline]
    fn index_mut(&mut self, who: Who) -> &mut Pool {
        &mut self.pools[who & self.mask]
    }
}
