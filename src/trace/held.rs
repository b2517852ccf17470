//! A trace in memory.

use super::{Demand, batch::Names, execution::Execution, fields};
use crate::units::{PageId, Ref};
use std::{collections::HashMap, sync::Arc};

/// A whole reference string in memory. It has at least one reference.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Trace {
    /// Page ids are dense, in order of first use.
    pub refs: Vec<Ref>,
    /// The page number behind each id. Named pages are numbered from 2^63, in order of first use.
    pub numbers: Vec<u64>,
    pub origin: Origin,
    /// For each `|` of a reference string, the references before it.
    pub marks: Vec<u64>,
    /// What a recording of version 2 knows besides, if it was read for a workload. The ids are then
    /// those of its `places`, and some may be unused.
    pub execution: Option<Arc<Execution>>,
    /// If it was read for a replay: its totals, and by id whether all its copies share a page.
    pub demand: Option<Demand>,
    pub is_shared: Vec<bool>,
    pub(super) names: Names,
    /// The process or device behind each id, if the trace has several address spaces.
    pub(super) processes: Vec<u64>,
}

/// Where a trace came from, and how it was read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Origin {
    pub name: String,
    pub format: &'static str,
    /// `None` if the trace gives pages rather than addresses.
    pub page_size: Option<u64>,
    /// What the user gave that was not used.
    pub warnings: Vec<String>,
}

impl Trace {
    /// A page as the user knows it: its name or number, after its process if there are several.
    pub fn label(&self, page: PageId) -> String {
        let label = self.names.label(self.numbers[page as usize]);
        match self.processes.get(page as usize).map(|&process| self.names.label(process)) {
            Some(process) if !process.is_empty() => format!("{process}:{label}"),
            _ => label,
        }
    }

    /// The page that each of `labels` stands for. One that the trace never uses is added.
    pub fn pages_labelled(&mut self, labels: &[&str]) -> Result<Vec<PageId>, String> {
        let has_spaces = !self.processes.is_empty();
        let mut position = |label: &&str| match label.rsplit_once(':') {
            _ if !has_spaces => Ok((0, self.names.number(label.as_bytes()))),
            Some((process, page)) => {
                Ok((self.names.number(process.as_bytes()), self.names.number(page.as_bytes())))
            }
            None if self.demand.is_some() => {
                Ok((self.names.number(b""), self.names.number(label.as_bytes())))
            }
            None => Err(format!(
                "the trace has several processes or devices: write `{label}` after its own, as \
                 in 1:{label}"
            )),
        };
        let positions = labels.iter().map(&mut position).collect::<Result<Vec<_>, _>>()?;
        let named = positions.iter().position(|&(_, number)| Names::is_name(number));
        if let Some(at) = named.filter(|_| !self.numbers.iter().copied().any(Names::is_name)) {
            let label = fields::excerpt(labels[at].as_bytes());
            return Err(format!(
                "the trace's pages are numbers, and `{label}` is not one: write it in plain digits"
            ));
        }
        let mut found: HashMap<_, _> = positions.iter().map(|&at| (at, None)).collect();
        for page in 0..self.numbers.len() as PageId {
            found.entry(self.position(page)).and_modify(|id| *id = Some(page));
        }
        let page = |(process, number)| {
            *found.entry((process, number)).or_default().get_or_insert_with(|| {
                self.processes.extend(has_spaces.then_some(process));
                self.numbers.push(number);
                self.numbers.len() as PageId - 1
            })
        };
        Ok(positions.into_iter().map(page).collect())
    }

    /// Sorts pages by process, then by number.
    pub fn position(&self, page: PageId) -> (u64, u64) {
        (self.processes.get(page as usize).copied().unwrap_or(0), self.numbers[page as usize])
    }

    /// A trace for each process, in order of first appearance.
    pub(super) fn split_by_process(self) -> Vec<Self> {
        let mut parts = indexmap::IndexMap::<u64, Self>::new();
        let mut places = Vec::with_capacity(self.numbers.len());
        for (&process, &number) in self.processes.iter().zip(&self.numbers) {
            let entry = parts.entry(process);
            let index = entry.index();
            let part =
                entry.or_insert_with(|| Self { origin: self.origin.clone(), ..Self::default() });
            places.push((index, part.numbers.len() as PageId));
            part.numbers.push(number);
        }
        if parts.is_empty() {
            return vec![self];
        }
        for reference in self.refs {
            let (index, page) = places[reference.page() as usize];
            parts[index].refs.push(Ref::new(page, reference.is_write()));
        }
        parts.into_values().collect()
    }
}
