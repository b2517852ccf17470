//! What `kernel: Linux` makes of the settings that a config leaves out.

use super::{
    Background, Config, Costs, Flusher, Kernel, Linux, Memory, Pager, Scheduler, Service,
    Watermarks,
};
use crate::{
    policy::PolicySpec,
    units::{Duration, FrameAmount, Pace},
};

/// About one and a half cycles at 3 GHz: kernel code misses its caches often.
const INSTRUCTION: Pace = Pace::from_picoseconds(500);

/// kswapd, as near as the generic pager's settings can say it.
pub const KSWAPD: Watermarks = Watermarks {
    min: None,
    low: None,
    high: None,
    batch: 32,
    scan_cost: Duration::ZERO,
    period: None,
    count_writes: false,
    escalate: true,
    free_written: false,
};

/// Linux's lists, as near as a policy can say them.
pub fn lists() -> PolicySpec {
    PolicySpec::TwoList(Default::default())
}

impl Config {
    /// `is_given` takes a setting's path.
    pub(super) fn adopt_kernel(&mut self, is_given: impl Fn(&str) -> bool) {
        let Kernel::Linux(linux) = &self.kernel else { return };
        macro_rules! unless_given {
            ($($group:ident . $field:ident = $value:expr;)*) => {$(
                if !is_given(concat!(stringify!($group), ".", stringify!($field))) {
                    self.$group.$field = $value;
                }
            )*};
        }
        let instruction = *self.cpu.instruction.get_or_insert(INSTRUCTION);
        let has_many_queues = self.disk.service == Service::Nvme;
        unless_given! {
            cpu.quantum = Duration::millis(4);
            cpu.fault = instruction.of(Costs::FAULT);
            cpu.context_switch = instruction.of(Costs::CONTEXT_SWITCH);
            cpu.wake_preempts = true;
            memory.rescue = false;
            replacement.policy = lists();
            disk.scheduler = if has_many_queues { Scheduler::Fifo } else { Scheduler::Deadline };
            writeback.queue_depth = if has_many_queues { 1023 } else { 64 };
            writeback.cluster = 128;
            writeback.flusher = Flusher::Background(Background::default());
            writeback.dirty_limit = Some(FrameAmount::Percent(20.0));
        }

        if !is_given("pager") {
            self.pager = Pager::Watermarks(KSWAPD);
        }
        let Pager::Watermarks(pager) = &mut self.pager else { return };
        macro_rules! as_kswapd {
            ($($field:ident)*) => {$(
                if !is_given(concat!("pager.", stringify!($field))) {
                    pager.$field = KSWAPD.$field;
                }
            )*};
        }
        as_kswapd!(batch count_writes escalate free_written);

        let levels = linux.marks_beside([pager.min, pager.low, pager.high], &self.memory);
        for (mark, level) in
            [&mut pager.min, &mut pager.low, &mut pager.high].into_iter().zip(levels)
        {
            mark.get_or_insert(FrameAmount::Frames(level));
        }
    }

    /// The same system, without the watermarks that the sysctls would give anyway. Written out,
    /// those would override any later change to a sysctl or to memory.
    pub fn with_marks_left_to_the_kernel(&self) -> Self {
        let mut config = self.clone();
        if let (Some(linux), Pager::Watermarks(pager)) = (self.kernel.linux(), &mut config.pager) {
            let marks = [pager.min, pager.low, pager.high];
            let levels = |marks| linux.marks_beside(marks, &self.memory);
            // A bit for each mark that is kept, the fewest first.
            let choices = [0b000, 0b010, 0b100, 0b001, 0b110, 0b011, 0b101].map(|kept| {
                std::array::from_fn(|at| match marks[at] {
                    Some(FrameAmount::Frames(_)) if kept >> at & 1 == 0 => None,
                    mark => mark,
                })
            });
            let fewest = choices.into_iter().find(|&choice| levels(choice) == levels(marks));
            [pager.min, pager.low, pager.high] = fewest.unwrap_or(marks);
        }
        config
    }

    /// Whether the sysctls alone decide the watermarks.
    pub fn has_the_kernels_marks(&self) -> bool {
        matches!(
            self.with_marks_left_to_the_kernel().pager,
            Pager::Watermarks(Watermarks { min: None, low: None, high: None, .. })
        ) && self.kernel.is_linux()
    }
}

impl Linux {
    /// `[min, low, high]`. Those left out keep the kernel's distance from the rest, where there is room.
    fn marks_beside(&self, given: [Option<FrameAmount>; 3], memory: &Memory) -> [u64; 3] {
        let ((min, distance), frames) = (self.watermarks(memory), memory.frame_count());
        let given = given.map(|mark| Some(mark?.of(frames)));
        let low = given[1].unwrap_or_else(|| {
            let min = given[0].unwrap_or(min.min(given[2].map_or(min, |high| high / 2)));
            min.saturating_add(distance).min(given[2].map_or(u64::MAX, |high| min.midpoint(high)))
        });
        let min = given[0].unwrap_or(if min < low { min } else { low / 2 });
        [min, low, given[2].unwrap_or(low.saturating_add(distance))]
    }
}
