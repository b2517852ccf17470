//! Draws a reference string that is worth working by hand.

use super::{ReplayOptions, ReplayResult, Replayed, replay};
use crate::{
    error::{Error, Result},
    policy::PolicySpec,
    random::{self, Generator, Identity},
    trace::Trace,
};
use rand::RngExt;

/// The most references and tables of a sheet.
const MAX_LENGTH: u64 = 200;
const MAX_TABLES: usize = 24;
/// How many strings are drawn before the best so far will do.
const DRAWS: usize = 300;

#[derive(Debug, Clone)]
pub struct ExerciseOptions {
    pub policies: Vec<PolicySpec>,
    /// May be empty if every policy sizes its own resident set.
    pub frames: Vec<u64>,
    pub length: u64,
    pub pages: u64,
    /// Whether some references write.
    pub has_writes: bool,
    /// References to a clock tick, for the policies that need them.
    pub tick: u64,
    pub seed: u64,
}

#[derive(Debug, Clone, serde::Serialize)]
pub struct Exercise {
    /// As `replay --refs` takes it, with `|` for a tick.
    pub refs: String,
    #[serde(skip)]
    pub policies: Vec<PolicySpec>,
    #[serde(flatten)]
    pub answers: ReplayResult,
}

pub fn exercise(options: &ExerciseOptions) -> Result<Exercise> {
    check(options)?;
    let has_ticks = options.policies.iter().any(|policy| policy.needs().ticks);
    let has_ticks = has_ticks && options.tick < options.length;
    let replayed = ReplayOptions {
        policies: options.policies.clone(),
        frames: options.frames.clone(),
        has_marked_ticks: has_ticks,
        steps: true,
        seed: options.seed,
        ..ReplayOptions::default()
    };
    let mut random = random::stream(options.seed, Identity::References { slot: 0, generation: 0 });
    let mut solve = || -> Result<Exercise> {
        let refs = draw(options, has_ticks, &mut random);
        let answers = replay(Trace::from_refs(&refs).map_err(Error::input)?, &replayed)?;
        Ok(Exercise { refs, policies: options.policies.clone(), answers })
    };
    let flaws = |exercise: &Exercise| flaws(&exercise.answers.results, options);
    let mut best = solve()?;
    for _ in 1..DRAWS {
        if flaws(&best) == 0 {
            break;
        }
        best = std::cmp::min_by_key(best, solve()?, flaws);
    }
    Ok(best)
}

fn check(options: &ExerciseOptions) -> Result<()> {
    let ExerciseOptions { policies, frames, length, pages, tick, .. } = options;
    let by_chance =
        |policy: &&PolicySpec| matches!(policy, PolicySpec::Random(_) | PolicySpec::Nru(_));
    let most_frames = frames.iter().copied().max().unwrap_or(0);
    let tables = policies.len() * frames.len().max(1);
    Err(Error::input(if let Some(policy) = policies.iter().find(by_chance) {
        format!(
            "{policy} chooses at random, so a question on it has no one answer: choose another policy"
        )
    } else if !(2..=MAX_LENGTH).contains(length) {
        format!("--length is {length}: give 2 to {MAX_LENGTH} references")
    } else if *pages <= most_frames.max(1) {
        format!(
            "with --pages {pages} no page would be evicted: give more pages than frames, and at least 2"
        )
    } else if pages > length {
        format!(
            "{length} references cannot use {pages} pages: give a greater --length, or fewer frames or --pages"
        )
    } else if *tick == 0 {
        "--tick is 0: a tick takes at least one reference".into()
    } else if tables > MAX_TABLES {
        format!(
            "that makes {tables} tables, and a sheet holds {MAX_TABLES}: give fewer policies or sizes"
        )
    } else {
        return Ok(());
    }))
}

/// Recent pages are the likelier, as in a program. A repeat would be a hit under any policy, and
/// teaches nothing.
fn draw(options: &ExerciseOptions, has_ticks: bool, random: &mut Generator) -> String {
    let mut stack: Vec<u64> = Vec::new();
    for page in 1..=options.pages {
        stack.insert(random.random_range(0..page) as usize, page);
    }
    let mut words = Vec::new();
    for time in 1..=options.length {
        let reach = if random.random_bool(0.25) { options.pages.min(3) } else { options.pages };
        let depth = random.random_range(1..reach) as usize;
        stack[..=depth].rotate_right(1);
        let mark = if options.has_writes && random.random_bool(0.3) { ":w" } else { "" };
        words.push(format!("{}{mark}", stack[0]));
        if has_ticks && time % options.tick == 0 && time < options.length {
            words.push("|".into());
        }
    }
    words.join(" ")
}

/// How far a string is from one that uses every page, has hits and evictions in every table, and
/// tells the tables apart.
fn flaws(results: &[Replayed], options: &ExerciseOptions) -> u64 {
    let of_one = |result: &Replayed| {
        let evictions = result.steps.iter().flatten().filter(|step| !step.evicted.is_empty());
        let few = options.length / 4;
        few.saturating_sub(evictions.count() as u64)
            + few.saturating_sub(result.references - result.faults)
            + (options.pages - result.pages)
            + u64::from(options.has_writes && result.writebacks == 0)
    };
    let distinct = super::sorted(results.iter().map(|result| result.faults)).len();
    results.iter().map(of_one).sum::<u64>() + (results.len().min(3).saturating_sub(distinct)) as u64
}
