//! Most frequently used, the textbooks' foil to LFU. Its argument is that a page with a low count has
//! only just come in, and has its use still to come, while one with a high count has had its turn.
//! That holds for a program that works through its data once. Most programs keep going back to
//! their busiest pages, which are just those that MFU evicts.

use super::{
    Context, Fact, Page, Params, Policy, Sees, Setup, Slot, Start, Use, parts::Ranking, settings,
};
use std::cmp::Reverse;

settings! {}

impl Params for Settings {
    type Policy = Mfu;
    const SUMMARY: &'static str = "Evicts the page with the most uses since it was loaded";
    const SEES: Sees = Sees::EveryReference;
    const TIES: &'static str = "Of equals it takes the least recently used.";
    const STARTS_FROM: &'static [Fact] = &[Fact::LastRef, Fact::Count];

    fn build(&self, _: Setup) -> Result<Mfu, String> {
        Ok(Mfu::default())
    }

    fn resume(mfu: &mut Mfu, start: &mut Start) -> Result<(), String> {
        for (slot, page) in (0..).zip(&start.pages) {
            mfu.ranking.set(slot, (Reverse(page.count()?.unwrap_or(1)), page.last_ref));
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Mfu {
    /// By count from the highest, then by last use.
    ranking: Ranking<(Reverse<u64>, u64)>,
}

impl Policy for Mfu {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        self.ranking.take_lowest(|slot| cx.is_locked(slot))
    }

    fn load(&mut self, slot: Slot, _: Page, cx: &mut Context) {
        self.ranking.set(slot, (Reverse(0), cx.now));
    }

    #[inline]
    fn hit(&mut self, slot: Slot, at: Use) {
        let (Reverse(count), _) = self.ranking.rank(slot);
        self.ranking.set(slot, (Reverse(count + 1), at.now));
    }

    fn remove(&mut self, slot: Slot) {
        self.ranking.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(self.ranking.rank(slot).0.0.to_string())
    }
}
