//! A process's start, its swapping out, and its end.

use super::{
    Engine, Who,
    log::Kind,
    memory::{Entry, FrameId, Status},
    process::{Account, Process, State},
};
use crate::{
    config::{Backing, Resume},
    error::Error,
    metrics::{Distribution, Metric},
    random::{self, Identity},
    units::{Instant, PageId},
    workload::Lookahead,
};

/// The notes on the future that all processes may keep between them: about 400 MB.
const LOOKAHEAD_NOTES: usize = 1 << 24;

/// Their entries in the result come to about 400 MB.
const MAX_ENDED: usize = 1_000_000;

impl Engine<'_> {
    /// Starts the next process of a slot. It runs when load control admits it.
    pub(super) fn start(&mut self, who: Who) {
        let (config, role) = (self.config, self.scenario.role(who));
        let (slot, generation) = (who as u32, self.processes.generations[who]);
        let length = role.length.unwrap_or(u64::MAX);
        let time_allows = config.duration.map(|all| all.0.div_ceil(config.cpu.reference.0));
        let lookahead = config.replacement.policy.needs().future.then(|| Lookahead {
            horizon: length.min(time_allows.unwrap_or(u64::MAX)),
            notes: LOOKAHEAD_NOTES / self.processes.slots(),
        });
        let references = random::stream(config.seed, Identity::References { slot, generation });
        let process = Process {
            pid: self.processes.started,
            class: role.class,
            stream: role.program.start(references, length, self.scenario.mpl(), lookahead),
            table: Default::default(),
            is_anonymous: self.scenario.class(role).backing == Backing::Anonymous,
            locked_pages: self.scenario.locked_pages(role),
            length,
            next_sleep: self.references_between_sleeps(role.class),
            next_sample: self.meter.references_per_quantum,
            sleeps: random::stream(config.seed, Identity::Sleeps { slot, generation }),
            wakes_at: Instant::NEVER,
            state: State::Suspended,
            since: self.now,
            is_faulting: false,
            owes_reference: false,
            has_dirtied_much: false,
            was_swapped_out: false,
            blockers: 0,
            reads: Default::default(),
            read_cluster: usize::MAX,
            major_fault_at: None,
            is_refaulting: false,
            last_fault: None,
            sequel: None,
            prepage: Vec::new(),
            resident: 0,
            pinned: 0,
            swap_pages: 0,
            share: Default::default(),
            standing: self.control.newcomer(role),
            started: self.now,
            account: Account::opened(self.now, 0),
        };
        self.processes.insert(who, process);
        self.note(Kind::Start, who, None);
        self.seek_admission(who);
    }

    /// The frames that hold a process's pages, resident or not.
    fn frames_of(&self, who: Who) -> Vec<(PageId, FrameId)> {
        let table = &self.processes[who].table;
        let frame = |page| match table.get(page) {
            Entry::Absent(_) => None,
            Entry::Held(frame) => Some((page, frame)),
            Entry::Mapped { slot, .. } => Some((page, self.pools[who].frame(slot))),
        };
        table.pages().filter_map(frame).collect()
    }

    /// Evicts a suspended process's pages, all but the locked ones.
    pub(super) fn swap_out(&mut self, who: Who) {
        let mut pages = self.frames_of(who);
        pages.retain(|&(_, frame)| self.frames[frame].status == Status::Pooled);
        // In address order, so that writes cluster and a disk arm moves one way.
        pages.sort_by_key(|&(page, _)| self.processes[who].stream.space.place(page));
        for &(_, frame) in &pages {
            self.pools[who].remove(self.frames[frame].slot);
            self.evict_and_free(frame);
        }
        let clock = self.processes.clocks[who];
        let process = &mut self.processes[who];
        process.was_swapped_out = true;
        if self.config.suspension.resume != Resume::Demand && !pages.is_empty() {
            let working_set = process.standing.working_set.as_ref();
            let is_needed =
                |&page: &PageId| working_set.is_none_or(|set| set.contains(page, clock));
            process.prepage = pages.into_iter().map(|(page, _)| page).filter(is_needed).collect();
        }
        self.flush();
    }

    pub(super) fn exit(&mut self, who: Who) {
        let process = &self.processes[who];
        self.meter.count(Metric::Completed);
        self.meter.record(process.class, Distribution::Turnaround, (self.now - process.started).0);
        self.meter.record(process.class, Distribution::ResidentSet, process.resident.into());
        self.note(Kind::Exit, who, None);
        self.end(who, Some(self.now), None);
    }

    pub(super) fn kill(&mut self, who: Who) {
        self.meter.count(Metric::OomKills);
        self.note(Kind::OomKill, who, None);
        let lost = self.scheduler.forget(who, self.now).0.div_ceil(self.config.cpu.reference.0);
        self.meter.references -= lost;
        self.processes.clocks[who] -= lost;
        self.frame_waiters.retain(|&other| other != who);
        self.end(who, None, Some(self.now));
    }

    /// Frees a process's frames at once and writes nothing. Its disk requests run on, unheeded.
    fn end(&mut self, who: Who, finished: Option<Instant>, killed: Option<Instant>) {
        self.close_account(who, finished, killed);
        for (_, frame) in self.frames_of(who) {
            match self.frames[frame].status {
                Status::Free | Status::Laundering => self.frames.take_back(frame),
                Status::Stranded => self.unstrand(frame),
                Status::Pinned => {}
                Status::Pooled => {
                    self.pools[who].remove(self.frames[frame].slot);
                    self.leave_pool(frame);
                }
            }
            self.frames[frame].request.take();
            self.frames[frame].is_on_swap = false;
            self.frames[frame].take_owner();
            self.frames.release(frame);
        }
        self.leave_control(who);
        self.swap.used -= self.processes.remove(who).swap_pages;
        self.pools.renew(self.scenario, who, self.processes.generations[who]);
        self.allocation.touch(who);
        self.flush();

        if self.meter.ended.len() > MAX_ENDED {
            self.failure = Some(Error::input(format!(
                "more than the limit of {MAX_ENDED} processes ended in one run, and the result \
                 lists each: give the classes a greater length, or shorten the duration"
            )));
        } else if self.config.duration.is_some() {
            self.start(who);
        } else if self.processes.alive == 0 && self.processes.started == self.scenario.mpl() {
            self.is_over = true;
        } else {
            self.review_load();
        }
    }
}
