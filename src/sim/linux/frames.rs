//! The frame table, the lists threaded through it, and the count of free frames.

use super::swap::{Home, SwapSlot};
use crate::{
    sim::{
        ids::{FrameId, GroupId, IdVec},
        kinds::PageKind,
        meter::Gauge,
    },
    units::Instant,
};
use std::ops::{Index, IndexMut};

const NONE: u32 = u32::MAX;

/// The two kinds of page that reclaim keeps apart. Each indexes arrays.
pub const ANONYMOUS: usize = 0;
pub const FILE: usize = 1;

/// The kernel's page flags, under their own names where it has them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flag {
    Active,
    /// A scan has found it accessed, or a system call has used it.
    Referenced,
    /// It has been active, so waiting for it counts as pressure.
    Workingset,
    /// Its file or its slot on swap does not hold what it does.
    Dirty,
    Reading,
    Writeback,
    /// Reclaim wants it as soon as it is written.
    Reclaim,
    /// Its use starts the next read-ahead, or on swap counts as a hit of the last.
    ReadAhead,
    /// Off its list, in the hands of a task that is reclaiming.
    Isolated,
    /// One of a process's locked pages. It is on no list.
    Unevictable,
    /// Read ahead, and not used since.
    Unused,
    /// It had been in memory before.
    Refaulted,
}

#[derive(Debug, Clone, Copy)]
pub struct Frame {
    /// Nowhere once its owner has gone. It is then freed when nothing holds it.
    pub home: Home,
    slot: u32,
    newer: FrameId,
    older: FrameId,
    pub group: GroupId,
    /// The page-table entries that map it.
    pub mappers: u32,
    /// The faults that need it to stay until they are done.
    pub pins: u32,
    flags: u16,
    /// Its list within its group.
    pub list: Option<u8>,
    /// Under MGLRU, its uses through system calls beyond the second, up to 3.
    pub uses: u8,
    pub kind: PageKind,
}

const _: () = assert!(size_of::<Frame>() <= 40);

impl Frame {
    fn new(home: Home, kind: PageKind, group: GroupId) -> Self {
        let (newer, older) = (FrameId(NONE), FrameId(NONE));
        let (mappers, pins, flags, list, uses) = Default::default();
        Self { home, slot: NONE, newer, older, group, mappers, pins, flags, list, uses, kind }
    }

    #[inline]
    pub fn is(&self, flag: Flag) -> bool {
        self.flags >> flag as u16 & 1 == 1
    }

    #[inline]
    pub fn set(&mut self, flag: Flag, is_on: bool) {
        self.flags = self.flags & !(1 << flag as u16) | u16::from(is_on) << flag as u16;
    }

    /// Clears a flag, and returns whether it was set.
    #[inline]
    pub fn take(&mut self, flag: Flag) -> bool {
        let was_set = self.is(flag);
        self.set(flag, false);
        was_set
    }

    /// [`ANONYMOUS`] or [`FILE`].
    #[inline]
    pub fn side(&self) -> usize {
        usize::from(!self.kind.is_anonymous())
    }

    pub fn slot(&self) -> Option<SwapSlot> {
        (self.slot != NONE).then_some(SwapSlot(self.slot))
    }

    pub fn set_slot(&mut self, slot: Option<SwapSlot>) {
        self.slot = slot.map_or(NONE, |slot| slot.0);
    }

    /// Whether a request, a fault or a task that is reclaiming has it.
    pub fn is_held(&self) -> bool {
        self.pins > 0
            || [Flag::Reading, Flag::Writeback, Flag::Isolated].iter().any(|&f| self.is(f))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    Newest,
    Oldest,
}

#[derive(Debug, Clone, Copy)]
struct List {
    newest: FrameId,
    oldest: FrameId,
    len: u32,
}

/// One group's lists: an inactive and an active one for each side, or four generations.
#[derive(Debug, Clone)]
pub struct Lists([List; 8]);

impl Default for Lists {
    fn default() -> Self {
        Self([List { newest: FrameId(NONE), oldest: FrameId(NONE), len: 0 }; 8])
    }
}

impl Lists {
    /// `rank` is 0 for inactive and 1 for active, or a generation.
    pub fn index(side: usize, rank: u64) -> u8 {
        (side * 4) as u8 + (rank % 4) as u8
    }

    pub fn len(&self, side: usize, rank: u64) -> u64 {
        self.0[usize::from(Self::index(side, rank))].len.into()
    }

    pub fn pages(&self, side: usize) -> u64 {
        (0..4).map(|rank| self.len(side, rank)).sum()
    }

    pub fn oldest(&self, side: usize, rank: u64) -> Option<FrameId> {
        let list = &self.0[usize::from(Self::index(side, rank))];
        (list.len > 0).then_some(list.oldest)
    }

    pub fn oldest_first<'a>(
        &self,
        frames: &'a Frames,
        side: usize,
        rank: u64,
    ) -> impl Iterator<Item = FrameId> + use<'a> {
        let newer = |&frame: &FrameId| Some(frames[frame].newer).filter(|next| next.0 != NONE);
        std::iter::successors(self.oldest(side, rank), newer)
    }

    /// Moves a frame from whichever list it is on, if any.
    pub fn put(&mut self, frames: &mut Frames, frame: FrameId, rank: u64, end: End) {
        self.remove(frames, frame);
        let index = Self::index(frames[frame].side(), rank);
        let (list, none) = (&mut self.0[usize::from(index)], FrameId(NONE));
        let (newer, older) =
            if end == End::Newest { (none, list.newest) } else { (list.oldest, none) };
        list.join(frames, newer, frame);
        list.join(frames, frame, older);
        list.len += 1;
        frames[frame].list = Some(index);
    }

    pub fn remove(&mut self, frames: &mut Frames, frame: FrameId) {
        if let Some(index) = frames[frame].list.take() {
            let (list, Frame { newer, older, .. }) =
                (&mut self.0[usize::from(index)], frames[frame]);
            list.join(frames, newer, older);
            list.len -= 1;
        }
    }
}

