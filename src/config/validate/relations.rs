//! Settings that contradict each other. Each message names both.

use super::Findings;
use crate::{
    config::{
        Class, Config, Disk, LoadControl, Memory, Pager, Service, Ssd, Watermarks,
        limits::{MAX_FRAMES, MAX_LISTED_TOTAL, MAX_PROCESSES},
    },
    units::{Duration, FrameAmount, Tau},
    workload::{Pattern, Placed},
};

impl Findings {
    pub(super) fn relations(&mut self, config: &Config) {
        self.timing(config);
        self.population(config);
        self.shared_objects(&config.workload.classes);
        self.groups(config);
        self.disk_model(&config.disk);
        self.memory_size(&config.memory);
        if !self.is_sound("memory") {
            return;
        }
        self.group_limits(config);
        let frames = config.memory.frame_count();
        if let Pager::Watermarks(marks) = &config.pager
            && self.is_sound("kernel")
        {
            self.watermarks(marks, frames);
        }
        if let Some(limit) = config.writeback.dirty_limit.filter(|limit| limit.of(frames) == 0) {
            let complaint = format!(
                "is {limit}, which is not one frame of memory.frames ({frames}), so nothing could \
                 be written: raise it"
            );
            self.refuse("writeback.dirty_limit", complaint);
        }
    }

    fn timing(&mut self, config: &Config) {
        let (warmup, reference) = (config.warmup, config.cpu.reference);
        match config.duration {
            None if warmup > Duration::ZERO => self.refuse(
                "warmup",
                format!("is {warmup}, but there is no duration for it to be part of: add one, or remove warmup"),
            ),
            Some(duration) if warmup >= duration && self.is_sound("duration") => self.refuse(
                "warmup",
                format!("is {warmup}, which leaves nothing of duration ({duration}) to measure: shorten warmup or lengthen duration"),
            ),
            _ => {}
        }
        if let LoadControl::WorkingSet { tau: Some(Tau::Time(tau)), .. } = config.load_control
            && Duration::ZERO < tau
            && reference.ending_within(tau) == 0
        {
            let complaint =
                format!("is {tau}, less than one cpu.reference ({reference}): raise it");
            self.refuse("load_control.tau", complaint);
        }
        for (index, class) in config.workload.classes.iter().enumerate() {
            let path = format!("workload.classes.{index}");
            match (config.duration, class.length) {
                _ if class.count == 0 => {}
                (Some(duration), _) if class.start >= duration && self.is_sound("duration") => {
                    let complaint = format!(
                        "is {}, but the run ends at duration ({duration}): start it earlier or \
                         lengthen duration",
                        class.start
                    );
                    self.refuse(&format!("{path}.start"), complaint);
                }
                (None, None) if is_endless(class) => self.refuse(
                    &path,
                    "has no length and the config has no duration, so the run would never end: \
                     add duration: \"60s\" to the config, or length: 1000000 to the class",
                ),
                (None, Some(length)) if reference.of(length) > Duration::LIMIT => {
                    let complaint = format!(
                        "is {length}, which at a cpu.reference of {reference} takes {:.0} days, and \
                         simulated time ends at 100 days: shorten it, or add a duration",
                        length as f64 * reference.seconds() / 86_400.0
                    );
                    self.refuse(&format!("{path}.length"), complaint);
                }
                _ => {}
            }
        }
    }

    fn population(&mut self, config: &Config) {
        if !self.is_sound("workload") || !self.is_sound("mpl") {
            return;
        }
        let classes = &config.workload.classes;
        let cycle: u64 = classes.iter().map(|class| class.count).sum();
        if cycle > MAX_PROCESSES {
            let complaint = format!("counts {cycle} processes, and the limit is {MAX_PROCESSES}");
            return self.refuse("workload.classes", complaint);
        }
        let mpl = config.mpl.unwrap_or(cycle);
        let (rounds, mut left, mut total) = (mpl / cycle, mpl % cycle, 0);
        for class in classes {
            total += (rounds * class.count + left.min(class.count)) * pages_listed_by(class);
            left = left.saturating_sub(class.count);
        }
        if total > MAX_LISTED_TOTAL {
            let complaint = format!(
                "keeps {total} pages in the localities and LRU stacks of its {mpl} processes \
                 (mpl), which would take {} MiB, and the limit is {MAX_LISTED_TOTAL} pages: lower \
                 mpl, locality or pages",
                total >> 17
            );
            self.refuse("workload", complaint);
        }
    }

