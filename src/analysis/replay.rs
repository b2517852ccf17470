//! Puts one reference string through several policies at several sizes, reading it once.

use super::{
    Anomaly, MAX_POINTS, Memory, References, ReplayResult, Replayed, StartTable, Step,
    census::Census,
    check_list,
    driver::{self, Counts, Machine, NoVictim, Run, Ticks},
    references::Block,
    steps::{self, MAX_CELLS, MAX_STEPS},
};
use crate::{
    error::{Error, Result},
    metrics::SCHEMA,
    ordering::Order,
    policy::{PolicySpec, Setup, Start},
    random::{self, Identity},
    trace::Trace,
    units::Ref,
};
use parking_lot::Mutex;
use std::{borrow::Cow, sync::Arc};

/// Long enough that starting threads, and warming the cache for each policy, cost little.
const BLOCK: usize = 1 << 18;
/// With fewer references than this, a second thread costs more than it saves.
const WORTH_A_THREAD: usize = 1 << 14;
/// The most memory that the policies of one request may need at once.
const MAX_BYTES: u64 = 3 << 30;

#[derive(Debug, Clone)]
pub struct ReplayOptions {
    pub policies: Vec<PolicySpec>,
    /// May be empty if every policy sizes its own resident set.
    pub frames: Vec<u64>,
    /// The first references act but are not counted.
    pub warmup: u64,
    /// References to a clock tick.
    pub tick: u64,
    /// Ticks come at each `|` of the string, in place of `tick`.
    pub has_marked_ticks: bool,
    /// What memory holds before the first reference.
    pub start: Option<StartTable>,
    pub steps: bool,
    pub seed: u64,
    /// Threads to use. The result is the same for any number.
    pub jobs: usize,
}

impl Default for ReplayOptions {
    fn default() -> Self {
        Self {
            policies: Vec::new(),
            frames: Vec::new(),
            warmup: 0,
            tick: 1000,
            has_marked_ticks: false,
            start: None,
            steps: false,
            seed: 1,
            jobs: 1,
        }
    }
}

/// One policy at one size.
struct Task<'a> {
    policy: &'a PolicySpec,
    frames: Option<u64>,
    /// Until the trace ends.
    run: Option<Box<dyn Run>>,
    counts: Counts,
    start: Option<Memory>,
    steps: Option<Vec<Step>>,
}

/// The trace is streamed unless a policy needs the future, or steps, marked ticks or a start are
/// wanted.
pub fn replay<'a>(
    trace: impl Into<References<'a>>,
    options: &ReplayOptions,
) -> Result<ReplayResult> {
    let (mut references, mut tasks) = (trace.into(), tasks(options, &Opening::default())?);
    let mut census = Census::new(options.warmup);
    let needs_future = options.policies.iter().any(|policy| policy.needs().future);
    let has_opening = options.has_marked_ticks || options.start.is_some();
    let is_held = needs_future || options.steps || has_opening;
    let trace = if is_held || matches!(references, References::Held(..)) {
        let trace = references.hold()?;
        census.count(&trace.refs, trace.numbers.len());
        let counted = counted(&census, options)?;
        // The pages that memory starts with must not count as the trace's.
        let mut with_start = Cow::Borrowed(&*trace);
        let opening = Opening::of(&mut with_start, options)?;
        if has_opening {
            tasks = self::tasks(options, &opening)?;
        }
        let epoch = opening.start.as_ref().map_or(0, |start| start.now as u32);
        let next = needs_future.then(|| driver::next_uses(&trace.refs, trace.numbers.len(), epoch));
        replay_held(&with_start, &next.unwrap_or_default(), counted, &mut tasks, options)?;
        trace
    } else {
        stream(&mut references, &mut census, &mut tasks, options)?;
        references.finish()
    };

    let (references, pages) = (counted(&census, options)?, census.counted_pages(&trace));
    let outcome = |mut task: Task| {
        task.finish();
        Replayed {
            policy: task.policy.to_string(),
            frames: task.frames,
            references,
            writes: census.counted_writes(),
            pages,
            faults: task.counts.faults,
            fault_rate: task.counts.faults as f64 / references as f64,
            writebacks: task.counts.writebacks,
            mean_resident: task.counts.space_time as f64 / references as f64,
            start: task.start,
            steps: task.steps,
        }
    };
    let results: Vec<_> = tasks.into_iter().map(outcome).collect();
    let has_ticks = options.policies.iter().any(|policy| policy.needs().ticks);
    let mut summary = census.summary(&trace);
    summary
        .warnings
        .extend(options.start.iter().flat_map(|start| start.warnings(&options.policies)));
    summary.warn_of_window(
        results.iter().map(|result| result.frames.unwrap_or(result.mean_resident.ceil() as u64)),
    );
    if has_ticks && !options.has_marked_ticks && !trace.marks.is_empty() {
        let advice = "each `|` is read as a space. If it is a clock tick, add --tick marked";
        summary.warnings.push(format!("{}: {advice}", summary.name));
    }
    Ok(ReplayResult {
        schema: SCHEMA,
        anomalies: results.chunks(options.frames.len().max(1)).flat_map(anomalies).collect(),
        results,
        warmup: options.warmup,
        tick: (has_ticks && !options.has_marked_ticks).then_some(options.tick),
        ticks_after: if options.has_marked_ticks { trace.marks.clone() } else { Vec::new() },
        seed: options.seed,
        trace: summary,
    })
}

