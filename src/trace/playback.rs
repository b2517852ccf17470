//! Gathers a recording's steps into references and an [`Execution`].

use super::{
    execution::{Call, Execution},
    fields::Access,
    format::recorded::{tables::Tables, timed::Listener},
};
use crate::units::{PageId, Ref};

pub struct Playback {
    pub refs: Vec<Ref>,
    execution: Execution,
    keeps_fetches: bool,
    /// Instructions that no reference has been given yet.
    owed: u64,
    /// The id of each of the recording's pages, at the page size that it is read at.
    ids: Vec<PageId>,
    /// By the recording's page, whether it is in use. By id, how many of its parts are.
    is_held: Vec<bool>,
    parts: Vec<u32>,
}

impl Playback {
    /// At a page size of `factor` times the recording's.
    pub fn new(tables: &Tables, factor: u64, keeps_fetches: bool) -> Self {
        let mut execution = tables.execution();
        let ids = execution.enlarge_pages(factor);
        let (is_held, parts) = (vec![false; ids.len()], vec![0; execution.places.len()]);
        Self { refs: Vec::new(), execution, keeps_fetches, owed: 0, ids, is_held, parts }
    }

    fn push(&mut self, page: PageId, is_write: bool) {
        self.pay();
        let id = self.ids[page as usize];
        let was_held = std::mem::replace(&mut self.is_held[page as usize], true);
        self.parts[id as usize] += u32::from(!was_held);
        self.refs.push(Ref::new(id, is_write));
        self.execution.instructions.push(0);
    }

    /// What the last reference has no room for goes to the next.
    fn pay(&mut self) {
        if let Some(last) = self.execution.instructions.last_mut() {
            let paid = self.owed.min((u32::MAX - *last).into());
            (*last, self.owed) = (*last + paid as u32, self.owed - paid);
        }
    }

    pub fn finish(mut self) -> (Vec<Ref>, Execution) {
        self.pay();
        (self.refs, self.execution)
    }

    /// The id of a page that goes with this last part of it.
    fn release(&mut self, page: PageId) -> Option<PageId> {
        let id = self.ids[page as usize];
        std::mem::take(&mut self.is_held[page as usize]).then_some(())?;
        self.parts[id as usize] -= 1;
        (self.parts[id as usize] == 0).then_some(id)
    }
}

impl Listener for Playback {
    fn touch(&mut self, page: PageId, access: Access) {
        if self.keeps_fetches || access != Access::Fetch {
            self.push(page, access == Access::Write);
        }
    }

    fn fetch(&mut self, page: PageId, count: usize) {
        for _ in 0..count {
            self.touch(page, Access::Fetch);
            self.owed += 1;
        }
    }

    fn run(&mut self, instructions: u64) {
        self.owed += instructions;
    }

    fn call(&mut self, mut call: Call) {
        if let Call::Release(pages) = &mut call {
            *pages = pages.iter().filter_map(|&page| self.release(page)).collect();
        }
        let (calls, now) = (&mut self.execution.calls, self.refs.len() as u64);
        match (calls.last_mut().filter(|(at, _)| *at == now), call) {
            (Some((_, Call::Release(pages))), Call::Release(more)) => pages.extend(more),
            (Some((_, Call::System(count))), Call::System(more))
            | (Some((_, Call::Heavy(count))), Call::Heavy(more)) => {
                *count = count.saturating_add(more)
            }
            (_, Call::Release(pages)) if pages.is_empty() => {}
            (_, call) => calls.push((now, call)),
        }
    }
}
