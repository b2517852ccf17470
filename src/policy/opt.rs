//! The optimal policy, MIN (Belady 1966). Every eviction of a page that is still needed costs one
//! fault, and taking the page whose next use is furthest off puts that fault off the longest. No
//! policy does better. It needs the future, so no kernel can run it: it is the yardstick that shows
//! how much a better policy could still gain.

use super::{
    Context, Needs, Page, Params, Policy, Sees, Setup, Slot, Use, parts::Ranking, settings,
};

settings! {}

impl Params for Settings {
    type Policy = Opt;
    const SUMMARY: &'static str =
        "Evicts the page whose next use is furthest off: the fewest faults possible";
    const SEES: Sees = Sees::EveryReference;
    const TIES: &'static str =
        "Of pages that are never used again it takes the least recently used.";

    fn build(&self, _: Setup) -> Result<Opt, String> {
        Ok(Opt::default())
    }
}

/// Ranks from the bottom: pages never used again, by their last use; from here up, pages read ahead,
/// whose next use is unknown, by when they came; and from the top down, the rest by their next use.
const NOT_YET_USED: u64 = 1 << 62;

#[derive(Default)]
pub struct Opt {
    ranking: Ranking<u64>,
}

impl Policy for Opt {
    fn needs() -> Needs {
        Needs { future: true, ..Needs::NOTHING }
    }

    #[inline]
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        self.ranking.take_lowest(|slot| cx.is_locked(slot))
    }

    #[inline]
    fn load(&mut self, slot: Slot, _: Page, cx: &mut Context) {
        self.ranking.set(slot, NOT_YET_USED + cx.now);
    }

    #[inline]
    fn hit(&mut self, slot: Slot, at: Use) {
        self.ranking.set(slot, if at.next == Use::NEVER { at.now } else { u64::MAX - at.next });
    }

    fn remove(&mut self, slot: Slot) {
        self.ranking.remove(slot);
    }
}
