//! Where a process's pages lie: its areas, the page tables that hold them, and the files behind them.

use crate::{
    config::{Backing, Mapping, Role, Scenario, Sharing},
    ordering::Order,
    sim::kinds::PageKind,
    trace::execution::{self, AreaKind, Contents, Execution},
    units::PageId,
    workload::AddressSpace,
};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use std::{collections::BTreeMap, ops::Range, sync::Arc};

/// The entries of one page of a page table.
pub const TABLE: u64 = 512;

/// A file, or anonymous memory that processes share.
#[derive(Debug, Clone)]
pub struct Described {
    pub name: Option<String>,
    pub pages: u64,
    pub kind: PageKind,
    /// It is not on the disk until it has been written.
    pub is_new: bool,
    /// Where its pages are those of a given reference string, their numbers.
    pub numbers: Option<Arc<[u64]>>,
}

impl Described {
    fn of(region: &Mapping) -> Self {
        let kind = PageKind::of(region.sharing, region.backing);
        Self {
            name: region.name.clone(),
            pages: region.pages,
            kind,
            is_new: false,
            numbers: region.numbers(),
        }
    }
}

/// The objects that processes share, in the scenario's order.
#[derive(Default)]
pub struct Catalogue {
    pub objects: Vec<Described>,
    /// Recorded files, by identity.
    files: FxHashMap<String, usize>,
}

impl Catalogue {
    pub fn new(scenario: &Scenario) -> Self {
        let all = scenario.objects();
        let files =
            all.iter().enumerate().filter_map(|(index, at)| Some((at.file.clone()?, index)));
        Self { objects: all.iter().map(Described::of).collect(), files: files.collect() }
    }

    /// The scenario knows only the pages that are used, and read-ahead needs the whole file.
    fn enter(&mut self, identity: &str, file: Described) -> Source {
        let index = *self.files.entry(identity.into()).or_insert(self.objects.len());
        match self.objects.get_mut(index) {
            Some(known) => *known = Described { pages: known.pages.max(file.pages), ..file },
            None => self.objects.push(file),
        }
        Source::Shared(index)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Anonymous,
    /// An index into the catalogue.
    Shared(usize),
    /// An index into the process's own files.
    Own(usize),
}

/// What the kernel calls a VMA.
#[derive(Debug, Clone)]
pub struct Area {
    pub source: Source,
    /// The kind of the anonymous pages that it has, or that writes to it make.
    pub private: Option<PageKind>,
    pub is_executable: bool,
    /// It is not mapped, and a reference to it is a system call.
    pub is_cached: bool,
    /// Areas with the same number were made from one open file, and read ahead as one.
    pub open_file: usize,
    /// Its address space, of which a recording with children has several.
    pub space: u32,
    pub name: Option<String>,
    pub numbers: Option<Arc<[u64]>>,
    pub segments: Range<usize>,
}

/// The part of an area that one page of the page table holds. Whatever the kernel does to a page's
/// neighbours stays within this.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Segment {
    /// Its place among the process's entries.
    pub first: u32,
    pub len: u32,
    pub address: u64,
    /// In its source, or in its area if that is anonymous.
    pub offset: u64,
    pub area: usize,
    pub table: usize,
}

impl Segment {
    pub fn entries(&self) -> Range<u32> {
        self.first..self.first + self.len
    }

    pub fn address_of(&self, entry: u32) -> u64 {
        self.address + u64::from(entry - self.first)
    }

    pub fn offset_of(&self, entry: u32) -> u64 {
        self.offset + u64::from(entry - self.first)
    }

    /// Its entries at some addresses.
    pub fn entries_at(&self, addresses: Range<u64>) -> Range<u32> {
        let entry =
            |at: u64| self.first + at.saturating_sub(self.address).min(self.len.into()) as u32;
        entry(addresses.start)..entry(addresses.end)
    }
}

#[derive(Default)]
pub struct Layout {
    pub areas: Vec<Area>,
    /// In the order of their entries.
    pub segments: Vec<Segment>,
    /// Each page of the page tables, as its address space and its first address over [`TABLE`].
    pub tables: IndexSet<(u32, u64)>,
    pub own_files: Vec<Described>,
    pub recording: Option<Recording>,
}