    fn memory_size(&mut self, memory: &Memory) {
        match (memory.frames, memory.size) {
            (None, None) => self.refuse("memory", "needs frames or size, such as frames: 1024"),
            (Some(_), Some(_)) => self.refuse("memory.size", "and memory.frames are both given: keep one"),
            (None, Some(size)) if self.is_sound("memory.page_size") => match memory.frame_count() {
                0 => self.refuse(
                    "memory.size",
                    format!(
                        "is {} bytes, so it has no frames of memory.page_size ({}): give a unit, such as \"4MiB\"",
                        size.0, memory.page_size.0
                    ),
                ),
                frames if frames > MAX_FRAMES => self.too_many_frames("memory.size", frames),
                _ => {}
            },
            _ => {}
        }
    }

    /// Derived marks are held to the same order as given ones, since a stored config gives all.
    fn watermarks(&mut self, marks: &Watermarks, frames: u64) {
        const NAMES: [&str; 3] = ["pager.min", "pager.low", "pager.high"];
        let (given, levels) = ([marks.min, marks.low, marks.high], marks.levels(frames));
        let shown = |mark: usize| match given[mark] {
            Some(FrameAmount::Frames(count)) => count.to_string(),
            Some(share) => format!("{share} = {} of {frames} frames", levels[mark]),
            None => format!("{} by default", levels[mark]),
        };
        for lower in (0..2).filter(|&lower| levels[lower] >= levels[lower + 1]) {
            let complaint = format!(
                "is {}, which is not below {} ({}): write marks with min < low < high",
                shown(lower),
                NAMES[lower + 1],
                shown(lower + 1)
            );
            self.refuse(NAMES[lower], complaint);
        }
        if levels[2] >= frames {
            let complaint = format!(
                "is {}, so the pager would keep all of memory.frames ({frames}) free: lower the \
                 marks or add frames",
                shown(2)
            );
            self.refuse(NAMES[2], complaint);
        }
    }

    fn disk_model(&mut self, disk: &Disk) {
        match (disk.service, disk.channels) {
            (Service::Hdd(hdd), _) if hdd.track_seek > hdd.full_seek => self.refuse(
                "disk.service.track_seek",
                format!(
                    "is {}, longer than disk.service.full_seek ({}): shorten it or lengthen that",
                    hdd.track_seek, hdd.full_seek
                ),
            ),
            // `disk.channels` stands in for the number that an `Ssd` has by default.
            (Service::Ssd(Ssd { channels: own, .. }), Some(channels))
                if own != channels && own != Ssd::default().channels =>
            {
                let complaint =
                    format!("is {channels}, but disk.service.channels is {own}: keep one");
                self.refuse("disk.channels", complaint);
            }
            _ => {}
        }
    }
}

/// Whether it has no length of its own, as one given reference string has.
fn is_endless(class: &Class) -> bool {
    class.regions.len() > 1 || class.all_regions().iter().any(|only| only.pattern.pages().is_some())
}

fn pages_listed_by(class: &Class) -> u64 {
    let patterns =
        class.all_regions().iter().map(|region| listed_pages(&region.pattern)).sum::<u64>();
    patterns + class.regions.len() as u64 * Placed::LISTED_PAGES
}

/// The pages of which each process keeps a list.
fn listed_pages(pattern: &Pattern) -> u64 {
    match pattern {
        Pattern::Phases { locality: pages, .. } | Pattern::LruStack { pages, .. } => *pages,
        Pattern::Mix(parts) => parts.iter().map(|part| listed_pages(&part.pattern)).sum(),
        _ => 0,
    }
}
