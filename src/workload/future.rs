//! When each page of a stream is next used, for OPT and VMIN.
//!
//! A generated stream may be far too long to hold. So a scout runs ahead on a copy of it, only as
//! far as is needed, and notes no more than each page's first use in each chunk.

use super::{address_space::AddressSpace, source::Source};
use crate::units::{PageId, Ref};
use std::collections::VecDeque;

/// The gap of a page that is never used again.
pub const NO_GAP: u64 = u64::MAX;

/// How far to look for each page's next use.
#[derive(Debug, Clone, Copy)]
pub struct Lookahead {
    /// The process makes no more references than this.
    pub horizon: u64,
    /// The most notes to keep about the future. Past that, it is no longer exact.
    pub notes: usize,
}

/// A page that some chunk uses.
struct Note {
    page: PageId,
    /// Where a later chunk first uses it, once the scout has seen that.
    later: Option<u64>,
}

pub struct Future {
    scout: Source,
    limits: Lookahead,
    scouted: u64,
    scratch: Vec<Ref>,
    notes: VecDeque<Note>,
    /// How many notes each chunk that has been scouted and not yet reached has.
    notes_per_chunk: VecDeque<usize>,
    /// How many notes have been dropped from the front.
    dropped: u64,
    /// By page: 1 + the index of its latest note, counting dropped ones, or 0.
    latest: Vec<u64>,
    /// By page: its next use, during the backward pass over a chunk.
    following: Vec<Option<u64>>,
    reached: u64,
    pub gaps: Vec<u64>,
    pub lost_sight: bool,
}

impl Future {
    pub const CHUNK: usize = 4096;

    pub fn new(scout: Source, limits: Lookahead) -> Self {
        Self {
            scout,
            limits,
            scouted: 0,
            scratch: vec![Ref::default(); Self::CHUNK],
            notes: VecDeque::new(),
            notes_per_chunk: VecDeque::new(),
            dropped: 0,
            latest: Vec::new(),
            following: Vec::new(),
            reached: 0,
            gaps: vec![NO_GAP; Self::CHUNK],
            lost_sight: false,
        }
    }

    /// Works out the gaps of the stream's next chunk.
    pub fn reach(&mut self, chunk: &[Ref], space: &mut AddressSpace) {
        if self.notes_per_chunk.is_empty() {
            self.scout_chunk(space);
        }
        let count = self.notes_per_chunk.pop_front().unwrap_or(0);
        for at in 0..count {
            while self.notes[at].later.is_none() && self.scouted < self.limits.horizon {
                if self.notes.len() >= self.limits.notes {
                    self.lost_sight = true;
                    break;
                }
                self.scout_chunk(space);
            }
        }

        self.following.resize(space.ids(), None);
        for note in self.notes.drain(..count) {
            self.following[note.page as usize] = note.later;
        }
        self.dropped += count as u64;
        let live = self.limits.horizon.saturating_sub(self.reached).min(Self::CHUNK as u64);
        for (at, reference) in chunk[..live as usize].iter().enumerate().rev() {
            let position = self.reached + at as u64;
            let next = self.following[reference.page() as usize].replace(position);
            self.gaps[at] = next.map_or(NO_GAP, |next| next - position);
        }
        self.reached += Self::CHUNK as u64;
    }

    fn scout_chunk(&mut self, space: &mut AddressSpace) {
        self.scout.fill(space, &mut self.scratch);
        self.latest.resize(space.ids(), 0);
        let before = self.notes.len();
        for (position, reference) in (self.scouted..self.limits.horizon).zip(&self.scratch) {
            let latest = &mut self.latest[reference.page() as usize];
            match latest.checked_sub(self.dropped + 1).map(|at| at as usize) {
                Some(at) if at >= before => continue,
                Some(at) => self.notes[at].later = Some(position),
                None => {}
            }
            self.notes.push_back(Note { page: reference.page(), later: None });
            *latest = self.dropped + self.notes.len() as u64;
        }
        self.notes_per_chunk.push_back(self.notes.len() - before);
        self.scouted += Self::CHUNK as u64;
    }
}
