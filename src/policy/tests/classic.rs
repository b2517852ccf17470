//! The classic policies against a version that keeps everything about every page and scans it all,
//! under the whole protocol.

use super::{
    driver::{Driver, Event, Step, scripts},
    seeded, spec,
};
use crate::policy::{Context, Page, Policy, Slot, Use};
use proptest::prelude::*;

#[derive(Debug, Clone, Copy)]
enum Kind {
    Fifo,
    Lifo,
    Lru,
    Mru,
    Opt,
    Lfu { decay: u64 },
    Mfu,
    Nfu,
    Aging { bits: u32, use_bit: bool },
    Clock { load_bit: bool },
    SecondChance { load_bit: bool },
    EnhancedClock,
    TwoHanded { spread: usize },
    Sieve,
    WorkingSet { tau: u64 },
    Vmin { tau: u64 },
    Pff { tau: u64 },
    WsClock { tau: u64, max_writes: usize },
}

#[derive(Debug, Clone, Copy, Default)]
struct Row {
    slot: Slot,
    owner: u32,
    /// In calls, so that no two are equal.
    touched: u64,
    loaded_at: u64,
    /// The time of its last use, and of its next.
    uses: Option<(u64, u64)>,
    count: u64,
    bit: bool,
    stamp: u64,
}

struct Naive {
    kind: Kind,
    /// In order of loading, or round the ring from the hand.
    rows: Vec<Row>,
    calls: u64,
    hand: usize,
    last_fault: u64,
    cutoff: u64,
}

impl Naive {
    fn row(&mut self, slot: Slot) -> &mut Row {
        self.rows.iter_mut().find(|row| row.slot == slot).unwrap()
    }

    fn lowest<K: Ord>(&self, cx: &Context, key: impl Fn(&Row) -> K) -> Option<Slot> {
        let unlocked = self.rows.iter().filter(|row| !cx.is_locked(row.slot));
        unlocked.min_by_key(|row| key(row)).map(|row| row.slot)
    }

    fn furthest(&self, cx: &Context) -> Option<Slot> {
        self.lowest(cx, |row| match row.uses {
            Some((last, Use::NEVER)) => (0, last, row.slot),
            None => (1, row.loaded_at, row.slot),
            Some((_, next)) => (2, !next, row.slot),
        })
    }

    fn turn_ring(&mut self, cx: &mut Context) -> Slot {
        loop {
            if let Kind::TwoHanded { spread } = self.kind {
                // `hand` is how far the front hand is ahead.
                while self.hand <= spread.min(self.rows.len() - 1) {
                    self.rows[self.hand].bit = false;
                    self.hand += 1;
                }
            }
            let Row { slot, bit, .. } = self.rows[0];
            match self.kind {
                _ if cx.is_locked(slot) => {}
                Kind::EnhancedClock if !bit && cx.is_dirty(slot) => cx.clean(slot),
                _ if !bit => return slot,
                Kind::TwoHanded { .. } => {}
                _ => self.rows[0].bit = false,
            }
            self.rows.rotate_left(1);
            self.hand = self.hand.saturating_sub(1);
        }
    }

    fn ws_clock(&mut self, tau: u64, max_writes: usize, cx: &mut Context) -> Slot {
        let mut ring: Vec<_> = self.rows.iter().map(|row| row.slot).collect();
        ring.sort_by_key(|&slot| ((slot as usize) < self.hand, slot));
        ring.retain(|&slot| !cx.is_locked(slot));
        let mut old_dirty = Vec::new();
        for slot in ring {
            self.calls += 1;
            let (calls, row) = (self.calls, self.row(slot));
            let now = cx.virtual_time(row.owner);
            if std::mem::take(&mut row.bit) {
                (row.stamp, row.count) = (now, calls);
            } else if now - row.stamp >= tau {
                if !cx.is_dirty(slot) {
                    return slot;
                }
                if old_dirty.len() < max_writes {
                    cx.clean(slot);
                }
                old_dirty.push(slot);
            }
        }
        let age = |row: &Row| cx.virtual_time(row.owner) - row.stamp;
        // Owners are ranked by their oldest page, locked or not.
        let oldest = |owner| self.rows.iter().filter(move |row| row.owner == owner).map(age);
        let rank = |row: &Row| {
            (!oldest(row.owner).filter(|&age| age < tau).max().unwrap_or(0), row.owner, row.count)
        };
        old_dirty.first().copied().or_else(|| self.lowest(cx, rank)).unwrap()
    }
}