pub struct Recording {
    pub execution: Arc<Execution>,
    /// By page id.
    pub entries: Vec<u32>,
    /// By the recording's index.
    pub files: Vec<Source>,
}

impl Layout {
    pub fn new(role: &Role, catalogue: &mut Catalogue) -> Self {
        let mut layout = Self::default();
        match role.program.recording().and_then(|(trace, _)| trace.execution.clone()) {
            Some(execution) => layout.add_recording(execution, catalogue),
            None => layout.add_regions(role),
        }
        layout
    }

    fn add_regions(&mut self, role: &Role) {
        for (open_file, region) in role.regions.iter().enumerate() {
            let described = Described::of(region);
            let Described { name, kind, numbers, .. } = described.clone();
            let (source, private) = match (region.object, region.backing) {
                (Some(index), _) => (Source::Shared(index), kind.copy()),
                (None, Backing::File) => (self.add_own_file(described), None),
                (None, Backing::Anonymous) => (Source::Anonymous, Some(kind)),
            };
            let area = Area {
                source,
                private,
                is_executable: false,
                is_cached: false,
                open_file,
                space: 0,
                name,
                numbers,
                segments: 0..0,
            };
            let addresses = region.first_page..region.first_page + region.pages;
            let tables = addresses.start / TABLE..addresses.end.div_ceil(TABLE);
            self.add_area(area, addresses, 0, tables);
        }
    }

    fn add_own_file(&mut self, file: Described) -> Source {
        self.own_files.push(file);
        Source::Own(self.own_files.len() - 1)
    }

    /// It gets entries only in `tables`, since a program may reserve far more than it touches.
    fn add_area(
        &mut self,
        area: Area,
        addresses: Range<u64>,
        offset: u64,
        tables: impl Iterator<Item = u64>,
    ) {
        let first_segment = self.segments.len();
        for table in tables {
            let (start, end) =
                (addresses.start.max(table * TABLE), addresses.end.min((table + 1) * TABLE));
            self.segments.push(Segment {
                first: self.entries(),
                len: (end - start) as u32,
                address: start,
                offset: offset + start - addresses.start,
                area: self.areas.len(),
                table: if area.is_cached {
                    0
                } else {
                    self.tables.insert_full((area.space, table)).0
                },
            });
        }
        self.areas.push(Area { segments: first_segment..self.segments.len(), ..area });
    }

    fn add_recording(&mut self, execution: Arc<Execution>, catalogue: &mut Catalogue) {
        let files = self.add_files(&execution, catalogue);
        // After a fork two anonymous pages can live at one place, so the second is in a twin area.
        let mut twins = BTreeMap::<(u32, u32), Vec<usize>>::new();
        let mut taken = FxHashMap::<(u32, u64), u32>::default();
        for (page, place) in execution.places.iter().enumerate() {
            let earlier = (place.contents != Contents::File).then(|| {
                let count = taken.entry((place.area, place.offset)).or_default();
                std::mem::replace(count, *count + 1)
            });
            twins.entry((place.area, earlier.unwrap_or(0))).or_default().push(page);
        }

        let (mut entries, mut open_files) = (vec![0; execution.places.len()], IndexSet::new());
        for ((index, _), pages) in twins {
            let given = &execution.areas[index as usize];
            let source = given.file.map_or(Source::Anonymous, |(file, _)| files[file as usize]);
            let is_cached = given.kind == AreaKind::Cached;
            let is_private = source == Source::Anonymous || given.kind == AreaKind::Private;
            let area = Area {
                source,
                private: is_private.then_some(PageKind::PrivateAnonymous),
                is_executable: given.is_executable,
                is_cached,
                open_file: open_files.insert_full((given.space, source, is_cached)).0,
                space: given.space,
                name: given.file.map(|(file, _)| execution.files[file as usize].path.clone()),
                numbers: None,
                segments: 0..0,
            };
            let address = |page: usize| given.first_page + execution.places[page].offset;
            let mut tables: Vec<_> = pages.iter().map(|&page| address(page) / TABLE).collect();
            tables.order_by(Ord::cmp);
            tables.dedup();
            let offset = given.file.map_or(given.first_page, |(_, offset)| offset);
            self.add_area(
                area,
                given.first_page..given.first_page + given.pages,
                offset,
                tables.into_iter(),
            );
            for page in pages {
                let entry =
                    self.entry_at(self.areas.len() - 1, offset + execution.places[page].offset);
                entries[page] = entry.expect("a touched page has a table");
            }
        }
        self.recording = Some(Recording { execution, entries, files });
    }

