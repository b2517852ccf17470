//! Which group gives a page under a global scope, where each group with limits has its own pool.
//!
//! A policy cannot compare pages of different pools. So the pool whose last victim had gone unused
//! the longest gives the next. Under LRU that merges the pools' orders, and a group whose limits
//! never bind loses the pages that it would have lost in one pool, to within a page a turnover.

use crate::sim::ids::{FrameId, IdVec, PoolId};

pub struct GroupAges {
    /// Counts the uses of all pools.
    now: u64,
    last_use: IdVec<FrameId, u64>,
    last_victim: IdVec<PoolId, u64>,
}

impl GroupAges {
    pub fn new(pools: usize) -> Self {
        Self { now: 0, last_use: IdVec::default(), last_victim: IdVec::from_fn(pools, |_| 0) }
    }

    #[inline]
    pub fn note_use(&mut self, frame: FrameId) {
        self.now += 1;
        *self.last_use.grown(frame) = self.now;
    }

    #[inline]
    pub fn note_victim(&mut self, pool: PoolId, frame: FrameId) {
        self.last_victim[pool] = self.last_use[frame];
    }

    /// The pool for which this is greatest goes first.
    #[inline]
    pub fn age(&self, pool: PoolId) -> i64 {
        (self.now - self.last_victim[pool]) as i64
    }
}
