//! A process's start and end, and the system calls of its recording.

use super::{
    frames::Flag,
    layout::{Recording, Source},
    state::{Attempt, Cx, Job, Linux, Process, Stop, Task},
    swap::Home,
    table::{Entry, Table},
};
use crate::{
    sim::ids::{GroupId, Id, ObjectId, ProcessSlot, Waiter},
    trace::execution::{Call, Contents},
    units::{Instant, PageId},
    workload::{Pages, Stream},
};

impl Linux<'_> {
    /// It starts inactive, with no pages in memory.
    pub fn add_process(
        &mut self,
        who: ProcessSlot,
        pid: u64,
        (space, sampler): Pages,
        now: Instant,
    ) {
        let (role, old) = (self.scenario.role(who.index()), &self.processes[who]);
        let layout = old.layout.clone();
        let mut process = Process {
            pid,
            space,
            sampler,
            tables: vec![None; layout.tables.len()],
            file_readers: vec![Default::default(); layout.areas.len()],
            swap_readers: vec![Default::default(); layout.areas.len()],
            is_mapper: vec![false; layout.areas.len()],
            walk_until: vec![0; layout.segments.len()],
            ..Process::vacant(layout.clone(), old.own_files)
        };
        process.mapped.restart(now);
        self.processes[who] = process;
        self.objects[who.object()].table = Table::new(layout.entries());
        self.shared_objects(who).into_iter().for_each(|object| self.objects[object].users += 1);
        self.tasks[who] = Task {
            waiter: Waiter { who, pid: pid as u32 },
            class: role.class,
            group: GroupId::of(role.group),
            job: Some(Job::Calls),
            ..Task::default()
        };
    }

    /// The anonymous memory that it shares, which goes with its last user.
    fn shared_objects(&self, who: ProcessSlot) -> Vec<ObjectId> {
        let objects = self.processes[who]
            .layout
            .areas
            .iter()
            .filter_map(|area| self.object_of(who, area.source));
        objects.filter(|&object| self.about(object).kind.is_anonymous()).collect()
    }

    /// A suspended process is only stopped. Its pages go as reclaim finds them unused.
    pub fn set_active(&mut self, who: ProcessSlot, is_active: bool) {
        self.processes[who].is_active = is_active;
    }

    pub fn is_active(&self, who: ProcessSlot) -> bool {
        self.processes[who].is_active
    }

    /// For a stream that has run out. See [`Sampler::refill`](crate::workload::Sampler::refill).
    pub fn refill(&mut self, who: ProcessSlot, stream: &mut Stream, most: u64, epoch: u64) -> u64 {
        let Process { space, sampler, has_run_since_walk, .. } = &mut self.processes[who];
        *has_run_since_walk = true;
        let Some(sampler) = sampler else {
            stream.refill(space);
            return 0;
        };
        let passed = sampler.refill(stream, space, most, epoch);
        sampler.foreseen().inspect(|&page| self.objects[who.object()].table.prefetch(page as u32));
        passed
    }

    /// The references that a process may make before its next call. With none, it has that job.
    #[inline]
    pub fn references_before_call(&mut self, who: ProcessSlot, clock: u64) -> u64 {
        let process = &self.processes[who];
        let Some(Recording { execution, .. }) = &process.layout.recording else { return u64::MAX };
        let next = execution
            .calls
            .get(process.next_call)
            .map_or(execution.instructions.len() as u64, |&(at, _)| at);
        let left = process.lap_began + next - clock;
        if left == 0 {
            self.tasks[who].job = Some(Job::Calls);
        }
        left
    }

    pub(super) fn make_calls(&mut self, who: ProcessSlot, clock: u64, cx: &mut Cx) -> Attempt {
        let layout = self.processes[who].layout.clone();
        if !std::mem::replace(&mut self.processes[who].has_started, true) {
            // A recording begins with its exec.
            match layout.recording {
                Some(_) => self.spend(self.costs.fork),
                None => self.processes[who].structures_owed = self.costs.process_frames,
            }
        }
        loop {
            while self.processes[who].structures_owed > 0 {
                self.make_room(who, cx)?;
                let frame = self.take_kernel_frame(self.tasks[who].group, cx);
                self.processes[who].structures.push(frame);
                self.processes[who].structures_owed -= 1;
            }
            let Some(recording) = &layout.recording else { return Ok(()) };
            if !self.make_call(who, recording, clock, cx) {
                break;
            }
        }
        // A recording that is repeated is a program that is run again.
        let process = &mut self.processes[who];
        if layout
            .recording
            .as_ref()
            .is_some_and(|at| clock - process.lap_began == at.execution.instructions.len() as u64)
        {
            (process.lap_began, process.next_call, process.has_started) = (clock, 0, false);
            self.release_all(who, cx);
            return Err(Stop::Busy);
        }
        Ok(())
    }

    /// Returns whether one was due.
    fn make_call(
        &mut self,
        who: ProcessSlot,
        recording: &Recording,
        clock: u64,
        cx: &mut Cx,
    ) -> bool {
        let process = &mut self.processes[who];
        let next = recording.execution.calls.get(process.next_call);
        let Some((_, call)) = next.filter(|(at, _)| process.lap_began + at <= clock) else {
            return false;
        };
        process.next_call += 1;
        match call {
            Call::System(count) => self.spend(self.costs.light_call * u64::from(*count)),
            Call::Heavy(count) => self.spend(self.costs.heavy_call * u64::from(*count)),
            Call::Fork | Call::Exec => {
                process.structures_owed += self.costs.process_frames;
                self.spend(if *call == Call::Fork { self.costs.fork } else { self.costs.exec });
            }
            Call::Release(pages) => {
                pages.iter().for_each(|&page| self.release_recorded(who, recording, page, cx))
            }
            Call::End(space) => self.end_space(who, *space, cx),
            Call::Discard(file) => {
                if let source @ Source::Own(_) = recording.files[*file as usize] {
                    self.object_of(who, source)
                        .into_iter()
                        .for_each(|object| self.empty(object, cx));
                }
            }
        }
        true
    }

    /// A file's page and its private copy have one entry, so only the one that is named goes.
    fn release_recorded(
        &mut self,
        who: ProcessSlot,
        recording: &Recording,
        page: PageId,
        cx: &mut Cx,
    ) {
        let entry = recording.entries[page as usize];
        if (recording.execution.places[page as usize].contents == Contents::File)
            == self.maps_another_s(who, entry)
        {
            self.release(who, entry, cx);
        }
    }

    fn maps_another_s(&self, who: ProcessSlot, entry: u32) -> bool {
        let frame = self.objects[who.object()].table.get(entry).frame();
        frame.is_some_and(|frame| self.frames[frame].home.object != who.object())
    }

    /// Its anonymous pages that are left are those that a child has inherited.
    fn end_space(&mut self, who: ProcessSlot, space: u32, cx: &mut Cx) {
        let layout = self.processes[who].layout.clone();
        for (index, area) in layout.areas.iter().enumerate().filter(|(_, area)| area.space == space)
        {
            if self.processes[who].is_mapper[index] {
                for entry in layout.segments[area.segments.clone()]
                    .iter()
                    .flat_map(|segment| segment.entries())
                {
                    if self.maps_another_s(who, entry) {
                        self.release(who, entry, cx);
                    }
                }
                self.stop_being_mapper(who, index);
            }
        }
        let process = &mut self.processes[who];
        let tables =
            process.tables.iter_mut().zip(&layout.tables).filter(|(_, table)| table.0 == space);
        let mut frames: Vec<_> = tables.filter_map(|(frame, _)| frame.take()).collect();
        frames.extend(
            process.structures.drain(
                process.structures.len().saturating_sub(self.costs.process_frames as usize)..,
            ),
        );
        frames.into_iter().for_each(|frame| self.abandon(frame, cx));
    }

    fn stop_being_mapper(&mut self, who: ProcessSlot, area: usize) {
        if std::mem::take(&mut self.processes[who].is_mapper[area])
            && let Some(object) = self.object_of(who, self.processes[who].layout.areas[area].source)
        {
            self.objects[object].mappers.retain(|&mapper| mapper != (who, area));
        }
    }

    /// `zap_pte_range`: empties one entry of a page table.
    fn release(&mut self, who: ProcessSlot, entry: u32, cx: &mut Cx) {
        let own = Home { object: who.object(), page: entry };
        if let Entry::Mapped { frame, is_young, .. } = self.entry(own) {
            self.spend(self.costs.release);
            self.unmap(who, entry, frame, cx);
            if is_young && !self.frames[frame].kind.is_anonymous() {
                self.mark_accessed(frame);
            }
            self.processes[who].locked -= u32::from(
                self.frames[frame].is(Flag::Unevictable) && self.frames[frame].home == own,
            );
        }
        self.discard(own, cx);
    }

    /// Frees a page that nobody maps, in memory or on swap, and writes nothing.
    fn discard(&mut self, home: Home, cx: &mut Cx) {
        match self.entry(home) {
            Entry::Empty => return,
            Entry::Cached(frame) => {
                self.spend(self.costs.free);
                self.frames[frame].slot().into_iter().for_each(|slot| self.swap.release(slot));
                self.frames[frame].set_slot(None);
                self.abandon(frame, cx);
            }
            Entry::Swapped(slot) => {
                self.spend(self.costs.free);
                self.swap.release(slot);
                self.count_swapped(home, -1);
                self.shrink_zram(cx);
            }
            _ => {}
        }
        self.set_entry(home, Entry::Empty);
    }

    fn empty(&mut self, object: ObjectId, cx: &mut Cx) {
        for page in 0..self.objects[object].table.len() {
            let home = Home { object, page };
            self.entry(home).frame().into_iter().for_each(|frame| self.unmap_all(frame, cx));
            self.discard(home, cx);
        }
    }

    /// Gives back all of a process's memory, and deletes its own files.
    fn release_all(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let layout = self.processes[who].layout.clone();
        (0..self.objects[who.object()].table.len()).for_each(|entry| self.release(who, entry, cx));
        (0..layout.areas.len()).for_each(|area| self.stop_being_mapper(who, area));
        for file in (0..layout.own_files.len()).map(Source::Own) {
            self.object_of(who, file).into_iter().for_each(|object| self.empty(object, cx));
        }
        let process = &mut self.processes[who];
        let frames: Vec<_> = process
            .tables
            .iter_mut()
            .filter_map(Option::take)
            .chain(process.structures.drain(..))
            .collect();
        frames.into_iter().for_each(|frame| self.abandon(frame, cx));
    }

    /// It has made its last reference.
    pub fn begin_exit(&mut self, who: ProcessSlot) {
        self.tasks[who].job = Some(Job::Exit);
    }

    /// The job is done only once the time that this takes has passed.
    pub(super) fn tear_down(&mut self, who: ProcessSlot, clock: u64, cx: &mut Cx) -> Attempt {
        if self.objects[who.object()].table.len() == 0 {
            return Ok(());
        }
        let layout = self.processes[who].layout.clone();
        while layout
            .recording
            .as_ref()
            .is_some_and(|recording| self.make_call(who, recording, clock, cx))
        {}
        self.release_all(who, cx);
        self.objects[who.object()].table = Table::default();
        Err(Stop::Busy)
    }

    /// It has exited, or is killed in the middle of whatever it was doing.
    pub fn remove_process(&mut self, who: ProcessSlot, cx: &mut Cx) {
        let waiter = self.tasks[who].waiter;
        cx.io.throttle.forget(waiter);
        self.throttled.retain(|&other| other != waiter);
        self.unpin(who, cx);
        self.unplug(who, cx);
        let task = std::mem::take(&mut self.tasks[who]);
        task.reclaim
            .and_then(|reclaim| reclaim.batch)
            .into_iter()
            .for_each(|batch| self.put_back(batch, cx));
        self.admit_writers(cx);
        self.release_all(who, cx);
        self.objects[who.object()].table = Table::default();
        for object in self.shared_objects(who) {
            self.objects[object].users -= 1;
            if self.objects[object].users == 0 {
                self.empty(object, cx);
            }
        }
        (self.processes[who].is_active, self.processes[who].has_run_since_walk) = (false, false);
        self.pressure.change(who, cx.now, |task| *task = Default::default());
    }
}