    fn add_files(&mut self, execution: &Execution, catalogue: &mut Catalogue) -> Vec<Source> {
        let mut lengths: Vec<_> = execution.files.iter().map(|file| file.pages).collect();
        for place in &execution.places {
            if let Some((file, first)) = execution.areas[place.area as usize].file {
                lengths[file as usize] = lengths[file as usize].max(first + place.offset + 1);
            }
        }
        let add = |(file, pages): (&execution::File, u64)| {
            let kind = PageKind::of(
                if file.is_new { Sharing::Private } else { Sharing::Shared },
                Backing::File,
            );
            let described = Described {
                name: Some(file.path.clone()),
                pages,
                kind,
                is_new: file.is_new,
                numbers: None,
            };
            match file.is_new {
                true => self.add_own_file(described),
                false => catalogue.enter(&file.identity, described),
            }
        };
        execution.files.iter().zip(lengths).map(add).collect()
    }

    pub fn entries(&self) -> u32 {
        self.segments.last().map_or(0, |last| last.first + last.len)
    }

    /// The entry for a page of a process's references.
    #[inline(always)]
    pub fn entry_of(&self, page: PageId, space: &AddressSpace) -> u32 {
        match &self.recording {
            Some(recording) => recording.entries[page as usize],
            None => space.place(page) as u32,
        }
    }

    pub fn segment_index(&self, entry: u32) -> usize {
        self.segments.partition_point(|segment| segment.first <= entry) - 1
    }

    pub fn locate(&self, entry: u32) -> (Segment, &Area) {
        let segment = self.segments[self.segment_index(entry)];
        (segment, &self.areas[segment.area])
    }

    /// The entry through which an area would map a page of its source.
    pub fn entry_at(&self, area: usize, offset: u64) -> Option<u32> {
        let segments = &self.segments[self.areas[area].segments.clone()];
        let segment =
            segments[..segments.partition_point(|segment| segment.offset <= offset)].last()?;
        let within = offset - segment.offset;
        (within < segment.len.into()).then(|| segment.first + within as u32)
    }

    /// The pages that may come to need a slot on swap.
    pub fn anonymous_pages(&self) -> u64 {
        let segments = self.segments.iter().filter(|at| self.areas[at.area].private.is_some());
        segments.map(|segment| u64::from(segment.len)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::execution::Place;

    #[test]
    fn only_the_tables_that_a_recording_touches_have_entries_and_a_forked_copy_has_its_own() {
        let vast = execution::Area { first_page: 500, pages: 1 << 40, ..Default::default() };
        let place = |offset, contents| Place { area: 0, offset, contents };
        let places = vec![
            place(1 << 30, Contents::Zero),
            place(3, Contents::Zero),
            place(3, Contents::CopyOf(1)),
        ];
        let mut layout = Layout::default();
        let execution = Execution { areas: vec![vast], places, ..Default::default() };
        layout.add_recording(execution.into(), &mut Catalogue::default());
        assert_eq!(layout.recording.as_ref().unwrap().entries, [12 + 500, 3, 12 + 512 + 3]);
        assert_eq!((layout.entries(), layout.tables.len()), (12 + 512 + 12, 2));
        assert_eq!(layout.locate(3).0.entries_at(496..504), 0..4);
        assert_eq!(layout.entry_at(0, 9_000), None);
    }
}
