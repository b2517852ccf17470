//! What a memory manager works with: the time, its disk, and the meter.

use super::meter::Meter;
use crate::units::Instant;

pub struct Cx<'a, Io> {
    pub now: Instant,
    pub io: Io,
    pub meter: Meter<'a>,
}
