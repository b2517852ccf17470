//! The policies that keep a history, against their papers' algorithms on plain vectors. Each model
//! returns the pages that it evicts, and its vectors have the oldest page first.

use super::{driver::Driver, seeded, strings};
use proptest::prelude::*;
use std::collections::HashMap;

fn take(list: &mut Vec<u64>, page: u64) -> bool {
    list.iter().position(|&other| other == page).map(|at| list.remove(at)).is_some()
}

fn trim<T>(list: &mut Vec<T>, most: usize) {
    list.drain(..list.len().saturating_sub(most));
}

/// Each run of references to one page, as one.
fn without_repeats(string: &[u64]) -> Vec<u64> {
    string.chunk_by(|a, b| a == b).map(|run| run[0]).collect()
}

fn share(frames: usize, percent: usize) -> usize {
    (frames * percent + 50) / 100
}

fn arc(string: &[u64], c: usize) -> Vec<u64> {
    let [mut t1, mut t2, mut b1, mut b2, mut evicted] = [const { Vec::new() }; 5];
    let mut p = 0.0_f64;
    for &x in string {
        if take(&mut t1, x) || take(&mut t2, x) {
            t2.push(x);
            continue;
        }
        let (in_b1, in_b2) = (b1.contains(&x), b2.contains(&x));
        let total = t1.len() + t2.len() + b1.len() + b2.len();
        let mut replaces = total >= c;
        if in_b1 {
            p = (p + (b2.len() as f64 / b1.len() as f64).max(1.0)).min(c as f64);
        } else if in_b2 {
            p = (p - (b1.len() as f64 / b2.len() as f64).max(1.0)).max(0.0);
        } else if t1.len() == c {
            evicted.push(t1.remove(0));
            replaces = false;
        } else if t1.len() + b1.len() == c {
            b1.remove(0);
        } else if total == 2 * c {
            b2.remove(0);
        }
        if replaces {
            let from_t1 = !t1.is_empty() && (t1.len() as f64 > p || in_b2 && t1.len() as f64 == p);
            let (from, to) = if from_t1 { (&mut t1, &mut b1) } else { (&mut t2, &mut b2) };
            evicted.push(from[0]);
            to.push(from.remove(0));
        }
        if take(&mut b1, x) || take(&mut b2, x) { t2.push(x) } else { t1.push(x) }
    }
    evicted
}

fn two_q(string: &[u64], frames: usize) -> Vec<u64> {
    let [mut a1_in, mut a1_out, mut am, mut evicted] = [const { Vec::new() }; 4];
    for &x in string {
        if take(&mut am, x) {
            am.push(x);
        } else if !a1_in.contains(&x) {
            let is_remembered = take(&mut a1_out, x);
            if a1_in.len() + am.len() == frames {
                if a1_in.len() > share(frames, 25) || am.is_empty() {
                    evicted.push(a1_in[0]);
                    a1_out.push(a1_in.remove(0));
                    trim(&mut a1_out, share(frames, 50));
                } else {
                    evicted.push(am.remove(0));
                }
            }
            if is_remembered { am.push(x) } else { a1_in.push(x) }
        }
    }
    evicted
}

fn s3_fifo(string: &[u64], frames: usize) -> Vec<u64> {
    let [mut small, mut main, mut ghost, mut evicted] = [const { Vec::new() }; 4];
    let (mut hits, small_size) = (HashMap::<u64, u8>::new(), share(frames, 10).max(1));
    for &x in string {
        if let Some(hits) = hits.get_mut(&x) {
            *hits = (*hits + 1).min(3);
            continue;
        }
        let is_remembered = take(&mut ghost, x);
        while hits.len() == frames {
            let from_small = small.len() >= small_size;
            let page = if from_small { small.remove(0) } else { main.remove(0) };
            if hits[&page] > u8::from(from_small) {
                hits.insert(page, if from_small { 0 } else { hits[&page] - 1 });
                main.push(page);
            } else {
                hits.remove(&page);
                evicted.push(page);
                ghost.extend(from_small.then_some(page));
                trim(&mut ghost, frames - small_size);
            }
        }
        let overflows = evicted.is_empty() && small.len() >= small_size;
        if is_remembered || overflows {
            main.push(x)
        } else {
            small.push(x)
        }
        hits.insert(x, 0);
    }
    evicted
}

/// Its stack is unbounded.
fn lirs(string: &[u64], frames: usize, hirs: usize) -> Vec<u64> {
    let [mut stack, mut queue, mut lir, mut evicted] = [const { Vec::new() }; 4];
    for &x in string {
        let was_on_stack = take(&mut stack, x);
        stack.push(x);
        if !lir.contains(&x) {
            if !take(&mut queue, x) && lir.len() + queue.len() == frames {
                evicted.push(queue.remove(0));
            }
            if was_on_stack || lir.len() < frames - hirs {
                lir.push(x)
            } else {
                queue.push(x)
            }
            if lir.len() > frames - hirs {
                take(&mut lir, stack[0]);
                queue.push(stack.remove(0));
            }
        }
        while !lir.contains(&stack[0]) {
            stack.remove(0);
        }
    }
    evicted
}

