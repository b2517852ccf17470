//! A scenario's steady state, by calculation: the processes' miss curves say how they share memory
//! and how often they fault, and a queueing network says how fast they then go.

use super::{
    Work,
    kind::Kind,
    machine::Machine,
    network::{self, Cost},
    sharing,
};
use crate::{
    config::{Allocation, Config, Limits, Role, Scenario, Scope},
    policy::PolicySpec,
    units::Duration,
    workload::{Point, STRETCHES},
};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const ROUNDS: usize = 24;

#[derive(Clone)]
pub struct Model {
    pub kinds: Vec<Kind>,
    /// The kind of each role, in the order of dealing.
    pub cycle: Vec<usize>,
    /// Those that processes can keep.
    pub frames: f64,
    pub scope: Scope,
    /// The seconds for which load control leaves a process active.
    pub turn: f64,
    /// The longest window that the policy keeps, whatever memory is free.
    pub window: f64,
    /// The seconds that a run lasts.
    duration: f64,
    machine: Machine,
}

/// How the system runs with some number of each kind active.
pub struct State {
    /// CPUs' worth of references.
    pub work: Work,
    /// By kind.
    pub points: Vec<Point>,
    /// Each is for the whole system, per second.
    pub references: f64,
    pub faults: f64,
    pub reads: f64,
}

impl Model {
    pub fn of(scenario: &Scenario) -> Self {
        let (config, machine) = (scenario.config(), Machine::of(scenario));
        let (mut kinds, mut known) = (Vec::new(), FxHashMap::default());
        let index = |role: &Role| {
            *known.entry(Arc::as_ptr(&role.program)).or_insert_with(|| {
                kinds.push(Kind::of(scenario, role, &machine));
                kinds.len() - 1
            })
        };
        let cycle = scenario.cycle().iter().map(index).collect();
        // A small reserve costs little, since its pages are rescued before their frames are reused.
        let (all, usable) = (scenario.frames() as f64, scenario.usable_frames() as f64);
        let rescued = if config.memory.rescue { (all - usable).min(all / 40.0) } else { 0.0 };
        let (frames, scope) = (usable + rescued, config.replacement.scope);
        let turn = config.suspension.turn.unwrap_or_else(|| scenario.default_turn()).seconds();
        let window = match &config.replacement.policy {
            PolicySpec::WorkingSet(policy) => policy.tau.references(config.cpu.reference) as f64,
            PolicySpec::Vmin(policy) => policy.tau.references(config.cpu.reference) as f64,
            _ => f64::INFINITY,
        };
        let duration = config.duration.map_or(f64::INFINITY, Duration::seconds);
        let mut model = Self { kinds, cycle, frames, scope, turn, window, duration, machine };
        model.pin_what_swap_cannot_take(config, scenario.mpl());
        model
    }

    fn pin_what_swap_cannot_take(&mut self, config: &Config, mpl: u64) {
        let Some(swap) = config.memory.swap_pages else { return };
        let kept = 1.0 - swap as f64 / self.anonymous_pages(&self.dealt(mpl)).max(1.0);
        let pin = |kind: &mut Kind| kind.pinned = kind.pinned.max(kept * own_anonymous_pages(kind));
        self.kinds.iter_mut().for_each(pin);
    }

    fn anonymous_pages(&self, counts: &[f64]) -> f64 {
        self.kinds.iter().zip(counts).map(|(kind, count)| count * own_anonymous_pages(kind)).sum()
    }

    /// The highest `mpl`, up to `most`, whose anonymous pages fit in `swap` with memory, and with
    /// each group's limit. Beyond it processes are killed or slowed.
    pub fn most_held(&self, swap: u64, most: u64) -> u64 {
        let swap = self.machine.zram.map_or(swap as f64, |ratio| {
            (swap as f64).min(self.frames * ratio) * (1.0 - ratio.recip())
        });
        let fits = |mpl: f64| {
            let counts = self.dealt(mpl as u64);
            let within = |counts: &[f64], room| self.anonymous_pages(counts) <= room + swap;
            let mut limited = self.kinds.iter().filter(|kind| kind.limits != Limits::NONE);
            within(&counts, self.frames)
                && limited.all(|kind| {
                    within(&self.among(&counts, |other| other.group == kind.group), self.room(kind))
                })
        };
        (largest([1.0, most as f64 + 1.0], fits) as u64).min(most)
    }

