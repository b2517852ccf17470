//! A pool: a replacement policy and the frames that it orders. The burst loop is here.

use crate::{
    config::{Mode, Scenario},
    policy::{Build, Context, Page, Policy, Slot, Slots, Use},
    sim::{
        ids::{FrameId, PoolId},
        page_table::PageTable,
    },
    units::Ref,
    workload::NO_GAP,
};

/// References that a process is about to make.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub refs: &'a [Ref],
    /// How far off each one's next use is, for a policy that needs the future.
    pub gaps: &'a [u64],
}

impl Run<'_> {
    #[inline]
    pub fn gap(&self) -> Option<u64> {
        self.gaps.first().copied()
    }

    #[inline]
    pub fn after(self, made: usize) -> Self {
        Self { refs: &self.refs[made..], gaps: self.gaps.get(made..).unwrap_or(&[]) }
    }
}

struct Burst<'a> {
    run: Run<'a>,
    table: &'a PageTable,
    stretch: u64,
}

/// A policy with a burst loop compiled for it. All else goes through the vtable, which keeps one
/// copy of the engine for all policies.
trait Compiled: Policy {
    /// Returns the hits made, and the slot that the last of them released.
    fn burst(&mut self, burst: &Burst, cx: &mut Context) -> (usize, Option<Slot>);
}

impl<P: Policy> Compiled for P {
    fn burst(&mut self, burst: &Burst, cx: &mut Context) -> (usize, Option<Slot>) {
        let (needs, &Burst { run: Run { refs, gaps }, table, stretch }) = (P::needs(), burst);
        let mut now = cx.now;
        for (index, &reference) in refs.iter().enumerate() {
            let Some(slot) = table.hit(reference) else { return (index, None) };
            now += 1;
            let gap = if needs.future { gaps[index] } else { NO_GAP };
            self.hit(slot, use_at(now, gap, stretch));
            if needs.variable_space {
                cx.now = now;
                if let Some(released) = self.release(cx) {
                    return (index + 1, Some(released));
                }
            }
        }
        (refs.len(), None)
    }
}

#[inline(always)]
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
    slots: Slots,
    frames: Vec<FrameId>,
    /// A stack, whose top is apart since a victim's slot is as a rule taken again at once.
    vacant: Vec<Slot>,
    last_vacated: Option<Slot>,
    held: u32,
    capacity: usize,
    locked: u32,
    now: u64,
    active_processes: u32,
    is_variable: bool,
    tick: u64,
    next_tick: u64,
    /// Let go in the middle of a burst. It is evicted when simulated time catches up.
    released: Option<Slot>,
}

/// A macro, since a method would borrow the policy too.
macro_rules! context {
    ($pool:ident, $clocks:ident) => {
        &mut Context {
            slots: &mut $pool.slots,
            capacity: $pool.capacity,
            now: $pool.now,
            clocks: $clocks,
        }
    };
}

impl Pool {
    /// `generation` processes have had the pool to themselves before.
    pub fn new(scenario: &Scenario, id: PoolId, generation: u64) -> Self {
        let (spec, cpu) = (&scenario.config().replacement.policy, &scenario.config().cpu);
        let policy = spec.build(scenario.policy_setup(id.0, generation), Compile);
        let tick = if spec.needs().ticks {
            cpu.reference.ending_within(cpu.tick).max(1)
        } else {
            u64::MAX
        };
        let mut slots = Slots::default();
        slots.cleared = (scenario.config().mode == Mode::Fast).then(Vec::new);
        Self {
            policy: policy.expect("the scenario has built this policy before"),
            slots,
            frames: Vec::new(),
            vacant: Vec::new(),
            last_vacated: None,
            held: 0,
            capacity: scenario.frames() as usize,
            locked: 0,
            now: 0,
            active_processes: 0,
            is_variable: spec.needs().variable_space,
            tick,
            next_tick: tick,
            released: None,
        }
    }

    #[inline(always)]
    pub fn frame(&self, slot: Slot) -> FrameId {
        self.frames[slot as usize]
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.held
    }

    pub fn set_capacity(&mut self, frames: u32) {
        self.capacity = frames as usize;
    }