/// What the tasks of an exercise need from its trace.
#[derive(Default)]
struct Opening {
    marks: Option<Arc<[u64]>>,
    start: Option<Start>,
}

impl Opening {
    fn of(trace: &mut Cow<Trace>, options: &ReplayOptions) -> Result<Self> {
        if options.has_marked_ticks && trace.marks.is_empty() {
            return Err(Error::input(format!(
                "--tick marked needs a `|` at each tick of a reference string, as in 'a b | a c | \
                 b', and {} has none",
                trace.origin.name
            )));
        }
        let marks = options.has_marked_ticks.then(|| trace.marks[..].into());
        let start =
            options.start.as_ref().map(|table| table.resolve(trace.to_mut())).transpose()?;
        Ok(Self { marks, start })
    }

    fn ticks(&self, period: u64) -> Ticks {
        match self.marks.clone() {
            Some(marks) => Box::new((0..marks.len()).map(move |index| marks[index])),
            None => Box::new((1..).map(move |count| period.saturating_mul(count))),
        }
    }
}

/// Builds every policy, so that one that cannot serve is refused before the trace is read.
fn tasks<'a>(options: &'a ReplayOptions, opening: &Opening) -> Result<Vec<Task<'a>>> {
    check_list("--frames", &options.frames)?;
    if let Some(start) = &options.start {
        start.check_fit(&options.frames)?;
    }
    if options.tick == 0 {
        return Err(Error::input("--tick is 0: a tick takes at least one reference"));
    }
    let is_fixed = |policy: &&PolicySpec| !policy.needs().variable_space;
    let mut sizes: Vec<_> = options.frames.iter().copied().map(Some).collect();
    if sizes.is_empty() {
        if let Some(policy) = options.policies.iter().find(is_fixed) {
            return Err(Error::input(format!(
                "{policy} fills a memory of fixed size, so it needs --frames, such as --frames 64 \
                 or --frames 1..8"
            )));
        }
        sizes.push(None);
    }
    let count = options.policies.len() * sizes.len();
    if !(1..=MAX_POINTS).contains(&count) {
        return Err(Error::input(format!(
            "{} policies at {} sizes make {count} replays: ask for 1 to {MAX_POINTS}",
            options.policies.len(),
            sizes.len()
        )));
    }
    let pairs = options.policies.iter().flat_map(|policy| sizes.iter().map(move |&n| (policy, n)));
    let task = |(policy, frames): (_, Option<u64>)| {
        let random = random::stream(options.seed, Identity::Policy { pool: 0, generation: 0 });
        let setup = Setup { frames, reference: None, random };
        let machine = |start| Machine { frames, ticks: opening.ticks(options.tick), start };
        let run = match opening.start.clone() {
            Some(start) => {
                let start = Start { capacity: driver::capacity(frames), ..start };
                PolicySpec::resume(policy, setup, start, |start| machine(Some(start)))
            }
            None => PolicySpec::build(policy, setup, machine(None)),
        };
        let run = run.map_err(|why| Error::input(format!("cannot replay {policy}: {why}")))?;
        let counts = Counts::default();
        Ok(Task { policy, frames, run: Some(run), counts, start: None, steps: None })
    };
    pairs.map(task).collect()
}

fn counted(census: &Census, options: &ReplayOptions) -> Result<u64> {
    census.references.checked_sub(options.warmup).filter(|&count| count > 0).ok_or_else(|| {
        Error::input(format!(
            "--warmup {} leaves none of the trace's {} references to count: make it smaller",
            options.warmup, census.references
        ))
    })
}

impl Task<'_> {
    /// `refs` follow the first `start` references.
    fn feed(
        &mut self,
        refs: &[Ref],
        next: &[u32],
        start: u64,
        pages: usize,
        warmup: u64,
    ) -> Result<()> {
        let Some(run) = &mut self.run else { return Ok(()) };
        let split = warmup.saturating_sub(start).min(refs.len() as u64) as usize;
        let mut feed = || {
            if split > 0 {
                run.feed(&refs[..split], next, pages)?;
                *run.counts() = Counts::default();
            }
            run.feed(&refs[split..], next.get(split..).unwrap_or_default(), pages)
        };
        feed().map_err(|NoVictim| no_victim(self.policy))
    }

    /// Keeps the counts and frees the rest.
    fn finish(&mut self) {
        if let Some(mut run) = self.run.take() {
            self.counts = *run.counts();
        }
    }

    fn most_resident(&self, pages: usize) -> u64 {
        self.frames.unwrap_or(u64::MAX).min(pages as u64)
    }

    /// A generous estimate: a page table, and the policy's state for each frame.
    fn bytes(&self, pages: usize) -> u64 {
        8 * pages as u64 + 48 * self.most_resident(pages)
    }
}

