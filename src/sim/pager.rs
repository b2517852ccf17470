//! The pager: a kernel task that keeps free frames between the watermarks. It runs ahead of any
//! process, a batch at a time, on a free CPU or else on whichever steps next.

use super::{
    Engine,
    log::Kind,
    memory::{FrameId, Status},
    queue::Due,
    scheduler::Work,
};
use crate::{
    config::{self, Config, Watermarks},
    metrics::Metric,
    units::Duration,
};
use std::collections::VecDeque;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Asleep,
    Awake,
    /// It filled the writeback queue.
    Throttled,
}

/// How far an escalating pager has come in one run.
#[derive(Debug, Clone, Copy)]
struct Passes {
    /// The next pass looks at one page in 2 to this power.
    priority: u32,
    /// Pages to look at before the pass ends. A long search for a victim takes it below zero.
    left: i64,
    reclaimed: u32,
}

impl Passes {
    /// Linux's `DEF_PRIORITY`.
    const START: Self = Self { priority: 12, left: 0, reclaimed: 0 };

    /// Starts the next pass, after any that the last search went right through. Passes stop growing
    /// once they are as long as `high` and find something.
    fn advance(&mut self, resident: u32, high: u32) {
        self.reclaimed = 0;
        while self.left <= 0 {
            let length = (resident >> self.priority).max(1);
            self.left += i64::from(length);
            if length < high || self.left <= 0 {
                self.priority = (self.priority - 1).max(1);
            }
        }
    }

    /// Counts a search for a victim, and returns whether it ended the pass.
    fn count(&mut self, looked_at: u64, high: u32) -> bool {
        self.left -= looked_at as i64;
        self.reclaimed += 1;
        if self.reclaimed >= high {
            self.left = self.left.min(0);
        }
        self.left <= 0
    }
}

pub struct Pager {
    pub min: u32,
    low: u32,
    high: u32,
    pub period: Option<Duration>,
    settings: Watermarks,
    state: State,
    /// The CPU that is running a batch. The pager is one task, so no other may.
    cpu: Option<usize>,
    passes: Passes,
    /// Frames whose writes have ended, for it to free. Any may have been rescued since.
    written: VecDeque<FrameId>,
}

impl Pager {
    pub fn new(config: &Config) -> Option<Self> {
        let config::Pager::Watermarks(settings) = config.pager else { return None };
        let [min, low, high] = settings.levels(config.memory.frame_count()).map(|mark| mark as u32);
        let period = settings.period;
        Some(Self {
            min,
            low,
            high,
            period,
            settings,
            state: State::Asleep,
            cpu: None,
            passes: Passes::START,
            written: VecDeque::new(),
        })
    }

    pub fn watermarks(&self) -> [u64; 3] {
        [self.min, self.low, self.high].map(u64::from)
    }
}

