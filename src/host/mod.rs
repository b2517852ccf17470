//! What /proc and /sys say of a Linux machine. It only reads, and any file may be missing.

mod cgroup;
#[cfg(feature = "cli")]
mod storage;

use crate::units::Size;
use std::{fs, io::Read, path::PathBuf};
#[cfg(feature = "cli")]
pub use storage::SwapArea;

/// Far more than is wanted of any one file.
const MAX_BYTES: u64 = 1 << 20;

pub struct Host {
    /// The folder that holds `proc` and `sys`.
    root: PathBuf,
}

impl Host {
    pub fn at(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    pub fn text(&self, path: &str) -> Option<String> {
        let mut bytes = Vec::new();
        fs::File::open(self.root.join(path)).ok()?.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
        Some(String::from_utf8_lossy(&bytes).into())
    }

    pub fn number(&self, path: &str) -> Option<u64> {
        self.text(path)?.trim().parse().ok()
    }

    /// What follows `name` on the first line that starts with it.
    pub fn field(&self, path: &str, name: &str) -> Option<String> {
        self.text(path)?.lines().find_map(|line| Some(line.strip_prefix(name)?.trim().into()))
    }

    pub fn meminfo(&self, name: &str) -> Option<Size> {
        self.field("proc/meminfo", &format!("{name}:"))?.parse().ok()
    }

    /// The memory that this process could still be given.
    pub fn room(&self) -> Option<Size> {
        let swap = self.meminfo("SwapFree").map_or(0, |swap| swap.0);
        let free = self.meminfo("MemAvailable").map(|free| free.0.saturating_add(swap));
        let limits = self.field("proc/self/limits", "Max address space");
        let address_space = limits.and_then(|both| both.split_whitespace().next()?.parse().ok());
        [free, self.cgroup_memory(), address_space].into_iter().flatten().min().map(Size)
    }
}

#[cfg(feature = "cli")]
impl Host {
    pub fn page_size(&self) -> Option<Size> {
        let size: Size = self.field("proc/self/smaps", "KernelPageSize:")?.parse().ok()?;
        (size.0.is_power_of_two() && (1 << 12..=1 << 18).contains(&size.0)).then_some(size)
    }

    /// Those that this process may run on.
    pub fn cpus(&self) -> Option<u64> {
        let allowed = self.field("proc/self/status", "Cpus_allowed_list:");
        let lists = [allowed, self.text("sys/devices/system/cpu/online")];
        let listed = lists.iter().flatten().filter_map(|list| length_of(list)).min();
        let described = || {
            let text = self.text("proc/cpuinfo")?;
            Some(text.lines().filter(|line| line.starts_with("processor")).count() as u64)
        };
        listed.or_else(described).filter(|&count| count > 0)
    }

    pub fn numa_nodes(&self) -> Option<u64> {
        length_of(&self.text("sys/devices/system/node/online")?)
    }

    /// The word in brackets, as in `always [madvise] never`.
    pub fn choice(&self, path: &str) -> Option<String> {
        Some(self.text(path)?.split_once('[')?.1.split_once(']')?.0.into())
    }

    pub fn has_mglru(&self) -> Option<bool> {
        let Some(bits) = self.text("sys/kernel/mm/lru_gen/enabled") else {
            // A kernel that was built without it has the folder, but not the file.
            return self.root.join("sys/kernel/mm").is_dir().then_some(false);
        };
        Some(u64::from_str_radix(bits.trim().trim_start_matches("0x"), 16).ok()? & 1 == 1)
    }
}

/// How many numbers a list such as `0-3,8` stands for.
#[cfg(feature = "cli")]
fn length_of(list: &str) -> Option<u64> {
    let length = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(u64::from(last.parse::<u32>().ok()?.checked_sub(first.parse().ok()?)?) + 1)
    };
    list.trim().split(',').map(length).sum()
}
