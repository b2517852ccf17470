//! What a recording knows besides its references: their times, where their pages lie, and what the
//! program asked of the kernel.
//!
//! A command and its children are one sequence of references, in the order in which they ran. Copying
//! on write is already worked out, so a copy is a page of its own and no private file page is written.

use crate::units::PageId;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Execution {
    /// With a window, only each page's first read and first write in so many instructions are kept.
    pub window: Option<u64>,
    /// By reference: the instructions from its start to the next one's, or to the end.
    pub instructions: Vec<u32>,
    pub files: Vec<File>,
    pub areas: Vec<Area>,
    /// By page id.
    pub places: Vec<Place>,
    /// In order, each with the number of references before it.
    pub calls: Vec<(u64, Call)>,
}

#[derive(Debug, Clone, Default, PartialEq)]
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
#[derive(Debug, Clone, Default, PartialEq)]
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum AreaKind {
    #[default]
    Private,
    Shared,
    /// It is not mapped. A reference to it is part of a system call that reads or writes the file.
    Cached,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub area: u32,
    pub offset: u64,
    pub contents: Contents,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
    /// So many system calls, of any kind.
    System(u32),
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