impl Policy for Naive {
    fn fault(&mut self, _: Page, cx: &mut Context) {
        if let Kind::Pff { tau } = self.kind {
            self.cutoff = if cx.now + 1 - self.last_fault > tau { self.last_fault } else { 0 };
            self.last_fault = cx.now + 1;
        }
    }

    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let slot = match self.kind {
            Kind::Fifo => self.lowest(cx, |_| 0)?,
            Kind::Lifo => self.rows.iter().rfind(|row| !cx.is_locked(row.slot))?.slot,
            Kind::Lru | Kind::WorkingSet { .. } | Kind::Pff { .. } => {
                self.lowest(cx, |row| row.touched)?
            }
            Kind::Mru => self.lowest(cx, |row| !row.touched)?,
            Kind::Opt | Kind::Vmin { .. } => self.furthest(cx)?,
            Kind::Lfu { .. } => self.lowest(cx, |row| {
                (row.count, row.uses.map_or(row.loaded_at, |uses| uses.0), row.slot)
            })?,
            Kind::Mfu => self.lowest(cx, |row| {
                (!row.count, row.uses.map_or(row.loaded_at, |uses| uses.0), row.slot)
            })?,
            Kind::Aging { use_bit: true, .. } => self.lowest(cx, |row| (row.bit, row.count))?,
            Kind::Nfu | Kind::Aging { .. } => self.lowest(cx, |row| (row.count, row.bit))?,
            Kind::Clock { .. } | Kind::EnhancedClock | Kind::TwoHanded { .. } => self.turn_ring(cx),
            Kind::SecondChance { .. } => loop {
                let at = self.rows.iter().position(|row| !cx.is_locked(row.slot))?;
                if !std::mem::take(&mut self.rows[at].bit) {
                    break self.rows[at].slot;
                }
                self.rows[at..].rotate_left(1);
            },
            Kind::Sieve => loop {
                let row = &mut self.rows[self.hand];
                if !cx.is_locked(row.slot) && !std::mem::take(&mut row.bit) {
                    break row.slot;
                }
                self.hand = (self.hand + 1) % self.rows.len();
            },
            Kind::WsClock { tau, max_writes } => {
                let slot = self.ws_clock(tau, max_writes, cx);
                self.hand = slot as usize + 1;
                slot
            }
        };
        self.remove(slot);
        Some(slot)
    }

    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context) {
        self.calls += 1;
        self.rows.push(Row {
            slot,
            owner: page.owner,
            touched: self.calls,
            loaded_at: cx.now,
            stamp: cx.virtual_time(page.owner),
            count: if matches!(self.kind, Kind::WsClock { .. }) { self.calls } else { 0 },
            ..Row::default()
        });
    }

    fn hit(&mut self, slot: Slot, at: Use) {
        self.calls += 1;
        let (kind, calls, row) = (self.kind, self.calls, self.row(slot));
        row.bit = match kind {
            Kind::Clock { load_bit } | Kind::SecondChance { load_bit } => {
                load_bit || row.uses.is_some()
            }
            Kind::Sieve => row.uses.is_some(),
            _ => true,
        };
        (row.touched, row.uses) = (calls, Some((at.now, at.next)));
        row.count += u64::from(matches!(kind, Kind::Mfu));
        if let Kind::Lfu { decay } = kind {
            row.count += 1;
            if at.now.is_multiple_of(decay) {
                self.rows.iter_mut().for_each(|row| row.count /= 2);
            }
        }
    }

    fn remove(&mut self, slot: Slot) {
        let at = self.rows.iter().position(|row| row.slot == slot).unwrap();
        self.rows.remove(at);
        if matches!(self.kind, Kind::Sieve | Kind::TwoHanded { .. }) {
            self.hand -= usize::from(at < self.hand);
        }
        if matches!(self.kind, Kind::Sieve) && self.hand == self.rows.len() {
            self.hand = 0;
        }
    }

    fn tick(&mut self, _: &mut Context) {
        for row in &mut self.rows {
            let bit = u64::from(std::mem::take(&mut row.bit));
            row.count = match self.kind {
                Kind::Aging { bits, .. } => row.count / 2 + (bit << (bits - 1)),
                _ => row.count + bit,
            };
        }
    }

    fn release(&mut self, cx: &mut Context) -> Option<Slot> {
        let last = |row: &Row| row.uses.map_or(row.loaded_at + 1, |uses| uses.0);
        let goes = |row: &&Row| match (self.kind, row.uses) {
            (Kind::Vmin { tau }, Some((last, next))) => next - last > tau,
            (Kind::WorkingSet { tau } | Kind::Vmin { tau }, _) => last(row) + tau <= cx.now,
            (Kind::Pff { .. }, _) => last(row) < self.cutoff,
            _ => false,
        };
        let going = self.rows.iter().filter(|row| !cx.is_locked(row.slot)).filter(goes);
        let is_vmin = matches!(self.kind, Kind::Vmin { .. });
        let slot = going
            .min_by_key(|row| (is_vmin && row.uses.is_none(), row.touched))
            .map(|row| row.slot);
        match slot {
            Some(slot) => self.remove(slot),
            None => self.cutoff = 0,
        }
        slot
    }
}