    /// A system of only one of the kinds.
    pub fn only(&self, kind: usize) -> Self {
        let (kinds, cycle) = (vec![self.kinds[kind].clone()], vec![0]);
        Self { kinds, cycle, scope: Scope::Global, ..*self }
    }

    /// How a system that is left alone ends up. Processes that are alike need not stay so: if one
    /// that gets ahead keeps more pages and gets further ahead, a few run and the rest starve.
    pub fn unequal_state(&self, counts: &[f64]) -> State {
        const LEADS: [f64; 7] = [0.6, 0.75, 0.9, 1.0, 1.1, 1.3, 1.7];
        if self.kinds.len() > LEADS.len() {
            return self.state(counts);
        }
        let split = |kind: &Kind| {
            LEADS.map(|lead| Kind { lead, is_settled: kind.is_endless(), ..kind.clone() })
        };
        let kinds = self.kinds.iter().flat_map(split).collect();
        let counts = counts.iter().flat_map(|count| LEADS.map(|_| count / LEADS.len() as f64));
        Self { kinds, cycle: Vec::new(), ..*self }.state(&counts.collect::<Vec<_>>())
    }

    /// How many of each kind there are at this `mpl`.
    pub fn dealt(&self, mpl: u64) -> Vec<f64> {
        let (length, mut counts) = (self.cycle.len() as u64, vec![0.0; self.kinds.len()]);
        for (slot, &kind) in (0..).zip(&self.cycle) {
            counts[kind] += (mpl / length + u64::from(slot < mpl % length)) as f64;
        }
        counts
    }

    /// How many of each kind are active if `level` of those at `mpl` are. All wait equally long, but
    /// a short job leaves before its turn is over.
    pub fn admitted(&self, mpl: u64, level: f64) -> Vec<f64> {
        let all = self.dealt(mpl);
        let active = |wait: f64| {
            let stays = self.kinds.iter().map(|kind| kind.life.min(self.turn));
            stays.zip(&all).map(move |(stay, count)| count * stay / (stay + wait))
        };
        let wait = largest([1e-15, 1e15], |wait| active(wait).sum::<f64>() >= level);
        let sum: f64 = active(wait).sum();
        active(wait).map(|count| count / sum * level).collect()
    }

    /// The misses for each reference at which a process alone waits as long as it runs.
    pub fn even_misses(&self) -> f64 {
        let Self { kinds, machine, .. } = self;
        let pages = |share: fn(&Kind) -> f64| kinds.iter().map(|k| k.pages * share(k)).sum::<f64>();
        let anonymous = pages(|kind| kind.anonymous) / pages(|_| 1.0).max(1e-9);
        let reading = machine.read * machine.mean(anonymous, |it| it.on_disk);
        machine.reference / (machine.fault + reading + machine.mean(anonymous, |it| it.read_cpu))
    }

    /// The seconds that the CPUs take to give `pages` their first zeros, where the kernel's cost is known.
    pub fn zeroing(&self, pages: f64, processes: u64) -> f64 {
        let Machine { zero_fill, fault, cpus, .. } = self.machine;
        if zero_fill > 0.0 { pages * (fault + zero_fill) / cpus.min(processes as f64) } else { 0.0 }
    }

    /// The frames that are left when zram holds the anonymous pages that do not fit.
    fn frames_beside_zram(&self, counts: &[f64]) -> f64 {
        let Some(ratio) = self.machine.zram else { return self.frames };
        let excess = (self.anonymous_pages(counts) - self.frames).max(0.0);
        (self.frames - excess / (ratio - 1.0).max(1e-9)).max(self.frames / 100.0)
    }

    /// All of memory, or of what its group may hold.
    pub fn room(&self, kind: &Kind) -> f64 {
        self.frames.min(kind.limits.most() as f64)
    }

    /// Alone in its [`Model::room`], it takes ten times as long as if no miss made it wait.
    pub fn overflows(&self, kind: &Kind) -> bool {
        let misses = kind.curve.holding(self.room(kind)).misses - kind.curve.whole().misses;
        misses > (9.0 * self.even_misses()).min(0.5)
    }

