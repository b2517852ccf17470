//! A queue for the paths that every fault takes, where `VecDeque` costs twice the instructions.

/// Its capacity is a power of two, so a position needs a mask and no comparison.
#[derive(Debug, Default)]
pub struct Ring<T> {
    items: Box<[T]>,
    /// Both count without end, and wrap round together.
    front: usize,
    back: usize,
}

impl<T: Copy + Default + PartialEq> Ring<T> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.front == self.back
    }

    #[inline(always)]
    fn at(&mut self, position: usize) -> &mut T {
        &mut self.items[position & self.items.len().wrapping_sub(1)]
    }

    #[inline(always)]
    fn make_room(&mut self) {
        if self.back.wrapping_sub(self.front) == self.items.len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let mut items: Vec<_> = std::iter::from_fn(|| self.pop_front()).collect();
        (self.front, self.back) = (0, items.len());
        items.resize((2 * items.len()).max(8), T::default());
        self.items = items.into();
    }

    #[inline(always)]
    pub fn push_back(&mut self, item: T) {
        self.make_room();
        *self.at(self.back) = item;
        self.back = self.back.wrapping_add(1);
    }

    #[inline]
    pub fn push_front(&mut self, item: T) {
        self.make_room();
        self.front = self.front.wrapping_sub(1);
        *self.at(self.front) = item;
    }

    #[inline(always)]
    pub fn pop_front(&mut self) -> Option<T> {
        if self.is_empty() {
            return None;
        }
        let item = *self.at(self.front);
        self.front = self.front.wrapping_add(1);
        Some(item)
    }

    /// Returns whether it was there. The search starts from the back.
    #[inline(always)]
    pub fn remove(&mut self, item: T) -> bool {
        let mut position = self.back;
        while position != self.front {
            position = position.wrapping_sub(1);
            if *self.at(position) == item {
                self.back = self.back.wrapping_sub(1);
                while position != self.back {
                    *self.at(position) = *self.at(position.wrapping_add(1));
                    position = position.wrapping_add(1);
                }
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{self, Identity};
    use rand::RngExt;
    use std::collections::VecDeque;

    #[test]
    fn it_behaves_as_a_deque() {
        let (mut ring, mut deque) = (Ring::default(), VecDeque::new());
        let mut random = random::stream(1, Identity::Disk);
        for item in 0..2000_u32 {
            match random.random_range(0..5) {
                0 | 1 => {
                    ring.push_back(item);
                    deque.push_back(item);
                }
                2 => {
                    ring.push_front(item);
                    deque.push_front(item);
                }
                3 => assert_eq!(ring.pop_front(), deque.pop_front()),
                _ => {
                    let sought = item.saturating_sub(random.random_range(0..30));
                    let at = deque.iter().position(|&other| other == sought);
                    assert_eq!(ring.remove(sought), at.and_then(|at| deque.remove(at)).is_some());
                }
            }
        }
        assert!(deque.len() > 100 && std::iter::from_fn(|| ring.pop_front()).eq(deque));
    }
}
