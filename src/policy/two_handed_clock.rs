//! The two-handed clock of 4.3BSD (Leffler, McKusick, Karels and Quarterman 1989). In a large memory
//! one hand takes so long to come round that nearly every page has been used by then, and its bit
//! says little. So the two jobs get a hand each: the front one clears use bits, and the back one takes
//! a page that has not been used since.
//!
//! The spread between the hands is the time that a page has to prove itself. At 0 this is FIFO, and
//! at a whole turn it is the clock.

use super::{
    Context, Needs, Page, Params, Policy, Sees, Setup, Slot, Use,
    parts::{Queues, UseBits},
    settings,
};
use crate::units::{FrameAmount, Tau};

settings! {
    /// How far the clearing hand runs ahead, in frames or as a share of the pool
    spread: FrameAmount = FrameAmount::Percent(50.0),
    /// A fault within this of the last narrows the spread, and a later one widens it
    fault_gap: Option<Tau> = None,
}

impl Params for Settings {
    type Policy = TwoHandedClock;
    const SUMMARY: &'static str =
        "One hand clears use bits, and a second follows to take unused pages";
    const SEES: Sees = Sees::UseBits;

    fn build(&self, setup: Setup) -> Result<TwoHandedClock, String> {
        let fault_gap = self.fault_gap.map(|gap| setup.references("fault_gap", gap)).transpose()?;
        Ok(TwoHandedClock {
            ring: Queues::default(),
            used: UseBits::default(),
            spread: self.spread,
            fault_gap,
            last_fault: 0,
            adjustment: 0,
        })
    }
}

/// The ring as two arcs, which start at the back hand and at the front hand.
const BETWEEN: usize = 0;
const AHEAD: usize = 1;

pub struct TwoHandedClock {
    ring: Queues<2>,
    used: UseBits,
    spread: FrameAmount,
    fault_gap: Option<u64>,
    last_fault: u64,
    /// What the fault rate has added to the spread.
    adjustment: i64,
}

impl TwoHandedClock {
    /// The spread as it was set, and the widest that the ring allows.
    fn bounds(&self) -> (i64, i64) {
        let pages = self.ring.total() as u64;
        let widest = pages.saturating_sub(1);
        (self.spread.of(pages).min(widest) as i64, widest as i64)
    }
}

impl Policy for TwoHandedClock {
    fn needs() -> Needs {
        Needs { faults: true, ..Needs::NOTHING }
    }

    fn fault(&mut self, _: Page, cx: &mut Context) {
        let Some(fault_gap) = self.fault_gap else { return };
        let gap = cx.now + 1 - std::mem::replace(&mut self.last_fault, cx.now + 1);
        // The faults that fill memory say nothing about the hands, which have yet to move.
        if self.ring.len(BETWEEN) > 0 || self.adjustment != 0 || self.ring.total() >= cx.capacity {
            let (set, widest) = self.bounds();
            let step = if gap <= fault_gap { -1 } else { 1 };
            self.adjustment = (self.adjustment + step).clamp(-set, widest - set);
        }
    }

    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let (set, widest) = self.bounds();
        let spread = (set + self.adjustment).clamp(0, widest) as usize;
        loop {
            while self.ring.len(BETWEEN) <= spread {
                let front = self.ring.front(AHEAD)?;
                self.used.set(front, false);
                cx.clear_use(front);
                self.ring.move_to_back(BETWEEN, front);
            }
            let back = self.ring.front(BETWEEN)?;
            if !cx.is_locked(back) && !self.used.get(back) {
                self.ring.remove(back);
                return Some(back);
            }
            cx.pass_over();
            self.ring.move_to_back(AHEAD, back);
        }
    }

    fn load(&mut self, slot: Slot, _: Page, _: &mut Context) {
        self.used.load(slot);
        self.ring.push_back(AHEAD, slot);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.used.set(slot, true);
    }

    fn remove(&mut self, slot: Slot) {
        self.ring.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(self.used.show(slot))
    }

    fn hands(&self) -> Vec<Slot> {
        let (back, front) = (self.ring.front(BETWEEN), self.ring.front(AHEAD));
        back.or(front).into_iter().chain(front.or(back)).collect()
    }
}
