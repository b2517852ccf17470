//! A read or write of one or more pages of one object.

use crate::{
    sim::ids::{FrameId, IdVec, ObjectId, RequestId, Waiter},
    units::{Instant, PageId},
};
use std::ops::{Index, IndexMut};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Operation {
    #[default]
    Read,
    Write,
}

/// A place on the disk. Each object has an extent, and the extents are in the objects' order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    pub extent: ObjectId,
    pub place: u64,
}

/// Names an object to a request that may outlive it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Owner {
    pub object: ObjectId,
    pub serial: u32,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Header {
    pub operation: Operation,
    pub owner: Owner,
    /// Of its first page, within the owner's extent.
    pub place: u64,
    /// Whose histograms it goes in.
    pub class: usize,
}

#[derive(Default)]
pub struct Request {
    pub header: Header,
    /// Empty once the request is over.
    pub pages: Vec<(FrameId, PageId)>,
    pub(super) waiters: Vec<Waiter>,
    pub(super) opened: Instant,
    pub(super) queued: Instant,
}

impl Request {
    #[inline(always)]
    pub(super) fn block(&self) -> Block {
        Block { extent: self.header.owner.object, place: self.header.place }
    }
}

/// A request that is over leaves its id and its buffers to the next, so a fault allocates nothing.
#[derive(Default)]
pub struct Requests {
    all: IdVec<RequestId, Request>,
    spare: Vec<RequestId>,
}

impl Requests {
    #[inline(always)]
    pub fn open(&mut self, header: Header, now: Instant) -> (RequestId, &mut Request) {
        let id = self.spare.pop().unwrap_or_else(|| self.all.push(Request::default()));
        let request = &mut self.all[id];
        (request.header, request.opened) = (header, now);
        (id, request)
    }

    #[inline(always)]
    pub fn close(&mut self, id: RequestId) {
        let request = &mut self.all[id];
        request.pages.clear();
        request.waiters.clear();
        self.spare.push(id);
    }
}

impl Index<RequestId> for Requests {
    type Output = Request;

    #[inline(always)]
    fn index(&self, id: RequestId) -> &Request {
        &self.all[id]
    }
}

impl IndexMut<RequestId> for Requests {
    #[inline(always)]
    fn index_mut(&mut self, id: RequestId) -> &mut Request {
        &mut self.all[id]
    }
}
