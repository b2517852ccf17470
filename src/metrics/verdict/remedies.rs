//! Settings that several diagnoses offer. Each is `None` unless there is reason to expect a gain.

use super::{evidence::Evidence, groups, linux, words::round_up};
use crate::{
    config::{
        Allocation, CompressedSwap, LoadControl, Relief, Scope, derived,
        forecast::{Levels, Model},
        limits::MAX_FRAMES,
    },
    metrics::Metric,
    units::{Duration, Size},
};

/// A forecast must beat the run by this much, since it is rougher than a measurement.
const MARGIN: f64 = 1.15;

impl Evidence<'_> {
    pub fn is_beaten_by(&self, forecast: f64) -> bool {
        forecast > MARGIN * self.work.done
    }

    /// Whether processes are held to their shares while a quarter of memory is free.
    fn has_idle_frames(&self) -> bool {
        self.get(Metric::MeanFreeFrames) - (self.scenario.frames() as f64 - self.model.frames)
            > 0.25 * self.model.frames
    }

    /// Whether load control does or would swap processes much more often than by default.
    fn has_short_turns(&self) -> bool {
        self.config.suspension.turn.is_some_and(|turn| turn * 4 < self.scenario.default_turn())
    }

    fn is_churning(&self) -> bool {
        let turns = self
            .config
            .suspension
            .turn
            .map_or(0.0, |turn| self.get(Metric::Elapsed) / turn.0 as f64);
        self.has_short_turns() && self.get(Metric::Suspensions) > turns / 2.0
    }

    /// Whether the dirty limit causes most of the writes.
    pub fn is_dirty_limited(&self) -> bool {
        let reclaims = self.get(Metric::DirectReclaims) + self.get(Metric::PagerReclaims);
        self.config.writeback.dirty_limit.is_some()
            && self.get(Metric::Throttles) > 0.0
            && reclaims < self.get(Metric::DiskWrites) / 2.0
    }

    /// The forecast for a policy that uses all the memory that it may.
    fn lru_work(&self) -> f64 {
        let mut model = self.model.clone();
        model.window = f64::INFINITY;
        model.state(&self.active()).work.done
    }

    /// Whether the same processes would do clearly more in a system with this change.
    pub fn gains_by(&self, change: impl FnOnce(&mut Model)) -> bool {
        let (mut changed, active) = (self.model.clone(), self.active());
        change(&mut changed);
        let [before, after] = [&self.model, &changed].map(|model| model.state(&active).work.done);
        after > MARGIN * before && after > self.work.done
    }
}

/// Why load control or the scope did not prevent the refaults, where that can be told.
pub fn why_crowded(evidence: &Evidence) -> Option<String> {
    let Evidence { scenario, config, .. } = evidence;
    if let Some(group) = groups::most_held_back(evidence) {
        return Some(group.held_back_sentence());
    }
    if let Some(sentence) = linux::why_files_suffer(evidence) {
        return Some(sentence);
    }
    let classes = 0..config.workload.classes.len();
    let mut present = classes.filter(|&class| evidence.slots(class) > 0);
    if present.clone().all(|class| evidence.overflows(class)) {
        let need = evidence.locality(present.next()?);
        let usable = scenario.usable_frames();
        return Some(format!(
            "One process alone needs about {}, and can have {}.",
            config.memory.amount(need),
            config.memory.figure(usable)
        ));
    }
    if evidence.is_churning() {
        return Some("Turns are so short that processes spend them loading their pages.".into());
    }
    if evidence.has_idle_frames()
        && (config.replacement.scope != Scope::Global
            || config.replacement.policy.needs().variable_space)
    {
        return Some("Processes lose pages while frames are free.".into());
    }
    let (best, peak) = evidence.best_level();
    let is_overloaded =
        evidence.is_beaten_by(peak) && (best as f64) < evidence.get(Metric::MeanActive);
    let why = match config.load_control {
        LoadControl::CpuUtilization { .. } => {
            "CpuUtilization answers an idle CPU with more processes."
        }
        LoadControl::LEqualsS | LoadControl::DiskUtilization { .. }
            if is_overloaded && evidence.get(Metric::DiskUtilization) < 0.6 =>
        {
            "Load control is fooled: it watches the disk, which has room for these faults although \
             the processes cannot afford them."
        }
        LoadControl::LEqualsS | LoadControl::DiskUtilization { .. }
            if evidence.is_beaten_by(peak) =>
        {
            "Load control is fooled: the disk tells it of an overload only after memory has overflowed."
        }
        _ => return groups::copies_sentence(evidence),
    };
    Some(why.into())
}