impl Engine<'_> {
    #[inline]
    pub(super) fn wake_pager_if_low(&mut self) {
        if self.pager.as_ref().is_some_and(|pager| pager.period.is_none()) {
            self.check_watermarks();
        }
    }

    pub(super) fn pager_timer(&mut self) {
        self.check_watermarks();
        if let Some(period) = self.pager.as_ref().and_then(|pager| pager.period) {
            self.after(period, Due::PagerTimer);
        }
    }

    pub(super) fn pager_timer_frees(&self) -> bool {
        let is_due = |pager: &Pager| pager.period.is_some() && self.frames.free() < pager.low;
        self.frames.laundering > 0 && self.pager.as_ref().is_some_and(is_due)
    }

    #[inline]
    fn check_watermarks(&mut self) {
        if let Some(pager) = &self.pager
            && pager.state == State::Asleep
            && self.frames.free() < pager.low
            && !self.pager_has_enough()
        {
            self.wake_pager();
        }
    }

    pub(super) fn wake_pager(&mut self) {
        self.set_pager_state(State::Awake);
        self.scheduler.rouse(self.now);
        self.note_system(Kind::PagerWake);
    }

    fn set_pager_state(&mut self, state: State) {
        if let Some(pager) = &mut self.pager {
            pager.state = state;
        }
    }

    #[inline]
    fn pager_has_enough(&self) -> bool {
        self.pager.as_ref().is_none_or(|pager| {
            let coming = if pager.settings.count_writes { self.frames.laundering } else { 0 };
            self.frames.free() + coming >= pager.high
        })
    }

    /// Whether the pager takes this step of `cpu`.
    #[inline]
    pub(super) fn pager_wants(&mut self, cpu: usize) -> bool {
        let Some(pager) = &mut self.pager else { return false };
        pager.cpu.take_if(|running| *running == cpu);
        pager.state == State::Awake
            && pager.cpu.is_none()
            && (pager.settings.scan_cost == Duration::ZERO
                || !self.scheduler.passes_to_free_cpu(cpu, self.now))
    }

    /// Reclaims batches until one takes time, or there is no more to do.
    pub(super) fn run_pager(&mut self, cpu: usize) {
        let Some(settings) = self.pager.as_ref().map(|pager| pager.settings) else { return };
        let (mut state, mut cost) = (State::Awake, Duration::ZERO);
        while state == State::Awake && cost == Duration::ZERO {
            let scanned;
            (state, scanned) = match self.pager_goes_on() {
                true => self.reclaim_batch(settings.batch),
                false => (State::Asleep, 0),
            };
            self.meter.add(Metric::PagerScans, scanned);
            cost = settings.scan_cost * scanned;
        }
        if state == State::Asleep {
            self.note_system(Kind::PagerSleep);
        }
        self.scheduler.spend(cpu, Work::Overhead, cost);
        if let Some(pager) = &mut self.pager {
            (pager.state, pager.cpu) = (state, Some(cpu));
            if state == State::Asleep {
                pager.passes = Passes::START;
            }
        }
    }

    /// Whether there is more to reclaim. If so, an escalating pager is within a pass or starts one.
    fn pager_goes_on(&mut self) -> bool {
        let is_short = !self.pager_has_enough();
        let Some(pager) = &mut self.pager else { return false };
        if pager.settings.escalate && pager.passes.left <= 0 && is_short {
            pager.passes.advance(self.frames.resident(), pager.high);
        }
        is_short || pager.passes.left > 0
    }

    /// Returns the pager's next state, and the pages that it looked at.
    fn reclaim_batch(&mut self, batch: u64) -> (State, u64) {
        let mut scanned = 0;
        for _ in 0..batch {
            let (state, looked_at) = self.reclaim_page();
            scanned += looked_at;
            let ends_pass = self.pager.as_mut().is_some_and(|pager| {
                pager.settings.escalate && pager.passes.count(looked_at, pager.high)
            });
            if state != State::Awake || ends_pass {
                return (state, scanned);
            }
        }
        (State::Awake, scanned)
    }

    fn reclaim_page(&mut self) -> (State, u64) {
        while let Some(frame) = self.pager.as_mut().and_then(|pager| pager.written.pop_front()) {
            let entry = &self.frames[frame];
            if entry.status == Status::Laundering && !entry.request.is_some() {
                self.free_laundered(frame);
                return (State::Awake, 1);
            }
        }
        let Some(donor) = self.donor() else { return (State::Asleep, 0) };
        let (passed, writes) = (self.pools[donor].slots.scanned, self.writeback.submitted);
        let found = self.reclaim_from(donor, None);
        self.meter.add(Metric::PagerReclaims, found.into());
        let state = match (self.throttle_pager_if_backlogged(writes), found) {
            (true, _) => State::Throttled,
            (false, true) => State::Awake,
            (false, false) => State::Asleep,
        };
        (state, self.pools[donor].slots.scanned - passed + u64::from(found))
    }

    /// The write of an evicted page has ended.
    pub(super) fn finish_laundering(&mut self, frame: FrameId) {
        match &mut self.pager {
            // Only while free frames can still fall below `low`, so that the pager is sure to come.
            Some(pager)
                if !pager.settings.free_written
                    && !pager.settings.count_writes
                    && self.frames.free() >= pager.low
                    && pager.low > 0 =>
            {
                pager.written.push_back(frame);
                if pager.written.len() > 2 * self.frames.table.len() {
                    let mut is_listed = vec![false; self.frames.table.len()];
                    let is_new =
                        |&frame: &FrameId| !std::mem::replace(&mut is_listed[frame as usize], true);
                    pager.written.retain(is_new);
                }
            }
            _ => self.free_laundered(frame),
        }
    }

    fn free_laundered(&mut self, frame: FrameId) {
        self.frames.take_back(frame);
        self.free_when_clean(frame);
    }
}
