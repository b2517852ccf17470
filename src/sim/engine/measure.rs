//! Gathering what the parts have measured.

use super::{Engine, Machine};
use crate::{
    error::Result,
    metrics::{Metric, ProcessSample, RunResult, Timeline},
    sim::{
        ids::{Id, ProcessSlot},
        meter::{self, Levels, Totals},
    },
    units::Instant,
};

impl<M, I, C> Engine<'_, M, I, C>
where
    Self: Machine<Memory = M>,
{
    fn totals(&mut self) -> Totals {
        let (now, mut levels, mut counts) =
            (self.cx.now, Levels::default(), self.cx.meter.counts().clone());
        self.processes.report(&mut levels, now);
        self.control.report(&mut levels, now);
        let done = self.report(&mut levels);
        counts.0[Metric::References as usize] = done.references;
        (levels.cpus_on_references, levels.cpus_on_overhead) =
            (done.reference_ns, done.overhead_ns);
        Totals { time: now, counts, levels }
    }

    fn process_samples(&self) -> Vec<ProcessSample> {
        let sample = |who| ProcessSample {
            resident: Self::resident(&self.memory, who),
            suspended: self.processes.get(who).is_some() && !self.is_active(who),
        };
        let shown = Timeline::MAX_PROCESSES.min(self.scenario.mpl() as usize);
        (0..shown).map(ProcessSlot::new).map(sample).collect()
    }

    pub(super) fn sample(&mut self) {
        let (totals, processes, made) =
            (self.totals(), self.process_samples(), self.load().references);
        self.cx.meter.snapshot(totals, processes);
        if let Some(tell) = &mut self.on_progress {
            let lengths = self.scenario.roles().filter_map(|role| role.length).map(|n| n as f64);
            tell(match self.scenario.config().duration {
                Some(duration) => self.cx.now.0 as f64 / duration.0 as f64,
                None => made as f64 / lengths.sum::<f64>(),
            });
        }
    }

    pub(super) fn end_warmup(&mut self) {
        let totals = self.totals();
        self.cx.meter.end_warmup(totals);
        self.restart_accounts();
        for who in self.processes.living() {
            let unfinished = self.unfinished_references(who);
            self.processes[who].reopen_account(self.cx.now, unfinished);
        }
    }

    pub(super) fn close_account(
        &mut self,
        who: ProcessSlot,
        finished: Option<Instant>,
        killed: Option<Instant>,
    ) {
        let unfinished = self.unfinished_references(who);
        let process = &mut self.processes[who];
        self.lost_sight |= process.stream.lost_sight();
        let mut result = process.close_account(self.cx.now, unfinished);
        result.class = self.scenario.config().workload.classes[process.class].name.clone();
        result.slot = who.0.into();
        [result.finished_ns, result.killed_ns] = [finished, killed].map(|time| Some(time?.0));
        self.report_process(who, &mut result);
        self.cx.meter.add_process(result);
    }

    #[inline(never)]
    pub(super) fn finish(mut self) -> Result<RunResult> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        self.processes.living().into_iter().for_each(|who| self.close_account(who, None, None));
        let measured = self.cx.now - Instant(self.scenario.config().warmup.0);
        let totals = self.totals();
        let ending = self.ending(totals, self.process_samples(), measured);
        Ok(meter::outcome(self.scenario, self.cx.meter, ending))
    }
}
