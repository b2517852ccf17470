//! Least frequently used (Mattson, Gecsei, Slutz and Traiger 1970). If each page has a steady chance
//! of being the next one used, its count of uses estimates that chance, and the lowest should go.
//!
//! Programs are not steady. A page that was busy in an earlier phase keeps its count and its frame,
//! while each new page is evicted before it can build one up. Halving all the counts now and then lets
//! the past fade.

use super::{
    Context, Fact, Page, Params, Policy, Sees, Setup, Slot, Start, Use,
    parts::{Lists, Ranking},
    settings,
};
use crate::units::Tau;

settings! {
    /// Every count is halved after each so many references; None is never
    decay: Option<Tau> = None,
}

impl Params for Settings {
    type Policy = Lfu;
    const SUMMARY: &'static str = "Evicts the page with the fewest uses since it was loaded";
    const SEES: Sees = Sees::EveryReference;
    const TIES: &'static str = "Of equals it takes the least recently used.";
    const STARTS_FROM: &'static [Fact] = &[Fact::LastRef, Fact::Count];

    fn build(&self, setup: Setup) -> Result<Lfu, String> {
        let period = self.decay.map_or(Ok(u64::MAX), |decay| setup.references("decay", decay))?;
        Ok(Lfu { period, next_decay: period, ..Lfu::default() })
    }

    fn resume(lfu: &mut Lfu, start: &mut Start) -> Result<(), String> {
        lfu.next_decay = start.now.saturating_add(lfu.period);
        for (slot, page) in (0..).zip(&start.pages) {
            let count = page.count()?.unwrap_or(1);
            lfu.ranking.set(slot, (count, page.last_ref));
            if count > 0 {
                lfu.counted.push_back(0, slot);
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Lfu {
    /// By count, then by last use.
    ranking: Ranking<(u64, u64)>,
    /// The pages whose counts are not zero. A count of n lasts log n decays, so each reference pays
    /// for at most one visit here.
    counted: Lists,
    period: u64,
    next_decay: u64,
}

impl Lfu {
    #[cold]
    fn decay(&mut self, now: u64) {
        self.next_decay = now.saturating_add(self.period);
        let mut next = self.counted.front(0);
        while let Some(slot) = next {
            next = self.counted.next(slot);
            let (count, last_use) = self.ranking.rank(slot);
            self.ranking.set(slot, (count / 2, last_use));
            if count == 1 {
                self.counted.remove(slot);
            }
        }
    }
}

impl Policy for Lfu {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let slot = self.ranking.take_lowest(|slot| cx.is_locked(slot))?;
        self.remove(slot);
        Some(slot)
    }

    fn load(&mut self, slot: Slot, _: Page, cx: &mut Context) {
        self.ranking.set(slot, (0, cx.now));
    }

    #[inline]
    fn hit(&mut self, slot: Slot, at: Use) {
        let (count, _) = self.ranking.rank(slot);
        self.ranking.set(slot, (count + 1, at.now));
        if count == 0 {
            self.counted.push_back(0, slot);
        }
        if at.now >= self.next_decay {
            self.decay(at.now);
        }
    }

    fn remove(&mut self, slot: Slot) {
        if self.ranking.rank(slot).0 > 0 {
            self.counted.remove(slot);
        }
        self.ranking.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(self.ranking.rank(slot).0.to_string())
    }
}
