//! A trace's curves.

use super::Trace;
use crate::{
    analysis::{AnalyzeOptions, AnalyzeResult, analyze},
    error::Result,
    experiment,
    report::Document,
};

impl Trace {
    /// Its curves at these memory sizes and working-set windows, as by `thrashlab analyze`. An
    /// empty list stands for a choice that covers the trace.
    pub fn analyze(&self, frames: &[u64], taus: &[u64]) -> Result<Analysis> {
        let (frames, taus, jobs) = (frames.into(), taus.into(), experiment::cores());
        analyze(&self.0, &AnalyzeOptions { frames, taus, jobs, ..Default::default() }).map(Analysis)
    }
}

/// What [`Trace::analyze`] found.
#[derive(Debug, Clone)]
pub struct Analysis(pub(super) AnalyzeResult);

impl Analysis {
    /// Each memory size, with LRU's faults.
    pub fn lru_faults(&self) -> impl Iterator<Item = (u64, u64)> {
        self.0.by_frames.iter().filter_map(|at| Some((at.frames, at.lru_faults?)))
    }

    /// Each memory size, with the fewest faults that any policy can have.
    pub fn opt_faults(&self) -> impl Iterator<Item = (u64, u64)> {
        self.0.by_frames.iter().filter_map(|at| Some((at.frames, at.opt_faults?)))
    }

    /// Each window τ, with the mean size of the working set.
    pub fn working_set_sizes(&self) -> impl Iterator<Item = (u64, f64)> {
        self.0.by_tau.iter().map(|at| (at.tau, at.ws_mean_size))
    }

    /// The window that gives the longest time between faults for each page held.
    pub fn suggested_tau(&self) -> Option<u64> {
        self.0.knee.as_ref().map(|knee| knee.tau)
    }

    /// Everything, as the document that `thrashlab analyze --json` prints.
    pub fn to_json(&self) -> Result<String> {
        Document::from(self.0.clone()).to_json()
    }
}
