//! The most that a config may ask for. docs/config.md states each.

pub const MAX_FILE_BYTES: u64 = 16 << 20;
/// Of brackets in a file.
pub const MAX_DEPTH: usize = 32;
/// Names and values in one file, and values in one list with ranges.
pub const MAX_VALUES: usize = 1_000_000;

pub const MAX_FRAMES: u64 = 1 << 26;
/// About what the host needs for each frame that is used, and each page.
pub const BYTES_A_FRAME: u64 = 64;
pub const BYTES_A_PAGE: u64 = 16;
pub const MAX_PAGE_SIZE: u64 = 1 << 30;
pub const MAX_PROCESSES: u64 = 100_000;
pub const MAX_CLASSES: u64 = 1_000;
pub const MAX_CPUS: u64 = 1_024;
/// Of one `Mix`, those of the mixtures within it included.
pub const MAX_PARTS: u64 = 1_000;
/// Pages in the localities and LRU stacks of all processes together.
pub const MAX_LISTED_TOTAL: u64 = 1 << 27;
/// Channels of a disk, and pages in one cluster, batch or read-ahead.
pub const MAX_BATCH: u64 = 65_536;
pub const MAX_REPS: u64 = 10_000;