/// CLOCK-Pro on one ring that starts at the hot hand.
#[derive(Default)]
struct Ring {
    entries: Vec<Entry>,
    cold_target: usize,
    frames: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Hot,
    Cold,
    OnTest,
    /// Its test has ended, which the target hears of when the cold hand comes by.
    Failed,
    Evicted,
}

#[derive(Clone, Copy)]
struct Entry {
    page: u64,
    status: Status,
    is_used: bool,
}

impl Ring {
    fn count(&self, status: Status) -> usize {
        self.entries.iter().filter(|entry| entry.status == status).count()
    }

    fn push(&mut self, page: u64, status: Status) {
        self.entries.push(Entry { page, status, is_used: false });
    }

    fn hot_limit(&mut self) -> usize {
        self.cold_target = self.cold_target.clamp(1, self.frames - 1);
        self.frames - self.cold_target
    }

    fn balance(&mut self) {
        while self.count(Status::Hot) > self.hot_limit() {
            let hand = |ring: &Self| ring.entries.iter().position(|it| it.status == Status::Hot);
            loop {
                let entry = self.entries.remove(hand(self).unwrap());
                self.push(entry.page, if entry.is_used { Status::Hot } else { Status::Cold });
                if !entry.is_used {
                    break;
                }
            }
            for at in (0..hand(self).unwrap_or(0)).rev() {
                match self.entries[at].status {
                    Status::OnTest => self.entries[at].status = Status::Failed,
                    Status::Evicted => self.forget(at),
                    _ => {}
                }
            }
        }
    }

    fn forget(&mut self, at: usize) {
        self.entries.remove(at);
        self.cold_target = self.cold_target.saturating_sub(1);
    }

    fn evict(&mut self) -> u64 {
        loop {
            self.balance();
            let is_cold = |it: &Entry| !matches!(it.status, Status::Hot | Status::Evicted);
            let at = self.entries.iter().position(is_cold).unwrap();
            let Entry { page, status, is_used } = self.entries[at];
            match status {
                Status::OnTest if !is_used => self.entries[at].status = Status::Evicted,
                Status::Failed => self.forget(at),
                _ => _ = self.entries.remove(at),
            }
            if !is_used {
                return page;
            }
            self.cold_target += usize::from(status == Status::OnTest);
            self.push(page, if status == Status::OnTest { Status::Hot } else { Status::OnTest });
        }
    }
}

fn clock_pro(string: &[u64], frames: usize) -> Vec<u64> {
    let (mut ring, mut evicted) = (Ring { frames, ..Ring::default() }, Vec::new());
    for &x in string {
        let is_resident = |it: &&mut Entry| it.page == x && it.status != Status::Evicted;
        if let Some(entry) = ring.entries.iter_mut().find(is_resident) {
            entry.is_used = true;
            continue;
        }
        if ring.entries.len() - ring.count(Status::Evicted) == frames {
            evicted.push(ring.evict());
        }
        let remembered = ring.entries.iter().position(|it| it.page == x);
        let has_passed = remembered.map(|at| ring.entries.remove(at)).is_some();
        let is_hot = has_passed || evicted.is_empty() && ring.count(Status::Hot) < ring.hot_limit();
        ring.cold_target += usize::from(has_passed);
        ring.push(x, if is_hot { Status::Hot } else { Status::OnTest });
        ring.balance();
        if ring.count(Status::Evicted) > frames {
            ring.forget(ring.entries.iter().position(|it| it.status == Status::Evicted).unwrap());
        }
    }
    evicted
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn each_evicts_what_its_paper_does(string in strings(), frames in 1..20usize) {
        let evicted = |name: &str| Driver::named(name, frames, 2).read(&string).evicted();
        prop_assert_eq!(evicted("Arc"), arc(&string, frames));
        prop_assert_eq!(evicted("TwoQ"), two_q(&string, frames));
        prop_assert_eq!(evicted("S3Fifo"), s3_fifo(&string, frames));
        if frames > 1 {
            prop_assert_eq!(evicted("ClockPro"), clock_pro(&without_repeats(&string), frames));
        }
    }

    #[test]
    fn lirs_needs_no_stack(string in strings(), frames in 4..14usize, hirs in 1..4usize) {
        let policy = format!("Lirs(hir: {hirs}, history: 100.0)");
        let driver = Driver::named(&policy, frames, 1).read(&string);
        prop_assert_eq!(driver.evicted(), lirs(&without_repeats(&string), frames, hirs));
    }
}

#[test]
fn a_loop_keeps_most_of_its_pages_although_each_is_used_twice() {
    let string: Vec<u64> = (0..20 * 120).flat_map(|step| [step % 120; 2]).collect();
    let faults = |name: &str| Driver::named(name, 100, 1).read(&string).faults();
    assert_eq!(faults("Lru"), 20 * 120);
    // After the first turn, only the 21 pages that are not among the 99 LIR pages miss.
    assert_eq!(faults("Lirs"), 120 + 19 * 21);
    assert!(faults("ClockPro") < 600);
}
