//! The pager: a kernel task that keeps free frames between the watermarks, a batch at a time.

use crate::{
    config::{self, Config, Watermarks},
    sim::ids::{FrameId, IdVec},
    units::Duration,
};
use std::collections::VecDeque;

/// What a pager needs of memory.
pub trait Reclaimer {
    fn counts(&self) -> FrameCounts;
    /// Frees a frame whose write has ended, unless it has been rescued since. Says whether it did.
    fn free_written(&mut self, frame: FrameId) -> bool;
    /// Evicts one page. Also returns how many it looked at, that one included.
    fn reclaim(&mut self) -> (Reclaimed, u64);
}

#[derive(Debug, Clone, Copy, Default)]
pub struct FrameCounts {
    pub free: u32,
    /// Evicted, and free once written.
    pub laundering: u32,
    pub resident: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reclaimed {
    Page,
    /// Its write filled the writeback queue, and the pager is held behind it.
    PageAndThrottled,
    Nothing,
}

enum Kind {
    /// Wakes when free frames fall below `low`, and looks at the marks after each batch.
    ByWatermark,
    /// Looks at the marks only on its timer, as the Unix page daemon did.
    Periodic(Duration),
    /// Works in passes that double in length, and looks at the marks only between them. It too can
    /// be put on a timer.
    Kswapd(Passes, Option<Duration>),
}

/// What a pager makes of the frames that it has started to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Laundry {
    CountsAsFree,
    CountsOnceWritten,
    /// They keep their pages until its next run frees them, as in Linux.
    WaitsForPager,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Asleep,
    Awake,
    Throttled,
}

/// How far kswapd has come in one run.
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

/// What one step of the pager came to.
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stint {
    pub scanned: u64,
    pub cost: Duration,
    pub fell_asleep: bool,
}

pub struct Pager {
    kind: Kind,
    laundry: Laundry,
    min: u32,
    low: u32,
    high: u32,
    batch: u64,
    scan_cost: Duration,
    state: State,
    /// Frames whose writes have ended, for it to free. Any may have been rescued since.
    written: VecDeque<FrameId>,
}

impl Pager {
    pub fn new(config: &Config) -> Option<Self> {
        let config::Pager::Watermarks(marks) = config.pager else { return None };
        let [min, low, high] = marks.levels(config.memory.frame_count()).map(|mark| mark as u32);
        Some(Self {
            kind: match marks {
                Watermarks { escalate: true, period, .. } => Kind::Kswapd(Passes::START, period),
                Watermarks { period: Some(period), .. } => Kind::Periodic(period),
                Watermarks { .. } => Kind::ByWatermark,
            },
            laundry: match marks {
                Watermarks { count_writes: true, .. } => Laundry::CountsAsFree,
                Watermarks { free_written: true, .. } => Laundry::CountsOnceWritten,
                Watermarks { .. } => Laundry::WaitsForPager,
            },
            min,
            low,
            high,
            batch: marks.batch,
            scan_cost: marks.scan_cost,
            state: State::Asleep,
            written: VecDeque::new(),
        })
    }

    pub fn watermarks(&self) -> [u32; 3] {
        [self.min, self.low, self.high]
    }

    #[inline]
    pub fn period(&self) -> Option<Duration> {
        match self.kind {
            Kind::ByWatermark => None,
            Kind::Periodic(period) => Some(period),
            Kind::Kswapd(_, period) => period,
        }
    }

    #[inline]
    pub fn is_awake(&self) -> bool {
        self.state == State::Awake
    }

    #[inline]
    pub fn takes_time(&self) -> bool {
        self.scan_cost > Duration::ZERO
    }

    #[inline]
    pub fn should_wake(&self, frames: FrameCounts) -> bool {
        self.state == State::Asleep && frames.free < self.low && self.is_short(frames)
    }

    pub fn wake(&mut self) {
        self.state = State::Awake;
    }

    /// Whether its timer will free a frame although nothing else happens.
    pub fn timer_will_free(&self, frames: FrameCounts) -> bool {
        self.period().is_some() && frames.free < self.low && frames.laundering > 0
    }

    #[inline]
    fn is_short(&self, frames: FrameCounts) -> bool {
        let coming = if self.laundry == Laundry::CountsAsFree { frames.laundering } else { 0 };
        frames.free + coming < self.high
    }

    /// Whether it takes over a frame whose write has ended, to free it later. It does only while
    /// free frames can still fall below `low`, so that it is sure to come.
    #[must_use]
    #[inline]
    pub fn keeps_written(&mut self, frame: FrameId, frames: FrameCounts) -> bool {
        let keeps = self.laundry == Laundry::WaitsForPager && (1..=frames.free).contains(&self.low);
        if keeps {
            self.written.push_back(frame);
        }
        keeps
    }

    /// A page that is rescued and written again is listed again. This keeps the list to twice
    /// the `frames` in use.
    #[inline]
    pub fn prune_written(&mut self, frames: usize) {
        if self.written.len() > 2 * frames {
            let mut is_listed = IdVec::from_fn(frames, |_: FrameId| false);
            self.written.retain(|&frame| !std::mem::replace(&mut is_listed[frame], true));
        }
    }

