//! The multi-generational LRU. Aging walks the page tables and moves accessed pages to the youngest
//! generation, and eviction takes from the oldest.

use super::{
    frames::{ANONYMOUS, End, FILE, Flag},
    generations::{BATCH, FEWEST, Generations, MOST, tier},
    reclaim::{FIRST_PRIORITY, Reclaim, Reclaimer},
    state::{Cx, Job, Linux},
    table::Shadow,
};
use crate::{
    sim::ids::{FrameId, GroupId, ProcessSlot},
    workload::Heeds,
};
use std::{collections::VecDeque, ops::Range};

/// `MAX_LRU_BATCH`.
const MOST_SORTED: u64 = 4096;
/// A page with this many uses is always protected.
const MOST_USES: u8 = 4;

/// One pass over one group.
#[derive(Debug, Clone, Copy)]
pub(super) struct GenerationScan {
    youngest_before: u64,
    reclaimed_before: u64,
    scanned: u64,
    /// The pages that it was to look at, when it last asked.
    quota: u64,
    needs_aging: bool,
    has_swapped: bool,
    is_spent: bool,
}

impl Linux<'_> {
    /// `get_swappiness`.
    fn usable_swappiness(&self) -> u64 {
        if u64::from(self.swap.free()) < BATCH { 0 } else { self.settings.swappiness }
    }

    /// `lru_gen_in_fault`.
    pub(super) fn is_in_fault(&self, who: ProcessSlot) -> bool {
        let Some(Job::Trap(trap)) = self.tasks[who].job else { return false };
        !self.processes[who].layout.locate(trap.entry).1.is_cached
    }

    fn uses(&self, frame: FrameId) -> u8 {
        self.frames[frame].uses + u8::from(self.frames[frame].is(Flag::Workingset))
    }

    fn forget_uses(&mut self, frame: FrameId) {
        let entry = &mut self.frames[frame];
        entry.uses = 0;
        [Flag::Referenced, Flag::Workingset].into_iter().for_each(|flag| entry.set(flag, false));
    }

    /// `lru_gen_add_folio`.
    pub(super) fn generation_for(&mut self, frame: FrameId, end: End) -> u64 {
        let entry = &mut self.frames[frame];
        let Generations { youngest, oldest, .. } = self.groups[entry.group].generations;
        let is_in_transit =
            entry.is(Flag::Reclaim) && (entry.is(Flag::Dirty) || entry.is(Flag::Writeback));
        let oldest = oldest[entry.side()];
        if entry.take(Flag::Active) {
            youngest
        } else if entry.side() == ANONYMOUS && entry.slot().is_none() || is_in_transit {
            youngest - 1
        } else {
            oldest + u64::from(end == End::Newest && oldest + FEWEST < youngest)
        }
    }

    /// A page that eviction has taken and left goes to the youngest generation, unless it waits for a write.
    pub(super) fn reset_kept(&mut self, frame: FrameId) {
        let entry = &mut self.frames[frame];
        if entry.is(Flag::Reclaim) && (entry.is(Flag::Dirty) || entry.is(Flag::Writeback)) {
            entry.set(Flag::Referenced, entry.is(Flag::Referenced) || entry.is(Flag::Workingset));
        } else if entry.mappers > 0
            || entry.is_held()
            || [Flag::Active, Flag::Referenced, Flag::Dirty].iter().any(|&flag| entry.is(flag))
        {
            entry.set(Flag::Active, true);
            self.forget_uses(frame);
        }
    }

    /// `lru_gen_eviction`.
    pub(super) fn generation_shadow(&mut self, frame: FrameId) -> Shadow {
        let (uses, side) = (self.uses(frame), self.frames[frame].side());
        let generations = &mut self.groups[self.frames[frame].group].generations;
        generations.records[side][tier(uses)].total += 1;
        Shadow::new(generations.oldest[side], uses)
    }

    /// `lru_gen_refault`. It counts only while the generation that the page left is still the oldest.
    pub(super) fn generation_refault(&mut self, who: ProcessSlot, frame: FrameId, shadow: Shadow) {
        let (uses, side) = (shadow.marks(), self.frames[frame].side());
        let generations = &mut self.groups[self.frames[frame].group].generations;
        if shadow.age(generations.oldest[side]) > 0 {
            return;
        }
        generations.records[side][tier(uses)].refaulted += 1;
        self.count_refault(side);
        if self.is_in_fault(who) || uses >= MOST_USES - 1 {
            self.frames[frame].uses = MOST_USES - 1;
            self.frames[frame].set(Flag::Workingset, true);
        }
    }

    /// `lru_gen_age_node`. kswapd's first pass tries to do without.
    pub(super) fn age_generations_if_due(&mut self, reclaim: &mut Reclaim) {
        if !std::mem::replace(&mut reclaim.is_aging_due, true) {
            return;
        }
        let can_swap = self.usable_swappiness() > 0;
        for group in self.groups.ids() {
            if self.groups[group].generations.needs_aging(&self.groups[group].lists, can_swap).0 {
                self.age(group, can_swap);
            }
        }
    }

    /// `try_to_inc_max_seq`. It walks the tables that were lately found busy, of processes that have run.
    fn age(&mut self, group: GroupId, can_swap: bool) {
        let youngest = self.groups[group].generations.youngest;
        for who in self.processes.ids() {
            if self.tasks[who].group != group
                || !std::mem::take(&mut self.processes[who].has_run_since_walk)
            {
                continue;
            }
            let layout = self.processes[who].layout.clone();
            for (index, segment) in layout.segments.iter().enumerate() {
                let process = &self.processes[who];
                let is_known_busy = youngest < process.walk_until[index]
                    || youngest == Generations::default().youngest;
                let has_table = !layout.areas[segment.area].is_cached
                    && process.tables[segment.table].is_some();
                if is_known_busy
                    && has_table
                    && self.promote_accessed(who, segment.entries(), group, can_swap)
                {
                    self.processes[who].walk_until[index] = youngest + 2;
                }
            }
        }
        for side in [FILE, ANONYMOUS] {
            let generations = &self.groups[group].generations;
            if generations.count(side) == MOST {
                let oldest = generations.oldest[side];
                while let Some(frame) = self.groups[group].lists.oldest(side, oldest) {
                    self.put_off(frame, End::Oldest);
                }
                self.groups[group].generations.retire_oldest(side, oldest + 1);
            }
        }
        self.groups[group].generations.youngest += 1;
    }

    /// Returns whether they were busy: about one accessed page to a cache line of entries.
    fn promote_accessed(
        &mut self,
        who: ProcessSlot,
        entries: Range<u32>,
        group: GroupId,
        can_swap: bool,
    ) -> bool {
        let (youngest, mut young) = (self.groups[group].generations.youngest, 0);
        self.spend(self.costs.walk * entries.len() as u64);
        for entry in entries.clone() {
            let table = &mut self.objects[who.object()].table;
            let is_concerned = |&frame: &FrameId| {
                self.frames[frame].group == group && (can_swap || self.frames[frame].side() == FILE)
            };
            let Some(frame) =
                table.get(entry).frame().filter(is_concerned).and_then(|_| table.take_young(entry))
            else {
                continue;
            };
            self.processes[who].disturb(entry, Heeds::Any);
            young += 1;
            if self.frames[frame].list.is_none() {
                self.frames[frame].set(Flag::Referenced, true);
            } else {
                self.forget_uses(frame);
                self.groups[group].lists.put(&mut self.frames, frame, youngest, End::Newest);
            }
        }
        young * 8 >= entries.len()
    }

    /// `lru_gen_look_around`: eviction has found a page accessed, and promotes its accessed neighbours.
    pub(super) fn look_around(&mut self, who: ProcessSlot, entry: u32, frame: FrameId) {
        let (layout, group) = (&self.processes[who].layout, self.frames[frame].group);
        let index = layout.segment_index(entry);
        let (all, width) = (layout.segments[index].entries(), BATCH as u32);
        let start =
            entry.saturating_sub(width / 2).min(all.end.saturating_sub(width)).max(all.start);
        if self.promote_accessed(
            who,
            start..all.end.min(start + width),
            group,
            self.usable_swappiness() > 0,
        ) {
            let until = &mut self.processes[who].walk_until[index];
            *until = (*until).max(self.groups[group].generations.youngest + 1);
        }
    }

    /// `folio_inc_gen`: moves a page from the oldest generation to the next.
    fn put_off(&mut self, frame: FrameId, end: End) {
        self.forget_uses(frame);
        let (group, side) = (&mut self.groups[self.frames[frame].group], self.frames[frame].side());
        group.lists.put(&mut self.frames, frame, group.generations.oldest[side] + 1, end);
    }

    pub(super) fn begin_generation_scan(
        &self,
        reclaim: &Reclaim,
        group: GroupId,
    ) -> GenerationScan {
        GenerationScan {
            youngest_before: self.groups[group].generations.youngest,
            reclaimed_before: reclaim.reclaimed,
            scanned: 0,
            quota: 0,
            needs_aging: false,
            has_swapped: false,
            is_spent: false,
        }
    }

    /// One batch of `lru_gen_shrink_lruvec`. Returns whether there may be more.
    pub(super) fn scan_generations(
        &mut self,
        reclaim: &mut Reclaim,
        group: GroupId,
        scan: &mut GenerationScan,
        cx: &mut Cx,
    ) -> bool {
        if scan.scanned > 0
            && !scan.is_spent
            && (scan.scanned >= scan.quota || self.has_done_enough(reclaim, group, scan))
        {
            reclaim.is_aging_due &=
                scan.needs_aging || reclaim.reclaimed - scan.reclaimed_before < BATCH;
            scan.is_spent = true;
        }
        let swappiness = self.usable_swappiness();
        if !scan.is_spent {
            scan.quota = self.generation_quota(reclaim, group, scan, swappiness > 0);
        }
        if scan.is_spent || scan.quota == 0 {
            if reclaim.tally.unwritten > 0 && reclaim.tally.unwritten == reclaim.tally.files_taken {
                self.flush_dirty_since(cx.now, cx.now);
            }
            return false;
        }

        let (mut side, last_tier) = self.groups[group].generations.choose(swappiness);
        let mut scanned = self.sort_oldest(reclaim, group, side, last_tier, cx);
        if scanned == 0 && swappiness > 0 {
            side = 1 - side;
            scanned = self.sort_oldest(
                reclaim,
                group,
                side,
                self.groups[group].generations.last_tier_alone(side),
                cx,
            );
        }
        let group = &mut self.groups[group];
        scanned += u64::from(group.generations.retire_empty(&group.lists, swappiness > 0));
        scan.is_spent = scanned == 0
            || group.generations.count(Generations::leading_side(swappiness > 0)) == FEWEST;
        scan.scanned += scanned;
        scan.has_swapped |= side == ANONYMOUS && reclaim.batch.is_some();
        true
    }

    /// `get_nr_to_scan`. A process ages the generations itself, and kswapd leaves that to its next pass.
    fn generation_quota(
        &mut self,
        reclaim: &Reclaim,
        id: GroupId,
        scan: &mut GenerationScan,
        can_swap: bool,
    ) -> u64 {
        let group = &self.groups[id];
        let (needs_aging, pages) = group.generations.needs_aging(&group.lists, can_swap);
        let has_old = group.generations.count(Generations::leading_side(can_swap)) > FEWEST;
        scan.needs_aging = needs_aging;
        match reclaim.by {
            _ if !needs_aging => {}
            _ if reclaim.priority == FIRST_PRIORITY && has_old => {}
            _ if reclaim.priority == FIRST_PRIORITY => return 0,
            Reclaimer::Kswapd => return 0,
            _ => self.age(id, can_swap),
        }
        pages >> reclaim.priority
    }

    /// `should_abort_scan`.
    fn has_done_enough(
        &self,
        reclaim: &mut Reclaim,
        group: GroupId,
        scan: &GenerationScan,
    ) -> bool {
        let has_aged_twice = self.groups[group].generations.youngest - scan.youngest_before > 1;
        let mark = match reclaim.by {
            Reclaimer::Kswapd if reclaim.reclaimed - reclaim.reclaimed_before < reclaim.wanted => {
                return false;
            }
            Reclaimer::Kswapd => self.marks[2],
            _ if has_aged_twice || reclaim.reclaimed >= reclaim.wanted && scan.has_swapped => {
                return true;
            }
            Reclaimer::Group(_) => return false,
            Reclaimer::Direct => self.marks[1],
        };
        let is_enough = reclaim.priority <= FIRST_PRIORITY - 2 && self.free.count() >= mark;
        reclaim.reclaimed += if is_enough { BATCH } else { 0 };
        is_enough
    }

    /// `scan_folios`: isolates a batch of the oldest generation. Returns how many pages it looked at,
    /// or 0 if none could be taken.
    fn sort_oldest(
        &mut self,
        reclaim: &mut Reclaim,
        group: GroupId,
        side: usize,
        last_tier: usize,
        cx: &mut Cx,
    ) -> u64 {
        let generations = &self.groups[group].generations;
        let (oldest, may_scan) = (generations.oldest[side], generations.count(side) > FEWEST);
        let (mut pages, mut scanned) = (VecDeque::new(), 0);
        while may_scan
            && scanned < MOST_SORTED
            && (pages.len() as u64) < BATCH
            && let Some(frame) = self.groups[group].lists.oldest(side, oldest)
        {
            scanned += 1;
            let (entry, uses) = (self.frames[frame], self.uses(frame));
            let is_dirty_file = side == FILE && entry.is(Flag::Dirty);
            if tier(uses) > last_tier || uses == MOST_USES {
                self.groups[group].generations.records[side][tier(uses)].total += 1;
                self.put_off(frame, End::Oldest);
            } else if is_dirty_file || entry.is(Flag::Reading) || entry.is(Flag::Writeback) {
                reclaim.tally.files_taken += u64::from(is_dirty_file);
                reclaim.tally.unwritten += u64::from(is_dirty_file && !entry.is(Flag::Writeback));
                self.put_off(frame, End::Newest);
                self.frames[frame].set(Flag::Reclaim, !entry.is(Flag::Reading));
            } else {
                if !self.frames[frame].take(Flag::Referenced) {
                    self.forget_uses(frame);
                }
                self.frames[frame].set(Flag::Reclaim, false);
                self.groups[group].lists.remove(&mut self.frames, frame);
                pages.push_back(frame);
            }
        }
        self.spend(self.costs.sort * scanned);
        let has_found = !pages.is_empty() || scanned == MOST_SORTED;
        self.isolate(reclaim, group, side, pages, cx);
        if has_found { scanned } else { 0 }
    }
}
