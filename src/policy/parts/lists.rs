//! Doubly linked lists threaded through one array, with every operation in constant time.

use crate::policy::{Context, Slot, grown};

#[derive(Debug, Clone, Copy, Default)]
struct Link {
    prev: u32,
    next: u32,
}

/// `N` lists over the same slots, each slot on at most one. The front is the oldest end.
///
/// The first `N` links are the lists' heads, so that no operation tests for an empty list.
#[derive(Debug, Clone)]
pub struct Lists<const N: usize = 1> {
    links: Vec<Link>,
}

impl<const N: usize> Default for Lists<N> {
    fn default() -> Self {
        Self { links: (0..N as u32).map(|head| Link { prev: head, next: head }).collect() }
    }
}

impl<const N: usize> Lists<N> {
    #[inline]
    fn slot(node: u32) -> Option<Slot> {
        node.checked_sub(N as u32)
    }

    #[inline]
    fn node(slot: Slot) -> u32 {
        slot + N as u32
    }

    #[inline]
    pub fn front(&self, list: usize) -> Option<Slot> {
        Self::slot(self.links[list].next)
    }

    #[inline]
    pub fn next(&self, slot: Slot) -> Option<Slot> {
        Self::slot(self.links[Self::node(slot) as usize].next)
    }

    pub fn iter(&self, list: usize) -> impl Iterator<Item = Slot> {
        std::iter::successors(self.front(list), |&slot| self.next(slot))
    }

    #[inline]
    pub fn push_back(&mut self, list: usize, slot: Slot) {
        grown(&mut self.links, Self::node(slot));
        self.link_before(list as u32, Self::node(slot));
    }

    #[inline]
    pub fn prefetch(&self, slot: Slot) {
        crate::prefetch::prefetch(&self.links, Self::node(slot));
    }

    #[inline]
    pub fn remove(&mut self, slot: Slot) {
        self.unlink(Self::node(slot));
    }

    /// Moves a slot from whichever list holds it.
    #[inline]
    pub fn move_to_back(&mut self, list: usize, slot: Slot) {
        let node = Self::node(slot);
        if self.links[list].prev != node {
            self.unlink(node);
            self.link_before(list as u32, node);
        }
    }

    /// Turns a list as a ring until `slot` is at the front, and removes it: the head takes its place.
    #[inline]
    pub fn rotate_and_remove(&mut self, list: usize, slot: Slot) {
        let (head, node) = (list as u32, Self::node(slot) as usize);
        self.unlink(head);
        let Link { prev, next } = self.links[node];
        self.links[prev as usize].next = head;
        self.links[next as usize].prev = head;
        // Read again: if it was alone, it has just been made to point at the head.
        self.links[list] = self.links[node];
    }

    /// Removes the oldest slot that is not locked. Locked ones keep their places.
    #[inline]
    pub fn take_oldest(&mut self, list: usize, cx: &Context) -> Option<Slot> {
        let slot = self.iter(list).find(|&slot| !cx.is_locked(slot))?;
        self.remove(slot);
        Some(slot)
    }

    #[inline]
    fn unlink(&mut self, node: u32) {
        let Link { prev, next } = self.links[node as usize];
        self.links[prev as usize].next = next;
        self.links[next as usize].prev = prev;
    }

    #[inline]
    fn link_before(&mut self, next: u32, node: u32) {
        let prev = std::mem::replace(&mut self.links[next as usize].prev, node);
        self.links[prev as usize].next = node;
        self.links[node as usize] = Link { prev, next };
    }
}
