//! Getting a frame and giving it back: the watermarks, the groups' limits, and whom to kill.

use super::{
    frames::{ANONYMOUS, FILE, Flag},
    reclaim::Reclaimer,
    state::{Attempt, Cause, Cx, Linux, Stop, Tries, Until},
    swap::Home,
};
use crate::sim::{
    ids::{FrameId, GroupId, ProcessSlot},
    kinds::PageKind,
    meter::Kind,
};

/// `MAX_RECLAIM_RETRIES`.
pub(super) const RETRIES: u32 = 16;

impl Linux<'_> {
    /// Sees to it that a process may take one frame now.
    pub(super) fn make_room(&mut self, who: ProcessSlot, cx: &mut Cx) -> Attempt {
        self.try_to_make_room(who, true, cx).map(drop)
    }

    /// Returns whether it may. Unless the frame `is_needed`, it reclaims only once.
    pub(super) fn try_to_make_room(
        &mut self,
        who: ProcessSlot,
        is_needed: bool,
        cx: &mut Cx,
    ) -> Attempt<bool> {
        let has_room = loop {
            let reclaimed = self.tasks[who].tries.reclaimed.take();
            let Some(reclaimer) = self.shortage(who, reclaimed.is_some(), cx)? else { break true };
            if reclaimed.is_some() && !is_needed {
                break false;
            }
            let tries = &mut self.tasks[who].tries;
            tries.futile = if reclaimed == Some(0) { tries.futile + 1 } else { 0 };
            if reclaimed == Some(0) {
                self.give_up_or_wait(who, reclaimer, cx)?;
            }
            self.start_reclaim(who, reclaimer);
            self.resume_reclaim(who, cx)?;
        };
        self.tasks[who].tries = Tries::default();
        Ok(has_room)
    }

    /// Whom a process must reclaim from before it takes a frame, if anyone.
    fn shortage(
        &mut self,
        who: ProcessSlot,
        has_reclaimed: bool,
        cx: &mut Cx,
    ) -> Attempt<Option<Reclaimer>> {
        let (task, [min, low, _]) = (&mut self.tasks[who], self.marks);
        let account = &mut self.groups[task.group].account;
        if account.is_at_max() {
            return Ok(Some(Reclaimer::Group(task.group)));
        }
        if account.is_full() && !task.tries.has_heeded_high {
            task.tries.has_heeded_high = has_reclaimed;
            if !has_reclaimed {
                return Ok(Some(Reclaimer::Group(task.group)));
            }
            if let Some(delay) = account.delay() {
                account.counts.delays += 1;
                return Err(Stop::Sleep(Until::Nap(delay, Cause::OverHigh)));
            }
        }
        if self.free.count() <= low
            && self.may_wake_kswapd()
            && self.wake_if_idle(self.kswapd(), cx.now)
        {
            cx.meter.note(cx.now, Kind::PagerWake, None);
        }
        if has_reclaimed && self.free.count() <= min {
            self.free.drain(cx.now);
        }
        Ok((self.free.count() <= min).then_some(Reclaimer::Direct))
    }

    pub(super) fn may_wake_kswapd(&self) -> bool {
        self.node.failures < RETRIES
    }

    /// A reclaim has freed nothing (`should_reclaim_retry`).
    fn give_up_or_wait(&mut self, who: ProcessSlot, reclaimer: Reclaimer, cx: &mut Cx) -> Attempt {
        if cx.io.has_requests() || self.node.isolated != [0; 2] {
            return Err(self.short_nap(Cause::NoProgress));
        }
        let lengths = self.lengths(reclaimer.group());
        let reclaimable =
            lengths.of(FILE) + if self.can_swap() { lengths.of(ANONYMOUS) } else { 0 };
        let is_hopeless = match reclaimer {
            Reclaimer::Group(_) => reclaimable == 0,
            _ => reclaimable + u64::from(self.free.count()) <= self.marks[0].into(),
        };
        if !is_hopeless && self.tasks[who].tries.futile <= RETRIES {
            return Ok(());
        }
        self.tasks[who].tries = Tries::default();
        self.groups[reclaimer.group().unwrap_or(GroupId::ROOT)].account.counts.kills += 1;
        let is_concerned = |other: &ProcessSlot| {
            let task = &self.tasks[*other];
            task.waiter.is_somebody() && reclaimer.group().is_none_or(|group| group == task.group)
        };
        let largest = self
            .processes
            .ids()
            .filter(is_concerned)
            .max_by_key(|&other| (self.footprint(other), self.processes[other].pid));
        Err(Stop::OutOfMemory(largest.unwrap_or(who)))
    }

    /// `oom_badness`: its pages in memory and on swap, and its page tables.
    pub fn footprint(&self, who: ProcessSlot) -> u64 {
        let process = &self.processes[who];
        u64::from(process.mapped.level())
            + process.swapped
            + process.tables.iter().flatten().count() as u64
    }

    /// A frame is free. Its page is in no table and on no list yet.
    pub(super) fn take_frame(
        &mut self,
        home: Home,
        kind: PageKind,
        group: GroupId,
        cx: &mut Cx,
    ) -> FrameId {
        self.free.take(cx.now);
        self.groups[group].account.charge(cx.now);
        let frame = self.frames.add(home, kind, group, cx.now);
        if home.is_somewhere() {
            self.kinds.resident(kind).rise(cx.now);
        }
        self.note(Kind::Load, frame, cx);
        frame
    }

    /// One for the kernel's own use, which is never reclaimed.
    pub(super) fn take_kernel_frame(&mut self, group: GroupId, cx: &mut Cx) -> FrameId {
        self.take_frame(Home::NOWHERE, PageKind::PrivateAnonymous, group, cx)
    }

    /// Its page is gone from its table. It is freed now, or by whoever holds it.
    pub(super) fn abandon(&mut self, frame: FrameId, cx: &mut Cx) {
        self.set_clean(frame, cx);
        let entry = &mut self.frames[frame];
        if std::mem::replace(&mut entry.home, Home::NOWHERE).is_somewhere() {
            self.kinds.resident(entry.kind).fall(cx.now);
        }
        if entry.take(Flag::Unused) {
            cx.meter.count(crate::metrics::Metric::PrefetchWasted);
        }
        let group = entry.group;
        self.groups[group].lists.remove(&mut self.frames, frame);
        self.free_if_abandoned(frame, cx);
    }

    /// For whoever has just let go of a frame. Returns whether its page is gone.
    pub(super) fn free_if_abandoned(&mut self, frame: FrameId, cx: &mut Cx) -> bool {
        let entry = self.frames[frame];
        if !entry.home.is_somewhere() && !entry.is_held() {
            self.groups[entry.group].account.usage.fall(cx.now);
            self.note(Kind::Free, frame, cx);
            self.frames.remove(frame, cx.now);
            self.free.give_back(self.node.is_kswapd_reclaiming, cx.now);
        }
        !entry.home.is_somewhere()
    }

    /// Keeps a frame from reclaim until the task's trap is done.
    pub(super) fn pin(&mut self, who: ProcessSlot, frame: FrameId, cx: &mut Cx) {
        self.frames[frame].pins += 1;
        self.unpin(who, cx);
        self.tasks[who].pinned = Some(frame);
    }

    pub(super) fn unpin(&mut self, who: ProcessSlot, cx: &mut Cx) {
        if let Some(frame) = self.tasks[who].pinned.take() {
            self.frames[frame].pins -= 1;
            self.free_if_abandoned(frame, cx);
        }
    }
}
