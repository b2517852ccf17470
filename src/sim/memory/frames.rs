//! The frame table and the free list.

use crate::{
    policy::Slot,
    sim::{
        ids::{FrameId, HolderId, IdVec, ObjectId, RequestId},
        io::Io,
        kinds::PageKind,
        meter::{Gauge, Levels},
        page_table::Absent,
        reclaim::FrameCounts,
    },
    units::{Instant, PageId},
};
use std::ops::{Index, IndexMut};

const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// On the free list. If it still holds a page, that can be rescued.
    Free,
    /// Evicted and being written. It is freed when the write ends, and can be rescued until then.
    Laundering,
    /// In a pool, where a policy orders it.
    Pooled,
    /// One of its process's locked pages.
    Pinned,
    /// Chosen as a victim, but anonymous and dirty with swap full.
    Stranded,
}

impl Status {
    #[inline(always)]
    pub fn is_resident(self) -> bool {
        !matches!(self, Self::Free | Self::Laundering)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Contents {
    Clean,
    /// Clean, anonymous, and with a copy on swap.
    OnSwap,
    Dirty,
}

/// Since it entered its pool.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Unused,
    /// Unused, and not asked for either.
    Prefetched,
    Used,
}

/// Its optional ids take four bytes each, since a machine has millions of frames.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    pub object: ObjectId,
    pub page: PageId,
    /// While it is resident.
    pub holder: HolderId,
    /// While it is pooled.
    pub slot: Slot,
    /// The latest read or write of it that is still under way.
    request: RequestId,
    prev: FrameId,
    next: FrameId,
    pub status: Status,
    pub contents: Contents,
    pub usage: Usage,
    pub kind: PageKind,
}

const _: () = assert!(size_of::<Frame>() == 32);

impl Frame {
    const EMPTY: Self = Self {
        object: ObjectId(NONE),
        page: 0,
        holder: HolderId(0),
        slot: 0,
        request: RequestId(NONE),
        prev: FrameId(NONE),
        next: FrameId(NONE),
        status: Status::Free,
        contents: Contents::Clean,
        usage: Usage::Unused,
        kind: PageKind::PrivateFile,
    };

    #[inline(always)]
    pub fn has_page(&self) -> bool {
        self.object.0 != NONE
    }

    /// An anonymous page with no copy on swap is dirty from the start. With swap more than half
    /// full a page gives up its copy, so that memory and swap together hold as much as they can.
    #[inline(always)]
    pub fn is_dirty_on_arrival(&self, io: &Io) -> bool {
        self.kind.is_anonymous()
            && (self.contents != Contents::OnSwap || io.swap.is_over_half_full())
    }

    /// What its page's entry says once it has lost the frame.
    #[inline(always)]
    pub fn absent(&self) -> Absent {
        Absent::evicted(self.contents == Contents::OnSwap, self.request())
    }

    #[inline(always)]
    pub fn forget_page(&mut self) {
        self.object.0 = NONE;
    }

    #[inline(always)]
    pub fn request(&self) -> Option<RequestId> {
        (self.request.0 != NONE).then_some(self.request)
    }

    #[inline(always)]
    pub fn set_request(&mut self, request: RequestId) {
        self.request = request;
    }

    /// Returns whether that was its latest.
    #[must_use]
    #[inline(always)]
    pub fn end_request(&mut self, request: RequestId) -> bool {
        let is_latest = self.request == request;
        if is_latest {
            self.request.0 = NONE;
        }
        is_latest
    }

    #[inline(always)]
    pub fn take_request(&mut self) -> Option<RequestId> {
        let request = self.request();
        self.request.0 = NONE;
        request
    }
}

/// A queue threaded through the frames. A frame is on at most one: free, dirty or stranded.
#[derive(Debug, Clone, Copy)]
pub struct FrameList {
    front: FrameId,
    back: FrameId,
    len: u32,
}

impl Default for FrameList {
    fn default() -> Self {
        Self { front: FrameId(NONE), back: FrameId(NONE), len: 0 }
    }
}

