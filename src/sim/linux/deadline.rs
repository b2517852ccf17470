//! The order in which waiting requests go to the disk: mq-deadline's, or as they came.

use crate::{
    sim::{ids::RequestId, io::Operation},
    units::{Duration, Instant},
};
use std::collections::{BTreeMap, BTreeSet};

/// Requests served in a row, up the disk, before it chooses again.
const BATCH: u32 = 16;
/// Batches of reads that may pass a waiting write.
const STARVED: u32 = 2;
/// For reads and writes, the wait after which the oldest goes first.
const EXPIRY: [Duration; 2] = [Duration::millis(500), Duration::millis(5_000)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Queued {
    pub id: RequestId,
    pub operation: Operation,
    /// Of its first page.
    pub sector: u64,
    pub since: Instant,
}

#[derive(Default)]
pub struct Queue {
    is_sorted: bool,
    arrivals: u64,
    /// For reads and writes. Each request is known by its number in the order of arrival.
    by_arrival: [BTreeMap<u64, Queued>; 2],
    by_sector: [BTreeSet<(u64, u64)>; 2],
    /// What followed the last request on the disk, when that was served.
    following: Option<(usize, u64)>,
    in_batch: u32,
    passed_writes: u32,
}

impl Queue {
    pub fn new(is_sorted: bool) -> Self {
        Self { is_sorted, ..Self::default() }
    }

    pub fn push(&mut self, request: Queued) {
        let kind = request.operation as usize;
        self.arrivals += 1;
        self.by_arrival[kind].insert(self.arrivals, request);
        if self.is_sorted {
            self.by_sector[kind].insert((request.sector, self.arrivals));
        }
    }

    /// The requests that a page at `sector` might be the end or the start of.
    pub fn beside(&self, operation: Operation, sector: u64) -> impl Iterator<Item = RequestId> {
        let (sorted, all) =
            (&self.by_sector[operation as usize], &self.by_arrival[operation as usize]);
        let (before, after) = (sorted.range(..(sector, 0)), sorted.range((sector + 1, 0)..));
        before.rev().take(1).chain(after.take(1)).map(|(_, arrival)| all[arrival].id)
    }

    /// A page has joined the front of the request that began just after `sector`.
    pub fn lower(&mut self, operation: Operation, sector: u64) {
        let kind = operation as usize;
        let &(old, arrival) =
            self.by_sector[kind].range((sector + 1, 0)..).next().expect("it waits");
        self.by_sector[kind].remove(&(old, arrival));
        self.by_sector[kind].insert((sector, arrival));
        self.by_arrival[kind].entry(arrival).and_modify(|request| request.sector = sector);
    }

    /// `__dd_dispatch_request`.
    pub fn pop(&mut self, now: Instant) -> Option<RequestId> {
        let oldest =
            [0, 1].map(|kind| self.by_arrival[kind].first_key_value().map(|(&n, &r)| (n, r)));
        let (kind, arrival) = match (self.following, oldest) {
            (Some(following), _) if self.in_batch < BATCH => following,
            (_, [Some((read, _)), Some((write, _))]) if !self.is_sorted => {
                (usize::from(write < read), read.min(write))
            }
            _ => {
                let [has_reads, has_writes] = oldest.map(|oldest| oldest.is_some());
                let is_write = !has_reads || has_writes && self.passed_writes >= STARVED;
                let (kind, passed) = (usize::from(is_write), u32::from(has_writes));
                let (first, request) = oldest[kind]?;
                self.passed_writes = if is_write { 0 } else { self.passed_writes + passed };
                self.in_batch = 0;
                let is_overdue = now - request.since >= EXPIRY[kind];
                self.following
                    .filter(|&(same, _)| same == kind && !is_overdue)
                    .unwrap_or((kind, first))
            }
        };
        let request = self.by_arrival[kind].remove(&arrival)?;
        self.by_sector[kind].remove(&(request.sector, arrival));
        self.following =
            self.by_sector[kind].range((request.sector, 0)..).next().map(|&(_, n)| (kind, n));
        self.in_batch += 1;
        Some(request.id)
    }
}

#[cfg(test)]
mod tests {
    use super::{Operation::*, *};

    fn served(is_sorted: bool, requests: &[(Operation, u32)]) -> Vec<u32> {
        let (mut queue, since) = (Queue::new(is_sorted), Instant(0));
        for &(operation, at) in requests {
            queue.push(Queued { id: RequestId(at), operation, sector: at.into(), since });
        }
        std::iter::from_fn(|| Some(queue.pop(since)?.0)).collect()
    }

    #[test]
    fn batches_go_up_the_disk_and_reads_pass_a_write_only_twice() {
        let requests = [(Write, 1), (Read, 50), (Read, 30), (Read, 60), (Read, 20), (Write, 2)];
        assert_eq!(served(true, &requests), [50, 60, 30, 1, 2, 20]);
        assert_eq!(served(false, &requests), [1, 50, 30, 60, 20, 2]);
    }
}
