//! What to expect of a scenario without running it: where memory fills, and how much work a run is.
//! These are calculations, good for planning and for defaults, and never reported as results.

mod kind;
mod levels;
mod machine;
mod model;
pub mod network;
mod settings;
mod sharing;
mod work;

pub use kind::Kind;
pub use levels::Levels;
pub use model::{Model, State};
pub use settings::Settings;
pub use work::{KNEE, Work};

use super::{LoadControl, Mode, Scenario, derived, limits::MAX_PROCESSES};
use crate::units::Duration;
use model::largest;

/// Round figures for a release build on one core. docs/performance.md has measured ones.
const REFERENCES_PER_SECOND: f64 = 150e6;
const FAULTS_PER_SECOND: f64 = 4e6;
const SWITCHES_PER_SECOND: f64 = 20e6;
/// The same under `kernel: Linux`, where a fault that reads also pays for reclaiming a frame.
const LINUX_FAULTS_PER_SECOND: f64 = 1.5e6;
const LINUX_READS_PER_SECOND: f64 = 0.25e6;
/// `mode: Fast` makes only the references that fault or set a bit, and about this many for a fault.
const FAST_REFERENCES_A_FAULT: f64 = 10.0;

/// How the workload fits in memory.
#[derive(Debug, Clone, PartialEq)]
pub struct Forecast {
    pub classes: Vec<Demand>,
    /// The frames that all the processes need, leaving out scans that overflow memory.
    pub demand: u64,
    /// What each of the config's groups needs, were it alone, with any scans.
    pub groups: Vec<u64>,
    /// The highest `mpl` that does four fifths of the peak's work. 0 if no process fits by itself.
    pub knee: u64,
    /// The same if all processes were to share alike.
    pub fair: u64,
    /// Whether work ever falls that far. If not, the knee is where memory fills.
    pub falls: bool,
    /// Whether a few processes may get their pages first and keep the CPUs busy at any `mpl`, by
    /// zero-filling or because the others wait for a CPU after each fault. The model knows of neither.
    pub may_hold: bool,
    /// The `mpl` from which it thrashes without load control.
    pub thrashing: Option<u64>,
    /// The simulated time that the first faults take to bring in the demand, or to fill memory.
    pub loading: Duration,
}

/// What the processes of one class ask of memory, each. A class that is split by process id is
/// described by its largest.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Demand {
    pub class: String,
    pub processes: u64,
    pub pages: u64,
    /// See [`Model::locality`].
    pub locality: u64,
    /// How much of that it has in common with others.
    pub shared: u64,
    /// Whether all of memory is too little for one.
    pub overflows: bool,
    pub length: Option<u64>,
}

/// What a run takes to simulate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Effort {
    pub references: f64,
    pub faults: f64,
    /// Of real time.
    pub seconds: f64,
}

