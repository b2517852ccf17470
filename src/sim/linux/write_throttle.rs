//! Writeback throttling (block/blk-wbt.c): how many writes may be at the disk, so that reads stay quick.

use crate::{
    sim::{ids::Waiter, io::Operation},
    units::{Duration, Instant},
};
use std::collections::VecDeque;

const WINDOW: Duration = Duration::millis(100);
const USUAL_DEPTH: u32 = 16;
/// Windows without a verdict, after which the depth takes a step back to the usual.
const PATIENCE: u32 = 5;

/// What one window has seen.
#[derive(Debug, Clone, Copy, Default)]
struct Seen {
    quickest_read: Option<Duration>,
    writes: u32,
}

#[derive(Default)]
struct Lane {
    in_flight: u32,
    waiting: VecDeque<Waiter>,
}

pub struct WriteThrottle {
    /// The disk's queue.
    requests: u32,
    /// Reads slower than this halve the depth.
    target: Duration,
    /// Halvings of the usual depth, or doublings if negative.
    step: i32,
    window_ends: Instant,
    seen: Seen,
    undecided: u32,
    last_read: Option<Instant>,
    /// Everyone else's, and kswapd's own.
    lanes: [Lane; 2],
}

impl WriteThrottle {
    pub fn new(requests: u32, is_rotating: bool) -> Self {
        Self {
            requests,
            target: Duration::millis(if is_rotating { 75 } else { 2 }),
            step: 0,
            window_ends: Instant(0) + WINDOW,
            seen: Seen::default(),
            undecided: 0,
            last_read: None,
            lanes: Default::default(),
        }
    }

    /// `rq_depth_calc_max_depth`, and whether it can grow no more.
    fn scaled(&self) -> (u32, bool) {
        let (usual, deepest) = (USUAL_DEPTH.min(self.requests), u64::from(self.requests) * 3 / 4);
        match self.step {
            step if self.requests == 1 => (if step > 0 { 1 } else { 2 }, step <= 0),
            step @ 0.. => (1 + ((usual - 1) >> step), false),
            step => {
                let depth = 1 + (u64::from(usual - 1) << -step);
                (depth.min(deepest) as u32, depth > deepest)
            }
        }
    }

    fn depth(&self) -> u32 {
        self.scaled().0
    }

    /// `calc_wb_limits`: what a process may have, and what while anyone reads.
    fn shares(&self) -> [u32; 2] {
        match self.depth() {
            depth @ ..=2 => [depth, 1],
            depth => [depth.div_ceil(2), depth.div_ceil(4)],
        }
    }

    fn limit(&self, is_kswapd: bool, now: Instant) -> u32 {
        let is_reading = self.last_read.is_some_and(|read| now - read < WINDOW);
        if is_kswapd { self.depth() } else { self.shares()[usize::from(is_reading)] }
    }

    /// `wb_timer_fn`, for each window that has ended.
    fn catch_up(&mut self, now: Instant) {
        while self.window_ends <= now {
            let Seen { quickest_read, writes } = std::mem::take(&mut self.seen);
            let is_slow = quickest_read.filter(|_| writes >= 3).map(|time| time > self.target);
            match is_slow {
                Some(true) if self.depth() > 1 => self.step = (self.step + 1).max(0),
                Some(true) => {}
                None if writes == 0 && self.lanes.iter().all(|lane| lane.in_flight == 0) => {
                    self.undecided += 1;
                    let is_settled = self.step == 0 || self.step < 0 && self.depth() == 1;
                    if self.undecided >= PATIENCE && !is_settled {
                        self.step -= self.step.signum();
                    }
                    if is_settled {
                        self.window_ends = now;
                    }
                }
                _ => {
                    self.step -= i32::from(!self.scaled().1);
                    self.undecided = 0;
                }
            }
            self.window_ends = self.window_ends + WINDOW;
        }
    }

    /// Takes room for one write, if there is any and nobody is waiting for it.
    #[must_use]
    pub fn admit(&mut self, is_kswapd: bool, now: Instant) -> bool {
        self.catch_up(now);
        let (limit, lane) = (self.limit(is_kswapd, now), &mut self.lanes[usize::from(is_kswapd)]);
        let has_room = lane.waiting.is_empty() && lane.in_flight < limit;
        lane.in_flight += u32::from(has_room);
        has_room
    }

    pub fn wait(&mut self, waiter: Waiter, is_kswapd: bool) {
        self.lanes[usize::from(is_kswapd)].waiting.push_back(waiter);
    }

    pub fn forget(&mut self, waiter: Waiter) {
        self.lanes[0].waiting.retain(|&other| other != waiter);
    }

    /// The disk took `time` over a request.
    pub fn served(&mut self, operation: Operation, is_kswapd: bool, time: Duration, now: Instant) {
        self.catch_up(now);
        if operation == Operation::Write {
            self.seen.writes += 1;
            return self.give_back(is_kswapd);
        }
        self.last_read = Some(now);
        self.seen.quickest_read =
            Some(self.seen.quickest_read.map_or(time, |other| other.min(time)));
    }

    pub fn give_back(&mut self, is_kswapd: bool) {
        self.lanes[usize::from(is_kswapd)].in_flight -= 1;
    }

    /// The next waiter, for whom room is now taken. They wake only once their lane is well below half.
    #[must_use]
    pub fn next_admitted(&mut self, now: Instant) -> Option<Waiter> {
        [true, false].into_iter().find_map(|is_kswapd| {
            self.lanes[usize::from(is_kswapd)].waiting.front()?;
            let ([normal, least], limit) = (self.shares(), self.limit(is_kswapd, now));
            let lane = &mut self.lanes[usize::from(is_kswapd)];
            let has_room = lane.in_flight + (least / 2).max(1) <= normal && lane.in_flight < limit;
            lane.in_flight += u32::from(has_room);
            lane.waiting.pop_front_if(|_| has_room)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The depth after each window in which reads take `read` beside some writes.
    fn depths(read: Duration) -> [u32; 4] {
        let mut throttle = WriteThrottle::new(64, false);
        [0, 1, 2, 3].map(|window| {
            let now = Instant(WINDOW.0 * window);
            for _ in 0..3 {
                assert!(throttle.admit(true, now));
                throttle.served(Operation::Write, true, read, now);
            }
            throttle.served(Operation::Read, false, read, now);
            throttle.depth()
        })
    }

    #[test]
    fn slow_reads_halve_the_depth_and_quick_ones_double_it() {
        assert_eq!(depths(Duration::millis(5)), [16, 8, 4, 2]);
        assert_eq!(depths(Duration::millis(1)), [16, 31, 48, 48]);
    }

    #[test]
    fn kswapd_has_a_deeper_lane_of_its_own_and_nobody_passes_a_waiter() {
        let (mut throttle, now) = (WriteThrottle::new(64, false), Instant(0));
        let room = [false, true]
            .map(|is_kswapd| (0..99).take_while(|_| throttle.admit(is_kswapd, now)).count());
        assert_eq!(room, [8, 16]);
        throttle.wait(Waiter::NOBODY, false);
        let admitted = [(); 2].map(|()| {
            throttle.give_back(false);
            assert!(!throttle.admit(false, now));
            throttle.next_admitted(now).is_some()
        });
        assert_eq!(admitted, [false, true]);
    }
}
