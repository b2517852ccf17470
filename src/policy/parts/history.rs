//! What a policy remembers of pages that it has evicted.

use super::Queues;
use crate::{policy::grown, prefetch::prefetch};
use rustc_hash::FxHashMap;

/// Keys below this index an array, which spares a replay any hashing.
const DENSE_KEYS: u64 = 1 << 26;

/// `N` queues of page keys, oldest first, each key with a `T`.
#[derive(Debug, Default)]
pub struct History<const N: usize = 1, T = ()> {
    order: Queues<N>,
    entries: Vec<(u64, T)>,
    vacant: Vec<u32>,
    /// A key's entry plus 1, or 0.
    dense: Vec<u32>,
    sparse: FxHashMap<u64, u32>,
}

impl<const N: usize, T: Copy + Default> History<N, T> {
    #[inline]
    pub fn len(&self, queue: usize) -> usize {
        self.order.len(queue)
    }

    #[inline]
    fn entry(&self, key: u64) -> Option<u32> {
        match key {
            ..DENSE_KEYS => self.dense.get(key as usize)?.checked_sub(1),
            _ => self.sparse.get(&key).copied(),
        }
    }

    /// The queue that holds `key`.
    #[inline]
    pub fn holder(&self, key: u64) -> Option<usize> {
        self.entry(key).map(|entry| self.order.holder(entry))
    }

    #[inline]
    pub fn oldest(&self, queue: usize) -> Option<T> {
        self.order.front(queue).map(|entry| self.entries[entry as usize].1)
    }

    /// Adds a key that it does not hold.
    #[inline]
    pub fn remember(&mut self, queue: usize, key: u64, value: T) {
        debug_assert!(self.entry(key).is_none());
        let entry = self.vacant.pop().unwrap_or(self.entries.len() as u32);
        *grown(&mut self.entries, entry) = (key, value);
        self.order.push_back(queue, entry);
        match key {
            ..DENSE_KEYS => *grown(&mut self.dense, key as u32) = entry + 1,
            _ => _ = self.sparse.insert(key, entry),
        }
    }

    /// Removes `key`, if it is there.
    #[inline]
    pub fn take(&mut self, key: u64) -> Option<T> {
        self.entry(key).map(|entry| self.forget(entry))
    }

    /// Forgets a queue's oldest keys until at most `most` are left, and returns how many went.
    #[inline]
    pub fn trim(&mut self, queue: usize, most: usize) -> usize {
        let excess = self.len(queue).saturating_sub(most);
        while self.len(queue) > most
            && let Some(entry) = self.order.front(queue)
        {
            self.forget(entry);
            if let Some(next) = self.order.front(queue) {
                prefetch(&self.entries, next);
                self.order.prefetch(next);
            }
        }
        excess
    }

    #[inline]
    fn forget(&mut self, entry: u32) -> T {
        let (key, value) = self.entries[entry as usize];
        match key {
            ..DENSE_KEYS => self.dense[key as usize] = 0,
            _ => _ = self.sparse.remove(&key),
        }
        self.order.remove(entry);
        self.vacant.push(entry);
        value
    }
}
