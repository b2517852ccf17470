//! WSClock (Carr and Hennessy 1981): the working set at the cost of a clock. A page's last use is not
//! known, but the last time that the hand found its bit set is near enough.
//!
//! So the hand stamps a used page with its owner's virtual time, and takes the first clean page whose
//! stamp is older than `tau`, which has left its working set. It starts writes for old dirty pages on
//! the way. After a full turn it takes the first old dirty page, or failing that the oldest of all.
//!
//! The hand does nothing to a page that is young and unused, so it jumps over them, and a turn costs
//! only as much as the pages that have been used or grown old.

use super::{
    Context, DEFAULT_TAU, Fact, Page, Params, Policy, Sees, Setup, Slot, Start, Use,
    parts::{Ages, SlotSet},
    settings,
};
use crate::units::Tau;

settings! {
    /// The age at which a page leaves the working set, on its owner's clock
    tau: Tau = DEFAULT_TAU,
    /// The most writes that one search may start
    max_writes: u32 = 8,
}

impl Params for Settings {
    type Policy = WsClock;
    const SUMMARY: &'static str =
        "A clock that takes a clean page unused for tau, and writes old dirty ones";
    const SEES: Sees = Sees::UseBits;
    const STARTS_FROM: &'static [Fact] = &[Fact::Loaded, Fact::LastRef, Fact::UseBit];

    fn build(&self, setup: Setup) -> Result<WsClock, String> {
        let tau = setup.references("tau", self.tau)?;
        Ok(WsClock { tau, max_writes: self.max_writes, ..WsClock::default() })
    }

    fn resume(clock: &mut WsClock, start: &mut Start) -> Result<(), String> {
        let mut slots = start.slots();
        for slot in start.ordered_by(|page| page.last_ref) {
            start.load(clock, slot, start.pages[slot as usize].last_ref, &mut slots);
        }
        start.set_use_bits(clock);
        clock.hand = start.ordered_by(|page| page.loaded).first().copied().unwrap_or(0);
        Ok(())
    }
}

#[derive(Default)]
pub struct WsClock {
    tau: u64,
    max_writes: u32,
    /// The ring is the slots in order. This one may be vacant.
    hand: Slot,
    resident: SlotSet,
    ages: Ages,
    /// A page is in at most one of these three.
    used: SlotSet,
    old_clean: SlotSet,
    old_dirty: SlotSet,
}

impl WsClock {
    fn expire(&mut self, cx: &Context) {
        let old = |slot| match (self.used.contains(slot), cx.is_dirty(slot)) {
            (true, _) => {}
            (false, true) => self.old_dirty.insert(slot),
            (false, false) => self.old_clean.insert(slot),
        };
        self.ages.expire(self.tau, |owner| cx.virtual_time(owner), old);
    }

    /// One turn of the hand, or as much of it as finds an old clean page.
    fn sweep(&mut self, cx: &mut Context) -> Option<Slot> {
        let (mut first_dirty, mut writes_left) = (None, self.max_writes);
        for (mut from, end) in [(self.hand, Slot::MAX), (0, self.hand)] {
            loop {
                let heeds_dirty = writes_left > 0 || first_dirty.is_none();
                let sets = [&self.used, &self.old_clean, &self.old_dirty];
                let sets = &sets[..2 + usize::from(heeds_dirty)];
                let next = sets.iter().filter_map(|set| set.first_from(from)).min();
                let Some(slot) = next.filter(|&slot| slot < end) else { break };
                from = slot + 1;
                if cx.is_locked(slot) {
                    // It keeps its bit and its place.
                } else if self.used.remove(slot) {
                    cx.clear_use(slot);
                    self.ages.stamp(slot, cx.virtual_time(self.ages.owner(slot)));
                } else if self.old_clean.contains(slot) {
                    return Some(slot);
                } else {
                    first_dirty.get_or_insert(slot);
                    if writes_left > 0 {
                        writes_left -= 1;
                        cx.clean(slot);
                        self.set_dirty(slot, false);
                    }
                }
                cx.pass_over();
            }
        }
        first_dirty
    }
}

impl Policy for WsClock {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        self.expire(cx);
        let slot = self.sweep(cx).or_else(|| {
            self.expire(cx);
            self.ages.oldest(cx)
        })?;
        self.remove(slot);
        self.hand = slot + 1;
        Some(slot)
    }

    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        self.resident.insert(slot);
        self.ages.adopt(slot, page, cx);
        self.ages.stamp(slot, cx.virtual_time(page.owner));
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.ages.touch(self.ages.owner(slot));
        if !self.used.contains(slot) {
            self.used.insert(slot);
            self.old_clean.remove(slot);
            self.old_dirty.remove(slot);
        }
    }

    fn skip(&mut self, owner: u32, _: u64) {
        self.ages.touch_if_known(owner);
    }

    fn remove(&mut self, slot: Slot) {
        self.ages.remove(slot);
        for set in [&mut self.resident, &mut self.used, &mut self.old_clean, &mut self.old_dirty] {
            set.remove(slot);
        }
    }

    fn set_dirty(&mut self, slot: Slot, dirty: bool) {
        if self.old_clean.remove(slot) || self.old_dirty.remove(slot) {
            if dirty { &mut self.old_dirty } else { &mut self.old_clean }.insert(slot);
        }
    }

    fn annotation(&self, slot: Slot, cx: &Context) -> Option<String> {
        let [used, dirty] = [self.used.contains(slot), cx.is_dirty(slot)].map(u8::from);
        Some(format!("{used}{dirty}@{}", self.ages.stamp_of(slot)))
    }

    fn hands(&self) -> Vec<Slot> {
        let hand = self.resident.first_from(self.hand).or_else(|| self.resident.first_from(0));
        hand.into_iter().collect()
    }
}