    /// Even with all of memory it would miss on most references.
    pub fn streams(&self, kind: &Kind) -> bool {
        kind.endless().holding(self.frames).misses > 0.5
    }

    pub fn state(&self, counts: &[f64]) -> State {
        let costs = |points: &[Point]| -> Vec<_> {
            let each = self.kinds.iter().zip(points).zip(counts);
            each.map(|((kind, point), &count)| kind.cost(&self.machine, point, count)).collect()
        };
        let solve =
            |costs: &[Cost]| network::rates(costs, self.machine.cpus, self.machine.channels);
        let rates = |points: &[Point]| solve(&costs(points));

        // Speed wins memory and memory wins speed. All start with no pages, and so equally slow.
        let mut speeds: Vec<_> = self.kinds.iter().map(|kind| kind.lead).collect();
        let mut points = self.share(counts, &speeds);
        let rivals = counts.iter().filter(|&&count| count > 0.0).count();
        for round in 0..if self.scope == Scope::Global && rivals > 1 { ROUNDS } else { 0 } {
            let mut all = costs(&points);
            let probe = |(kind, point): (&Kind, &Point)| {
                kind.cost(&self.machine, &kind.loading(point), 0.0)
            };
            all.extend(self.kinds.iter().zip(&points).map(probe));
            // Each round goes halfway, so that it settles.
            let next = solve(&all).split_off(points.len());
            speeds.iter_mut().zip(next).for_each(|(speed, next)| *speed = (*speed * next).sqrt());
            let before = std::mem::replace(&mut points, self.share(counts, &speeds));
            if round > 0
                && before
                    .iter()
                    .zip(&points)
                    .all(|(a, b)| (a.window - b.window).abs() <= 1e-3 * b.window)
            {
                break;
            }
        }
        let flow = |points: &[Point]| {
            let each = self.kinds.iter().zip(points).zip(counts).zip(rates(points));
            each.fold([0.0; 3], |[references, faults, reads], (((kind, point), count), speed)| {
                let made = count * speed;
                [
                    references + made,
                    faults + made * point.misses / kind.fetched,
                    reads + made * kind.reads(point),
                ]
            })
        };
        // Copies of a trace reach a demanding stretch together, and get no more memory for it.
        let traces =
            self.kinds.iter().zip(counts).filter(|(kind, _)| kind.program.stretches().len() > 1);
        let round: f64 =
            traces.map(|(kind, n)| n * kind.program.own_length().unwrap_or(0) as f64).sum();
        let stretches = if round > 0.0 { STRETCHES } else { 1 };
        let mut totals = [0.0; 4];
        for stretch in 0..stretches {
            let during = |(kind, point): (&Kind, &Point)| kind.during(stretch, point);
            let [references, faults, reads] =
                flow(&Vec::from_iter(self.kinds.iter().zip(&points).map(during)));
            let each = [references, 1.0, faults, reads];
            totals.iter_mut().zip(each).for_each(|(total, rate)| *total += rate / references);
            if totals[1] * round / STRETCHES as f64 > self.duration {
                break;
            }
        }
        let [references, _, faults, reads] = totals.map(|total| total / totals[1]);

        let first_only = |(kind, point): (&Kind, &Point)| {
            let misses = kind.first.min(point.misses);
            Point { misses, writes: point.writes * misses / point.misses.max(1e-300), ..*point }
        };
        let unhindered = flow(&Vec::from_iter(self.kinds.iter().zip(&points).map(first_only)))[0];
        let [done, without_refaults] =
            [references, unhindered].map(|each| each * self.machine.reference);
        State { work: Work { done, without_refaults }, points, references, faults, reads }
    }

    /// Where each kind stands with a window of its own, once what they share is counted once.
    pub fn points(&self, counts: &[f64], window: impl Fn(usize) -> f64) -> Vec<Point> {
        let at = |(index, kind): (usize, &Kind)| kind.at(window(index));
        let mut points: Vec<_> = self.kinds.iter().enumerate().map(at).collect();
        let parts = self.kinds.iter().map(|kind| &kind.shared[..]);
        sharing::discount(&mut points, parts.zip(counts.iter().copied()));
        points
    }

