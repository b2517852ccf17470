//! What the kernel has measured, and the events that it logs.

use super::{
    state::{Cx, Linux, Trap},
    swap::Home,
};
use crate::{
    metrics::{GroupResult, KernelResult, Metric, ProcessResult, RegionResult},
    sim::{
        answers::Fault,
        ids::{FrameId, Id, ProcessSlot},
        kinds::PageKind,
        meter::{Event, Kind, Levels, Taker},
    },
    units::{Duration, Instant, PageId},
};

impl Linux<'_> {
    /// The pages that a process maps.
    pub fn resident(&self, who: ProcessSlot) -> u32 {
        self.processes[who].mapped.level()
    }

    pub fn locked(&self, who: ProcessSlot) -> u32 {
        self.processes[who].locked
    }

    pub fn free_frames(&self) -> u32 {
        self.free.count()
    }

    pub fn watermarks(&self) -> [u32; 3] {
        self.marks
    }

    /// A process's page ids are below this.
    pub fn page_ids(&self, who: ProcessSlot) -> usize {
        self.processes[who].space.ids()
    }

    /// The shared page behind one of a process's pages, unless that is private.
    pub fn shared_page(&self, who: ProcessSlot, page: PageId) -> Option<(usize, PageId)> {
        let process = &self.processes[who];
        let entry = process.layout.entry_of(page, &process.space);
        let (segment, area) = process.layout.locate(entry);
        let object = self
            .object_of(who, area.source)
            .filter(|&object| self.objects[object].owner.is_none())?;
        let own = self.objects[who.object()].table.get(entry);
        let is_copied = match own.frame() {
            Some(frame) => self.frames[frame].home.object != object,
            None => own != super::table::Entry::Empty,
        };
        (!is_copied)
            .then_some((object.index() - self.processes.len(), segment.offset_of(entry) as PageId))
    }

    /// Says what a trap is, unless that has been said.
    pub(super) fn count_fault(
        &mut self,
        who: ProcessSlot,
        trap: &mut Trap,
        fault: Fault,
        kind: PageKind,
        cx: &mut Cx,
    ) {
        if trap.fault.is_some() {
            return;
        }
        trap.fault = Some(fault);
        self.spent =
            self.spent.saturating_add(self.scenario.config().cpu.fault.0.saturating_mul(1000));
        self.kinds.count_fault(kind, fault);
        let (event, detail) = fault.names();
        cx.meter.count(if fault.is_major() { Metric::MajorFaults } else { Metric::MinorFaults });
        detail.inspect(|&metric| cx.meter.count(metric));
        if cx.meter.is_logging() {
            cx.meter.log(self.event(
                event,
                Home { object: who.object(), page: trap.entry },
                cx.now,
            ));
        }
    }

    pub(super) fn owner_of(&self, home: Home) -> Option<ProcessSlot> {
        self.process_of(home.object).or(self.objects[home.object].owner)
    }

    #[inline]
    pub(super) fn note(&self, event: Kind, frame: FrameId, cx: &mut Cx) {
        if cx.meter.is_logging() {
            cx.meter.log(Event {
                frame: Some(frame.0),
                ..self.event(event, self.frames[frame].home, cx.now)
            });
        }
    }

    pub(super) fn note_eviction(&self, frame: FrameId, taker: Taker, cx: &mut Cx) {
        if cx.meter.is_logging() {
            let event = self.event(Kind::Evict, self.frames[frame].home, cx.now);
            cx.meter.log(Event { frame: Some(frame.0), taker: Some(taker), ..event });
        }
    }

    fn event(&self, event: Kind, home: Home, now: Instant) -> Event {
        if !home.is_somewhere() {
            return Event::new(now, event, None);
        }
        let (region, numbers, offset) = match self.process_of(home.object) {
            Some(who) => {
                let (segment, area) = self.processes[who].layout.locate(home.page);
                (&area.name, &area.numbers, segment.offset_of(home.page))
            }
            None => {
                (&self.about(home.object).name, &self.about(home.object).numbers, home.page.into())
            }
        };
        let page = numbers.as_ref().map_or(offset, |numbers| numbers[offset as usize]);
        let pid = self.owner_of(home).map(|who| self.processes[who].pid);
        Event { region: region.clone(), page: Some(page), ..Event::new(now, event, pid) }
    }

    pub fn report(&mut self, levels: &mut Levels, now: Instant) {
        levels.free_frames = self.free.area(now);
        levels.resident_frames = self.frames.in_use.area(now);
        levels.dirty_frames = self.dirty.area(now);
        [levels.some_stalled, levels.all_stalled] = self.pressure.read(now);
    }

    pub fn end_warmup(&mut self, now: Instant) {
        self.counts = KernelResult::default();
        self.kinds.restart(now);
        self.groups.values_mut().iter_mut().for_each(|group| group.account.restart(now));
        self.processes.values_mut().iter_mut().for_each(|process| process.mapped.restart(now));
    }

    pub fn report_process(&self, who: ProcessSlot, result: &mut ProcessResult, now: Instant) {
        result.space_time = self.processes[who].mapped.area(now) as f64 / 1e9;
    }

    pub fn counts(&self) -> KernelResult {
        self.counts
    }

    pub fn region_results(&self, measured: Duration, now: Instant) -> Vec<RegionResult> {
        self.kinds.results(self.scenario, measured, now)
    }

    pub fn group_results(&self, measured: Duration, now: Instant) -> Vec<GroupResult> {
        let groups = self.scenario.config().groups.iter().zip(&self.groups.values()[1..]);
        groups.map(|(settings, group)| group.account.result(settings, measured, now)).collect()
    }
}
