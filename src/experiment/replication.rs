//! One run of many: its seed, and what is kept of it.

use super::{
    pool,
    result::{Params, label},
    warmup::CpuTimeline,
};
use crate::{
    config::Scenario,
    error::Result,
    metrics::{Histograms, MetricKey, Readings},
    sim,
};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The seed of replication `rep`. The first is `seed` itself, so that `run` repeats it. The others
/// are hashed, so that experiments with neighbouring seeds share none, and have 53 bits, which any
/// reader of JSON keeps exactly.
pub fn seed(seed: u64, rep: u64) -> u64 {
    if rep == 0 {
        return seed;
    }
    let hash = Sha256::new().chain_update(seed.to_le_bytes()).chain_update(rep.to_le_bytes());
    hash.finalize()[..8].iter().fold(0, |word, &byte| word << 8 | u64::from(byte)) >> 11
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Finished(Box<Measured>),
    Failed(String),
}

impl Outcome {
    /// Small enough to store by the thousand.
    pub fn without_histograms(mut self) -> Self {
        if let Self::Finished(run) = &mut self {
            (run.histograms, run.class_histograms) = Default::default();
        }
        self
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Measured {
    pub metrics: Readings,
    pub histograms: Histograms,
    pub class_histograms: IndexMap<String, Histograms>,
    #[serde(rename = "course")]
    pub timeline: CpuTimeline,
    pub notes: Vec<String>,
}

/// Which of the classes `names` have their own metrics kept. In a small experiment a few classes all
/// do, so that a report can ask for any. A lone class's would only repeat the system's.
pub fn kept_classes(names: &[&str], is_small: bool, asked: &[MetricKey]) -> Vec<String> {
    const FEW: usize = 8;
    let keeps_all = is_small && (2..=FEW).contains(&names.len());
    let is_asked = |name: &str| asked.iter().any(|key| key.class.as_deref() == Some(name));
    names.iter().filter(|name| keeps_all || is_asked(name)).map(|&name| name.into()).collect()
}

/// Runs `scenario` with `seed`, and keeps the metrics of `classes` beside the system's. An error or
/// a panic fails this run alone.
pub fn run(
    params: &Params,
    seed: u64,
    classes: &[String],
    scenario: impl FnOnce() -> Result<Scenario>,
) -> Outcome {
    let _span = tracing::info_span!("replication", point = label(params), seed).entered();
    let run = match pool::caught(|| sim::run(&scenario()?.with_seed(seed))) {
        Ok(run) => run,
        Err(error) => {
            tracing::info!(%error, "failed");
            return Outcome::Failed(error.to_string());
        }
    };
    let (metrics, timeline) = (Readings::of(&run, classes), CpuTimeline::of(&run));
    // A lone class's histograms would only repeat the whole run's.
    let several = run.classes.len() > 1;
    let classes = run.classes.into_iter().filter(|_| several);
    Outcome::Finished(Box::new(Measured {
        metrics,
        histograms: run.histograms,
        class_histograms: classes.map(|class| (class.name, class.histograms)).collect(),
        timeline,
        notes: run.notes,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn neighbouring_seeds_share_no_replication() {
        let seeds = (0..100).flat_map(|base| (0..100).map(move |rep| seed(base, rep)));
        assert_eq!(seeds.collect::<BTreeSet<_>>().len(), 100 * 100);
        assert_eq!(seed(7, 0), 7);
    }

    #[test]
    fn a_panic_fails_the_run_and_no_more() {
        let outcome = run(&Params::new(), 1, &[], || panic!("lost a frame"));
        assert!(matches!(outcome, Outcome::Failed(error) if error.contains("lost a frame")));
    }
}
