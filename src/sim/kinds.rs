//! The kinds of page, and the account of each.

use super::{
    answers::Fault,
    meter::{Gauge, mean},
};
use crate::{
    config::{Backing, Scenario, Sharing},
    metrics::RegionResult,
    units::{Duration, Instant},
};

/// In an order that makes each of the tests below one of a range.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PageKind {
    PrivateFile,
    PrivateAnonymous,
    /// A writer's own copy of a copy-on-write page. It is anonymous, whatever the original is.
    CopyOfFile,
    CopyOfAnonymous,
    SharedAnonymous,
    /// A copy-on-write page as its readers share it.
    OriginalAnonymous,
    OriginalFile,
    SharedFile,
}

use PageKind::*;

impl PageKind {
    /// Of a page that has not been copied.
    #[inline]
    pub fn of(sharing: Sharing, backing: Backing) -> Self {
        let [file, anonymous] = match sharing {
            Sharing::Private => [PrivateFile, PrivateAnonymous],
            Sharing::Shared => [SharedFile, SharedAnonymous],
            Sharing::CopyOnWrite => [OriginalFile, OriginalAnonymous],
        };
        if backing == Backing::File { file } else { anonymous }
    }

    /// What a write makes of an original.
    pub fn copy(self) -> Option<Self> {
        match self {
            OriginalFile => Some(CopyOfFile),
            OriginalAnonymous => Some(CopyOfAnonymous),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn is_anonymous(self) -> bool {
        !matches!(self, PrivateFile | SharedFile | OriginalFile)
    }

    #[inline(always)]
    pub fn is_shared(self) -> bool {
        matches!(self, SharedFile | SharedAnonymous | OriginalFile | OriginalAnonymous)
    }

    #[inline(always)]
    pub fn is_original(self) -> bool {
        matches!(self, OriginalFile | OriginalAnonymous)
    }

    #[inline(always)]
    pub fn is_copy(self) -> bool {
        matches!(self, CopyOfFile | CopyOfAnonymous)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Account {
    resident: Gauge,
    faults: u64,
    major_faults: u64,
    refaults: u64,
    cow_faults: u64,
}

#[derive(Default)]
pub struct Kinds([Account; SharedFile as usize + 1]);

impl Kinds {
    #[inline]
    pub fn resident(&mut self, kind: PageKind) -> &mut Gauge {
        &mut self.0[kind as usize].resident
    }

    #[inline]
    pub fn count_fault(&mut self, kind: PageKind, fault: Fault) {
        let account = &mut self.0[kind as usize];
        account.faults += 1;
        account.major_faults += u64::from(fault.is_major());
        account.refaults += u64::from(fault == Fault::Refault);
        account.cow_faults += u64::from(fault == Fault::CopyOnWrite);
    }

    #[cfg(test)]
    pub fn levels(&self) -> [u32; SharedFile as usize + 1] {
        self.0.map(|account| account.resident.level())
    }

    /// Forgets all but the present levels.
    pub fn restart(&mut self, now: Instant) {
        for account in &mut self.0 {
            account.resident.restart(now);
            *account = Account { resident: account.resident, ..Account::default() };
        }
    }

    /// One for each kind of region that the workload has, if it has `regions` or groups.
    pub fn results(
        &self,
        scenario: &Scenario,
        measured: Duration,
        now: Instant,
    ) -> Vec<RegionResult> {
        let sharings = [Sharing::Private, Sharing::Shared, Sharing::CopyOnWrite];
        let kinds =
            sharings.map(|sharing| [Backing::File, Backing::Anonymous].map(|b| (sharing, b)));
        let is_used = |&kind: &(Sharing, Backing)| {
            let mut regions = scenario.roles().flat_map(|role| &role.regions[..]);
            (scenario.has_regions() || !scenario.config().groups.is_empty())
                && regions.any(|region| (region.sharing, region.backing) == kind)
        };
        let result = |(sharing, backing)| {
            let kind = PageKind::of(sharing, backing);
            let account = |kind: PageKind| self.0[kind as usize];
            let (pages, copies) = (account(kind), kind.copy().map(account).unwrap_or_default());
            let frames = |of: Account| mean(of.resident.area(now) as f64, measured);
            RegionResult {
                sharing,
                backing,
                mean_frames: frames(pages) + frames(copies),
                mean_copies: frames(copies),
                faults: pages.faults + copies.faults,
                major_faults: pages.major_faults + copies.major_faults,
                refaults: pages.refaults + copies.refaults,
                cow_faults: pages.cow_faults,
            }
        };
        kinds.into_iter().flatten().filter(is_used).map(result).collect()
    }
}
