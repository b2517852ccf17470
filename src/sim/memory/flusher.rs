//! Which dirty pages to write before they are evicted: the background flusher and the dirty limit.
//! As in Linux, both leave anonymous pages alone.

use super::frames::{FrameList, Frames};
use crate::{
    config::{self, Background, Config},
    sim::ids::{FrameId, IdVec, Waiter},
    units::{Duration, Instant},
};

pub struct Flusher {
    background: Option<Background>,
    /// It writes while more pages than this are dirty.
    threshold: u64,
    limit: u64,
    /// The longest dirty first.
    dirty: FrameList,
    dirtied_at: IdVec<FrameId, Instant>,
    /// Pages dirtied by this time are due to be written.
    expired: Option<Instant>,
    /// Writers held by the limit.
    pub throttled: Vec<Waiter>,
}

impl Flusher {
    pub fn new(config: &Config) -> Option<Self> {
        let frames = config.memory.frame_count();
        let background = match config.writeback.flusher {
            config::Flusher::Off => None,
            config::Flusher::Background(background) => Some(background),
        };
        let limit = config.writeback.dirty_limit.map(|limit| limit.of(frames));
        (background.is_some() || limit.is_some()).then(|| Self {
            background,
            threshold: background.map_or(u64::MAX, |background| background.dirty.of(frames)),
            limit: limit.unwrap_or(u64::MAX),
            dirty: FrameList::default(),
            dirtied_at: IdVec::default(),
            expired: None,
            throttled: Vec::new(),
        })
    }

    pub fn period(&self) -> Option<Duration> {
        self.background.map(|background| background.period)
    }

    pub fn add(&mut self, frames: &mut Frames, frame: FrameId, now: Instant) {
        *self.dirtied_at.grown(frame) = now;
        self.dirty.push_back(frames, frame);
    }

    pub fn remove(&mut self, frames: &mut Frames, frame: FrameId) {
        self.dirty.remove(frames, frame);
    }

    pub fn dirty(&self) -> u64 {
        self.dirty.len().into()
    }

    pub fn is_over_threshold(&self) -> bool {
        self.dirty() > self.threshold
    }

    pub fn is_over_limit(&self, being_written: u64) -> bool {
        self.dirty() + being_written > self.limit
    }

    /// Its timer has fired.
    pub fn expire(&mut self, now: Instant) {
        let age = self.background.map(|background| background.age);
        self.expired = age.and_then(|age| now.0.checked_sub(age.0)).map(Instant);
    }

    pub fn next_to_write(&self) -> Option<FrameId> {
        let oldest = self.dirty.front()?;
        // Writing down to half the limit lets throttled writers run for a while, not for a page.
        let allowed = if self.throttled.is_empty() { u64::MAX } else { self.limit / 2 };
        let is_excess = self.dirty() > self.threshold.min(allowed);
        (is_excess || Some(self.dirtied_at[oldest]) <= self.expired).then_some(oldest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::scenario;

    #[test]
    fn the_oldest_page_is_due_when_too_many_are_dirty_or_it_has_expired() {
        let setting = "writeback.flusher=Background(age: 30ns, dirty: 2)";
        let mut flusher =
            Flusher::new(scenario(r#"(pattern: Refs("1"))"#, &[setting]).config()).unwrap();
        let mut frames = Frames::new(4);
        let due = [10, 20, 30].map(|time| {
            let frame = frames.take_free(Instant(time)).unwrap();
            flusher.add(&mut frames, frame, Instant(time));
            flusher.next_to_write()
        });
        assert_eq!(due, [None, None, Some(FrameId(0))]);
        flusher.remove(&mut frames, FrameId(0));
        let due = [49, 50].map(|time| {
            flusher.expire(Instant(time));
            flusher.next_to_write()
        });
        assert_eq!(due, [None, Some(FrameId(1))]);
    }
}
