//! What a recording knows besides its references: their times, where their pages lie, and what the
//! program asked of the kernel.
//!
//! A command and its children are one sequence of references, in the order in which they ran. Copying
//! on write is already worked out, so a copy is a page of its own and no private file page is written.

use crate::units::PageId;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Execution {
    /// With a window, only each page's first read and first write in so many instructions are kept.
    pub window: Option<u64>,
    /// The most pages that one window uses. In fewer frames, what it leaves out could have faulted.
    pub window_pages: u64,
    /// What lzo-rle would leave of its anonymous memory, from 0 to 1, on average over the run.
    pub packed_share: Option<f64>,
    /// By reference: the instructions from its start to the next one's, or to the end.
    pub instructions: Vec<u32>,
    pub files: Vec<File>,
    pub areas: Vec<Area>,
    /// By page id.
    pub places: Vec<Place>,
    /// In order, each with the number of references before it.
    pub calls: Vec<(u64, Call)>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct File {
    pub path: String,
    /// The same in any recording of this very file, and different for any other.
    pub identity: String,
    /// Its greatest length.
    pub pages: u64,
    /// The program made it or emptied it. Each copy then has its own, with nothing to read at first.
    pub is_new: bool,
}

/// One mapping of one process, or one file as all of them read and write it.
///
/// The areas of a space may overlap, since addresses are used again and `mremap` leaves pages in their
/// area. A page that a fork left in two spaces stays in its first area, and may outlive that space.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Area {
    /// Its address space. Each fork and each exec starts one, counted from 0.
    pub space: u32,
    /// The number of its first page there.
    pub first_page: u64,
    pub pages: u64,
    /// An index into the files, and the page of it at which the area starts.
    pub file: Option<(u32, u64)>,
    pub kind: AreaKind,
    pub is_executable: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum AreaKind {
    #[default]
    Private,
    Shared,
    /// It is not mapped. A reference to it is part of a system call that reads or writes the file.
    Cached,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub area: u32,
    pub offset: u64,
    pub contents: Contents,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Contents {
    File,
    /// Anonymous, and zero until it is first written.
    Zero,
    /// Anonymous. Its first write copies the file's page at this place.
    CopyOfFile,
    /// Anonymous. Its first write copies this page, which a fork left in two address spaces.
    CopyOf(PageId),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Call {
    /// So many light system calls, such as `read`, `lseek` and `futex`.
    System(u32),
    /// So many that look up a path, open or close something, or change mappings. A fork or an exec
    /// counts as light, and has its own call.
    Heavy(u32),
    Fork,
    Exec,
    /// These pages are gone from their address spaces, by `munmap`, `brk`, `madvise`, exec or exit.
    /// An anonymous one is freed, and is zero if it is used again. A file's stays in the cache.
    Release(Vec<PageId>),
    /// An address space has ended, and its pages have been released.
    End(u32),
    /// A file has been deleted or emptied, so its cached pages need no writing.
    Discard(u32),
}

impl Execution {
    /// The file and the page of it that `page` is, unless it is anonymous.
    pub fn file_page(&self, page: PageId) -> Option<(u32, u64)> {
        let place = self.places[page as usize];
        let (file, first) = self.areas[place.area as usize].file?;
        (place.contents == Contents::File).then_some((file, first + place.offset))
    }

    /// All that it says, in pieces, for a digest.
    pub fn as_bytes(&self) -> impl Iterator<Item = Vec<u8>> {
        let Self { window, window_pages, packed_share, instructions, files, areas, places, calls } =
            self;
        let times = instructions.chunks(4096);
        let times = times.map(|block| block.iter().flat_map(|count| count.to_le_bytes()).collect());
        let text = std::iter::once(format!(
            "{window:?} {window_pages} {packed_share:?} {files:?} {areas:?}"
        ))
        .chain(places.chunks(4096).map(|block| format!("{block:?}")))
        .chain(calls.chunks(4096).map(|block| format!("{block:?}")));
        times.chain(text.map(String::into_bytes))
    }

    /// Makes the files, areas and places those of pages `factor` times as large. Returns each page's
    /// new id.
    pub(super) fn enlarge_pages(&mut self, factor: u64) -> Vec<PageId> {
        if factor == 1 {
            return (0..self.places.len() as PageId).collect();
        }
        let (mut places, mut ids) = (IndexSet::<_, FxBuildHasher>::default(), Vec::new());
        let start = |area: &Area| area.file.map_or(area.first_page, |(_, first)| first) % factor;
        for place in &self.places {
            let offset = (start(&self.areas[place.area as usize]) + place.offset) / factor;
            let contents = match place.contents {
                Contents::CopyOf(page) => Contents::CopyOf(ids[page as usize]),
                contents => contents,
            };
            ids.push(places.insert_full(Place { offset, contents, ..*place }).0 as PageId);
        }
        self.places = places.into_iter().collect();
        self.window_pages = self.window_pages.min(self.places.len() as u64);
        for area in &mut self.areas {
            area.pages = (start(area) + area.pages).div_ceil(factor);
            area.first_page /= factor;
            area.file.iter_mut().for_each(|(_, first)| *first /= factor);
        }
        self.files.iter_mut().for_each(|file| file.pages = file.pages.div_ceil(factor));
        ids
    }
}
