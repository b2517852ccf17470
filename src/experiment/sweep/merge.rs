//! What each shard leaves, and the shards joined again.

use super::{
    plan::{MAX_RUNS, Plan, Sweep},
    shard::Shard,
};
use crate::{
    error::{Error, Result},
    experiment::{
        pool::{Step, Workers},
        result::{Failure, SweepResult, label},
        store::{self, Store},
    },
    metrics::SCHEMA,
};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fmt, fs, io,
    path::{Path, PathBuf},
};

/// What a shard leaves beside its stored runs, once they are all there.
#[derive(Debug, Serialize, Deserialize)]
pub struct ShardResult {
    schema: u32,
    pub shard: Shard,
    /// Those that finished.
    pub runs: u64,
    pub failures: Vec<Failure>,
    plan: Plan,
}

impl ShardResult {
    pub const FILE: &str = "shard.json";

    fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        let bytes = fs::read(&path).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
                let why = match () {
                    () if !folder.exists() => "does not exist",
                    () if folder.join(store::FOLDER).exists() => {
                        "is unfinished: run its sweep again, which goes on where it stopped"
                    }
                    () => "is not a shard: name the --out folders of `sweep --shard I/N`",
                };
                Error::input(format!("{} {why}", folder.display()))
            }
            _ => Error::reading(&path, &cause),
        })?;
        let damaged = |why: &dyn fmt::Display| {
            Error::input(format!("{} is damaged ({why}): run that shard again", path.display()))
        };
        let text = str::from_utf8(&bytes).map_err(|cause| damaged(&cause))?;
        let result: Self = serde_json::from_str(text).map_err(|cause| damaged(&cause))?;
        let Plan { points, config, precision, .. } = &result.plan;
        let reps = config.sweep.reps.max(precision.as_ref().map_or(0, |rule| rule.max_reps));
        let runs = reps.saturating_mul(points.len() as u64);
        if result.schema != SCHEMA || !result.shard.is_valid() || !(1..=MAX_RUNS).contains(&runs) {
            return Err(damaged(&"its schema or its counts are out of range"));
        }
        Ok(result)
    }
}

impl Sweep {
    /// Puts `shard`'s runs in `store`.
    pub fn run_shard(&self, shard: Shard, store: &Store, workers: Workers) -> Result<ShardResult> {
        let summaries = self.run_part(shard, Some(store), workers)?;
        Ok(ShardResult {
            schema: SCHEMA,
            shard,
            runs: summaries.iter().map(|summary| summary.point.reps).sum(),
            failures: summaries.into_iter().flat_map(|summary| summary.failures).collect(),
            plan: self.plan.clone(),
        })
    }
}

/// A full set of one experiment's shards.
pub struct Merge {
    plan: Plan,
    /// By shard.
    stores: Vec<(PathBuf, Store)>,
}

impl Merge {
    /// Refuses, all at once, the shards that are unreadable, foreign, repeated or missing.
    pub fn open(folders: &[PathBuf]) -> Result<Self> {
        let mut problems = Vec::new();
        // By identity and number of shards, in the order met.
        let mut sets = indexmap::IndexMap::<_, Vec<(u64, &PathBuf)>>::new();
        for folder in folders {
            match ShardResult::read(folder) {
                Ok(ShardResult { shard, plan, .. }) => {
                    sets.entry((plan.identity, shard.count))
                        .or_default()
                        .push((shard.index, folder));
                }
                Err(error) => problems.push(error.to_string()),
            }
        }
        // The experiment meant is taken to be the one with the most shards here.
        sets.sort_by_cached_key(|_, members| std::cmp::Reverse(members.len()));
        let Some(((identity, count), members)) = sets.shift_remove_index(0) else {
            return Err(refusal(&problems));
        };
        let example = members[0].1.display();
        for ((other, split), strangers) in &sets {
            let why = match *other == identity {
                true => format!("is one of {split} shards, but {example} is one of {count}"),
                false => format!(
                    "is from a different experiment than {example}: the config, traces, grid, \
                     seeds or version differ"
                ),
            };
            problems.extend(strangers.iter().map(|(_, at)| format!("{} {why}", at.display())));
        }
        let mut shards = BTreeMap::new();
        for &(index, folder) in &members {
            if let Some(twin) = shards.insert(index, folder) {
                let (twin, folder) = (twin.display(), folder.display());
                problems.push(format!("shard {index}/{count} is repeated: {twin} and {folder}"));
            }
        }
        problems.extend((0..count).filter(|index| !shards.contains_key(index)).map(|index| {
            format!("shard {index}/{count} is missing: add the folder of `--shard {index}/{count}`")
        }));
        if !problems.is_empty() {
            return Err(refusal(&problems));
        }
        let store = |(&index, &folder): (_, &&PathBuf)| {
            Ok((folder.clone(), Store::read(folder, &Shard { index, count }.identity(&identity))?))
        };
        let stores = shards.iter().map(store).collect::<Result<_>>()?;
        Ok(Self { plan: ShardResult::read(shards[&0])?.plan, stores })
    }

    /// That of the unsharded sweep.
    pub fn identity(&self) -> &str {
        &self.plan.identity
    }

    pub fn result(&self, workers: Workers) -> Result<SweepResult> {
        let summaries = self.plan.gather(Shard::WHOLE, workers, |point, rep| {
            let owner = self.plan.owner(point, rep, self.stores.len() as u64);
            let (folder, store) = &self.stores[owner as usize];
            (workers.watcher)(Step::Ran);
            store.get(point as u64, rep).ok_or_else(|| {
                Error::input(format!(
                    "{} has lost replication {rep} of {}: run that shard again, which repeats \
                     only what is lost",
                    folder.display(),
                    label(&self.plan.points[point].params)
                ))
            })
        })?;
        Ok(self.plan.result(summaries))
    }
}

fn refusal(problems: &[String]) -> Error {
    const SHOWN: usize = 20;
    let mut lines = problems[..problems.len().min(SHOWN)].to_vec();
    if problems.len() > SHOWN {
        lines.push(format!("and {} more", problems.len() - SHOWN));
    }
    Error::input(format!("cannot merge:\n  {}", lines.join("\n  ")))
}
