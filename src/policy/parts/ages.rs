//! The ages of pages, each on the clock of the process that owns it.
//!
//! A process's pages all age together, so each owner has a list in order of age, and only the
//! fronts of the lists of owners that have run need a look.

use super::Ranking;
use crate::policy::{Context, Page, Slot, grown};
use std::cmp::Reverse;

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    stamp: u64,
    owner: u32,
    /// Neighbours in the owner's ring of young pages.
    prev: Slot,
    next: Slot,
    is_young: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Owner {
    oldest: Option<Slot>,
    is_stale: bool,
}

/// A page is young from when it is stamped until [`Ages::expire`] finds it too old.
#[derive(Debug, Default)]
pub struct Ages {
    pages: Vec<Entry>,
    owners: Vec<Owner>,
    /// Owners whose clocks or oldest pages may have changed since `expire`.
    stale: Vec<u32>,
    /// Owners by the age of their oldest young page.
    ranking: Ranking<Reverse<u64>>,
}

impl Ages {
    /// Notes who owns a new page, which must be stamped next.
    pub fn adopt(&mut self, slot: Slot, page: Page, cx: &Context) -> u32 {
        // A pool of one process would otherwise pay for all the processes before it.
        let owner = if cx.clocks.is_empty() { 0 } else { page.owner };
        grown(&mut self.owners, owner);
        grown(&mut self.pages, slot).owner = owner;
        owner
    }

    #[inline]
    pub fn owner(&self, slot: Slot) -> u32 {
        self.pages[slot as usize].owner
    }

    #[inline]
    pub fn stamp_of(&self, slot: Slot) -> u64 {
        self.pages[slot as usize].stamp
    }

    #[inline]
    pub fn is_young(&self, slot: Slot) -> bool {
        self.pages[slot as usize].is_young
    }

    /// Notes that an owner's clock has moved.
    #[inline]
    pub fn touch(&mut self, owner: u32) {
        if !std::mem::replace(&mut self.owners[owner as usize].is_stale, true) {
            self.stale.push(owner);
        }
    }

    /// The same for a process that may have no page here. The last owner may be the pool's own
    /// clock, which moves with every process's.
    pub fn touch_if_known(&mut self, owner: u32) {
        let known = self.owners.len() as u32;
        [owner, known.wrapping_sub(1)]
            .into_iter()
            .filter(|&one| one < known)
            .for_each(|one| self.touch(one));
    }

    /// Makes a page its owner's youngest.
    pub fn stamp(&mut self, slot: Slot, now: u64) {
        self.remove(slot);
        let owner = self.owner(slot);
        let next = *self.owners[owner as usize].oldest.get_or_insert(slot);
        let prev = if next == slot { slot } else { self.pages[next as usize].prev };
        self.pages[slot as usize] = Entry { stamp: now, owner, prev, next, is_young: true };
        self.pages[prev as usize].next = slot;
        self.pages[next as usize].prev = slot;
    }

    /// Takes a page out of the young ones, if it is one.
    pub fn remove(&mut self, slot: Slot) {
        let Entry { owner, prev, next, is_young, .. } = self.pages[slot as usize];
        self.touch(owner);
        if is_young {
            self.pages[slot as usize].is_young = false;
            self.pages[prev as usize].next = next;
            self.pages[next as usize].prev = prev;
            let oldest = &mut self.owners[owner as usize].oldest;
            if *oldest == Some(slot) {
                *oldest = (next != slot).then_some(next);
            }
        }
    }

    /// Hands over the pages whose age has reached `limit`, each owner's oldest first.
    pub fn expire(&mut self, limit: u64, clock: impl Fn(u32) -> u64, mut old: impl FnMut(Slot)) {
        while let Some(owner) = self.stale.pop() {
            self.ranking.remove(owner);
            while let Some(slot) = self.owners[owner as usize].oldest {
                let age = clock(owner).saturating_sub(self.stamp_of(slot));
                if age < limit {
                    self.ranking.set(owner, Reverse(age));
                    break;
                }
                self.remove(slot);
                old(slot);
            }
            self.owners[owner as usize].is_stale = false;
        }
    }

    /// The oldest young page that is not locked. Call `expire` first.
    pub fn oldest(&mut self, cx: &Context) -> Option<Slot> {
        let (pages, owners) = (&self.pages, &self.owners);
        let unlocked = |owner: u32| {
            let oldest = owners[owner as usize].oldest?;
            let next =
                |&slot: &Slot| Some(pages[slot as usize].next).filter(|&next| next != oldest);
            std::iter::successors(Some(oldest), next).find(|&slot| !cx.is_locked(slot))
        };
        let owner = self.ranking.take_lowest(|owner| unlocked(owner).is_none())?;
        let slot = unlocked(owner);
        self.touch(owner);
        slot
    }
}
