//! The schedule of a small run, tick by tick. A tick is the time of one reference.
//!
//! A hit is not an event. So each process's references are drawn again, and laid over the times at
//! which it ran.

use super::{
    end_of,
    machine::{Machine, State},
};
use crate::{
    config::{Mapping, Scenario},
    error::{Error, Result},
    metrics::{RunResult, Step, Turn},
    ordering::Order,
    random::{self, Identity},
    sim::{Event, Kind, Taker},
    workload::{AddressSpace, Program, Stream},
};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

const MAX_ROWS: usize = 2_000;
/// Far more than that many rows of an exercise have.
const MAX_EVENTS: usize = 20 * MAX_ROWS;

pub struct StepRecorder<'a> {
    scenario: &'a Scenario,
    events: Vec<Event>,
}

/// The reference that each process starts at each time, as `(time, pid)`.
type References = BTreeMap<(u64, u64), String>;

impl<'a> StepRecorder<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, events: Vec::new() }
    }

    pub fn follow(&mut self, event: &Event) {
        if !self.is_full() {
            self.events.push(event.clone());
        }
    }

    pub fn is_full(&self) -> bool {
        self.events.len() >= MAX_EVENTS
    }

    pub fn refusal() -> Error {
        Error::input(format!(
            "--steps is for a small exercise, and this run has more than {MAX_ROWS} steps: shorten \
             its duration or its references, or see it with --out or --events"
        ))
    }

    pub fn finish(self, run: &RunResult) -> Result<Vec<Step>> {
        let (end, tick) = (end_of(run), self.scenario.config().cpu.reference.rounded_up().0);
        let references = self.references(end).filter(|_| !self.is_full());
        let references = references.ok_or_else(Self::refusal)?;
        let mut times: BTreeSet<u64> = self.events.iter().map(|event| event.time_ns).collect();
        times.extend(references.keys().map(|&(time, _)| time));
        // Where a fault takes thousands of ticks, only those in which something happens are shown.
        if end / tick < MAX_ROWS as u64 && times.iter().all(|time| time.is_multiple_of(tick)) {
            times.extend((0..=end).step_by(tick as usize));
        }
        if times.len() > MAX_ROWS {
            return Err(Self::refusal());
        }
        let (mut machine, mut events) =
            (Machine::new(self.scenario), self.events.iter().peekable());
        let step = |time_ns| {
            let mut happenings = Vec::new();
            while let Some(event) = events.next_if(|event| event.time_ns == time_ns) {
                happenings.extend(words(event, &machine));
                machine.follow(event);
            }
            let mut stays = Vec::from_iter(machine.stays());
            stays.order_by_key(|stay| stay.process.arrival);
            let of = |state| stays.iter().filter(move |stay| stay.process.state == state);
            let names = |state| of(state).map(|stay| machine.name(stay.slot)).collect();
            let mut running = Vec::from_iter(of(State::Running).map(|stay| Turn {
                cpu: stay.process.cpu,
                process: machine.name(stay.slot),
                page: references.get(&(time_ns, stay.process.pid)).cloned(),
            }));
            running.order_by_key(|turn| turn.cpu);
            let [ready, waiting, asleep, suspended] =
                [State::Ready, State::Waiting, State::Asleep, State::Suspended].map(names);
            Step { time_ns, running, ready, waiting, asleep, suspended, events: happenings }
        };
        Ok(times.into_iter().map(step).collect())
    }

    /// `None` if there are too many.
    fn references(&self, end: u64) -> Option<References> {
        let cpu = &self.scenario.config().cpu;
        // Kernel work, or references of several lengths, would put them at the wrong times.
        if cpu.instruction.is_some() || cpu.reference != cpu.reference.rounded_up().into() {
            return Some(References::new());
        }
        let (mut machine, mut references) = (Machine::new(self.scenario), References::new());
        let (mut generations, mut last_pids) = (FxHashMap::default(), FxHashMap::default());
        let mut scripts: FxHashMap<u64, Script> = FxHashMap::default();
        for event in &self.events {
            let (now, stay) = (event.time_ns, machine.follow(event));
            let Some(pid) = event.pid else { continue };
            if let Some(slot) = event.slot {
                let generation = *generations.entry(slot).and_modify(|n| *n += 1).or_insert(0);
                scripts.insert(pid, Script::new(self.scenario, slot, generation));
            }
            let Some(script) = scripts.get_mut(&pid) else { continue };
            if let Some((number, clock)) = event.cpu.zip(event.references) {
                let is_switch = last_pids.insert(number, pid) != Some(pid);
                script.resume(now + if is_switch { cpu.context_switch.0 } else { 0 }, clock);
            } else if event.event.is_fault() {
                script.run_until(now.saturating_sub(cpu.fault.0), pid, &mut references)?;
                script.from = script.from.map(|_| now);
            } else if stay.is_some_and(|stay| stay.process.state == State::Running) {
                script.run_until(now, pid, &mut references)?;
                script.from = None;
            }
        }
        for (&pid, script) in &mut scripts {
            // The run may end in the middle of a reference.
            let tick = cpu.reference.rounded_up().0;
            let last = script.from.map(|from| from + end.saturating_sub(from) / tick * tick);
            script.run_until(last.unwrap_or(end), pid, &mut references)?;
        }
        Some(references)
    }
}