impl Forecast {
    pub fn of(scenario: &Scenario) -> Self {
        let (config, model) = (scenario.config(), Model::of(scenario));
        let named = |name: &String| Demand { class: name.clone(), ..Demand::default() };
        let mut classes: Vec<_> = config.workload.classes.iter().map(|c| named(&c.name)).collect();
        for role in scenario.cycle() {
            let class = &mut classes[role.class];
            class.pages = class.pages.max(role.program.pages);
            class.length = class.length.max(role.length);
        }
        let counts = model.dealt(scenario.mpl());
        let present = || model.kinds.iter().zip(&counts).filter(|(_, count)| **count > 0.0);
        let any_fits = present().any(|(kind, _)| !model.overflows(kind));
        let (mut needs, mut localities) = (Vec::new(), Vec::new());
        for (index, (kind, &count)) in model.kinds.iter().zip(&counts).enumerate() {
            let (class, locality) = (&mut classes[kind.class], model.locality(index));
            class.processes += count as u64;
            class.locality = class.locality.max(locality);
            class.overflows |= model.overflows(kind);
            // No allotment would serve a scan, so beside processes that do fit it is taken to
            // stream through a single frame.
            let is_scan = any_fits && model.overflows(kind);
            needs.push(if is_scan { kind.pinned.max(1.0) } else { locality as f64 });
            localities.push(locality as f64);
            class.shared =
                kind.shared_pages(kind.curve.holding(locality as f64).window).round() as u64;
        }
        let demand = model.demand(&counts, &needs);
        let read: Vec<_> =
            model.kinds.iter().zip(&counts).map(|(kind, n)| n * (1.0 - kind.anonymous)).collect();
        let mut on_disk = model.demand(&read, &needs);
        if config.kernel.is_linux() {
            // A small shared file beside large heaps is read once, and not by every process.
            let anonymous = scenario.roles().map(|role| role.anonymous_pages() as f64).sum::<f64>();
            on_disk = on_disk.min((scenario.pages(None) as f64 - anonymous).max(0.0));
        }
        let of_group = |group| {
            model.demand(&model.among(&counts, |kind| kind.group == Some(group)), &localities)
        };
        let groups = (0..config.groups.len()).map(|group| of_group(group).round() as u64).collect();
        let equal = Levels::dealt(&model, MAX_PROCESSES);
        // Under Linux those that keep their pages beyond the equal knee cannot be counted on.
        let unequal = (!config.kernel.is_linux()).then(|| Levels::unequal(&model));
        let levels = unequal.as_ref().unwrap_or(&equal);
        let filling = largest([1.0, 1e18], |mpl| {
            let scaled: Vec<_> =
                counts.iter().map(|count| count * mpl / scenario.mpl() as f64).collect();
            model.demand(&scaled, &needs) <= model.frames * (1.0 + 1e-5)
        })
        .min(MAX_PROCESSES as f64) as u64;
        let [knee, fair] = [levels, &equal].map(|levels| match levels.falls() {
            _ if !any_fits => 0,
            true => levels.knee(),
            false => filling,
        });
        let (falls, thrashing) = (levels.falls(), levels.thrashing());
        let is_quick =
            !config.cpu.wake_preempts && config.cpu.quantum > scenario.fault_service() * 20;
        let may_hold = fair >= config.cpu.count
            && present().any(|(kind, _)| {
                config.workload.classes[kind.class].io.is_none()
                    && (is_quick || kind.anonymous > 0.5)
            });
        let channels = derived(config.disk.channels).min(active(scenario, || fair));
        let reads = (on_disk as u64).min(scenario.frames()).div_ceil(channels);
        let zeroed = (demand - on_disk).clamp(0.0, model.frames);
        let zeroing = Duration((model.zeroing(zeroed, scenario.mpl()) * 1e9) as u64);
        let loading = scenario.fault_service() * reads + zeroing;
        Self {
            classes,
            demand: demand.round() as u64,
            groups,
            knee,
            fair,
            falls,
            may_hold,
            thrashing,
            loading,
        }
    }
}

/// About how many processes load control leaves active.
fn active(scenario: &Scenario, knee: impl FnOnce() -> u64) -> u64 {
    match scenario.config().load_control {
        LoadControl::Off | LoadControl::CpuUtilization { .. } | LoadControl::Pressure { .. } => {
            scenario.mpl()
        }
        LoadControl::Fixed { limit } => derived(limit).min(scenario.mpl()),
        _ => knee().clamp(1, scenario.mpl()),
    }
}

impl Effort {
    /// The seconds under `mode: Fast`, if that could be used and would take under half as long.
    pub fn if_fast(self, scenario: &Scenario) -> Option<f64> {
        let config = scenario.config();
        (config.mode == Mode::Exact && config.obstacles_to_fast().is_empty())
            .then(|| Self::of(&scenario.supposing(|config| config.mode = Mode::Fast)).seconds)
            .filter(|&seconds| seconds < self.seconds / 2.0)
    }

    pub fn of(scenario: &Scenario) -> Self {
        let (config, model, mpl) = (scenario.config(), Model::of(scenario), scenario.mpl());
        let level = active(scenario, || Levels::controlled(&model, mpl, mpl).knee());
        let counts = model.admitted(mpl, level as f64);
        let state = model.state(&counts);
        let references = match config.duration {
            Some(duration) => state.references * duration.seconds(),
            None => scenario.roles().map(|role| role.length.unwrap_or(0) as f64).sum(),
        };
        let loaded: f64 = state.points.iter().zip(&counts).map(|(point, n)| point.size * n).sum();
        let faults = (references * state.faults / state.references).max(loaded).min(references);
        let quanta = (config.cpu.reference.seconds() / config.cpu.quantum.seconds()).min(1.0);
        let made = match config.mode {
            Mode::Exact => references,
            Mode::Fast => references.min(FAST_REFERENCES_A_FAULT * faults),
        };
        let faulting = match config.kernel.is_linux() {
            true => {
                let reads = references * state.reads / state.references;
                faults / LINUX_FAULTS_PER_SECOND + reads / LINUX_READS_PER_SECOND
            }
            false => faults / FAULTS_PER_SECOND,
        };
        let seconds =
            made / REFERENCES_PER_SECOND + faulting + references * quanta / SWITCHES_PER_SECOND;
        Self { references, faults, seconds }
    }
}
