//! A driver that makes every call of the protocol, and checks each answer.

use super::spec;
use crate::{
    policy::{Build, Context, Needs, Page, Policy, Setup, Slot, Slots, Use},
    random::{self, Identity},
};
use proptest::{collection::vec, prelude::*};

pub fn setup() -> Setup {
    Setup {
        frames: None,
        reference: None,
        random: random::stream(1, Identity::Policy { pool: 0, generation: 0 }),
    }
}

struct Boxed;

impl Build for Boxed {
    type Output = Box<dyn Policy>;

    fn with<P: Policy>(self, policy: P) -> Self::Output {
        Box::new(policy)
    }
}

/// What the engine may do next. Slots are taken modulo the pool's size.
#[derive(Debug, Clone, Copy)]
pub enum Step {
    Refer {
        key: u64,
        is_write: bool,
        gap: u64,
    },
    /// Starts a fault or a read-ahead, and leaves the page locked.
    Start {
        key: u64,
        is_fault: bool,
    },
    Lock(Slot, bool),
    Reclaim,
    Remove(Slot),
    Flush(Slot),
    Resize(usize),
    Tick,
}

/// Scripts for a pool of up to `frames`.
pub fn scripts(frames: usize) -> impl Strategy<Value = Vec<Step>> {
    let key = move || prop_oneof![0..6u64, 0..3 * frames as u64];
    let step = prop_oneof![
        30 => (key(), 0..4, 1..30u64)
            .prop_map(|(key, write, gap)| Step::Refer { key, is_write: write == 0, gap }),
        6 => (key(), any::<bool>()).prop_map(|(key, is_fault)| Step::Start { key, is_fault }),
        6 => (0..1000u32, 0..4).prop_map(|(slot, on)| Step::Lock(slot, on == 0)),
        2 => Just(Step::Reclaim),
        1 => (0..1000u32).prop_map(Step::Remove),
        1 => (0..1000u32).prop_map(Step::Flush),
        1 => (1..=frames).prop_map(Step::Resize),
        3 => Just(Step::Tick),
    ];
    vec(step, 1..60 * frames.min(20))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    Fault(u64),
    Evict(u64),
    Write(u64),
}

pub struct Driver {
    pub policy: Box<dyn Policy>,
    pub events: Vec<Event>,
    pub capacity: usize,
    needs: Needs,
    slots: Slots,
    /// Each slot's page, and whether it has been used.
    pages: Vec<Option<(u64, bool)>>,
    now: u64,
    clocks: Vec<u64>,
}

impl Driver {
    /// Pages belong to `owners` in turn, unless the policy is for one process.
    pub fn new(policy: Box<dyn Policy>, needs: Needs, capacity: usize, owners: usize) -> Self {
        let clocks = vec![0; if needs.variable_space || owners == 1 { 0 } else { owners }];
        let (events, slots, pages) = Default::default();
        Self { policy, events, capacity, needs, slots, pages, now: 0, clocks }
    }

    pub fn named(text: &str, capacity: usize, owners: usize) -> Self {
        Self::of(&spec(text), capacity, owners)
    }