/// One process's references.
struct Script<'a> {
    regions: &'a [Mapping],
    stream: Stream,
    space: AddressSpace,
    tick: u64,
    made: u64,
    /// When its next reference starts, if it is running and that is known.
    from: Option<u64>,
}

impl<'a> Script<'a> {
    fn new(scenario: &'a Scenario, slot: u32, generation: u64) -> Self {
        let (config, role) = (scenario.config(), scenario.role(slot as usize));
        let random = random::stream(config.seed, Identity::References { slot, generation });
        let (stream, space) = role.program.start(random, u64::MAX, scenario.mpl(), None);
        let tick = config.cpu.reference.rounded_up().0;
        Self { regions: &role.regions, stream, space, tick, made: 0, from: None }
    }

    fn resume(&mut self, from: u64, clock: u64) {
        while self.made < clock.min(MAX_EVENTS as u64) {
            self.next();
        }
        self.from = (self.made == clock).then_some(from);
    }

    /// Time that is no whole number of references went in part to something else, such as the
    /// pager. Which reference came when is then not known, and none is named.
    fn run_until(&mut self, until: u64, pid: u64, references: &mut References) -> Option<()> {
        let tick = self.tick;
        self.from = self.from.filter(|&from| until >= from && (until - from).is_multiple_of(tick));
        for time in (self.from.unwrap_or(until)..until).step_by(tick as usize) {
            references.insert((time, pid), self.next());
            (references.len() <= MAX_EVENTS).then_some(())?;
        }
        Some(())
    }

    fn next(&mut self) -> String {
        self.stream.refill(&mut self.space);
        let reference = self.stream.upcoming()[0];
        self.stream.advance(1);
        self.made += 1;
        let number = self.space.number(reference.page());
        let after = self.regions.partition_point(|region| region.first_page <= number);
        let region = &self.regions[after - 1];
        page_name(region, region.number(number - region.first_page))
            + if reference.is_write() { ":w" } else { "" }
    }
}

/// As its user wrote it.
fn page_name(region: &Mapping, number: u64) -> String {
    let written = |program: &Program| {
        let random = random::stream(0, Identity::References { slot: 0, generation: 0 });
        let AddressSpace::Recorded(recorded) = program.start(random, 1, 1, None).1 else {
            return None;
        };
        let id = recorded.trace.numbers.iter().position(|&other| other == number)?;
        Some(recorded.trace.label(id as u32))
    };
    let is_named = number >> 63 == 1;
    let page = is_named.then(|| written(&region.program)).flatten();
    let page = page.unwrap_or_else(|| number.to_string());
    region.name.as_ref().map_or(page.clone(), |name| format!("{name} {page}"))
}

/// `machine` has not yet followed `event`. What the columns show anyway has no words.
fn words(event: &Event, machine: &Machine) -> Option<String> {
    let (scenario, slot) = (machine.scenario, event.slot.or(machine.slot(event.pid)));
    let who = slot.map_or("shared".into(), |slot| machine.name(slot));
    let regions = slot.map_or(scenario.objects(), |slot| &scenario.role(slot as usize).regions);
    let region = regions.iter().find(|region| region.name == event.region);
    let page = region.zip(event.page).map(|(region, page)| page_name(region, page));
    let page = page.unwrap_or_default();
    let frame = event.frame.map_or("no frame yet".into(), |frame| format!("frame {frame}"));
    let whose = if slot.is_some() { format!("{who}'s") } else { who.clone() };
    Some(match event.event {
        Kind::Start if event.time_ns > 0 => format!("{who} starts"),
        Kind::Suspend => format!("{who} is suspended"),
        Kind::Resume => format!("{who} is resumed"),
        Kind::Exit => format!("{who} ends"),
        Kind::OomKill => format!("{who} is killed"),
        Kind::Preempt => format!("{whose} quantum ends"),
        Kind::Sleep => format!("{who} sleeps"),
        Kind::MajorFault => format!("{who} faults on {page}: {frame}"),
        Kind::ZeroFill => format!("{who} zero-fills {page}: {frame}"),
        Kind::CopyOnWrite => format!("{who} copies {page}: {frame}"),
        Kind::Rescue => format!("{who} rescues {page}: {frame}"),
        Kind::Map => format!("{who} maps {page}"),
        Kind::Prefetch => format!("{who} reads {page} ahead: {frame}"),
        Kind::Throttle => format!("{who} is throttled"),
        Kind::Evict => match event.taker {
            Some(Taker::Process(pid)) => {
                let taker = machine.slot(Some(pid)).map(|slot| machine.name(slot));
                format!("{} evicts {whose} {page}", taker.unwrap_or_default())
            }
            Some(Taker::Pager) => format!("the pager evicts {whose} {page}"),
            _ => format!("{whose} {page} leaves {frame}"),
        },
        Kind::WriteQueued => format!("{whose} {page} is to be written"),
        Kind::WriteDone => format!("{whose} {page} is written"),
        Kind::ReadDone => format!("{whose} {page} arrives"),
        Kind::PagerWake => "the pager wakes".into(),
        _ => return None,
    })
}
