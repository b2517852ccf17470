//! What memory says of a process, in terms that the other parts share.

use super::meter::Kind;
use crate::metrics::Metric;

/// Whether a process may go on.
#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Done,
    Wait(Wait),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wait {
    pub reason: Reason,
    /// It is for a page that had been in memory before: a refault, a rescue or prepaging.
    pub is_refault: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// For a frame, for a victim to be written, or for writeback to catch up.
    Frame,
    Read,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    FirstRead,
    Refault,
    ZeroFill,
    /// The page was on the free list, or being written.
    Rescue,
    /// The page is shared, and was in memory or on its way.
    Map,
    CopyOnWrite,
}

impl Fault {
    /// Its event, and the metric that counts it besides the major or the minor faults.
    #[inline(always)]
    pub fn names(self) -> (Kind, Option<Metric>) {
        match self {
            Self::FirstRead => (Kind::MajorFault, None),
            Self::Refault => (Kind::MajorFault, Some(Metric::Refaults)),
            Self::ZeroFill => (Kind::ZeroFill, None),
            Self::Rescue => (Kind::Rescue, Some(Metric::Rescues)),
            Self::Map => (Kind::Map, None),
            Self::CopyOnWrite => (Kind::CopyOnWrite, Some(Metric::CowFaults)),
        }
    }

    #[inline(always)]
    pub fn is_major(self) -> bool {
        matches!(self, Self::FirstRead | Self::Refault)
    }
}
