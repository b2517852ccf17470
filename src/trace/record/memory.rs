//! Does what the kernel did with the program's mappings, so as to know what each page is.

use super::{
    files::Files,
    pages::Pages,
    space::{Entry, Mapping, Space},
};
use crate::{
    trace::{
        execution::{Area, AreaKind, Call, Contents, Place},
        fields::Access,
        format::recorded::{tables::Tables, timed::Writer},
        page_table::MAX_PAGES,
    },
    units::PageId,
};
use rustc_hash::FxHashMap;
use std::{
    collections::BTreeMap,
    io::{self, Write},
    ops::Range,
};

const EVERYTHING: Range<u64> = 0..1 << 56;

pub struct Memory<W: Write> {
    pub out: Writer<W>,
    pub files: Files,
    pub pages: Pages,
    spaces: Vec<Space>,
    /// By file, its area for reading and writing.
    cached: FxHashMap<u32, u32>,
    /// By area and offset, the pages that outlast any one page table: those of the areas above, and
    /// shared anonymous ones.
    lasting: FxHashMap<u32, BTreeMap<u64, PageId>>,
}

impl<W: Write> Memory<W> {
    pub fn new(out: Writer<W>, page_size: u64) -> Self {
        Self {
            out,
            files: Files::new(page_size),
            pages: Pages::default(),
            spaces: Vec::new(),
            cached: FxHashMap::default(),
            lasting: FxHashMap::default(),
        }
    }

    /// `None` if nothing of the program's is there: the page is Valgrind's, or the program crashes.
    #[inline]
    pub fn touch(&mut self, space: u32, number: u64, access: Access) -> Option<PageId> {
        let is_write = access == Access::Write;
        let page = match self.spaces[space as usize].entry(number) {
            Some(entry) if entry.is_writable || !is_write => entry.page,
            entry => self.fault(space, number, entry.map(|entry| entry.page), is_write)?,
        };
        self.out.touch(page, access);
        Some(page)
    }

    /// The first use of a page, or the first write to the `old` one there.
    #[cold]
    fn fault(
        &mut self,
        space: u32,
        number: u64,
        old: Option<PageId>,
        is_write: bool,
    ) -> Option<PageId> {
        let (first, mapping) = self.spaces[space as usize].mapping_at(number)?;
        let (area, offset) = (mapping.area, mapping.offset + number - first);
        let Area { file, kind, .. } = self.pages.areas[area as usize];
        let is_shared = kind == AreaKind::Shared;
        let new = |pages: &mut Pages, contents| pages.add(Place { area, offset, contents });
        if let Some((file, first)) = file {
            self.files.note_use(file, first + offset, is_write && is_shared);
        }
        let is_files = |page| self.pages.place(page).contents == Contents::File;
        let page = match old {
            Some(old) if is_shared => old,
            Some(old) if !is_files(old) && !self.pages.has_other_holders(old) => old,
            Some(old) => {
                let contents = match self.pages.is_written(old) {
                    true => Contents::CopyOf(old),
                    false if is_files(old) => Contents::CopyOfFile,
                    false => Contents::Zero,
                };
                self.release([old]);
                new(&mut self.pages, contents)
            }
            None if file.is_some() && is_write && !is_shared => {
                new(&mut self.pages, Contents::CopyOfFile)
            }
            None if file.is_some() => new(&mut self.pages, Contents::File),
            None if is_shared => {
                let page = self.lasting_page(Place { area, offset, contents: Contents::Zero });
                self.pages.hold(page);
                page
            }
            None => new(&mut self.pages, Contents::Zero),
        };
        if is_write && self.pages.place(page).contents != Contents::File {
            self.pages.note_write(page);
        }
        self.spaces[space as usize].set(number, Entry { page, is_writable: is_write });
        Some(page)
    }