    /// The references that its processes have made.
    pub fn clock(&self) -> u64 {
        self.now
    }

    pub fn count_active(&mut self, change: i32) {
        self.active_processes = self.active_processes.wrapping_add_signed(change);
    }

    /// How many references the pool sees for each that one of its processes makes. It cannot know
    /// the order to come, so it takes the active processes to advance together.
    #[inline(always)]
    fn stretch(&self) -> u64 {
        self.active_processes.max(1).into()
    }

    pub fn locked(&self) -> u32 {
        self.locked
    }

    #[cfg(test)]
    pub fn is_locked(&self, slot: Slot) -> bool {
        self.slots.is_locked(slot)
    }

    /// Pages that the policy has looked at without taking them.
    pub fn scanned(&self) -> u64 {
        self.slots.scanned
    }

    #[inline(always)]
    pub fn has_victim(&self) -> bool {
        self.len() > self.locked + u32::from(self.released.is_some())
    }

    #[inline(always)]
    pub fn has_released(&self) -> bool {
        self.released.is_some()
    }

    #[inline(always)]
    pub fn until_tick(&self) -> u64 {
        self.next_tick - self.now
    }

    /// Whether the policy may have pages to release, or a tick is due.
    #[inline(always)]
    pub fn needs_attention(&self) -> bool {
        self.is_variable || self.now >= self.next_tick
    }

    /// Makes references until one traps or releases a page, and returns how many it made.
    #[inline(always)]
    pub fn burst(&mut self, clocks: &[u64], run: Run, table: &PageTable) -> usize {
        let burst = Burst { run, table, stretch: self.stretch() };
        let (hits, released) = self.policy.burst(&burst, context!(self, clocks));
        self.now += hits as u64;
        self.released = released;
        hits
    }

    /// Makes one reference, whose page is next used `gap` later if that is known.
    #[inline(always)]
    pub fn reference(&mut self, clocks: &[u64], gap: Option<u64>, slot: Slot, is_first: bool) {
        self.now += 1;
        self.note_use(gap, slot, is_first);
        if self.is_variable && self.released.is_none() {
            self.released = self.policy.release(context!(self, clocks));
        }
    }

    /// Counts hits that change nothing.
    pub fn skip(&mut self, owner: u32, hits: u64) {
        self.now += hits;
        if hits > 0 {
            self.policy.skip(owner, hits);
        }
    }

    pub fn period(&self, owner: u32) -> (u64, u64) {
        self.policy.period(owner)
    }

    pub fn is_marked(&self, slot: Slot) -> bool {
        self.policy.is_marked(slot)
    }

    /// The slots whose use bits have been cleared, and whether all have.
    pub fn take_cleared(&mut self) -> (Vec<Slot>, bool) {
        let slots = self.slots.cleared.as_mut().map(std::mem::take);
        (slots.unwrap_or_default(), std::mem::take(&mut self.slots.has_cleared_all))
    }

    /// By slot. A vacant one has the frame that it last had.
    pub fn frames(&self) -> &[FrameId] {
        &self.frames
    }

    /// Counts a reference to a page that the pool does not hold.
    #[inline(always)]
    pub fn pass_reference(&mut self) {
        self.now += 1;
    }

    /// Tells the policy of a use, and leaves the pool's clock alone.
    #[inline(always)]
    pub fn note_use(&mut self, gap: Option<u64>, slot: Slot, is_first: bool) {
        let never_again = Use { now: self.now, next: Use::NEVER };
        let at = gap.map_or(never_again, |gap| use_at(self.now, gap, self.stretch()));
        match is_first {
            _ if self.released == Some(slot) => {}
            true => self.policy.first_use(slot, at),
            false => self.policy.hit(slot, at),
        }
    }

    #[inline(always)]
    pub fn fault(&mut self, clocks: &[u64], page: Page) {
        self.policy.fault(page, context!(self, clocks));
    }

