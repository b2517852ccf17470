//! A read or write of one or more pages of one object.

use crate::{
    sim::ids::{FrameId, Id, IdVec, ObjectId, RequestId, Waiter},
    units::{Instant, PageId},
};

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

/// A frame, and the page that it held when the request was made.
pub type Transfer = (FrameId, PageId);

/// Nearly every request has one page and at most one waiter, which are here. Any others are in its
/// [`More`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Request {
    pub header: Header,
    pub first: Transfer,
    pub waiter: Waiter,
    pub pages: u32,
    pub(super) has_more: bool,
    pub(super) opened: Instant,
    pub(super) queued: Instant,
    /// Once it is over, the next spare id.
    next_spare: RequestId,
}

#[derive(Default)]
pub struct More {
    pub pages: Vec<Transfer>,
    pub waiters: Vec<Waiter>,
}

impl Request {
    #[inline(always)]
    pub(super) fn block(&self) -> Block {
        Block { extent: self.header.owner.object, place: self.header.place }
    }
}

/// The requests under way. One that is over leaves its id to the next.
#[derive(Default)]
pub struct Requests {
    all: IdVec<RequestId, Request>,
    more: IdVec<RequestId, More>,
    /// The head of a list through the spare ids, which ends just beyond the table.
    next_id: RequestId,
}

impl Requests {
    #[inline(always)]
    pub fn next_id(&self) -> RequestId {
        self.next_id
    }

    #[inline(always)]
    pub fn open(
        &mut self,
        header: Header,
        first: Transfer,
        rest: &[Transfer],
        waiter: Waiter,
        now: Instant,
    ) -> (RequestId, &Request) {
        let id = self.next_id;
        if id.index() >= self.all.len() {
            self.grow();
        }
        if !rest.is_empty() {
            self.more[id].pages = rest.to_vec();
        }
        let request = &mut self.all[id];
        self.next_id = request.next_spare;
        (request.header, request.first, request.waiter) = (header, first, waiter);
        (request.pages, request.has_more) = (1 + rest.len() as u32, !rest.is_empty());
        (request.opened, request.queued) = (now, now);
        (id, request)
    }

    #[cold]
    fn grow(&mut self) {
        let id = self.more.push(More::default());
        self.all.push(Request { next_spare: RequestId(id.0 + 1), ..Request::default() });
    }

    #[inline(always)]
    pub fn add_waiter(&mut self, id: RequestId, waiter: Waiter) {
        let request = &mut self.all[id];
        if request.waiter.is_somebody() {
            request.has_more = true;
            self.more[id].waiters.push(waiter);
        } else {
            request.waiter = waiter;
        }
    }

    /// The request stays as it is until the next is opened, but for its being a write.
    #[inline(always)]
    pub fn close(&mut self, id: RequestId) -> (Operation, &Request) {
        let request = &mut self.all[id];
        request.next_spare = std::mem::replace(&mut self.next_id, id);
        (std::mem::take(&mut request.header.operation), request)
    }

    pub fn take_more(&mut self, id: RequestId) -> More {
        std::mem::take(&mut self.more[id])
    }

    pub fn pages(&self, id: RequestId) -> impl Iterator<Item = Transfer> {
        std::iter::once(self.all[id].first).chain(self.more[id].pages.iter().copied())
    }

    #[inline(always)]
    pub fn get(&mut self, id: RequestId) -> &mut Request {
        &mut self.all[id]
    }
}
