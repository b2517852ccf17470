//! What the groups' limits did to a run.

use super::{
    evidence::Evidence,
    words::{percent, round_up},
};
use crate::{
    config::{Limits, Sharing},
    metrics::{ClassResult, GroupResult, Metric},
    ordering::Order,
    workload::Point,
};

/// One of the config's groups.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    evidence: &'a Evidence<'a>,
    index: usize,
    pub limits: Limits,
    pub result: &'a GroupResult,
}

pub fn all<'a>(evidence: &'a Evidence) -> impl Iterator<Item = Group<'a>> {
    let each = evidence.scenario.group_limits().zip(&evidence.run.groups).enumerate();
    each.map(|(index, (limits, result))| Group { evidence, index, limits, result })
}

pub fn of_class<'a>(evidence: &'a Evidence, class: usize) -> Option<Group<'a>> {
    let name = evidence.config.workload.classes[class].group.as_ref()?;
    all(evidence).find(|group| group.result.name == *name)
}

impl<'a> Group<'a> {
    pub fn classes(self) -> impl Iterator<Item = (usize, &'a ClassResult)> {
        let is_member = move |&(class, _): &(usize, _)| {
            self.evidence.config.workload.classes[class].group.as_ref() == Some(&self.result.name)
        };
        self.evidence.run.classes.iter().enumerate().filter(is_member)
    }

    /// The frames that its processes need.
    pub fn need(self) -> f64 {
        self.evidence.demand(|kind| kind.group == Some(self.index))
    }

    /// Whether most of its refaults were of pages that it had taken from itself.
    pub fn is_held_back(self) -> bool {
        self.result.refaults > 0 && self.result.limit_reclaims * 2 > self.result.refaults
    }

    /// As in "its max of 50 frames".
    pub fn limit(self) -> String {
        let name = if self.limits.high < self.limits.max { "high" } else { "max" };
        format!("its {name} of {}", self.evidence.config.memory.amount(self.limits.most()))
    }

    /// The setting that gives it `limits`: of one field if that will do.
    pub fn with(self, limits: Limits) -> String {
        let name = &self.result.name;
        let is_plain =
            name.starts_with(char::is_alphabetic) && name.chars().all(char::is_alphanumeric);
        let path =
            if is_plain { format!("groups.{name}") } else { format!("groups.{}", self.index) };
        let fields = |of: Limits| [("low", of.low), ("high", of.high), ("max", of.max)];
        let written = |frames: &u64| self.evidence.config.memory.setting(*frames);
        let (new, old) = (fields(limits), fields(self.limits));
        match new.iter().filter(|field| !old.contains(field)).collect::<Vec<_>>()[..] {
            [(field, frames)] => format!("{path}.{field}={}", written(frames)),
            _ => {
                let given = new.iter().filter(|field| !fields(Limits::NONE).contains(field));
                let given: String =
                    given.map(|(field, frames)| format!(",{field}:{}", written(frames))).collect();
                format!("{path}=(name:{name:?}{given})")
            }
        }
    }

    /// Its limits, raised to let it hold `frames`, or all of memory if that is less.
    pub fn raised(self, frames: f64) -> Limits {
        let Limits { low, high, max } = self.limits;
        let frames = round_up(frames).min(self.evidence.scenario.frames());
        Limits { low, high: high.max(frames), max: max.max(frames) }
    }

    /// A higher limit, if the forecast finds that its processes would then fault much less.
    pub fn more_room(self) -> Option<String> {
        let (evidence, limits) =
            (self.evidence, self.raised(1.2 * self.need().max(self.limits.most() as f64)));
        let (mut changed, active) = (evidence.model.clone(), evidence.active());
        let members = changed.kinds.iter_mut().filter(|kind| kind.group == Some(self.index));
        members.for_each(|kind| kind.limits = limits);
        let [before, after] = [&evidence.model, &changed].map(|model| model.state(&active));
        let own = evidence.model.among(&active, |kind| kind.group == Some(self.index));
        let misses = |points: &[Point]| -> f64 {
            points.iter().zip(&own).map(|(point, count)| point.misses * count).sum()
        };
        (misses(&after.points) < misses(&before.points) / 2.0
            && after.work.done >= 0.99 * before.work.done)
            .then(|| self.with(limits))
    }

    pub fn held_back_sentence(self) -> String {
        // The median, since a mean would count the frames that were free while memory first filled.
        let timeline = &self.evidence.run.timeline;
        let measured = timeline.samples.iter().filter(|sample| sample.end_ns > timeline.warmup_ns);
        let mut free: Vec<_> = measured.map(|sample| sample.free_frames).collect();
        free.order_by(f64::total_cmp);
        let free = free.get(free.len() / 2).map_or(0.0, |free| free.floor());
        let spare = match free > 0.1 * self.limits.most() as f64 {
            true => {
                let memory = &self.evidence.config.memory;
                let were = if memory.shows_sizes() { "was" } else { "were" };
                format!(
                    ", although at least {} {were} free for half the time",
                    memory.figure(free as u64)
                )
            }
            false => String::new(),
        };
        format!(
            "The group {:?} replaces its own pages at {}{spare}.",
            self.result.name,
            self.limit()
        )
    }
}

/// The group whose own limit caused most of all the refaults, if there is one.
pub fn most_held_back<'a>(evidence: &'a Evidence) -> Option<Group<'a>> {
    let refaults = evidence.get(Metric::Refaults);
    all(evidence)
        .find(|group| group.is_held_back() && group.result.refaults as f64 > refaults / 2.0)
}

/// The group that lost the most, and at least a tenth of its waking time, to being over `high`.
pub fn most_slowed<'a>(evidence: &'a Evidence) -> Option<Group<'a>> {
    let is_slowed = |group: &Group| {
        let times = group.classes().map(|(_, class)| class.time);
        let (held, awake) = times.fold((0.0, 0.0), |(held, awake), time| {
            (held + time.frame_wait_ns as f64, awake + time.awake_ns() as f64)
        });
        group.result.delays * 4 > group.result.faults - group.result.refaults && held > awake / 10.0
    };
    all(evidence)
        .filter(|group| group.result.delays > 0)
        .filter(is_slowed)
        .max_by_key(|g| g.result.delays)
}

/// Said where copies take much of what sharing was to save.
pub fn copies_sentence(evidence: &Evidence) -> Option<String> {
    let regions =
        evidence.run.regions.iter().filter(|region| region.sharing == Sharing::CopyOnWrite);
    let share =
        regions.map(|region| region.mean_copies).sum::<f64>() / evidence.scenario.frames() as f64;
    (share > 0.25).then(|| {
        format!("Private copies of copy-on-write pages held {} of memory.", percent(share))
    })
}