fn no_victim(policy: &PolicySpec) -> Error {
    Error::input(format!("{policy} chose no resident page as its victim when memory was full"))
}

/// Runs each task to its end in turn, so that only `jobs` of them hold memory at once.
fn replay_held(
    trace: &Trace,
    next: &[u32],
    counted: u64,
    tasks: &mut [Task],
    options: &ReplayOptions,
) -> Result<()> {
    let (pages, warmup) = (trace.numbers.len(), options.warmup);
    let step_count = counted * tasks.len() as u64;
    if options.steps && step_count > MAX_STEPS {
        return Err(Error::input(format!(
            "--steps would list {step_count} steps over all policies and sizes, and the limit is \
             {MAX_STEPS}: pass over the first references with --warmup, or cut the trace short"
        )));
    }
    let rows: u64 = tasks.iter().map(|task| task.most_resident(pages)).sum();
    let shows_memory = rows.saturating_mul(counted) <= MAX_CELLS;
    let unseen = if options.steps { warmup as usize } else { trace.refs.len() };
    let work = |task: &mut Task| {
        task.feed(&trace.refs[..unseen], next, 0, pages, warmup)?;
        if let Some(run) = task.run.as_deref_mut().filter(|_| options.steps) {
            let starts_full = warmup > 0 || options.start.is_some();
            task.start = (shows_memory && starts_full).then(|| steps::memory(run, trace));
            let steps = steps::take(run, trace, next, unseen, shows_memory);
            task.steps = Some(steps.map_err(|NoVictim| no_victim(task.policy))?);
        }
        task.finish();
        Ok(())
    };
    let largest = tasks.iter().map(|task| task.bytes(pages)).max().unwrap_or(0);
    let jobs = options.jobs.min(tasks.len()).min((MAX_BYTES / 2 / largest.max(1)) as usize);
    let helpers = if trace.refs.len() < WORTH_A_THREAD { 0 } else { jobs.saturating_sub(1) };
    share(tasks, helpers, work, || Ok(()))
}

/// Feeds every task each block, while the next is being read.
fn stream(
    references: &mut References,
    census: &mut Census,
    tasks: &mut [Task],
    options: &ReplayOptions,
) -> Result<()> {
    let (mut block, mut coming) = (Block::default(), Block::default());
    references.read(&mut block, 0, BLOCK)?;
    while !block.refs.is_empty() {
        let bytes: u64 = tasks.iter().map(|task| task.bytes(block.pages)).sum();
        if bytes > MAX_BYTES {
            return Err(Error::input(format!(
                "{} replays of {} pages or more would need over {} MiB at once, and the limit is \
                 {} MiB: ask for fewer policies and sizes at a time. `thrashlab analyze` gives \
                 LRU and OPT at every size",
                tasks.len(),
                block.pages,
                bytes >> 20,
                MAX_BYTES >> 20
            )));
        }
        let work =
            |task: &mut Task| task.feed(&block.refs, &[], block.start, block.pages, options.warmup);
        let helpers = options.jobs.saturating_sub(1).min(tasks.len());
        share(tasks, if block.refs.len() < WORTH_A_THREAD { 0 } else { helpers }, work, || {
            census.count_block(&block);
            references.read(&mut coming, block.end(), BLOCK)
        })?;
        std::mem::swap(&mut block, &mut coming);
    }
    Ok(())
}

/// Does `work` on every task, on `helpers` threads and, once it has done `first`, on this one.
fn share<'a>(
    tasks: &mut [Task<'a>],
    helpers: usize,
    work: impl Fn(&mut Task<'a>) -> Result<()> + Sync,
    first: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let queue = Mutex::new(tasks.iter_mut());
    let drain = || std::iter::from_fn(|| queue.lock().next()).try_for_each(&work);
    std::thread::scope(|scope| {
        // If the system has no thread to spare, those that there are do the work.
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, drain).ok();
        let helpers: Vec<_> = (0..helpers).map_while(spawn).collect();
        first().and_then(|()| drain())?;
        helpers.into_iter().try_for_each(|helper| {
            helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}

/// Compares one policy's results at neighbouring sizes.
fn anomalies(results: &[Replayed]) -> Vec<Anomaly> {
    let mut points: Vec<_> =
        results.iter().filter_map(|result| Some((result.frames?, result.faults))).collect();
    points.order_by(Ord::cmp);
    let anomaly = |&[(frames, faults), (more_frames, more_faults)]: &[(u64, u64); 2]| {
        let policy = results[0].policy.clone();
        (more_faults > faults).then_some(Anomaly {
            policy,
            frames,
            faults,
            more_frames,
            more_faults,
        })
    };
    points.array_windows().filter_map(anomaly).collect()
}