    /// The frames that all the processes hold with those windows.
    pub fn held(&self, counts: &[f64], window: impl Fn(usize) -> f64) -> f64 {
        self.points(counts, window)
            .iter()
            .zip(counts)
            .map(|(point, count)| point.size * count)
            .sum()
    }

    /// `counts`, less the kinds that fail `test`.
    pub fn among(&self, counts: &[f64], test: impl Fn(&Kind) -> bool) -> Vec<f64> {
        self.kinds
            .iter()
            .zip(counts)
            .map(|(kind, &count)| if test(kind) { count } else { 0.0 })
            .collect()
    }

    /// Where each kind stands on its curve.
    fn share(&self, counts: &[f64], speeds: &[f64]) -> Vec<Point> {
        let by_weight = |weight: fn(&Kind) -> f64| {
            let all: f64 = self.kinds.iter().zip(counts).map(|(kind, n)| n * weight(kind)).sum();
            self.allowed(counts, |kind| self.frames * weight(kind) / all)
        };
        match self.scope {
            Scope::Local(Allocation::Fixed(each)) => self.allowed(counts, |_| each as f64),
            Scope::Local(Allocation::Equal | Allocation::Priority) => by_weight(|_| 1.0),
            Scope::Local(Allocation::Proportional) => by_weight(|kind| kind.pages),
            Scope::Global | Scope::Local(Allocation::Pff { .. }) => self.contested(counts, speeds),
        }
    }

    /// Each process has its allowance, or its part of its group's limit.
    fn allowed(&self, counts: &[f64], allowance: impl Fn(&Kind) -> f64) -> Vec<Point> {
        let window = |(index, kind): (usize, &Kind)| {
            let members: f64 = self.among(counts, |other| other.group == kind.group).iter().sum();
            let frames = allowance(kind).min(kind.limits.most() as f64 / members.max(1.0));
            let alike = self.among(counts, |other| other.class == kind.class);
            let window = match kind.shared[..] {
                [] => kind.curve.holding(frames).window,
                _ => largest([1e-3, 1e18], |window| {
                    self.points(&alike, |_| window)[index].size <= frames
                }),
            };
            window.min(self.window)
        };
        let windows: Vec<_> = self.kinds.iter().enumerate().map(window).collect();
        self.points(counts, |index| windows[index])
    }

    /// A page stays for the same real time whoever owns it (Che's approximation), so each window is
    /// in proportion to speed. A group's limits bound that time for its own pages.
    fn contested(&self, counts: &[f64], speeds: &[f64]) -> Vec<Point> {
        let window = |index: usize, stay: f64| self.window.min(speeds[index] * stay);
        let filling = |counts: &[f64], frames: f64, window: &dyn Fn(usize, f64) -> f64| {
            let held = |stay| self.held(counts, |index| window(index, stay));
            largest([1e-12, 1e21], |stay| held(stay) <= frames * (1.0 + 1e-9))
        };
        let mut known = FxHashMap::default();
        let bounds = |kind: &Kind| match kind.limits {
            Limits::NONE => [0.0, f64::MAX],
            limits => *known.entry(kind.group).or_insert_with(|| {
                let members = self.among(counts, |other| other.group == kind.group);
                [limits.low, limits.most()].map(|frames| filling(&members, frames as f64, &window))
            }),
        };
        let mut bounds: Vec<_> = self.kinds.iter().map(bounds).collect();
        // Protection gives way when nothing else can.
        if self.held(counts, |index| window(index, bounds[index][0])) > self.frames {
            bounds.iter_mut().for_each(|[least, _]| *least = 0.0);
        }
        let bounded = |index: usize, stay: f64| {
            window(index, stay.max(bounds[index][0]).min(bounds[index][1]))
        };
        let stay = filling(counts, self.frames_beside_zram(counts), &bounded);
        self.points(counts, |index| bounded(index, stay))
    }
}

fn own_anonymous_pages(kind: &Kind) -> f64 {
    kind.anonymous * (kind.pages - kind.shared_pages(f64::MAX)).max(0.0)
}

/// The largest value in a range of which `holds` is true, or else the least, by bisecting its ratio.
pub fn largest([mut low, mut high]: [f64; 2], holds: impl Fn(f64) -> bool) -> f64 {
    while high > low * (1.0 + 1e-6) {
        let middle = (low * high).sqrt();
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}
