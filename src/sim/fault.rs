//! Page faults: finding a frame, and bringing a page into it.

use super::{
    Engine, Who,
    disk::Operation,
    log::Kind,
    memory::{Entry, FrameId, Status},
    process::State,
};
use crate::{
    metrics::{Distribution, Metric},
    policy::Page,
    units::PageId,
};

impl Engine<'_> {
    /// The running process has paid for a fault on its next page.
    pub(super) fn handle_fault(&mut self, who: Who) {
        let clock = self.processes.clocks[who];
        let process = &mut self.processes[who];
        (process.is_faulting, process.owes_reference) = (false, true);
        process.account.faults += 1;
        process.is_refaulting = false;
        if let Some(last) = process.last_fault.replace(clock) {
            let gap = self.config.cpu.reference * (clock - last);
            self.meter.record(process.class, Distribution::TimeBetweenFaults, gap.0);
        }
        let page = process.next_page();
        self.adjust_allowance(who, true);
        if let Some(incoming) = self.policy_page(who, page) {
            let (pool, cx) = self.pool_view(who);
            pool.fault(cx, incoming);
            self.tend_pool(who);
        }

        if self.rescue(who, page) {
            self.meter.count(Metric::MinorFaults);
            self.meter.count(Metric::Rescues);
            self.processes[who].is_refaulting = true;
            self.note(Kind::Rescue, who, Some(page));
            return self.lock_for_fault(who, page);
        }
        if self.is_on_disk(who, page) {
            let process = &mut self.processes[who];
            process.account.major_faults += 1;
            process.major_fault_at = Some(self.now);
            process.standing.faulted_at = self.now;
            if matches!(process.table.get(page), Entry::Absent(absent) if absent.was_resident) {
                process.account.refaults += 1;
                process.is_refaulting = true;
                self.meter.count(Metric::Refaults);
            }
            self.meter.count(Metric::MajorFaults);
            self.note(Kind::MajorFault, who, Some(page));
        } else {
            self.meter.count(Metric::MinorFaults);
            self.note(Kind::ZeroFill, who, Some(page));
        }
        if !self.frame_waiters.is_empty() || !self.give_frame(who) {
            self.block(who);
            self.frame_waiters.push_back(who);
            self.note(Kind::FrameWait, who, Some(page));
        }
    }

    pub(super) fn serve_frame_waiters(&mut self) {
        while let Some(&who) = self.frame_waiters.front() {
            if self.give_frame(who) {
                self.frame_waiters.pop_front();
                self.unblock(self.processes.ticket(who));
            } else if !self.kill_if_out_of_memory(who) {
                return;
            }
        }
    }

    /// Tries to find a frame for the page that a process has faulted on.
    #[inline]
    fn give_frame(&mut self, who: Who) -> bool {
        let page = self.processes[who].next_page();
        let is_major = self.is_on_disk(who, page);
        if !self.bring_in(who, page, is_major) {
            return false;
        }
        if is_major && self.config.memory.read_ahead > 0 {
            self.read_ahead(who, page);
        }
        true
    }

    /// Whether an absent page must be read, and not zero-filled.
    #[inline]
    pub(super) fn is_on_disk(&self, who: Who, page: PageId) -> bool {
        let process = &self.processes[who];
        matches!(process.table.get(page),
            Entry::Absent(absent) if !process.is_anonymous || absent.is_on_swap)
    }

    /// How a page is named to its pool's policy. A pinned page is no business of the policy's.
    #[inline]
    fn policy_page(&self, who: Who, page: PageId) -> Option<Page> {
        let process = &self.processes[who];
        let key = process.pid << 32 | u64::from(page);
        (!process.is_pinned(page)).then_some(Page { key, owner: who as u32 })
    }

    /// Takes a frame for an absent page and locks it, if one can be had now. The process then
    /// waits for any write that the frame or the page is part of, and for the read.
    #[inline]
    pub(super) fn bring_in(&mut self, who: Who, page: PageId, must_read: bool) -> bool {
        let Entry::Absent(absent) = self.processes[who].table.get(page) else {
            unreachable!("only its own process brings a page in")
        };
        let Some(frame) = self.take_frame(who, self.policy_page(who, page)) else { return false };
        if let Some(write) = self.frames[frame].request.take() {
            self.wait_for_write(write, who);
        }
        // Its last frame was given away while being written. Reading first would get stale data.
        if let Some(write) = absent.write
            && self.disk.is_writing(write, self.processes.ticket(who), page)
        {
            self.wait_for_write(write, who);
        }
        let entry = &mut self.frames[frame];
        (entry.owner, entry.page, entry.is_on_swap) = (who as u32, page, absent.is_on_swap);
        self.install(frame);
        self.lock(frame);
        if must_read {
            let process = &mut self.processes[who];
            process.reads.push(frame);
            process.read_cluster = usize::MAX;
        }
        self.wake_pager_if_low();
        true
    }

    /// Takes back a page that is on the free list or being written, if it is.
    #[inline]
    pub(super) fn rescue(&mut self, who: Who, page: PageId) -> bool {
        let Entry::Held(frame) = self.processes[who].table.get(page) else { return false };
        self.frames.take_back(frame);
        if self.is_at_allowance(who) {
            let writes = self.writeback.submitted;
            self.reclaim_from(who, self.policy_page(who, page));
            self.throttle_if_backlogged(who, writes);
        }
        self.install(frame);
        self.wake_pager_if_low();
        true
    }

    fn lock_for_fault(&mut self, who: Who, page: PageId) {
        if let Entry::Held(frame) = self.processes[who].table.get(page) {
            self.lock(frame);
        }
    }

    /// Makes a frame part of its owner's resident set. It is mapped at its first use.
    #[inline]
    pub(super) fn install(&mut self, frame: FrameId) {
        let (who, page) = (self.frames[frame].owner as Who, self.frames[frame].page);
        self.processes[who].table.set(page, Entry::Held(frame));
        self.change_resident(who, 1);
        if let Some(incoming) = self.policy_page(who, page) {
            let (pool, cx) = self.pool_view(who);
            let slot = pool.load(cx, frame, incoming);
            (self.frames[frame].status, self.frames[frame].slot) = (Status::Pooled, slot);
            self.carry_out_cleaning(who, Some(who));
        } else {
            self.frames[frame].status = Status::Pinned;
            self.processes[who].pinned += 1;
        }
    }

    /// The frames that a process waits for are clean, so their reads can start.
    pub(super) fn start_reads(&mut self, who: Who) {
        let process = &mut self.processes[who];
        let (mut reads, cluster) = (std::mem::take(&mut process.reads), process.read_cluster);
        self.processes.set_state(who, State::FaultWait, self.now);
        for frames in reads.chunks(cluster) {
            let request = self.open_request(Operation::Read, frames);
            self.wait_for(request, who);
            self.submit(request);
        }
        reads.clear();
        self.processes[who].reads = reads;
    }
}
