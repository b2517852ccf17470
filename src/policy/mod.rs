//! Page replacement: the trait that `replay` and the timed engine both drive, and the policies.
//!
//! A policy instance orders one *pool* of resident pages: all of memory under a global scope, or
//! one process's pages. It knows a page by its [`Slot`], a small dense index that the driver
//! reuses, so a policy keeps its state in flat arrays that grow on `load`.
//!
//! For a reference that misses, the driver calls, in order:
//!
//! 1. [`Policy::fault`], then [`Policy::release`] until it returns `None`;
//! 2. [`Policy::victim`] if no frame is free, and at once [`Policy::load`];
//! 3. [`Policy::first_use`], when the page has arrived. In the engine the slot is locked between
//!    2 and 3, and other processes' calls come in between.
//!
//! The engine also takes victims with no page coming in (the pager), removes pages (exit and
//! suspension) and loads pages that nobody has asked for yet (read-ahead and prepaging). So a
//! pool may hold fewer pages than its capacity, or more when the capacity has just fallen.

mod aging;
mod arc;
mod clock;
mod clock_pro;
mod context;
mod custom;
mod enhanced_clock;
mod fifo;
mod lfu;
mod lifo;
mod lirs;
mod lru;
mod matrix_lru;
mod mfu;
mod mru;
mod nfu;
mod nru;
mod opt;
mod parts;
mod pff;
mod random;
mod registry;
mod s3_fifo;
mod second_chance;
mod settings;
mod sieve;
mod start;
#[cfg(test)]
mod tests;
mod two_handed_clock;
mod two_list;
mod two_q;
mod vmin;
mod working_set;
mod working_set_bitmap;
mod ws_clock;

pub use context::{Context, Slots};
pub use custom::{Custom, Frame, Frames, PageKey, ReplacementPolicy};
pub use registry::{Build, PolicySpec};
pub use start::{Fact, Start, StartPage};

use settings::settings;

use crate::{
    random::Generator,
    units::{Pace, Tau},
};

/// A resident page's index within its pool.
pub type Slot = u32;

/// A page that is coming in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Page {
    /// Tells this page from every other of the run, so a policy can remember it after eviction.
    /// In `replay` it is the dense page id. Small keys must be dense, since they index an array.
    pub key: u64,
    /// Its process, for [`Context::virtual_time`].
    pub owner: u32,
}

/// When a reference happens, on the pool's clock, which counts the pool's references from 1.
#[derive(Debug, Clone, Copy)]
pub struct Use {
    pub now: u64,
    /// When the page is next used, or [`Use::NEVER`]. Only set for a policy that needs the future.
    pub next: u64,
}

impl Use {
    pub const NEVER: u64 = u64::MAX;
}

/// What a policy asks of its driver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Needs {
    /// It reads [`Use::next`].
    pub future: bool,
    /// It wants [`Policy::fault`].
    pub faults: bool,
    /// It wants [`Policy::tick`].
    pub ticks: bool,
    /// It sizes its own resident set through [`Policy::release`]. Such a pool holds one process.
    pub variable_space: bool,
}

impl Needs {
    pub const NOTHING: Self =
        Self { future: false, faults: false, ticks: false, variable_space: false };
}