impl List {
    fn join(&mut self, frames: &mut Frames, newer: FrameId, older: FrameId) {
        *frames.table.get_mut(newer).map_or(&mut self.newest, |frame| &mut frame.older) = older;
        *frames.table.get_mut(older).map_or(&mut self.oldest, |frame| &mut frame.newer) = newer;
    }
}

/// How many frames are free. Those on the CPUs' own lists do not count towards the watermarks.
pub struct FreeFrames {
    counted: Gauge,
    with_cpus: u32,
    /// They are not the simulated machine's, so that many are always left.
    extra: u32,
    /// They move to and from the CPUs this many at a time, and more when the CPUs have `most`.
    batch: u32,
    most: u32,
}

impl FreeFrames {
    /// The frames are part of a zone of `zone` frames. Of the others, the CPUs start with a few, as
    /// on a machine that has been running.
    pub fn new(frames: u32, zone: u64, [min, low, _]: [u32; 3]) -> Self {
        let mut counted = Gauge::default();
        counted.set(frames, Instant(0));
        // `zone_batchsize` and `zone_highsize`.
        let quarter = ((zone >> 10).min(256) as u32 / 4).max(1);
        let batch = ((1_u32 << (quarter + quarter / 2).ilog2()) - 1).max(1);
        let extra = (zone - u64::from(frames)).min((2 * batch).min(min / 2).into()) as u32;
        Self { counted, with_cpus: extra, extra, batch, most: low.max(4 * batch) }
    }

    pub fn count(&self) -> u32 {
        self.counted.level()
    }

    pub fn all(&self) -> u32 {
        self.count() + self.with_cpus - self.extra
    }

    pub fn area(&self, now: Instant) -> u128 {
        self.counted.area(now)
    }

    /// There is one.
    pub fn take(&mut self, now: Instant) {
        if self.with_cpus == 0 {
            self.with_cpus = self.batch.min(self.count());
            self.counted.set(self.count() - self.with_cpus, now);
        }
        self.with_cpus -= 1;
    }

    /// While kswapd runs, the CPUs keep fewer (`nr_pcp_high`).
    pub fn give_back(&mut self, is_kswapd_running: bool, now: Instant) {
        self.with_cpus += 1;
        if self.with_cpus >= if is_kswapd_running { 4 * self.batch } else { self.most } {
            self.count_again((2 * self.batch).min(self.with_cpus), now);
        }
    }

    /// `drain_all_pages`.
    pub fn drain(&mut self, now: Instant) {
        self.count_again(self.with_cpus, now);
    }

    fn count_again(&mut self, frames: u32, now: Instant) {
        self.with_cpus -= frames;
        self.counted.set(self.count() + frames, now);
    }
}

/// The frames that hold pages. Those that the kernel keeps for itself are only counted.
#[derive(Default)]
pub struct Frames {
    /// Grows as frames are first needed, so memory that is never used costs nothing.
    table: IdVec<FrameId, Frame>,
    spare: Vec<FrameId>,
    pub in_use: Gauge,
}

impl Frames {
    pub fn add(&mut self, home: Home, kind: PageKind, group: GroupId, now: Instant) -> FrameId {
        self.in_use.rise(now);
        let frame = Frame::new(home, kind, group);
        match self.spare.pop() {
            Some(id) => {
                self[id] = frame;
                id
            }
            None => self.table.push(frame),
        }
    }

    pub fn remove(&mut self, frame: FrameId, now: Instant) {
        self.in_use.fall(now);
        self.spare.push(frame);
    }

    #[cfg(test)]
    pub fn used(&self) -> Vec<FrameId> {
        let spare: std::collections::HashSet<_> = self.spare.iter().collect();
        self.table.ids().filter(|frame| !spare.contains(frame)).collect()
    }
}

impl Index<FrameId> for Frames {
    type Output = Frame;

    #[inline(always)]
    fn index(&self, frame: FrameId) -> &Frame {
        &self.table[frame]
    }
}

impl IndexMut<FrameId> for Frames {
    #[inline(always)]
    fn index_mut(&mut self, frame: FrameId) -> &mut Frame {
        &mut self.table[frame]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_gives_its_oldest_first() {
        let (mut frames, mut lists) = (Frames::default(), Lists::default());
        for end in [End::Newest, End::Newest, End::Oldest, End::Newest] {
            let frame = frames.add(Home::NOWHERE, PageKind::SharedFile, GroupId::ROOT, Instant(0));
            lists.put(&mut frames, frame, 0, end);
        }
        lists.put(&mut frames, FrameId(0), 1, End::Newest);
        assert_eq!([lists.pages(FILE), lists.len(FILE, 1), lists.pages(ANONYMOUS)], [4, 1, 0]);
        let mut next = || lists.oldest(FILE, 0).inspect(|&frame| lists.remove(&mut frames, frame));
        assert!(std::iter::from_fn(&mut next).eq([2, 1, 3].map(FrameId)));
    }

    #[test]
    fn frames_leave_the_count_in_batches_and_return_late() {
        let (mut free, now) = (FreeFrames::new(1000, 110_000, [256, 352, 448]), Instant(0));
        (0..63).for_each(|_| free.take(now));
        assert_eq!((free.count(), free.all()), (1000 - 31, 1000 - 63));
        free.give_back(false, now);
        assert_eq!(free.count(), 1000 - 31);
        free.drain(now);
        assert_eq!(free.count(), 1000);
    }
}