    /// Whether a page would go to swap.
    pub fn is_anonymous(&self, space: u32, number: u64) -> bool {
        let entry = self.spaces[space as usize].entry(number);
        entry.is_some_and(|entry| self.pages.is_written(entry.page))
    }

    fn lasting_page(&mut self, place: Place) -> PageId {
        let pages = self.lasting.entry(place.area).or_default();
        *pages.entry(place.offset).or_insert_with(|| self.pages.add(place))
    }

    /// A system call reads or writes these pages of a file, which may be all that it has.
    pub fn transfer(&mut self, file: u32, pages: Range<u64>, access: Access, is_whole: bool) {
        if is_whole && access == Access::Write {
            self.files.note_whole_write(file);
        }
        let area = *self.cached.entry(file).or_insert_with(|| {
            let kind = AreaKind::Cached;
            self.pages.add_area(Area { file: Some((file, 0)), kind, ..Area::default() })
        });
        for offset in pages.take(MAX_PAGES + 1) {
            self.files.note_use(file, offset, access == Access::Write);
            let page = self.lasting_page(Place { area, offset, contents: Contents::File });
            self.out.touch(page, access);
        }
    }

    /// A file has lost its name or its contents. Whoever maps it still has its pages.
    pub fn discard(&mut self, file: u32) {
        if !self
            .mapped_areas()
            .any(|area| self.pages.areas[area as usize].file.is_some_and(|(at, _)| at == file))
        {
            self.out.call(Call::Discard(file));
        }
    }

    fn mapped_areas(&self) -> impl Iterator<Item = u32> {
        self.spaces.iter().flat_map(|space| space.mappings.values().map(|mapping| mapping.area))
    }

    fn release(&mut self, pages: impl IntoIterator<Item = PageId>) {
        let gone = pages.into_iter().filter(|&page| self.pages.let_go(page)).collect();
        self.out.call(Call::Release(gone));
    }

    pub fn drop_pages(&mut self, space: u32, range: Range<u64>) {
        let entries = self.spaces[space as usize].take_entries(range);
        self.release(entries.into_iter().map(|(_, entry)| entry.page));
    }

    pub fn map(
        &mut self,
        space: u32,
        range: Range<u64>,
        file: Option<(u32, u64)>,
        kind: AreaKind,
        is_executable: bool,
    ) {
        let (first_page, pages) = (range.start, range.end - range.start);
        self.unmap(space, range);
        let area =
            self.pages.area_like(Area { space, first_page, pages, file, kind, is_executable });
        let mapping = (pages > 0).then_some((first_page, Mapping { pages, area, offset: 0 }));
        self.spaces[space as usize].mappings.extend(mapping);
    }

    pub fn unmap(&mut self, space: u32, range: Range<u64>) {
        self.drop_pages(space, range.clone());
        for (_, Mapping { area, .. }) in self.take_mappings(space, range) {
            if self.lasting.contains_key(&area) && !self.mapped_areas().any(|other| other == area) {
                let pages = self.lasting.remove(&area).unwrap_or_default();
                self.release(pages.into_values());
            }
        }
    }

    fn take_mappings(&mut self, space: u32, range: Range<u64>) -> Vec<(u64, Mapping)> {
        if !range.is_empty() {
            self.cut(space, range.start);
            self.cut(space, range.end);
        }
        self.spaces[space as usize].take_mappings(range)
    }

    /// Makes `page` the first of a mapping. A file's area is split too, since the kernel reads and
    /// maps ahead only within one. Anonymous pieces would mostly be merged again.
    fn cut(&mut self, space: u32, page: u64) {
        let space = &mut self.spaces[space as usize];
        let Some((first, whole)) = space.mapping_at(page).filter(|(first, _)| *first < page) else {
            return;
        };
        let at = page - first;
        let is_all = whole.pages == self.pages.areas[whole.area as usize].pages;
        let upper = is_all.then(|| self.pages.split(whole.area, at)).flatten();
        let (area, offset) = upper.map_or((whole.area, whole.offset + at), |area| (area, 0));
        space.mappings.insert(first, Mapping { pages: at, ..whole });
        space.mappings.insert(page, Mapping { pages: whole.pages - at, area, offset });
    }

