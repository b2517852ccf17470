//! Finding a frame for a fault: from the free list, or from whose pool. And whom to kill if none.

use super::{
    evict::Tie,
    frame_queue::Shortage,
    state::{Cx, GENERAL, Memory, Notice, Pooling},
};
use crate::{
    metrics::Metric,
    policy::Page,
    sim::{
        ids::{FrameId, GroupId, Id, PoolId, ProcessSlot},
        meter::Kind,
    },
};
use std::cmp::Reverse;

/// Who may be made to give a page.
#[derive(Debug, Clone, Copy)]
pub(super) enum Donors {
    Pool(PoolId),
    Group(GroupId),
    All,
}

/// What became of a fault that waited for a frame.
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Service {
    /// It got one, or went to another line.
    Advanced,
    /// None can come unless this process is killed.
    OutOfMemory(ProcessSlot),
}

impl Memory<'_> {
    /// A frame for a process, if one can be had now. It may still be being written.
    #[inline(always)]
    pub(super) fn take_frame<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) -> Result<FrameId, Shortage> {
        let is_at_allowance = !IS_PLAIN && self.is_at_allowance(who);
        if !IS_PLAIN
            && self.has_limits
            && !is_at_allowance
            && let Some(frame) = self.take_from_full_group(who, incoming, cx)?
        {
            return Ok(frame);
        }
        if is_at_allowance || self.frames.free() <= self.reserve {
            let donors =
                if is_at_allowance { Donors::Pool(self.clients[who].pool) } else { Donors::All };
            if let Some(frame) = self.replace::<IS_PLAIN>(who, donors, incoming, cx) {
                return Ok(frame);
            }
        }
        // With nothing to reclaim, the reserve is what is left.
        let free = if is_at_allowance { None } else { self.frames.take_free(cx.now) };
        free.inspect(|&frame| self.disown(frame)).ok_or(Shortage::MACHINE)
    }

    /// `None` if the group may grow: it is not full, or has nothing to give and is under its `max`.
    fn take_from_full_group(
        &mut self,
        who: ProcessSlot,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) -> Result<Option<FrameId>, Shortage> {
        if !self.group(who).is_full() {
            return Ok(None);
        }
        let group = self.clients[who].group;
        self.shrink_group(who, self.group(who).limit(), cx);
        let frame = self.replace::<GENERAL>(who, Donors::Group(group), incoming, cx);
        self.charges.groups[group].counts.limit_reclaims += u64::from(frame.is_some());
        if frame.is_none() && self.group(who).is_at_max() {
            Err(Shortage(group))
        } else {
            Ok(frame)
        }
    }

    /// Returns whether the process's group can be charged for one page more.
    #[must_use]
    pub(super) fn make_room_in_group(&mut self, who: ProcessSlot, cx: &mut Cx) -> bool {
        self.shrink_group(who, self.group(who).limit() - 1, cx);
        !self.group(who).is_at_max()
    }

    fn shrink_group(&mut self, who: ProcessSlot, most: u32, cx: &mut Cx) {
        let group = self.clients[who].group;
        while let usage = self.group(who).usage.level()
            && usage > most
            && let Some(pool) = self.donor(Donors::Group(group))
        {
            let (found, admission) = self.reclaim_from(pool, None, self.taker(who), cx);
            self.throttle_if(admission, who, cx);
            let group = &mut self.charges.groups[group];
            group.counts.limit_reclaims += u64::from(usage - group.usage.level());
            if !found {
                break;
            }
        }
    }

    /// Holds back a process that has taken its group further over `high`.
    #[inline(always)]
    pub(super) fn slow_if_over_high(&mut self, who: ProcessSlot, cx: &mut Cx) {
        if self.has_limits
            && let Some(delay) = self.group(who).delay()
        {
            self.charges.groups[self.clients[who].group].counts.delays += 1;
            cx.meter.note(cx.now, Kind::Throttle, Some(self.objects[who.object()].serial));
            let waiter = self.clients[who].add_wait();
            self.notices.push_back(Notice::Delay(waiter, delay));
        }
    }

    /// A direct reclaim: evicts a page and keeps its frame.
    #[inline(always)]
    fn replace<const IS_PLAIN: bool>(
        &mut self,
        who: ProcessSlot,
        donors: Donors,
        incoming: Option<Page>,
        cx: &mut Cx,
    ) -> Option<FrameId> {
        loop {
            let pool = if IS_PLAIN { PoolId(0) } else { self.donor(donors)? };
            let incoming = incoming.filter(|_| pool == self.own_pool::<IS_PLAIN>(who));
            let (victim, cleaning) = self.choose_victim::<IS_PLAIN>(pool, incoming, cx);
            self.throttle_if(cleaning, who, cx);
            // The process waits for the victim's write to end, which holds it back more than a
            // full queue would.
            if self
                .evict::<IS_PLAIN>(pool, victim?, Tie::Cut, |memory| memory.taker(who), cx)
                .is_some()
            {
                cx.meter.count(Metric::DirectReclaims);
                return victim;
            }
        }
    }

    /// The pool that should give up a page.
    #[inline(always)]
    pub(super) fn donor(&mut self, donors: Donors) -> Option<PoolId> {
        match (donors, &self.pooling) {
            (Donors::Pool(pool), _) => Some(pool),
            (_, Pooling::One) => Some(PoolId(0)),
            _ => self.choose_donor(donors),
        }
    }

    fn choose_donor(&mut self, donors: Donors) -> Option<PoolId> {
        self.settle_ranking();
        if let Donors::Group(group) = donors {
            return Some(self.first_to_give(group)?.1.0);
        }
        let offers =
            self.charges.groups.iter().filter_map(|(id, group)| {
                Some((!group.is_protected(), self.first_to_give(id)?, id))
            });
        let (is_unprotected, (_, Reverse(pool)), group) = offers.max()?;
        self.charges.groups[group].counts.protected_reclaims += u64::from(!is_unprotected);
        Some(pool)
    }

    /// A group's first pool to give a page, after the strength of its claim to go first. Among
    /// processes that is the one furthest over its allowance, or else nearest to it, or without
    /// allowances the largest. The pages that none of them is charged for go before.
    fn first_to_give(&self, group: GroupId) -> Option<(i64, Reverse<PoolId>)> {
        let cache = self.charges.holders[self.charges.cache(group)].pool;
        let has_victim = cache.index() < self.pools.len() && self.pools[cache].has_victim();
        match &self.pooling {
            Pooling::ByGroup(ages) => has_victim.then(|| (ages.age(cache), Reverse(cache))),
            Pooling::ByProcess(ranking) if !has_victim => {
                let (excess, Reverse(who)) = ranking.first(group)?;
                Some((excess, Reverse(self.clients[who].pool)))
            }
            _ => Some((i64::MAX, Reverse(cache))),
        }
    }

    fn settle_ranking(&mut self) {
        let Pooling::ByProcess(ranking) = &mut self.pooling else { return };
        ranking.reweigh(self.allowances.as_ref().map_or(0.0, |all| all.total_weight()));
        ranking.settle(|who| {
            let (client, holder) = (&self.clients[who], &self.charges.holders[who.holder()]);
            let allowance = match &mut self.allowances {
                _ if !self.pools[holder.pool].has_victim() => return None,
                _ if !client.is_active => 0,
                Some(allowances) => allowances.of(who),
                None => self.frames.total(),
            };
            Some(i64::from(holder.resident.level()) - i64::from(allowance))
        });
    }

    /// Lets an allowance that follows the fault rate catch up with it.
    #[inline(always)]
    pub fn adjust_allowance(&mut self, who: ProcessSlot, is_fault: bool) {
        let Some(allowances) = self.allowances.as_mut().filter(|all| all.follows_faults()) else {
            return;
        };
        if is_fault {
            allowances.count_fault(who);
        }
        let resident = self.charges.holders[who.holder()].resident.level();
        let client = &self.clients[who];
        if client.is_active && allowances.judge(who, self.pools[client.pool].clock(), resident) {
            self.rerank(who.holder());
        }
    }

    /// Whether pages wait for room on swap, or faults for a frame.
    #[inline(always)]
    pub fn is_short_of_room(&self) -> bool {
        self.stranded.len() > 0 || !self.frame_queue.is_empty()
    }

    /// Tries again for the faults at the heads of the lines. `None` if all must go on waiting.
    pub fn serve_frame_queue(&mut self, cx: &mut Cx) -> Option<Service> {
        for line in self.frame_queue.lines() {
            let Some(who) = self.frame_queue.front(line) else { continue };
            let target = self.clients[who].wanted.expect("it waits with a page");
            match self.give_frame::<GENERAL>(who, self.describe(target), cx) {
                Ok(()) => self.notices.push_back(Notice::WaitOver(self.clients[who].waiter)),
                Err(other) if other != line => self.frame_queue.push(other, who),
                Err(_) => match self.process_to_kill(who, line) {
                    Some(victim) => return Some(Service::OutOfMemory(victim)),
                    None => continue,
                },
            }
            self.frame_queue.pop(line);
            return Some(Service::Advanced);
        }
        None
    }

    /// `waiter` can take no frame. If none is on its way either, names the process with the most
    /// pages of its own, of the group that is full or else of all. It names the waiter if its own
    /// allowance is what is full, or if shared pages are all that there is.
    fn process_to_kill(&mut self, waiter: ProcessSlot, line: Shortage) -> Option<ProcessSlot> {
        if self.stranded.len() == 0 {
            return None;
        }
        if self.is_at_allowance(waiter) {
            return (self.pools[self.clients[waiter].pool].len() == 0).then_some(waiter);
        }
        let is_concerned = |group| line == Shortage::MACHINE || group == line.0;
        let may_come = match line {
            Shortage::MACHINE => {
                self.frames.counts().laundering > 0
                    || self.pools.values().iter().any(|pool| pool.locked() > 0)
            }
            Shortage(group) => self.charges.holders.values().iter().any(|holder| {
                let has_pool = holder.pool.index() < self.pools.len();
                holder.group == group && has_pool && self.pools[holder.pool].len() > 0
            }),
        };
        if may_come {
            return None;
        }
        self.charges.groups[line.0].counts.kills += 1;
        let concerned = self.clients.iter().filter(|(_, client)| is_concerned(client.group));
        let sizes =
            concerned.map(|(who, _)| (self.own_pages(who), self.objects[who.object()].serial, who));
        Some(sizes.filter(|&(pages, ..)| pages > 0).max().map_or(waiter, |(.., who)| who))
    }

    /// The pages in memory and on swap that a process's end would free.
    pub fn own_pages(&self, who: ProcessSlot) -> u64 {
        let holder = &self.charges.holders[who.holder()];
        u64::from(holder.resident.level() - holder.shared.level())
            + self.objects[who.object()].swap_pages
    }
}