    pub fn of(spec: &crate::policy::PolicySpec, capacity: usize, owners: usize) -> Self {
        Self::new(spec.build(setup(), Boxed).unwrap(), spec.needs(), capacity, owners)
    }

    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Policy, &mut Context) -> T) -> T {
        let (capacity, now, clocks) = (self.capacity, self.now, &self.clocks);
        let answer =
            call(&mut *self.policy, &mut Context { slots: &mut self.slots, capacity, now, clocks });
        for slot in std::mem::take(&mut self.slots.cleaned) {
            assert!(!self.slots.is_locked(slot), "wrote a locked page");
            self.events.push(Event::Write(self.pages[slot as usize].unwrap().0));
        }
        answer
    }

    fn page(&self, key: u64) -> Page {
        let owner = key % self.clocks.len().max(1) as u64;
        // As in the engine, so that the keys of all but one owner are sparse.
        Page { key: owner << 32 | key, owner: owner as u32 }
    }

    fn occupied(&self) -> impl Iterator<Item = Slot> {
        (0..).zip(&self.pages).filter_map(|(slot, page)| page.map(|_| slot))
    }

    fn slot_of(&self, key: u64) -> Option<Slot> {
        self.occupied().find(|&slot| self.pages[slot as usize].unwrap().0 == key)
    }

    pub fn resident(&self) -> Vec<u64> {
        self.pages.iter().flatten().map(|page| page.0).collect()
    }

    pub fn annotation(&mut self, key: u64) -> Option<String> {
        let slot = self.slot_of(key)?;
        self.call(|policy, cx| policy.annotation(slot, cx))
    }

    pub fn faults(&self) -> usize {
        self.events.iter().filter(|event| matches!(event, Event::Fault(_))).count()
    }

    pub fn scanned(&self) -> u64 {
        self.slots.scanned
    }

    fn evict(&mut self, slot: Slot) {
        assert!(!self.slots.is_locked(slot), "took a locked page");
        let (key, _) = self.pages[slot as usize].take().expect("took a vacant slot");
        self.events.push(Event::Evict(key));
    }

    fn release(&mut self) {
        while let Some(slot) = self.call(|policy, cx| policy.release(cx)) {
            assert!(self.needs.variable_space);
            self.evict(slot);
        }
    }

    fn reclaim(&mut self, incoming: Option<Page>) -> bool {
        let is_possible = self.occupied().any(|slot| !self.slots.is_locked(slot));
        if is_possible {
            let victim = self.call(|policy, cx| policy.victim(incoming, cx));
            self.evict(victim.expect("found no victim"));
        }
        is_possible
    }

    fn bring_in(&mut self, key: u64, is_fault: bool) -> Option<Slot> {
        let page = self.page(key);
        if is_fault {
            self.events.push(Event::Fault(key));
            self.call(|policy, cx| policy.fault(page, cx));
            self.release();
        }
        if self.occupied().count() >= self.capacity && !self.reclaim(Some(page)) {
            return None;
        }
        let slot = self.pages.iter().position(Option::is_none).unwrap_or(self.pages.len()) as Slot;
        *crate::policy::grown(&mut self.pages, slot) = Some((key, false));
        self.slots.reset(slot);
        self.call(|policy, cx| policy.load(slot, page, cx));
        self.slots.set_locked(slot, true);
        Some(slot)
    }

    fn set_dirty(&mut self, slot: Slot, dirty: bool) {
        if self.slots.is_dirty(slot) != dirty {
            self.slots.set_dirty(slot, dirty);
            self.policy.set_dirty(slot, dirty);
        }
    }

    pub fn refer(&mut self, key: u64, is_write: bool, gap: u64) {
        let Some(slot) = self.slot_of(key).or_else(|| self.bring_in(key, true)) else { return };
        self.slots.set_locked(slot, false);
        if is_write {
            self.set_dirty(slot, true);
        }
        self.now += 1;
        let owner = self.page(key).owner as usize;
        if let Some(clock) = self.clocks.get_mut(owner) {
            *clock += 1;
        }
        let at = Use { now: self.now, next: self.now.saturating_add(gap) };
        match self.pages[slot as usize].replace((key, true)) {
            Some((_, true)) => self.policy.hit(slot, at),
            _ => self.policy.first_use(slot, at),
        }
        self.release();
    }

    pub fn step(&mut self, step: Step) {
        let occupied: Vec<_> = self.occupied().collect();
        let pick = |slot: Slot| occupied[slot as usize % occupied.len()];
        match step {
            Step::Refer { key, is_write, gap } => {
                self.refer(key, is_write, if gap > 25 { Use::NEVER } else { gap });
            }
            Step::Start { key, is_fault } if self.slot_of(key).is_none() => {
                self.bring_in(key, is_fault);
            }
            Step::Start { .. } => {}
            Step::Resize(capacity) => self.capacity = capacity,
            Step::Tick if self.needs.ticks => self.call(|policy, cx| policy.tick(cx)),
            Step::Reclaim => _ = self.reclaim(None),
            _ if occupied.is_empty() => {}
            Step::Lock(slot, on) => self.slots.set_locked(pick(slot), on),
            Step::Flush(slot) => self.set_dirty(pick(slot), false),
            Step::Remove(slot) => {
                self.pages[pick(slot) as usize] = None;
                self.policy.remove(pick(slot));
            }
            Step::Tick => {}
        }
    }

    pub fn play(mut self, script: &[Step]) -> Self {
        script.iter().for_each(|&step| self.step(step));
        self
    }

    /// Reads `string`, with a tick after every fifth reference, and calls `after` each.
    pub fn read_watching(mut self, string: &[u64], mut after: impl FnMut(&Self)) -> Self {
        for (index, &key) in string.iter().enumerate() {
            let ahead = if self.needs.future { &string[index + 1..] } else { &[] };
            let gap = ahead.iter().position(|&other| other == key);
            self.refer(key, false, gap.map_or(Use::NEVER, |gap| gap as u64 + 1));
            if index % 5 == 4 {
                self.step(Step::Tick);
            }
            after(&self);
        }
        self
    }

    pub fn read(self, string: &[u64]) -> Self {
        self.read_watching(string, |_| {})
    }

    pub fn evicted(&self) -> Vec<u64> {
        let key = |event: &Event| if let Event::Evict(key) = event { Some(*key) } else { None };
        self.events.iter().filter_map(key).collect()
    }
}
