//! Page-fault frequency (Chu and Opderbeck 1972). The working set needs work at every reference, and
//! this acts only at faults. If they come close together the process is short of memory, so the new
//! page is simply added. After a long quiet spell it has more than it needs, and every page that it
//! has not used since the last fault goes.
//!
//! Its weakness is a change of phase: faults then come fast, and the old pages stay until they stop.

use super::{
    Context, DEFAULT_TAU, Fact, Needs, Page, Params, Policy, Sees, Setup, Slot, Start, Use,
    parts::Recency, settings,
};
use crate::units::Tau;

settings! {
    /// The gap between faults beyond which the resident set shrinks
    tau: Tau = DEFAULT_TAU,
}

impl Params for Settings {
    type Policy = Pff;
    const SUMMARY: &'static str =
        "At a fault more than tau after the last, drops the pages unused since";
    const SEES: Sees = Sees::UseBits;
    const STARTS_FROM: &'static [Fact] = &[Fact::Loaded, Fact::LastRef];

    fn build(&self, setup: Setup) -> Result<Pff, String> {
        Ok(Pff { tau: setup.references("tau", self.tau)?, ..Pff::default() })
    }

    fn resume(pff: &mut Pff, start: &mut Start) -> Result<(), String> {
        start.play_last_references(pff);
        pff.last_fault =
            start.pages.iter().filter_map(|page| page.loaded).max().unwrap_or(start.now);
        Ok(())
    }
}

#[derive(Default)]
pub struct Pff {
    pages: Recency,
    tau: u64,
    last_fault: u64,
    /// While a fault is shrinking the resident set, the time of the one before.
    cutoff: Option<u64>,
}

impl Policy for Pff {
    fn needs() -> Needs {
        Needs { faults: true, variable_space: true, ..Needs::NOTHING }
    }

    fn fault(&mut self, _: Page, cx: &mut Context) {
        cx.clear_all_uses();
        let previous = std::mem::replace(&mut self.last_fault, cx.now + 1);
        self.cutoff = (self.last_fault - previous > self.tau).then_some(previous);
    }

    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        self.pages.take_used_before(u64::MAX, cx)
    }

    fn load(&mut self, slot: Slot, _: Page, cx: &mut Context) {
        self.pages.insert(slot, cx.now + 1);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, at: Use) {
        self.pages.touch(slot, at.now);
    }

    fn remove(&mut self, slot: Slot) {
        self.pages.remove(slot);
    }

    #[inline]
    fn release(&mut self, cx: &mut Context) -> Option<Slot> {
        let slot = self.pages.take_used_before(self.cutoff?, cx);
        self.cutoff = slot.and(self.cutoff);
        slot
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(u8::from(self.pages.last_use(slot) >= self.last_fault).to_string())
    }
}
