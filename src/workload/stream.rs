//! One process's references, a block at a time.

use super::{
    address_space::AddressSpace,
    future::{Future, Lookahead},
    source::{BLOCK, Source},
};
use crate::units::Ref;

pub struct Stream {
    source: Source,
    block: Vec<Ref>,
    used: usize,
    future: Option<Box<Future>>,
}

impl Stream {
    pub(super) fn new(source: Source, lookahead: Option<Lookahead>) -> Self {
        let future = lookahead.map(|lookahead| Box::new(Future::new(source.clone(), lookahead)));
        let block = vec![Ref::default(); if future.is_some() { Future::CHUNK } else { BLOCK }];
        Self { source, used: block.len(), block, future }
    }

    /// Makes sure that [`Stream::upcoming`] is not empty. This may add ids to a sparse space.
    #[inline]
    pub fn refill(&mut self, space: &mut AddressSpace) {
        if self.used == self.block.len() {
            self.source.fill(space, &mut self.block);
            if let Some(future) = &mut self.future {
                future.reach(&self.block, space);
            }
            self.used = 0;
        }
    }

    /// Its block, for a sampler to fill in place of its source.
    pub(super) fn emptied(&mut self) -> &mut Vec<Ref> {
        self.used = 0;
        self.block.clear();
        &mut self.block
    }

    #[inline]
    pub fn upcoming(&self) -> &[Ref] {
        &self.block[self.used..]
    }

    /// `None` when it needs a refill.
    #[inline(always)]
    pub fn peek(&self) -> Option<Ref> {
        self.block.get(self.used).copied()
    }

    #[inline(always)]
    pub fn after_next(&self) -> Option<Ref> {
        self.block.get(self.used + 1).copied()
    }

    /// For each upcoming reference, how many references later its page is next used, or
    /// [`super::NO_GAP`]. Empty without a lookahead.
    #[inline]
    pub fn gaps(&self) -> &[u64] {
        self.future.as_ref().map_or(&[], |future| &future.gaps[self.used..])
    }

    #[inline]
    pub fn advance(&mut self, references: usize) {
        self.used += references;
    }

    /// Whether a next use lay too far off to be found.
    pub fn lost_sight(&self) -> bool {
        self.future.as_ref().is_some_and(|future| future.lost_sight)
    }
}
