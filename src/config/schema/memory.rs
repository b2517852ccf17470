//! Memory, and how it is shared out and taken back.

use super::{one, yes};
use crate::{
    policy::PolicySpec,
    units::{Duration, FrameAmount, MemoryAmount, Size},
};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Memory {
    /// Exactly one of `frames` and `size` is given.
    pub frames: Option<u64>,
    pub size: Option<Size>,
    pub page_size: Size,
    /// Room on swap for anonymous pages. Without it, there is no bound.
    pub swap_pages: Option<u64>,
    /// Whether a freed frame keeps its page until it is reused.
    pub rescue: bool,
    /// Pages read beyond the faulting one when faults are sequential.
    pub read_ahead: u64,
    pub compressed_swap: CompressedSwap,
    /// Whether results are worded in sizes, and not in frames. Derived: whether memory is a size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub show_sizes: Option<bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum CompressedSwap {
    #[default]
    Off,
    /// Swap is in memory, in place of the disk.
    Zram {
        /// How many pages one frame holds. Derived.
        ratio: Option<f64>,
    },
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            frames: None,
            size: None,
            page_size: Size(4096),
            swap_pages: None,
            rescue: true,
            read_ahead: 0,
            compressed_swap: CompressedSwap::Off,
            show_sizes: None,
        }
    }
}

impl Memory {
    /// The number of frames, however it was given.
    pub fn frame_count(&self) -> u64 {
        let from_size = || self.size?.0.checked_div(self.page_size.0);
        self.frames.or_else(from_size).unwrap_or(0)
    }
}

/// Processes whose memory is counted and limited together, as in a Linux memory cgroup.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub name: String,
    /// With no more than this, it gives up pages only when nothing else can.
    #[serde(default)]
    pub low: Option<MemoryAmount>,
    /// At this it replaces its own pages. If it cannot, it grows and is slowed.
    #[serde(default)]
    pub high: Option<MemoryAmount>,
    /// At this it replaces its own pages. If it cannot, it loses a process.
    #[serde(default)]
    pub max: Option<MemoryAmount>,
}

impl Group {
    /// `[low, high, max]`.
    pub fn in_frames(&self, memory: &Memory) -> [Option<u64>; 3] {
        let frames = |amount: MemoryAmount| amount.of(memory.frame_count(), memory.page_size);
        [self.low, self.high, self.max].map(|limit| limit.map(frames))
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Replacement {
    pub policy: PolicySpec,
    pub scope: Scope,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Scope {
    #[default]
    Global,
    Local(Allocation),
}

/// How many frames each active process may hold under a local scope.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Allocation {
    Equal,
    Fixed(u64),
    /// In proportion to the size of its address space.
    Proportional,
    /// In proportion to 1 + its priority above the lowest of any class.
    Priority,
    /// Grows when its faults per second of virtual time pass `high`, and shrinks below `low`.
    /// Both are derived.
    Pff {
        low: Option<f64>,
        high: Option<f64>,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Pager {
    #[default]
    Off,
    Watermarks(Watermarks),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Watermarks {
    /// The three marks are derived, from memory and from those that are given.
    pub min: Option<FrameAmount>,
    pub low: Option<FrameAmount>,
    pub high: Option<FrameAmount>,
    /// Pages reclaimed between looks at the watermarks.
    #[serde(default = "one")]
    pub batch: u64,
    /// CPU time for each page that the pager looks at.
    #[serde(default)]
    pub scan_cost: Duration,
    /// With a period, the pager wakes on this timer and not when free frames fall below `low`.
    pub period: Option<Duration>,
    /// Whether frames being written count towards `high`.
    #[serde(default = "yes")]
    pub count_writes: bool,
    /// Whether it works as Linux does, in passes that double in length, and looks at the
    /// watermarks only between them.
    #[serde(default)]
    pub escalate: bool,
    /// Whether a frame is freed as its write ends. Otherwise it waits, still holding its page, for
    /// the pager's next run, as in Linux. With `count_writes` it is always freed.
    #[serde(default = "yes")]
    pub free_written: bool,
}

impl Watermarks {
    /// `[min, low, high]` in a memory of `frames`. Marks left out stand as 1 : 4 : 8 to those
    /// given, or to a `high` of 1/32 of memory.
    pub fn levels(&self, frames: u64) -> [u64; 3] {
        let [min, low, high] = [self.min, self.low, self.high].map(|mark| Some(mark?.of(frames)));
        let low = low.unwrap_or(match (min, high) {
            (Some(min), Some(high)) => min.midpoint(high),
            (Some(min), None) => min.saturating_mul(4).max(1),
            (None, Some(high)) => high / 2,
            (None, None) => (frames / 64).max(1),
        });
        [min.unwrap_or(low / 4), low, high.unwrap_or(low.saturating_mul(2))]
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Writeback {
    /// The most writes that may be queued at the disk or in service.
    pub queue_depth: u64,
    /// The most pages in one write: a page and its dirty neighbours.
    pub cluster: u64,
    pub flusher: Flusher,
    /// A process that dirties a page waits while more than this is dirty or being written.
    pub dirty_limit: Option<FrameAmount>,
}

impl Default for Writeback {
    fn default() -> Self {
        Self { queue_depth: 32, cluster: 1, flusher: Flusher::Off, dirty_limit: None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Flusher {
    Off,
    Background(Background),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Background {
    /// How often the flusher looks for old pages.
    pub period: Duration,
    /// It writes pages that have been dirty for this long.
    pub age: Duration,
    /// It also writes the oldest whenever more than this is dirty.
    pub dirty: FrameAmount,
}

impl Default for Background {
    fn default() -> Self {
        Self {
            period: Duration::millis(5_000),
            age: Duration::millis(30_000),
            dirty: FrameAmount::Percent(10.0),
        }
    }
}