impl FrameList {
    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.len
    }

    #[inline(always)]
    pub fn front(&self) -> Option<FrameId> {
        (self.len > 0).then_some(self.front)
    }

    #[inline]
    pub fn push_back(&mut self, frames: &mut Frames, frame: FrameId) {
        self.link(&mut frames.table, self.back, frame, FrameId(NONE));
    }

    #[inline]
    pub fn remove(&mut self, frames: &mut Frames, frame: FrameId) {
        self.unlink(&mut frames.table, frame);
    }

    #[inline]
    fn link(&mut self, table: &mut Table, prev: FrameId, frame: FrameId, next: FrameId) {
        self.join(table, prev, frame);
        self.join(table, frame, next);
        self.len += 1;
    }

    #[inline]
    fn unlink(&mut self, table: &mut Table, frame: FrameId) {
        let Frame { prev, next, .. } = table[frame];
        self.join(table, prev, next);
        self.len -= 1;
    }

    #[inline]
    fn join(&mut self, table: &mut Table, first: FrameId, second: FrameId) {
        *table.get_mut(first).map_or(&mut self.front, |first| &mut first.next) = second;
        *table.get_mut(second).map_or(&mut self.back, |second| &mut second.prev) = first;
    }
}

type Table = IdVec<FrameId, Frame>;

pub struct Frames {
    /// Grows as frames are first needed, so memory that is never used costs nothing.
    table: Table,
    total: u32,
    /// Empty frames first, then those with a page, the longest free first.
    free_list: FrameList,
    /// All that are not free.
    taken: Gauge,
    laundering: Gauge,
}

impl Frames {
    pub fn new(total: u32) -> Self {
        let (taken, laundering) = Default::default();
        Self { table: Table::default(), total, free_list: FrameList::default(), taken, laundering }
    }

    #[inline(always)]
    pub fn total(&self) -> u32 {
        self.total
    }

    #[inline(always)]
    pub fn free(&self) -> u32 {
        self.total - self.taken.level()
    }

    #[inline(always)]
    pub fn counts(&self) -> FrameCounts {
        let laundering = self.laundering.level();
        FrameCounts { free: self.free(), laundering, resident: self.taken.level() - laundering }
    }

    /// Those that have ever been used.
    pub fn all(&self) -> &Table {
        &self.table
    }

    /// The free frame whose loss matters least. It may still hold a page.
    #[inline]
    pub fn take_free(&mut self, now: Instant) -> Option<FrameId> {
        let has_unused = (self.table.len() as u32) < self.total;
        let frame = match self.free_list.front() {
            Some(frame) if !has_unused || !self[frame].has_page() => {
                self.free_list.unlink(&mut self.table, frame);
                frame
            }
            _ => has_unused.then(|| self.table.push(Frame::EMPTY))?,
        };
        self.taken.rise(now);
        Some(frame)
    }

    /// Puts a frame that is on no list on the free list.
    #[inline]
    pub fn release(&mut self, frame: FrameId, now: Instant) {
        self[frame].status = Status::Free;
        self.taken.fall(now);
        let (list, none) = (&mut self.free_list, FrameId(NONE));
        let (prev, next) =
            if self.table[frame].has_page() { (list.back, none) } else { (none, list.front) };
        list.link(&mut self.table, prev, frame, next);
    }

    #[inline]
    pub fn launder(&mut self, frame: FrameId, now: Instant) {
        self[frame].status = Status::Laundering;
        self.laundering.rise(now);
    }

    /// Stops counting a frame as free or laundering.
    #[inline]
    pub fn take_back(&mut self, frame: FrameId, now: Instant) {
        if self[frame].status == Status::Free {
            self.free_list.unlink(&mut self.table, frame);
            self.taken.rise(now);
        } else {
            self.laundering.fall(now);
        }
    }

    pub fn report(&self, levels: &mut Levels, now: Instant) {
        levels.free_frames = u128::from(self.total) * u128::from(now.0) - self.taken.area(now);
        levels.resident_frames = self.taken.area(now) - self.laundering.area(now);
    }
}

impl Index<FrameId> for Frames {
    type Output = Frame;

    #[inline(always)]
    fn index(&self, frame: FrameId) -> &Frame {
        &self.table[frame]
    }
}

impl IndexMut<FrameId> for Frames {
    #[inline(always)]
    fn index_mut(&mut self, frame: FrameId) -> &mut Frame {
        &mut self.table[frame]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_frames_go_before_those_that_could_be_rescued() {
        let (mut frames, now) = (Frames::new(5), Instant(0));
        let taken = [(); 4].map(|()| frames.take_free(now).unwrap());
        taken[..3].iter().for_each(|&frame| frames[frame].object = ObjectId(0));
        taken.iter().for_each(|&frame| frames.release(frame, now));
        frames.take_back(taken[1], now);
        assert_eq!(frames.free(), 4);
        assert!(std::iter::from_fn(|| frames.take_free(now)).eq([3, 4, 0, 2].map(FrameId)));
    }
}