/// Those that raise the throughput of a run that loses much to refaults.
pub fn for_refaults(evidence: &Evidence) -> Vec<String> {
    let Evidence { scenario, config, model, .. } = evidence;
    if evidence.is_churning() {
        return vec![format!(
            "suspension.turn={}",
            Duration(round_up(scenario.default_turn().0 as f64)).min(Duration::LIMIT)
        )];
    }
    if evidence.is_dirty_limited() {
        return higher_dirty_limit(evidence).into_iter().collect();
    }
    if config.replacement.policy.needs().variable_space && evidence.has_idle_frames() {
        let helps = evidence.is_beaten_by(evidence.lru_work());
        return helps
            .then(|| "replacement.policy=Lru".into())
            .into_iter()
            .chain(faster_disk(evidence))
            .collect();
    }
    let admits_all = matches!(
        config.load_control,
        LoadControl::Off | LoadControl::Pressure { action: Relief::Kill, .. }
    );
    let fewer = admits_all.then(|| Levels::dealt(model, scenario.mpl()));
    let fewer =
        fewer.filter(|levels| evidence.is_beaten_by(levels.peak) && levels.best() < scenario.mpl());
    let remedies = [
        groups::most_held_back(evidence).and_then(|group| group.more_room()),
        linux::more_swap(evidence),
        wider_scope(evidence),
        load_control(evidence).filter(|_| evidence.is_beaten_by(evidence.best_level().1)),
        fewer.map(|levels| {
            // The most that fit serve an operator better than the middle of those that do as well.
            let most =
                linux::most_that_fit(evidence).filter(|&most| most <= levels.plateau(0.98)[1]);
            format!("mpl={}", most.unwrap_or(0).max(levels.best()))
        }),
        more_frames(evidence, None),
        linux::zram(evidence),
        faster_disk(evidence),
    ];
    remedies.into_iter().flatten().take(3).collect()
}

/// A load control that keeps fewer processes active.
pub fn load_control(evidence: &Evidence) -> Option<String> {
    let (best, active) = (evidence.best_level().0, evidence.get(Metric::MeanActive));
    match evidence.config.load_control {
        LoadControl::Fixed { limit } => (best < derived(limit).min(evidence.scenario.mpl()))
            .then(|| format!("load_control.limit={best}")),
        // Linux has no load control to turn on.
        LoadControl::Off | LoadControl::Pressure { .. } if evidence.config.kernel.is_linux() => {
            None
        }
        _ if best as f64 >= active || evidence.has_short_turns() => None,
        _ => Some(other_control(evidence, best)),
    }
}

/// Working-set control at its defaults, or a plain limit where that is what ran.
pub fn other_control(evidence: &Evidence, best: u64) -> String {
    match evidence.config.load_control {
        LoadControl::WorkingSet { max_claim: Some(_), .. } => format!("load_control=Fixed({best})"),
        _ => "load_control=WorkingSet".into(),
    }
}

pub fn wider_scope(evidence: &Evidence) -> Option<String> {
    evidence
        .gains_by(|model| model.scope = Scope::Global)
        .then(|| "replacement.scope=Global".into())
}

/// Enough for all the processes to lose next to nothing. Those that overflow even that are left
/// out, unless they are of `class`.
pub fn more_frames(evidence: &Evidence, class: Option<usize>) -> Option<String> {
    let Evidence { scenario, config, model, .. } = evidence;
    if matches!(config.replacement.scope, Scope::Local(Allocation::Fixed(_))) {
        return None;
    }
    let (mut larger, all) = (model.clone(), model.dealt(scenario.mpl()));
    let growths = std::iter::successors(Some(1.25), |growth| Some(growth * 1.25));
    let mut growths = growths
        .take_while(|growth| *growth < 100.0 && growth * 1.2 * model.frames < MAX_FRAMES as f64);
    let growth = growths.find(|growth| {
        larger.frames = model.frames * growth;
        let state = larger.state(&all);
        let mut kinds = model.kinds.iter().zip(&state.points).zip(&all);
        state.work.lost() < 0.05
            && kinds.all(|((kind, point), &count)| {
                count == 0.0
                    || point.misses - kind.first < model.even_misses().min(0.5)
                    || larger.overflows(kind) && class != Some(kind.class)
            })
    })?;
    Some(memory_of(evidence, scenario.frames() as f64 * growth * 1.1))
}

/// A round amount of at least `frames`, as `--set` takes it.
pub fn at_least(evidence: &Evidence, frames: f64) -> String {
    let memory = &evidence.config.memory;
    if !memory.shows_sizes() {
        return round_up(frames).to_string();
    }
    let bytes = frames.ceil() * memory.page_size.0 as f64;
    // In a unit of which it has ten or more, so that two figures are close.
    let (unit, _) = Size::unit_for(bytes / 10.0);
    Size(round_up(bytes / unit).saturating_mul(unit as u64)).to_string()
}

pub fn memory_of(evidence: &Evidence, frames: f64) -> String {
    format!("{}={}", evidence.config.memory.path(), at_least(evidence, frames))
}

/// Linux always has one, and this is as high as it is wise to set.
pub fn higher_dirty_limit(evidence: &Evidence) -> Option<String> {
    let (config, frames) = (evidence.config, evidence.scenario.frames());
    match config.kernel.is_linux() {
        true => (config.writeback.dirty_limit?.of(frames) <= frames / 2)
            .then(|| "writeback.dirty_limit=80%".into()),
        false => Some("writeback.dirty_limit=None".into()),
    }
}

pub fn faster_disk(evidence: &Evidence) -> Option<String> {
    let is_slow = evidence.scenario.fault_service() >= Duration::micros(500);
    let is_used = evidence.config.memory.compressed_swap == CompressedSwap::Off
        || evidence.get(Metric::DiskUtilization) > 0.2;
    (is_slow && is_used && derived(evidence.config.disk.channels) <= 10)
        .then(|| "disk.service=SataSsd".into())
}