pub trait Policy: Send + 'static {
    fn needs() -> Needs
    where
        Self: Sized,
    {
        Needs::NOTHING
    }

    /// A reference has missed. Called once a fault, before any frame is found.
    fn fault(&mut self, _page: Page, _cx: &mut Context) {}

    /// Chooses an unlocked slot and forgets it. Only called when there is one. `incoming` is the
    /// page that will take the frame, if it is coming into this pool.
    fn victim(&mut self, incoming: Option<Page>, cx: &mut Context) -> Option<Slot>;

    /// `page` takes `slot`, clean.
    fn load(&mut self, slot: Slot, page: Page, cx: &mut Context);

    /// The first reference since `load`: as a rule, the one that faulted.
    #[inline]
    fn first_use(&mut self, slot: Slot, at: Use) {
        self.hit(slot, at);
    }

    /// Every later reference. This is the hot path: no hashing, and no allocation once warm.
    fn hit(&mut self, slot: Slot, at: Use);

    /// After a hit: whether further hits on the slot change nothing until the policy says so, by
    /// [`Context::clear_use`] or with a new [`Policy::period`]. These three are for `mode: Fast`, and
    /// so only for a policy that does not see every reference.
    fn is_marked(&self, _slot: Slot) -> bool {
        true
    }

    /// If a process's marks lapse as it runs: the number of its period, and the references left in that.
    fn period(&self, _owner: u32) -> (u64, u64) {
        (0, u64::MAX)
    }

    /// A process has made so many hits on marked slots, within its period.
    fn skip(&mut self, _owner: u32, _hits: u64) {}

    /// Forgets a slot that it did not choose. The slot may be locked.
    fn remove(&mut self, slot: Slot);

    /// The driver changed a page's dirty bit: just before the reference that writes a clean page,
    /// or because something other than this policy wrote the page back.
    #[inline]
    fn set_dirty(&mut self, _slot: Slot, _dirty: bool) {}

    /// A clock interrupt, after every so many of the pool's references.
    fn tick(&mut self, _cx: &mut Context) {}

    /// Gives up and forgets an unlocked slot although memory is not short. A variable-space policy
    /// is asked after `fault` and after every reference, until it returns `None`.
    #[inline]
    fn release(&mut self, _cx: &mut Context) -> Option<Slot> {
        None
    }

    /// What a textbook table shows beside a resident page: a use bit, a counter, a matrix row.
    fn annotation(&self, _slot: Slot, _cx: &Context) -> Option<String> {
        None
    }

    /// The slots under the policy's hands, the one that takes victims first.
    fn hands(&self) -> Vec<Slot> {
        Vec::new()
    }
}

/// What a policy is built with.
#[derive(Debug, Clone)]
pub struct Setup {
    /// The most pages that the pool can ever hold, if there is a bound. For checks only: arrays
    /// grow on `load`, since ten thousand pools may each be offered all of memory.
    pub frames: Option<u64>,
    /// What a reference takes, for a window given as a duration. An untimed replay has none.
    pub reference: Option<Pace>,
    pub random: Generator,
}

impl Setup {
    /// The setting called `name` as a count of references, at least 1.
    fn references(&self, name: &str, window: Tau) -> Result<u64, String> {
        let count = match (window, self.reference) {
            (Tau::References(count), _) => count,
            (Tau::Time(_), Some(reference)) => window.references(reference),
            (Tau::Time(time), None) => {
                return Err(format!(
                    "{name} is the duration {time}, and a replay has no time: write a count of \
                     references, such as {name}: 1000"
                ));
            }
        };
        if count == 0 {
            return Err(format!(
                "{name} is {window}, which is less than one reference: write {name}: 1 or more"
            ));
        }
        Ok(count)
    }
}

/// The window of the working-set family when none is given.
const DEFAULT_TAU: Tau = Tau::References(20_000);

/// What a kernel would have to observe to run a policy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Sees {
    Faults,
    /// The use and dirty bits that an MMU keeps.
    UseBits,
    /// More than an MMU tells.
    EveryReference,
}

/// A policy's settings, as a user writes them.
pub trait Params {
    type Policy: Policy;
    /// One line for `thrashlab policies`.
    const SUMMARY: &'static str;
    const SEES: Sees;
    /// How it chooses among equals, for the student who works it by hand.
    const TIES: &'static str = "";
    /// What [`Params::resume`] heeds.
    const STARTS_FROM: &'static [Fact] = match Self::SEES {
        Sees::Faults => &[Fact::Loaded],
        Sees::UseBits => &[Fact::Loaded, Fact::UseBit],
        Sees::EveryReference => &[Fact::LastRef],
    };

    /// The error says which setting is wrong and what to write.
    fn build(&self, setup: Setup) -> Result<Self::Policy, String>;

    /// Fills a new policy with the pages of an exercise. The error says what cannot be used.
    fn resume(policy: &mut Self::Policy, start: &mut Start) -> Result<(), String> {
        match Self::SEES {
            _ if Self::Policy::needs().variable_space => start.play_last_references(policy),
            Sees::UseBits => start.play_use_bits(policy),
            Sees::Faults | Sees::EveryReference => start.play_references(policy),
        }
        Ok(())
    }
}

/// The element for `slot` of an array that grows as slots appear.
#[inline]
fn grown<T: Clone + Default>(array: &mut Vec<T>, slot: Slot) -> &mut T {
    #[cold]
    fn grow<T: Clone + Default>(array: &mut Vec<T>, len: usize) {
        array.resize(len, T::default());
    }

    if slot as usize >= array.len() {
        grow(array, slot as usize + 1);
    }
    &mut array[slot as usize]
}