    #[inline(always)]
    pub fn load(&mut self, clocks: &[u64], frame: FrameId, page: Page, is_locked: bool) -> Slot {
        let slot = self.last_vacated.take().or_else(|| self.vacant.pop()).unwrap_or_else(|| {
            self.frames.push(frame);
            self.frames.len() as Slot - 1
        });
        self.frames[slot as usize] = frame;
        self.held += 1;
        self.slots.reset(slot);
        self.policy.load(slot, page, context!(self, clocks));
        if is_locked {
            self.slots.set_locked(slot, true);
            self.locked += 1;
        }
        slot
    }

    #[inline(always)]
    pub fn victim(&mut self, clocks: &[u64], incoming: Option<Page>) -> Option<FrameId> {
        let slot = self.policy.victim(incoming, context!(self, clocks))?;
        Some(if self.wants_cleaning() { self.forgotten(slot) } else { self.frame(slot) })
    }

    /// The next frame that a variable-space policy lets go.
    pub fn release(&mut self, clocks: &[u64]) -> Option<FrameId> {
        let ask = || self.is_variable.then(|| self.policy.release(context!(self, clocks)))?;
        let slot = self.released.take().or_else(ask)?;
        self.set_locked(slot, false);
        Some(self.forgotten(slot))
    }

    /// Makes the policy forget a slot that it did not choose.
    pub fn remove(&mut self, slot: Slot) {
        if self.released.take_if(|released| *released == slot).is_none() {
            self.policy.remove(slot);
        }
        self.set_locked(slot, false);
        self.forgotten(slot);
    }

    /// The frame knows whether its page is dirty. Clearing the slot's own bit means that the
    /// policy hears no more of it.
    #[inline(always)]
    fn forgotten(&mut self, slot: Slot) -> FrameId {
        self.slots.set_dirty(slot, false);
        self.frame(slot)
    }

    /// Frees a slot that the policy has forgotten.
    #[inline(always)]
    pub fn vacate(&mut self, slot: Slot) {
        self.held -= 1;
        if let Some(earlier) = self.last_vacated.replace(slot) {
            self.vacant.push(earlier);
        }
    }

    #[inline(always)]
    pub fn set_locked(&mut self, slot: Slot, is_locked: bool) {
        if self.slots.is_locked(slot) != is_locked {
            self.slots.set_locked(slot, is_locked);
            self.locked = if is_locked { self.locked + 1 } else { self.locked - 1 };
        }
    }

    #[inline(always)]
    pub fn set_dirty(&mut self, slot: Slot, is_dirty: bool) {
        if self.slots.is_dirty(slot) != is_dirty && self.released != Some(slot) {
            self.slots.set_dirty(slot, is_dirty);
            self.policy.set_dirty(slot, is_dirty);
        }
    }

    pub fn tick_if_due(&mut self, clocks: &[u64]) {
        if self.now >= self.next_tick {
            self.next_tick = self.now.saturating_add(self.tick);
            self.policy.tick(context!(self, clocks));
        }
    }

    #[inline(always)]
    pub fn wants_cleaning(&self) -> bool {
        !self.slots.cleaned.is_empty()
    }

    /// The pages that the policy has asked to have written.
    pub fn take_cleaning(&mut self) -> Vec<FrameId> {
        self.slots.cleaned.drain(..).map(|slot| self.frames[slot as usize]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{fixture::scenario, page_table::Entry};

    #[test]
    fn a_burst_stops_at_a_trap_and_a_locked_frame_is_passed_over() {
        let scenario = scenario("(pattern: Loop(pages: 9), length: 9)", &[]);
        let (mut pool, mut table) = (Pool::new(&scenario, PoolId(0), 0), PageTable::default());
        table.cover(4);
        for page in 0..3 {
            let slot =
                pool.load(&[], FrameId(10 + page), Page { key: page.into(), owner: 0 }, false);
            table.set(page, Entry::Mapped { slot, is_writable: false });
        }
        let refs = [1, 0, 3, 2].map(|page| Ref::new(page, false));
        assert_eq!(pool.burst(&[], Run { refs: &refs, gaps: &[] }, &table), 2);
        pool.set_locked(2, true);
        assert_eq!(pool.victim(&[], None), Some(FrameId(11)));
        pool.vacate(1);
        pool.set_locked(0, true);
        assert!(pool.len() == 2 && !pool.has_victim());
    }
}
