//! LIRS (Jiang and Zhang 2002). LRU asks how long ago a page was last used, so a loop or a scan that
//! is larger than memory pushes out everything. LIRS asks how many other pages came between a page's
//! last *two* uses: its inter-reference recency.
//!
//! The pages for which that is low (LIR) keep nearly all of memory. The others (HIR) pass through a
//! short queue, which gives every victim. An HIR page that comes back before the least recently used
//! LIR page does has shown the shorter gap, and the two change places. Its last use is remembered
//! after its eviction, since the queue is too short to wait for it.
//!
//! A run of references to one page is one use, as in the authors' simulator. Otherwise the second
//! word that a program reads from a page would give it a gap of 0.
//!
//! The paper keeps a stack that ends at the least recently used LIR page. A page is on it exactly
//! when it was used after that one, so here a time stamp replaces the stack and its pruning.

use super::{
    Context, Page, Params, Policy, Sees, Setup, Slot, Use, grown,
    parts::{History, Queues},
    settings,
};
use crate::units::FrameAmount;

settings! {
    /// The part of memory kept for HIR pages, at least one frame
    hir: FrameAmount = FrameAmount::Percent(1.0),
    /// How many evicted pages it remembers, as a multiple of the frames
    history: f64 = 2.0,
}

impl Params for Settings {
    type Policy = Lirs;
    const SUMMARY: &'static str = "Keeps the pages whose last two uses were closest together";
    const SEES: Sees = Sees::EveryReference;

    fn build(&self, _: Setup) -> Result<Lirs, String> {
        if self.history < 0.0 {
            return Err(format!(
                "history is {}: write a multiple of the frames from 0 up, such as history: 2",
                self.history
            ));
        }
        Ok(Lirs {
            hir: self.hir,
            resident: Queues::default(),
            history: History::default(),
            history_per_frame: self.history,
            history_limit: (0, 0),
            pages: Vec::new(),
            latest: Slot::MAX,
            clock: 0,
            lir_limit: None,
        })
    }
}

const HIR: usize = 0;
const LIR: usize = 1;

#[derive(Debug, Clone, Copy, Default)]
struct State {
    key: u64,
    last_use: u64,
}

pub struct Lirs {
    hir: FrameAmount,
    resident: Queues<2>,
    history: History<1, u64>,
    history_per_frame: f64,
    /// A capacity, and the most evicted pages to remember at it.
    history_limit: (usize, usize),
    pages: Vec<State>,
    /// The slot of the last reference.
    latest: Slot,
    clock: u64,
    /// Set from the pool's size at each eviction: a pager keeps it short of its capacity by more
    /// than the HIR queue holds.
    lir_limit: Option<usize>,
}

impl Lirs {
    fn limit_for(&self, pages: usize) -> usize {
        pages.saturating_sub(self.hir.of(pages as u64).max(1) as usize)
    }

    fn is_on_stack(&self, last_use: u64) -> bool {
        self.resident
            .front(LIR)
            .is_some_and(|bottom| last_use > self.pages[bottom as usize].last_use)
    }

    fn demote_down_to(&mut self, limit: usize) {
        while self.resident.len(LIR) > limit
            && let Some(bottom) = self.resident.front(LIR)
        {
            self.resident.move_to_back(HIR, bottom);
        }
    }

    #[inline]
    fn stamp(&mut self, slot: Slot) {
        self.clock += 1;
        self.pages[slot as usize].last_use = self.clock;
    }
}

impl Policy for Lirs {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let limit = self.limit_for(self.resident.total());
        self.lir_limit = Some(limit);
        self.demote_down_to(limit);
        let slot = self.resident.oldest(HIR, cx)?;
        self.resident.remove(slot);
        let State { key, last_use } = self.pages[slot as usize];
        if self.is_on_stack(last_use) {
            self.history.remember(0, key, last_use);
        }
        Some(slot)
    }

    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        let limit = self.lir_limit.unwrap_or_else(|| self.limit_for(cx.capacity));
        let is_lir = self.history.take(page.key).is_some_and(|last_use| self.is_on_stack(last_use))
            || self.resident.len(LIR) < limit;
        grown(&mut self.pages, slot).key = page.key;
        self.stamp(slot);
        self.resident.push_back(if is_lir { LIR } else { HIR }, slot);
        self.demote_down_to(limit);
        if self.history_limit.0 != cx.capacity {
            let most = cx.capacity as f64 * self.history_per_frame;
            self.history_limit = (cx.capacity, most as usize);
        }
        self.history.trim(0, self.history_limit.1);
    }

    #[inline]
    fn first_use(&mut self, slot: Slot, _: Use) {
        self.latest = slot;
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        if std::mem::replace(&mut self.latest, slot) == slot {
            return;
        }
        if self.resident.holder(slot) == LIR {
            self.resident.move_to_back(LIR, slot);
        } else if self.is_on_stack(self.pages[slot as usize].last_use) {
            let lirs = self.resident.len(LIR);
            self.resident.move_to_back(LIR, slot);
            self.demote_down_to(self.lir_limit.unwrap_or(0).max(lirs));
        } else {
            self.resident.move_to_back(HIR, slot);
        }
        self.stamp(slot);
    }

    fn remove(&mut self, slot: Slot) {
        self.resident.remove(slot);
    }

    fn annotation(&self, slot: Slot, _: &Context) -> Option<String> {
        Some(["HIR", "LIR"][self.resident.holder(slot)].into())
    }
}