const PAIRS: &[(&str, Kind)] = &[
    ("Fifo", Kind::Fifo),
    ("Lifo", Kind::Lifo),
    ("Lru", Kind::Lru),
    ("MatrixLru", Kind::Lru),
    ("Mru", Kind::Mru),
    ("Opt", Kind::Opt),
    ("Lfu", Kind::Lfu { decay: u64::MAX }),
    ("Lfu(decay: 7)", Kind::Lfu { decay: 7 }),
    ("Mfu", Kind::Mfu),
    ("Nfu", Kind::Nfu),
    ("Aging(bits: 3)", Kind::Aging { bits: 3, use_bit: true }),
    ("Aging(bits: 64, use_bit: false)", Kind::Aging { bits: 64, use_bit: false }),
    ("Clock", Kind::Clock { load_bit: true }),
    ("Clock(load_bit: false)", Kind::Clock { load_bit: false }),
    ("SecondChance", Kind::SecondChance { load_bit: true }),
    ("SecondChance(load_bit: false)", Kind::SecondChance { load_bit: false }),
    ("EnhancedClock", Kind::EnhancedClock),
    ("TwoHandedClock(spread: 3)", Kind::TwoHanded { spread: 3 }),
    ("Sieve", Kind::Sieve),
    ("WorkingSet(tau: 9)", Kind::WorkingSet { tau: 9 }),
    ("Vmin(tau: 15)", Kind::Vmin { tau: 15 }),
    ("Pff(tau: 2)", Kind::Pff { tau: 2 }),
    ("WsClock(tau: 3, max_writes: 2)", Kind::WsClock { tau: 3, max_writes: 2 }),
    ("WsClock(tau: 5, max_writes: 0)", Kind::WsClock { tau: 5, max_writes: 0 }),
    ("WsClock(tau: 1000)", Kind::WsClock { tau: 1000, max_writes: 8 }),
];

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn each_makes_the_choices_of_its_naive_version(script in scripts(12), owners in 1..4usize) {
        for &(name, kind) in PAIRS {
            let naive = Naive { kind, rows: vec![], calls: 0, hand: 0, last_fault: 0, cutoff: 0 };
            let naive = Driver::new(Box::new(naive), spec(name).needs(), 8, owners).play(&script);
            prop_assert_eq!(Driver::named(name, 8, owners).play(&script).events, naive.events, "{}", name);
        }
    }

    #[test]
    fn nru_evicts_from_the_lowest_class(script in scripts(12)) {
        let mut driver = Driver::named("Nru", 8, 1);
        let mut classes = std::collections::BTreeMap::new();
        for step in script {
            let (Step::Refer { .. } | Step::Tick) = step else { continue };
            driver.step(step);
            for event in driver.events.drain(..) {
                if let Event::Evict(key) = event {
                    let lowest = classes.values().min().copied();
                    prop_assert_eq!(classes.remove(&key), lowest);
                }
            }
            match step {
                Step::Refer { key, is_write, .. } => *classes.entry(key).or_insert(0) |= 2 | u8::from(is_write),
                _ => classes.values_mut().for_each(|class| *class &= 1),
            }
        }
    }

    #[test]
    fn bitmaps_are_those_of_shifting_every_page(script in scripts(12), owners in 1..4u64) {
        let mut driver = Driver::named("WorkingSetBitmap(tau: 8, bits: 4)", 8, owners as usize);
        let mut pages = std::collections::BTreeMap::<u64, (u8, bool)>::new();
        let mut clocks = [0; 3];
        for step in script {
            let Step::Refer { key, is_write, .. } = step else { continue };
            driver.step(step);
            // Outside the working set before inside, clean before dirty, and then by last use.
            let rank = |&(bitmap, is_dirty): &(u8, bool)| (bitmap.checked_ilog2(), bitmap == 0 && is_dirty);
            for event in driver.events.drain(..) {
                if let Event::Evict(key) = event {
                    let lowest = pages.values().map(rank).min();
                    prop_assert_eq!(pages.remove(&key).as_ref().map(rank), lowest);
                }
            }
            let clock = &mut clocks[(key % owners) as usize];
            for (other, page) in &mut pages {
                page.0 >>= u8::from(*clock % 2 == 0 && other % owners == key % owners);
            }
            *clock += 1;
            let page = pages.entry(key).or_default();
            *page = (page.0 | 8, page.1 || is_write);
            for (&key, (bitmap, _)) in &pages {
                prop_assert_eq!(driver.annotation(key), Some(format!("{bitmap:04b}")));
            }
        }
    }

    #[test]
    fn matrix_rows_are_those_of_setting_a_row_and_clearing_a_column(string in super::strings()) {
        let mut driver = Driver::named("MatrixLru", 6, 1);
        let mut matrix = [['0'; 6]; 6];
        for key in string {
            driver.refer(key, false, 1);
            let frame = driver.resident().iter().position(|&other| other == key).unwrap();
            matrix[frame] = ['1'; 6];
            matrix.iter_mut().for_each(|row| row[frame] = '0');
            for (key, row) in driver.resident().into_iter().zip(matrix) {
                prop_assert_eq!(driver.annotation(key), Some(String::from_iter(row)));
            }
        }
    }
}
