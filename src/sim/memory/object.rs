//! What pages belong to: a process's own object, or one that processes share.
//!
//! A process's object has an entry for every page that the process can name, so its table is the
//! process's page table. An entry for a shared page is a mapping, and the shared object's own table
//! says where that page is.

use crate::{
    config::Mapping,
    policy::Page,
    sim::{
        ids::ObjectId,
        io::Owner,
        meter::{Event, Kind},
        page_table::PageTable,
    },
    units::{Instant, PageId},
    workload::{AddressSpace, Heeds, Sampler},
};
use std::sync::Arc;

pub struct Object {
    pub space: AddressSpace,
    pub table: PageTable,
    pub sampler: Option<Box<Sampler>>,
    /// In the order of their pages.
    pub regions: Arc<[Mapping]>,
    /// Tells it from every other object of the run. A process's is its pid.
    pub serial: u64,
    /// Whose clock a policy ages its pages by. A shared object's is no process's, but the pool's.
    pub clock: u32,
    pub class: usize,
    pub locked_pages: u64,
    pub swap_pages: u64,
    /// Of a shared object: the processes that have it as a region, and the active ones of those.
    pub users: u32,
    pub active_users: u32,
}

impl Object {
    pub fn new(space: AddressSpace, regions: Arc<[Mapping]>, serial: u64, clock: u32) -> Self {
        let mut table = PageTable::default();
        table.cover(space.ids());
        Self {
            space,
            table,
            sampler: None,
            class: regions.first().map_or(0, |region| region.class),
            regions,
            serial,
            clock,
            locked_pages: 0,
            swap_pages: 0,
            users: 0,
            active_users: 0,
        }
    }

    /// For a slot with no process.
    pub fn vacant() -> Self {
        Self::new(AddressSpace::Dense { pages: 0 }, Arc::default(), u64::MAX, 0)
    }

    #[inline(always)]
    pub fn owner(&self, id: ObjectId) -> Owner {
        Owner { object: id, serial: self.serial as u32 }
    }

    #[inline(always)]
    pub fn is_pinned(&self, page: PageId) -> bool {
        self.locked_pages > 0 && self.space.is_among_first(page, self.locked_pages)
    }

    /// The page may be one of the slot's last process, which does no harm.
    pub fn disturb(&mut self, page: PageId, heeds: Heeds) {
        if let Some(sampler) = self.sampler.as_mut().filter(|_| (page as usize) < self.space.ids())
        {
            sampler.disturb(self.space.number(page), heeds);
        }
    }

    /// How a page is named to a policy.
    #[inline(always)]
    pub fn page_name(&self, page: PageId) -> Page {
        Page { key: self.serial << 32 | u64::from(page), owner: self.clock }
    }

    /// A pinned page is no business of the policy's.
    #[inline(always)]
    pub fn policy_page(&self, page: PageId) -> Option<Page> {
        (!self.is_pinned(page)).then(|| self.page_name(page))
    }

    /// The index of a page's region, and its offset in that.
    #[inline]
    pub fn locate(&self, page: PageId) -> (usize, u64) {
        let number = self.space.number(page);
        let index = self.regions.partition_point(|region| region.first_page <= number) - 1;
        (index, number - self.regions[index].first_page)
    }

    /// The id of a shared object's page.
    #[inline]
    pub fn page_at(&mut self, offset: u64) -> PageId {
        let page = self.space.id(offset);
        self.table.cover(self.space.ids());
        page
    }

    /// The page next to `page` in its region, one `step` up or down.
    pub fn neighbour(&mut self, page: PageId, step: i64) -> Option<PageId> {
        if self.regions.len() > 1 {
            let (region, offset) = self.locate(page);
            offset.checked_add_signed(step).filter(|&next| next < self.regions[region].pages)?;
        }
        let neighbour = self.space.neighbour(page, step);
        self.table.cover(self.space.ids());
        neighbour
    }

    pub fn event(&self, event: Kind, page: PageId, is_shared: bool, now: Instant) -> Event {
        let (index, offset) = self.locate(page);
        let region = &self.regions[index];
        Event {
            region: region.name.clone(),
            page: Some(region.number(offset)),
            ..Event::new(now, event, (!is_shared).then_some(self.serial))
        }
    }
}
