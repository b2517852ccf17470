//! The groups' limits, in frames.

use crate::config::{Group, Memory};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    pub low: u64,
    pub high: u64,
    pub max: u64,
}

impl Limits {
    pub const NONE: Self = Self { low: 0, high: u64::MAX, max: u64::MAX };

    /// A bound of all memory or more is no bound.
    pub fn of(group: &Group, memory: &Memory) -> Self {
        let [low, high, max] = group.in_frames(memory);
        let bound = |limit: Option<u64>| limit.filter(|&limit| limit < memory.frame_count());
        let [high, max] = [high, max].map(|limit| bound(limit).unwrap_or(u64::MAX));
        Self { low: low.unwrap_or(0), high, max }
    }

    /// What the group keeps to by replacing its own pages.
    pub fn most(self) -> u64 {
        self.high.min(self.max)
    }
}
