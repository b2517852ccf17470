//! Swap, and the disk that paging goes to.

use super::Host;
use crate::{ordering::Order, units::Size};
use std::fs;

/// How the names of disks begin, the likeliest to hold the system first.
const DISKS: [&str; 5] = ["nvme", "sd", "vd", "xvd", "mmcblk"];

pub struct SwapArea {
    /// A device or a file.
    pub path: String,
    pub size: Size,
    pub priority: i64,
}

impl SwapArea {
    /// The name of its device, if that is zram.
    pub fn zram(&self) -> Option<&str> {
        self.path.strip_prefix("/dev/").or(self.path.strip_prefix('/')).filter(|name| {
            name.strip_prefix("zram").is_some_and(|number| number.parse::<u32>().is_ok())
        })
    }
}

impl Host {
    /// In the order in which the kernel fills them.
    pub fn swap_areas(&self) -> Option<Vec<SwapArea>> {
        let area = |line: &str| {
            let fields: Vec<_> = line.split_whitespace().collect();
            let [path, .., size, _, priority] = fields[..] else { return None };
            let size = Size(size.parse::<u64>().ok()?.checked_mul(1024)?);
            Some(SwapArea { path: path.into(), size, priority: priority.parse().ok()? })
        };
        let text = self.text("proc/swaps").filter(|text| text.starts_with("Filename"))?;
        let mut areas = text.lines().skip(1).map(area).collect::<Option<Vec<_>>>()?;
        areas.order_by_key(|area| std::cmp::Reverse(area.priority));
        Some(areas)
    }

    /// The pages that a frame of zram holds, if it holds enough to tell.
    pub fn zram_ratio(&self, device: &str) -> Option<f64> {
        const ENOUGH: u64 = 16 << 20;
        let text = self.text(&format!("sys/block/{device}/mm_stat"))?;
        let mut figures = text.split_whitespace().map(|figure| figure.parse::<u64>().ok());
        let (stored, taken) = (figures.next()??, figures.nth(1)??);
        (stored >= ENOUGH && taken > 0).then(|| stored as f64 / taken as f64)
    }

    /// The name of the disk with the first swap partition, or with the root, or else the likeliest.
    pub fn paging_disk(&self) -> Option<String> {
        let entries = fs::read_dir(self.root.join("sys/block")).ok()?.flatten();
        let ranked = |name: String| {
            let rank = DISKS.iter().position(|start| name.starts_with(start))?;
            name.chars().all(|c| c.is_ascii_alphanumeric()).then_some((rank, name))
        };
        let mut disks: Vec<_> =
            entries.filter_map(|entry| ranked(entry.file_name().into_string().ok()?)).collect();
        disks.order_by(Ord::cmp);
        let mounts = self.text("proc/mounts").unwrap_or_default();
        let root = mounts.lines().rev().find_map(|line| Some(line.split_once(" / ")?.0.to_owned()));
        let devices = self.swap_areas().into_iter().flatten().map(|area| area.path).chain(root);
        let holder = |device: String| {
            let holders =
                disks.iter().filter(|(_, disk)| device.starts_with(&format!("/dev/{disk}")));
            holders.max_by_key(|(_, disk)| disk.len())
        };
        devices.filter_map(holder).chain(&disks).next().map(|(_, name)| name.clone())
    }
}
