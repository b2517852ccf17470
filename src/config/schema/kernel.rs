//! Whose memory manager is simulated. docs/linux.md says where each cost was measured.

use super::Memory;
use crate::units::Size;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum Kernel {
    /// The one that `replacement`, `pager` and the other settings put together.
    #[default]
    Generic,
    Linux(Box<Linux>),
}

impl Kernel {
    pub fn linux(&self) -> Option<&Linux> {
        if let Self::Linux(settings) = self { Some(settings) } else { None }
    }

    pub fn is_linux(&self) -> bool {
        self.linux().is_some()
    }
}

/// Linux 6.1. The first settings are the kernel's own, under its names and with its defaults.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Linux {
    pub swappiness: u64,
    /// Derived.
    pub min_free_kbytes: Option<u64>,
    pub watermark_scale_factor: u64,
    pub page_cluster: u64,
    pub read_ahead_kb: u64,
    pub mglru: bool,
    /// Memory that the machine has besides `memory`, and that is never free. The watermarks count it.
    pub reserved: Size,
    pub costs: Costs,
}

impl Default for Linux {
    fn default() -> Self {
        Self {
            swappiness: 60,
            min_free_kbytes: None,
            watermark_scale_factor: 10,
            page_cluster: 3,
            read_ahead_kb: 128,
            mglru: false,
            reserved: Size(0),
            costs: Costs::default(),
        }
    }
}

impl Linux {
    /// All of the machine's memory.
    pub fn zone_frames(&self, memory: &Memory) -> u64 {
        memory.frame_count().saturating_add(self.reserved.0 / memory.page_size.0.max(1))
    }

    /// `calculate_min_free_kbytes`.
    pub fn min_free_kbytes(&self, memory: &Memory) -> u64 {
        let kibibytes = self.zone_frames(memory).saturating_mul(memory.page_size.0) / 1024;
        self.min_free_kbytes.unwrap_or((kibibytes * 16).isqrt().clamp(128, 262_144))
    }

    /// `__setup_per_zone_wmarks`: the lowest mark, and the distance from each to the next.
    pub fn watermarks(&self, memory: &Memory) -> (u64, u64) {
        let min = self.min_free_kbytes(memory).saturating_mul(1024) / memory.page_size.0.max(1);
        let scaled = self.zone_frames(memory).saturating_mul(self.watermark_scale_factor) / 10_000;
        (min, scaled.max(min / 4).max(1))
    }
}

macro_rules! costs {
    ($($(#[$doc:meta])* $name:ident: $default:literal,)*) => {
        /// What the kernel's work takes, in instructions of `cpu.instruction` each.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct Costs {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl Default for Costs {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl Costs {
            pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> {
                [$((stringify!($name), self.$name),)*].into_iter()
            }
        }
    };
}

costs! {
    /// One tick of the timer.
    tick: 3_250,
    /// One that looks up a path or changes a mapping, and any other.
    heavy_call: 8_400,
    light_call: 570,
    /// With the exit and the wait.
    fork: 77_800,
    exec: 133_000,
    /// A new page of zeros, or of a page table.
    zero_fill: 2_010,
    /// A page copied on a write.
    copy: 3_420,
    /// Finding a faulting page and its neighbours in the page cache, and mapping each.
    file_fault: 590,
    map: 470,
    /// Mapping a page from the swap cache.
    swap_fault: 1_070,
    /// What starting a read and waiting for it adds to each kind of fault.
    file_miss: 5_820,
    swap_miss: 2_490,
    /// Emptying an entry of a page table at `munmap` or exit, and freeing an anonymous page then.
    release: 480,
    free: 840,
    /// One page of a `read`, of a `write`, and what a new page adds to that.
    read_call: 1_230,
    write_call: 2_850,
    new_file_page: 4_340,
    /// A request to the disk, with its interrupt.
    request: 10_400,
    /// What a request that had to wait adds: a thread starts it, and the disk idles meanwhile.
    dispatch: 7_350,
    /// Each page of a request.
    file_read: 3_710,
    swap_read: 5_380,
    write: 5_190,
    /// A run of reclaim, and each of its passes, apart from their pages.
    reclaim: 3_840,
    pass: 9_340,
    /// A page taken off a list, and put back.
    scan: 710,
    /// Reading an anonymous page's accessed bit, and a file page's in each area that could map it.
    check_anonymous: 640,
    check_file: 440,
    /// The same for unmapping.
    unmap_anonymous: 1_460,
    unmap_file: 760,
    /// Taking a page out of its cache, and freeing it.
    evict: 1_220,
    /// Under MGLRU: an entry of a page table looked at, and what a page's generation adds to `scan`.
    walk: 84,
    sort: 600,
    /// A page stored in zram, and loaded.
    compress: 43_900,
    decompress: 22_900,
    /// Not instructions: the frames that a process takes besides its pages and its lowest page tables.
    process_frames: 17,
}

impl Costs {
    /// What every fault takes, which is `cpu.fault` unless that is given.
    pub const FAULT: u64 = 1_240;
    /// The same for `cpu.context_switch`.
    pub const CONTEXT_SWITCH: u64 = 1_960;
}
