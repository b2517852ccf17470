//! Stable sorting for lists that no simulation waits for.
//!
//! The standard sort is compiled afresh for each call, at about 10 kB of machine code. These share
//! one copy, which sorts indices. That is slower to run, and far quicker to build.

use std::cmp::Ordering;

pub trait Order<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let swaps = swaps(self.len(), &|a, b| compare(&self[a], &self[b]));
        swaps.into_iter().enumerate().for_each(|(place, from)| self.swap(place, from));
    }
}

/// For each place in turn, where the item that belongs there is by then.
fn swaps(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut from: Vec<_> = (0..len).collect();
    from.sort_by(|&a, &b| compare(a, b));
    let (mut item_at, mut place_of): (Vec<_>, Vec<_>) = (0..len).map(|at| (at, at)).unzip();
    for (place, item) in from.iter_mut().enumerate() {
        *item = place_of[*item];
        item_at[*item] = item_at[place];
        place_of[item_at[place]] = *item;
    }
    from
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        for len in 0..60 {
            let mut ours: Vec<_> = (0..len).map(|at| ((at * at * 7 + len) % 11, at)).collect();
            let mut standard = ours.clone();
            ours.order_by_key(|item| item.0);
            standard.sort_by_key(|item| item.0);
            assert_eq!(ours, standard);
        }
    }
}
