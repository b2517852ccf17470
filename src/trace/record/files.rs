//! The files that the recorded processes map, read and write.

use crate::trace::execution::File;
use rustc_hash::FxHashMap;

/// A device, and an inode on it.
pub type Inode = (u64, u64);

pub struct Status {
    pub inode: Inode,
    pub bytes: u64,
    pub modified: u64,
    pub has_name: bool,
}

struct Entry {
    file: File,
    inode: Inode,
    is_used: bool,
    is_written: bool,
    is_deleted: bool,
}

pub struct Files {
    page_size: u64,
    entries: Vec<Entry>,
    by_inode: FxHashMap<Inode, u32>,
}

impl Files {
    pub fn new(page_size: u64) -> Self {
        Self { page_size, entries: Vec::new(), by_inode: FxHashMap::default() }
    }

    /// The file's index. The path may be empty if it has been seen before.
    pub fn see(&mut self, status: Status, path: &[u8]) -> u32 {
        let Status { inode, bytes, modified, has_name } = status;
        let known = self.by_inode.get(&inode).copied();
        // A deleted file's inode goes to the next that is made.
        let known = known.filter(|&index| !(has_name && self.entries[index as usize].is_deleted));
        let index = known.unwrap_or_else(|| {
            // A device's number can change from one boot or container to the next.
            let identity = format!("{}-{bytes}-{modified}", inode.1);
            let path = String::from_utf8_lossy(path).into();
            self.add(inode, File { path, identity, pages: 0, is_new: false })
        });
        let file = &mut self.entries[index as usize].file;
        file.pages = file.pages.max(bytes.div_ceil(self.page_size));
        index
    }

    fn add(&mut self, inode: Inode, file: File) -> u32 {
        self.by_inode.insert(inode, self.entries.len() as u32);
        self.entries.push(Entry {
            file,
            inode,
            is_used: false,
            is_written: false,
            is_deleted: false,
        });
        self.entries.len() as u32 - 1
    }

    pub fn path(&self, index: u32) -> &str {
        &self.entries[index as usize].file.path
    }

    pub fn note_use(&mut self, index: u32, page: u64, is_write: bool) {
        let entry = &mut self.entries[index as usize];
        (entry.is_used, entry.is_written) = (true, entry.is_written || is_write);
        entry.file.pages = entry.file.pages.max(page + 1);
    }

    /// The file had nothing before this write, unless it has been used. So it is with a shell's `>`.
    pub fn note_whole_write(&mut self, index: u32) {
        let entry = &mut self.entries[index as usize];
        entry.file.is_new |= !entry.is_used;
    }

    /// Returns the file whose written pages are lost, if there is one.
    pub fn empty(&mut self, index: u32) -> Option<u32> {
        let entry = &mut self.entries[index as usize];
        let lost = entry.is_written.then_some(index);
        if entry.is_used && !entry.file.is_new || entry.is_deleted {
            // What was read of it stays the file that all copies share.
            let (inode, file) =
                (entry.inode, File { pages: 0, is_new: true, ..entry.file.clone() });
            self.add(inode, file);
        } else {
            (entry.file.is_new, entry.is_written) = (true, false);
        }
        lost
    }

    /// Returns the file whose written pages are lost, if there is one.
    pub fn delete(&mut self, inode: Inode) -> Option<u32> {
        let index = *self.by_inode.get(&inode)?;
        let entry = &mut self.entries[index as usize];
        entry.is_deleted = true;
        std::mem::take(&mut entry.is_written).then_some(index)
    }

    pub fn finish(self) -> Vec<File> {
        let file = |(index, Entry { mut file, .. })| {
            if file.is_new {
                file.identity += &format!("-new-{index}");
            }
            file
        };
        self.entries.into_iter().enumerate().map(file).collect()
    }
}
