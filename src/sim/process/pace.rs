//! How long a process's references take, where that is not one whole number of nanoseconds.

use crate::{
    trace::execution::Execution,
    units::{Duration, Pace},
};
use std::sync::Arc;

/// The most references of a recording that are looked at in one go, since a trap may come first.
const LOOKAHEAD: usize = 256;

/// It keeps the picoseconds that are left over, so no rounding adds up.
pub struct Timing {
    /// Of a reference, or with a recording of each of its instructions.
    each: u64,
    recording: Option<Arc<Execution>>,
    /// What the references made so far have yet to spend on a CPU.
    owed: u64,
}

impl Timing {
    pub fn new(each: Pace, recording: Option<Arc<Execution>>) -> Self {
        Self { each: each.picoseconds(), recording, owed: 0 }
    }

    /// The picoseconds of each reference of a recording, from the one at `clock`.
    fn times(&self, recording: &Execution, clock: u64) -> impl Iterator<Item = u64> {
        let (before, after) =
            recording.instructions.split_at((clock % recording.instructions.len() as u64) as usize);
        let laps = after.iter().chain(before).cycle();
        laps.map(|&count| self.each.saturating_mul(count.into()))
    }

    /// How many references start within `time`, or some of them. It is at least one.
    pub fn starting_within(&self, clock: u64, time: Duration) -> u64 {
        let mut left = time.0.saturating_mul(1000).saturating_sub(self.owed).max(1);
        let Some(recording) = &self.recording else { return left.div_ceil(self.each) };
        let starts = |&time: &u64| {
            let is_in_time = left > 0;
            left = left.saturating_sub(time);
            is_in_time
        };
        self.times(recording, clock).take(LOOKAHEAD).take_while(starts).count() as u64
    }

    /// `count` references are made, from the one at `clock`.
    pub fn make(&mut self, clock: u64, count: u64) {
        self.owed = match &self.recording {
            Some(recording) => self
                .times(recording, clock)
                .take(count as usize)
                .fold(self.owed, u64::saturating_add),
            None => self.owed.saturating_add(self.each.saturating_mul(count)),
        };
    }

    /// Takes the whole nanoseconds that are owed, up to `most`.
    pub fn pay(&mut self, most: Duration) -> Duration {
        let time = most.min(Duration(self.owed / 1000));
        self.owed -= time.0 * 1000;
        time
    }

    pub fn is_paid(&self) -> bool {
        self.owed < 1000
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_a_nanosecond_add_up_and_a_recording_is_timed_by_its_instructions() {
        let pace = "0.3ns".parse().unwrap();
        let mut even = Timing::new(pace, None);
        let paid = (0..1000).map(|clock| {
            even.make(clock, 1);
            even.pay(Duration::LIMIT).0
        });
        assert_eq!(paid.sum::<u64>(), 300);

        let recording = Execution { instructions: vec![10, 0, 100], ..Default::default() };
        let mut recorded = Timing::new(pace, Some(recording.into()));
        assert_eq!([3, 4, 34].map(|time| recorded.starting_within(0, Duration(time))), [1, 3, 4]);
        recorded.make(2, 2);
        assert_eq!([20, 20].map(|most| recorded.pay(Duration(most)).0), [20, 13]);
    }
}