    pub fn protect(&mut self, space: u32, range: Range<u64>, is_executable: bool) {
        for page in [range.start, range.end] {
            let mapping = self.spaces[space as usize].mapping_at(page);
            if mapping.is_some_and(|(_, at)| self.pages.areas[at.area as usize].file.is_some()) {
                self.cut(space, page);
            }
        }
        let space = &self.spaces[space as usize];
        let start = space.mapping_at(range.start).map_or(range.start, |(first, _)| first);
        for mapping in space.mappings.range(start..range.end).map(|(_, mapping)| mapping) {
            self.pages.areas[mapping.area as usize].is_executable |= is_executable;
        }
    }

    /// Pages keep their ids and their area, which grows if it must.
    pub fn remap(&mut self, space: u32, from: Range<u64>, to: Range<u64>) {
        let kept = (from.end - from.start).min(to.end - to.start);
        self.unmap(space, from.start + kept..from.end);
        if from.start != to.start {
            let mappings = self.take_mappings(space, from.start..from.start + kept);
            let entries = self.spaces[space as usize].take_entries(from.start..from.start + kept);
            self.unmap(space, to.clone());
            let (space, moved) =
                (&mut self.spaces[space as usize], |page| page - from.start + to.start);
            entries.into_iter().for_each(|(page, entry)| space.set(moved(page), entry));
            for (first, mapping) in mappings {
                self.pages.note_move(mapping.area);
                space.mappings.insert(moved(first), mapping);
            }
        }
        let end = to.start + kept;
        self.unmap(space, end..to.end);
        let space = &mut self.spaces[space as usize];
        if let Some((first, mut last)) =
            space.mapping_at(end.wrapping_sub(1)).filter(|_| end < to.end)
        {
            last.pages = to.end - first;
            let area = &mut self.pages.areas[last.area as usize];
            area.pages = area.pages.max(last.offset + last.pages);
            space.mappings.insert(first, last);
        }
    }

    pub fn exec(&mut self) -> u32 {
        self.out.call(Call::Exec);
        self.spaces.push(Space::default());
        self.spaces.len() as u32 - 1
    }

    /// The child holds each anonymous page too, until one of the two writes to it. It maps files'
    /// pages as it uses them.
    pub fn fork(&mut self, parent: u32) -> u32 {
        self.out.call(Call::Fork);
        let (space, mut child) = (self.spaces.len() as u32, Space::default());
        let (parent, mut areas) = (&mut self.spaces[parent as usize], FxHashMap::default());
        for (&first, &mapping) in &parent.mappings {
            let area = *areas.entry(mapping.area).or_insert_with(|| {
                match &self.pages.areas[mapping.area as usize] {
                    Area { file: None, kind: AreaKind::Shared, .. } => mapping.area,
                    area => self.pages.add_area(Area { space, ..area.clone() }),
                }
            });
            child.mappings.insert(first, Mapping { area, ..mapping });
        }
        for (number, Entry { page, .. }) in parent.take_entries(EVERYTHING) {
            let entry = Entry { page, is_writable: false };
            parent.set(number, entry);
            if self.pages.place(page).contents != Contents::File {
                self.pages.hold(page);
                child.set(number, entry);
            }
        }
        self.spaces.push(child);
        space
    }

    pub fn end(&mut self, space: u32) {
        self.unmap(space, EVERYTHING);
        self.spaces[space as usize] = Space::default();
        self.out.call(Call::End(space));
    }

    pub fn finish(self, tables: &mut Tables) -> io::Result<W> {
        (tables.spaces, tables.files) = (self.spaces.len() as u32, self.files.finish());
        self.pages.finish(tables);
        self.out.finish(tables)
    }
}
