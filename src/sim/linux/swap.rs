//! Slots on swap, and the frames that zram takes to hold them.

use super::table::Shadow;
use crate::sim::ids::{Id, ObjectId};
use std::collections::VecDeque;

/// `SWAPFILE_CLUSTER` on x86-64.
const CLUSTER: u32 = 512;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SwapSlot(pub u32);

/// Where a page is known: an entry of a process's page table, or of a shared object's table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Home {
    pub object: ObjectId,
    pub page: u32,
}

impl Home {
    pub const NOWHERE: Self = Self { object: ObjectId(u32::MAX), page: 0 };

    pub fn is_somewhere(self) -> bool {
        self.object.index() != Self::NOWHERE.object.index()
    }
}

/// Slots go out in order within a cluster, so pages evicted together are written together.
pub struct Swap {
    capacity: u32,
    used: u32,
    /// Both grow as clusters are first needed.
    slots: Vec<(Home, Shadow)>,
    cluster_use: Vec<u16>,
    empty_clusters: VecDeque<u32>,
    next: u32,
}

impl Swap {
    pub fn new(capacity: u32) -> Self {
        let (slots, cluster_use, empty_clusters) = Default::default();
        Self { capacity, used: 0, slots, cluster_use, empty_clusters, next: 0 }
    }

    pub fn capacity(&self) -> u32 {
        self.capacity
    }

    pub fn free(&self) -> u32 {
        self.capacity - self.used
    }

    /// `vm_swap_full`: pages in memory then give up their slots.
    pub fn is_over_half_full(&self) -> bool {
        self.free() * 2 < self.capacity
    }

    pub fn claim(&mut self, home: Home) -> Option<SwapSlot> {
        if self.free() == 0 {
            return None;
        }
        loop {
            if self.next.is_multiple_of(CLUSTER) || self.next == self.capacity {
                self.next = self.next_cluster() * CLUSTER;
            }
            let slot = self.next;
            self.next += 1;
            if self.owner(SwapSlot(slot)).is_none() {
                self.slots[slot as usize].0 = home;
                self.cluster_use[(slot / CLUSTER) as usize] += 1;
                self.used += 1;
                return Some(SwapSlot(slot));
            }
        }
    }

    /// An empty one if there is any, or else the next, to search for gaps.
    fn next_cluster(&mut self) -> u32 {
        while let Some(cluster) = self.empty_clusters.pop_front() {
            if self.cluster_use[cluster as usize] == 0 {
                return cluster;
            }
        }
        let clusters = self.cluster_use.len() as u32;
        if clusters * CLUSTER < self.capacity {
            self.cluster_use.push(0);
            self.slots.extend([(Home::NOWHERE, Shadow::default()); CLUSTER as usize]);
            return clusters;
        }
        self.next.div_ceil(CLUSTER) % clusters
    }

    pub fn release(&mut self, slot: SwapSlot) {
        let cluster = slot.0 / CLUSTER;
        self.slots[slot.0 as usize].0 = Home::NOWHERE;
        self.used -= 1;
        self.cluster_use[cluster as usize] -= 1;
        if self.cluster_use[cluster as usize] == 0 && self.empty_clusters.back() != Some(&cluster) {
            self.empty_clusters.push_back(cluster);
        }
    }

    pub fn owner(&self, slot: SwapSlot) -> Option<Home> {
        self.slots.get(slot.0 as usize).map(|&(home, _)| home).filter(|home| home.is_somewhere())
    }

    pub fn shadow(&self, slot: SwapSlot) -> Shadow {
        self.slots[slot.0 as usize].1
    }

    pub fn set_shadow(&mut self, slot: SwapSlot, shadow: Shadow) {
        self.slots[slot.0 as usize].1 = shadow;
    }
}

/// Compressed pages, packed into frames.
pub struct Zram {
    ratio: f64,
    pub pages: u32,
}

impl Zram {
    pub fn new(ratio: f64) -> Self {
        Self { ratio, pages: 0 }
    }

    pub fn frames_for(&self, pages: u32) -> u32 {
        (f64::from(pages) / self.ratio).ceil() as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_go_out_in_order_and_gaps_are_used_only_when_no_cluster_is_empty() {
        let (mut swap, home) = (Swap::new(CLUSTER + 2), Home { object: ObjectId(0), page: 0 });
        let claim = |swap: &mut Swap| swap.claim(home).map(|slot| slot.0);
        assert!((0..CLUSTER).all(|slot| claim(&mut swap) == Some(slot)));
        swap.release(SwapSlot(7));
        let rest = [(); 4].map(|()| claim(&mut swap));
        assert_eq!(rest, [Some(CLUSTER), Some(CLUSTER + 1), Some(7), None]);
        assert!(swap.is_over_half_full() && swap.owner(SwapSlot(7)) == Some(home));
    }
}
