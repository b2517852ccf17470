//! Lists that know their lengths, and which of them holds a slot.

use super::{Lists, PATIENCE};
use crate::{
    policy::{Context, Slot, grown},
    prefetch::prefetch,
};

#[derive(Debug, Clone)]
pub struct Queues<const N: usize> {
    lists: Lists<N>,
    holder: Vec<u8>,
    lens: [usize; N],
}

impl<const N: usize> Default for Queues<N> {
    fn default() -> Self {
        Self { lists: Lists::default(), holder: Vec::new(), lens: [0; N] }
    }
}

impl<const N: usize> Queues<N> {
    #[inline]
    pub fn len(&self, queue: usize) -> usize {
        self.lens[queue]
    }

    #[inline]
    pub fn total(&self) -> usize {
        self.lens.iter().sum()
    }

    #[inline]
    pub fn holder(&self, slot: Slot) -> usize {
        self.holder[slot as usize].into()
    }

    #[inline]
    pub fn front(&self, queue: usize) -> Option<Slot> {
        self.lists.front(queue)
    }

    #[inline(always)]
    pub fn push_back(&mut self, queue: usize, slot: Slot) {
        *grown(&mut self.holder, slot) = queue as u8;
        self.lens[queue] += 1;
        self.lists.push_back(queue, slot);
    }

    /// Starts fetching what [`Queues::remove`] will read.
    #[inline]
    pub fn prefetch(&self, slot: Slot) {
        prefetch(&self.holder, slot);
        self.lists.prefetch(slot);
    }

    /// Returns the queue that held it.
    #[inline]
    pub fn remove(&mut self, slot: Slot) -> usize {
        let queue = self.holder(slot);
        self.lens[queue] -= 1;
        self.lists.remove(slot);
        queue
    }

    #[inline(always)]
    pub fn move_to_back(&mut self, queue: usize, slot: Slot) {
        let from = std::mem::replace(&mut self.holder[slot as usize], queue as u8);
        self.lens[usize::from(from)] -= 1;
        self.lens[queue] += 1;
        self.lists.move_to_back(queue, slot);
    }

    /// The oldest unlocked slot of a queue, unless a long run of locked ones comes first.
    #[inline]
    pub fn oldest_at_hand(&self, queue: usize, cx: &Context) -> Option<Slot> {
        self.lists.iter(queue).take(PATIENCE).find(|&slot| !cx.is_locked(slot))
    }
}

impl Queues<2> {
    /// The oldest unlocked slot of the `preferred` queue, or else of the other.
    #[inline]
    pub fn oldest(&self, preferred: usize, cx: &Context) -> Option<Slot> {
        // With `or_else`, the usual case too would go through a call that is not inlined.
        if let found @ Some(_) = self.oldest_at_hand(preferred, cx) {
            return found;
        }
        let all = || self.lists.iter(preferred).chain(self.lists.iter(1 - preferred));
        self.oldest_at_hand(1 - preferred, cx).or_else(|| all().find(|&slot| !cx.is_locked(slot)))
    }
}
