//! The recording's areas and pages, and how many address spaces hold each page.

use crate::{
    trace::{
        execution::{Area, AreaKind, Contents, Place},
        format::recorded::tables::Tables,
    },
    units::PageId,
};
use rustc_hash::FxHashMap;

/// An area with more pages in use stays whole, since each split goes through them all.
const MAX_SPLIT: usize = 4096;

#[derive(Clone, Copy, Default)]
struct State {
    holders: u32,
    /// It is anonymous and takes a frame.
    is_written: bool,
}

#[derive(Default)]
pub struct Pages {
    pub areas: Vec<Area>,
    places: Vec<Place>,
    states: Vec<State>,
    /// The last private or file area at each first page of each space, and the pages that nobody
    /// holds. Both are used again, so that a program that maps and unmaps in a loop has few.
    last_areas: FxHashMap<(u32, u64), u32>,
    released: FxHashMap<Place, PageId>,
    /// The pages of each mapped file's area.
    members: FxHashMap<u32, Vec<PageId>>,
    written: u64,
    most_written: u64,
}

impl Pages {
    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn add_area(&mut self, area: Area) -> u32 {
        self.areas.push(area);
        self.areas.len() as u32 - 1
    }

    /// The area of a new mapping.
    pub fn area_like(&mut self, area: Area) -> u32 {
        let key = (area.space, area.first_page);
        if let Some(&index) = self.last_areas.get(&key) {
            let last = &mut self.areas[index as usize];
            let is_plain = |area: &Area| area.file.is_none() && area.kind == AreaKind::Private;
            if is_plain(last) && is_plain(&area) || *last == area && area.file.is_some() {
                last.pages = last.pages.max(area.pages);
                last.is_executable |= area.is_executable;
                return index;
            }
        }
        let index = self.add_area(area);
        self.last_areas.insert(key, index);
        index
    }

    /// Its pages have moved, so the next mapping at its address is another area.
    pub fn note_move(&mut self, index: u32) {
        let area = &self.areas[index as usize];
        self.last_areas.remove(&(area.space, area.first_page));
    }

    /// Makes an area of a file's area's pages from `at` on.
    pub fn split(&mut self, index: u32, at: u64) -> Option<u32> {
        let lower = &mut self.areas[index as usize];
        let (file, first) = lower.file?;
        let members = self.members.entry(index).or_default();
        (members.len() <= MAX_SPLIT).then_some(())?;
        let moved: Vec<_> =
            members.extract_if(.., |page| self.places[*page as usize].offset >= at).collect();
        let (first_page, pages) = (lower.first_page + at, lower.pages - at);
        let upper = Area { first_page, pages, file: Some((file, first + at)), ..lower.clone() };
        lower.pages = at;
        let upper = self.add_area(upper);
        for &page in &moved {
            let place = &mut self.places[page as usize];
            self.released.remove(place);
            (place.area, place.offset) = (upper, place.offset - at);
        }
        self.members.insert(upper, moved);
        Some(upper)
    }

    /// A page with one holder.
    pub fn add(&mut self, place: Place) -> PageId {
        let page = self.released.remove(&place).unwrap_or_else(|| {
            let (page, area) = (self.places.len() as PageId, &self.areas[place.area as usize]);
            if area.file.is_some() && area.kind != AreaKind::Cached {
                self.members.entry(place.area).or_default().push(page);
            }
            self.places.push(place);
            self.states.push(State::default());
            page
        });
        self.hold(page);
        page
    }

    pub fn place(&self, page: PageId) -> Place {
        self.places[page as usize]
    }

    pub fn hold(&mut self, page: PageId) {
        self.states[page as usize].holders += 1;
    }

    pub fn has_other_holders(&self, page: PageId) -> bool {
        self.states[page as usize].holders > 1
    }

    pub fn is_written(&self, page: PageId) -> bool {
        self.states[page as usize].is_written
    }

    /// Of an anonymous page.
    pub fn note_write(&mut self, page: PageId) {
        let was_written = std::mem::replace(&mut self.states[page as usize].is_written, true);
        self.written += u64::from(!was_written);
        self.most_written = self.most_written.max(self.written);
    }

    /// Returns whether this was its last holder.
    pub fn let_go(&mut self, page: PageId) -> bool {
        let (state, place) = (&mut self.states[page as usize], self.places[page as usize]);
        state.holders -= 1;
        if state.holders == 0 {
            self.written -= u64::from(std::mem::take(&mut state.is_written));
            if matches!(place.contents, Contents::File | Contents::Zero) {
                self.released.insert(place, page);
            }
        }
        state.holders == 0
    }

    /// Areas that were never touched are left out. `tables` has the files already.
    pub fn finish(self, tables: &mut Tables) {
        let mut indices = vec![None; self.areas.len()];
        for place in self.places {
            let area = *indices[place.area as usize].get_or_insert_with(|| {
                let mut area = self.areas[place.area as usize].clone();
                if let (AreaKind::Cached, Some((file, _))) = (area.kind, area.file) {
                    area.pages = tables.files[file as usize].pages;
                }
                tables.areas.push(area);
                tables.areas.len() as u32 - 1
            });
            tables.places.push(Place { area, ..place });
        }
        tables.anonymous_pages = self.most_written;
    }
}
