//! A simulation that can make no progress ends in an error that says who waits for what.

use super::{
    ids::ProcessSlot,
    process::{Processes, State},
};
use crate::{
    config::Scenario,
    error::{Error, ErrorKind},
    units::{Duration, Instant},
};
use std::fmt::Write;

const MOST_LISTED: usize = 10;

#[cold]
pub fn stall(
    scenario: &Scenario,
    processes: &Processes,
    [free, locked]: [u32; 2],
    waits_for_frame: impl Fn(ProcessSlot) -> bool,
    now: Instant,
) -> Error {
    let config = scenario.config();
    let mut message = format!(
        "the simulation stalled at {} with {} of {} frames free and {} locked, under {}:",
        Duration(now.0),
        free,
        scenario.frames(),
        locked,
        config.replacement.policy,
    );
    for (who, process) in processes.iter().take(MOST_LISTED) {
        let need = match process.state() {
            State::FrameWait if waits_for_frame(who) => "a frame",
            State::FrameWait => "writeback",
            State::FaultWait => "a read",
            State::Suspended => "load control to admit it",
            State::Running | State::Ready | State::Sleeping => "a CPU",
        };
        let class = &config.workload.classes[process.class].name;
        let _ = write!(message, "\n  process {} ({class:?}) waits for {need}", process.pid);
    }
    if let Some(more @ 1..) = processes.alive().checked_sub(MOST_LISTED) {
        let _ = write!(message, "\n  and {more} more");
    }
    Error::new(ErrorKind::Stalled, message)
}
