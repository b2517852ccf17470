//! What the runs of an experiment share: each trace is read once, and each big table built once.

use super::address_space::Recorded;
use crate::{error::Result, trace};
use parking_lot::Mutex;
use rand_distr::weighted::WeightedAliasIndex;
use std::{
    collections::HashMap,
    hash::Hash,
    path::{Path, PathBuf},
    sync::Arc,
};

/// Draws an index by weight in constant time.
pub type AliasTable = WeightedAliasIndex<f64>;

type TraceKey = (PathBuf, trace::Options, u64);

#[derive(Default)]
pub struct TraceCache {
    traces: Mutex<HashMap<TraceKey, Vec<Arc<Recorded>>>>,
    zipf_tables: Mutex<HashMap<(u64, u64), Arc<AliasTable>>>,
}

impl TraceCache {
    pub(super) fn trace(
        &self,
        path: &Path,
        options: &trace::Options,
        page_size: u64,
    ) -> Result<Vec<Arc<Recorded>>> {
        remembered(&self.traces, (path.to_owned(), options.clone(), page_size), || {
            let traces = trace::load(path, options, page_size)?;
            Ok(traces.into_iter().map(|trace| Arc::new(Recorded::new(trace))).collect())
        })
    }

    pub(super) fn zipf_table(
        &self,
        ranks: u64,
        exponent: f64,
        build: impl FnOnce() -> Result<Arc<AliasTable>, String>,
    ) -> Result<Arc<AliasTable>, String> {
        remembered(&self.zipf_tables, (ranks, exponent.to_bits()), build)
    }
}

/// Holds the lock while it builds, so that a second thread waits and does not read the file again.
fn remembered<K: Eq + Hash, V: Clone, E>(
    store: &Mutex<HashMap<K, V>>,
    key: K,
    build: impl FnOnce() -> Result<V, E>,
) -> Result<V, E> {
    let mut store = store.lock();
    if let Some(value) = store.get(&key) {
        return Ok(value.clone());
    }
    Ok(store.entry(key).or_insert(build()?).clone())
}
