//! Shared pages that one process is bringing in, and the others that wait for them.

use crate::{
    sim::ids::{ObjectId, Waiter},
    units::PageId,
};
use rustc_hash::FxHashMap;

pub type SharedPage = (ObjectId, PageId);

pub struct Arrival {
    pub is_refault: bool,
    /// Each with the page's id in its own page table.
    pub followers: Vec<(Waiter, PageId)>,
}

/// A page is here from its fault, which may be before it has a frame, so that it is read once.
#[derive(Default)]
pub struct Arrivals(FxHashMap<SharedPage, Arrival>);

impl Arrivals {
    pub fn begin(&mut self, page: SharedPage, is_refault: bool) {
        self.0.insert(page, Arrival { is_refault, followers: Vec::new() });
    }

    pub fn contains(&self, page: SharedPage) -> bool {
        self.0.contains_key(&page)
    }

    pub fn get_mut(&mut self, page: SharedPage) -> Option<&mut Arrival> {
        self.0.get_mut(&page)
    }

    #[must_use]
    pub fn end(&mut self, page: SharedPage) -> Arrival {
        self.0.remove(&page).expect("the page was on its way")
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.0.len()
    }
}