    #[cfg(test)]
    pub fn written(&self) -> usize {
        self.written.len()
    }

    /// Reclaims batches until one takes time, or there is no more to do.
    pub fn run(&mut self, memory: &mut impl Reclaimer) -> Stint {
        let (mut scanned, mut cost) = (0, Duration::ZERO);
        while self.state == State::Awake && cost == Duration::ZERO {
            if self.goes_on(memory.counts()) {
                let looked_at = self.reclaim_batch(memory);
                (scanned, cost) = (scanned + looked_at, self.scan_cost * looked_at);
            } else {
                self.state = State::Asleep;
            }
        }
        if let (State::Asleep, Kind::Kswapd(passes, _)) = (self.state, &mut self.kind) {
            *passes = Passes::START;
        }
        Stint { scanned, cost, fell_asleep: self.state == State::Asleep }
    }

    fn goes_on(&mut self, frames: FrameCounts) -> bool {
        let is_short = self.is_short(frames);
        let Kind::Kswapd(passes, _) = &mut self.kind else { return is_short };
        if passes.left <= 0 && is_short {
            passes.advance(frames.resident, self.high);
        }
        passes.left > 0
    }

    /// Returns the pages that it looked at.
    fn reclaim_batch(&mut self, memory: &mut impl Reclaimer) -> u64 {
        let mut scanned = 0;
        for _ in 0..self.batch {
            let mut written = std::iter::from_fn(|| self.written.pop_front());
            let (reclaimed, looked_at) = match written.any(|frame| memory.free_written(frame)) {
                true => (Reclaimed::Page, 1),
                false => memory.reclaim(),
            };
            scanned += looked_at;
            self.state = match reclaimed {
                Reclaimed::Page => State::Awake,
                Reclaimed::PageAndThrottled => State::Throttled,
                Reclaimed::Nothing => State::Asleep,
            };
            let ends_pass = match &mut self.kind {
                Kind::Kswapd(passes, _) => passes.count(looked_at, self.high),
                _ => false,
            };
            if self.state != State::Awake || ends_pass {
                break;
            }
        }
        scanned
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::scenario;

    /// Every page is clean, or every page dirty.
    struct Plain(FrameCounts, bool);

    impl Reclaimer for Plain {
        fn counts(&self) -> FrameCounts {
            self.0
        }

        fn free_written(&mut self, _: FrameId) -> bool {
            (self.0.laundering, self.0.free) = (self.0.laundering - 1, self.0.free + 1);
            true
        }

        fn reclaim(&mut self) -> (Reclaimed, u64) {
            let Some(resident) = self.0.resident.checked_sub(1) else {
                return (Reclaimed::Nothing, 0);
            };
            self.0.resident = resident;
            *if self.1 { &mut self.0.laundering } else { &mut self.0.free } += 1;
            (Reclaimed::Page, 1)
        }
    }

    const SHORT: FrameCounts = FrameCounts { free: 9, laundering: 0, resident: 4096 };

    fn woken(flags: &str) -> Pager {
        let pager = format!("pager=Watermarks(min: 2, low: 10, high: 20, {flags})");
        let scenario = scenario("(pattern: Refs(\"1\"))", &["memory.frames=4105", &pager]);
        let mut pager = Pager::new(scenario.config()).unwrap();
        assert!(pager.should_wake(SHORT) && !pager.should_wake(FrameCounts { free: 10, ..SHORT }));
        pager.wake();
        pager
    }

    #[test]
    fn each_kind_stops_where_it_next_looks_at_the_marks() {
        let freed = |flags| {
            let mut memory = Plain(SHORT, false);
            assert!(woken(flags).run(&mut memory).fell_asleep);
            memory.0.free - SHORT.free
        };
        // The passes of kswapd take 1, 1, 3 and 7 pages.
        assert_eq!(["", "batch: 4", "escalate: true"].map(freed), [11, 12, 12]);
    }

    #[test]
    fn a_batch_that_takes_time_ends_the_step() {
        let stint = woken("batch: 4, scan_cost: 5ns").run(&mut Plain(SHORT, false));
        assert_eq!(stint, Stint { scanned: 4, cost: Duration(20), fell_asleep: false });
    }

    #[test]
    fn uncounted_writes_keep_it_going_and_it_frees_written_frames_first() {
        let mut dirty = Plain(SHORT, true);
        assert_eq!(woken("").run(&mut dirty).scanned, 11);
        let mut pager = woken("count_writes: false, free_written: false");
        assert!(!pager.keeps_written(FrameId(0), dirty.0));
        dirty.0.free = 18;
        assert!(
            pager.keeps_written(FrameId(0), dirty.0) && pager.keeps_written(FrameId(1), dirty.0)
        );
        assert_eq!((pager.run(&mut dirty).scanned, dirty.0.resident), (2, 4096 - 11));
    }
}
