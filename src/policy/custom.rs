//! Policies from outside the crate: a small public trait, and its adapter to the internal one.

use super::{Context, Page, Params, Policy, Sees, Setup, Slot, Use, grown};
use serde::{Deserialize, Serialize};
use std::{fmt, sync::Arc};

/// A page replacement policy of your own, for both replay and the timed engine.
///
/// One instance looks after one pool of frames: all of memory under a global scope, or one
/// process's frames under a local one. For each page it hears [`loaded`](Self::loaded), then
/// [`used`](Self::used) for every reference, the faulting one included, and last
/// [`removed`](Self::removed).
pub trait ReplacementPolicy: Send + 'static {
    /// `page` has been given `frame`. A page that is read ahead may never be used.
    fn loaded(&mut self, frame: Frame, page: PageKey);

    /// The page in `frame` has been referenced.
    fn used(&mut self, frame: Frame);

    /// The page in `frame` has left: as a victim, or because its process ended or was suspended.
    fn removed(&mut self, frame: Frame);

    /// Chooses a frame for which [`Frames::can_evict`] holds. There is always one, and any other
    /// answer ends the simulation with an error.
    fn victim(&mut self, frames: &Frames) -> Option<Frame>;
}

/// A frame of a policy's pool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(Slot);

impl Frame {
    /// Its number. Numbers start at 0 and are reused, so they can index an array.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Tells a page from every other page of the simulation, resident or not.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PageKey(u64);

/// What a policy can see of its pool when it chooses a victim.
#[derive(Debug)]
pub struct Frames<'a> {
    resident: &'a [bool],
    cx: &'a Context<'a>,
}

impl Frames<'_> {
    /// Whether `frame` holds a page and is not locked, as it is while its page is being read.
    pub fn can_evict(&self, frame: Frame) -> bool {
        self.holds(frame) && !self.cx.is_locked(frame.0)
    }

    /// Whether evicting `frame` would cost a write.
    pub fn is_dirty(&self, frame: Frame) -> bool {
        self.holds(frame) && self.cx.is_dirty(frame.0)
    }

    /// The frames that can be evicted, by number. This looks at every frame of the pool.
    pub fn evictable(&self) -> impl Iterator<Item = Frame> {
        (0..self.resident.len() as Slot).map(Frame).filter(|&frame| self.can_evict(frame))
    }

    /// How many frames the pool may hold. A local scope changes it as processes come and go.
    pub fn capacity(&self) -> usize {
        self.cx.capacity
    }

    fn holds(&self, frame: Frame) -> bool {
        self.resident.get(frame.index()) == Some(&true)
    }
}

type Factory = dyn Fn() -> Box<dyn ReplacementPolicy> + Send + Sync;

/// A named way to make a user's policy. Only the name is stored, so a result that names one can
/// be read again, and cannot be run again.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Custom {
    #[serde(default)]
    name: String,
    #[serde(skip)]
    factory: Option<Arc<Factory>>,
}

impl Custom {
    /// `make` is called once for each pool.
    pub fn new<P: ReplacementPolicy>(
        name: impl Into<String>,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), factory: Some(Arc::new(move || Box::new(make()))) }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether they are clones of one policy, and not only of the same name.
    pub fn is(&self, other: &Self) -> bool {
        self.factory.as_ref().zip(other.factory.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Custom").field("name", &self.name).finish_non_exhaustive()
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Params for Custom {
    type Policy = Adapter;
    const SUMMARY: &'static str = "A policy supplied by a program that uses thrashlab as a library";
    const SEES: Sees = Sees::EveryReference;

    fn build(&self, _: Setup) -> Result<Adapter, String> {
        match &self.factory {
            Some(make) => Ok(Adapter { policy: make(), resident: Vec::new() }),
            None => Err(format!(
                "the custom policy {:?} exists only inside the program that defines it: run that \
                 program, or choose a policy that `thrashlab policies` lists",
                self.name
            )),
        }
    }
}

pub struct Adapter {
    policy: Box<dyn ReplacementPolicy>,
    resident: Vec<bool>,
}

impl Policy for Adapter {
    fn victim(&mut self, _: Option<Page>, cx: &mut Context) -> Option<Slot> {
        let frames = Frames { resident: &self.resident, cx };
        let Frame(slot) = self.policy.victim(&frames).filter(|&frame| frames.can_evict(frame))?;
        self.remove(slot);
        Some(slot)
    }

    fn load(&mut self, slot: Slot, page: Page, _: &mut Context) {
        *grown(&mut self.resident, slot) = true;
        self.policy.loaded(Frame(slot), PageKey(page.key));
    }

    #[inline]
    fn hit(&mut self, slot: Slot, _: Use) {
        self.policy.used(Frame(slot));
    }

    fn remove(&mut self, slot: Slot) {
        self.resident[slot as usize] = false;
        self.policy.removed(Frame(slot));
    }
}
