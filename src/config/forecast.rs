//! What to expect of a scenario without running it: where memory fills, and how much work a run is.
//! These are bounds from a bottleneck analysis, good for planning and never reported as results.

use super::{Allocation, Backing, LoadControl, Role, Scenario, Scope, derived};
use crate::{units::Duration, workload::Pattern};

/// Round figures for a release build on one core. docs/performance.md has measured ones.
const REFERENCES_PER_SECOND: f64 = 150e6;
const FAULTS_PER_SECOND: f64 = 2e6;
const SWITCHES_PER_SECOND: f64 = 20e6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Forecast {
    /// The frames that the localities of all processes need, leaving out scans larger than memory.
    pub demand: u64,
    /// The pages of all address spaces.
    pub pages: u64,
    /// The most processes whose localities fit in memory together.
    pub knee: u64,
    /// The simulated time that the first faults take to bring in the demand, or to fill memory.
    pub loading: Duration,
    pub references: f64,
    pub faults: f64,
    /// The real time that a run takes.
    pub seconds: f64,
}

impl Forecast {
    pub fn of(scenario: &Scenario) -> Self {
        let (config, mpl) = (scenario.config(), scenario.mpl());
        let total =
            |of: &dyn Fn(&Role) -> u64| scenario.roles().map(of).fold(0, u64::saturating_add);
        // No allotment would serve a scan larger than memory, so beside processes that do fit it
        // is taken to stream through a single frame.
        let fits = |role: &Role| role.program.locality <= scenario.frames();
        let any_fits = scenario.roles().any(fits);
        let need = |role: &Role| if fits(role) || !any_fits { role.program.locality } else { 1 };
        let (demand, pages) = (total(&need), total(&|role| role.program.pages));
        let knee = knee(scenario, need);
        let active = match config.load_control {
            LoadControl::Off | LoadControl::CpuUtilization { .. } => mpl,
            LoadControl::Fixed { limit } => derived(limit).min(mpl),
            _ => knee.clamp(1, mpl),
        };

        let on_disk = total(&|role| match scenario.class(role).backing {
            Backing::File => need(role),
            Backing::Anonymous => 0,
        });
        let first_reads = on_disk.min(scenario.frames());
        let channels = derived(config.disk.channels).min(active);
        let loading = scenario.fault_service() * first_reads.div_ceil(channels);

        // Each process is taken to hold a part of memory in proportion to its locality.
        let held = scenario.usable_frames() as f64 / (demand as f64 * active as f64 / mpl as f64);
        let [reference, fault, service] =
            [config.cpu.reference, config.cpu.fault, scenario.fault_service()]
                .map(Duration::seconds);
        let (mut references, mut faults) = (0.0, 0.0);
        for role in scenario.roles() {
            let miss = miss_ratio(scenario, role, need(role) as f64 * held);
            let io = scenario.class(role).io;
            let asleep = io.map_or(0.0, |io| io.wait.seconds() / io.every.seconds());
            let each = reference * (1.0 + asleep) + miss * (fault + service);
            let unqueued = |time: Duration| time.seconds() / each * active as f64 / mpl as f64;
            let count = config.duration.map_or(role.length.unwrap_or(0) as f64, unqueued);
            (references, faults) = (references + count, faults + count * miss);
        }
        if let Some(duration) = config.duration {
            let on_cpu = (references * reference + faults * fault) / config.cpu.count as f64;
            let on_disk = faults * service / channels as f64;
            let slowdown = (on_cpu.max(on_disk) / duration.seconds()).max(1.0);
            (references, faults) = (references / slowdown, faults / slowdown);
        }
        let faults = faults.max(demand.min(scenario.frames()) as f64).min(references);
        let switches = references * (reference / config.cpu.quantum.seconds()).min(1.0);
        let seconds = references / REFERENCES_PER_SECOND
            + faults / FAULTS_PER_SECOND
            + switches / SWITCHES_PER_SECOND;
        Self { demand, pages, knee, loading, references, faults, seconds }
    }
}

/// Deals processes, as a rising `mpl` would, until the next one's locality does not fit.
fn knee(scenario: &Scenario, need: impl Fn(&Role) -> u64) -> u64 {
    // The cycle has ended when its first role comes round again.
    let later = (1..).map(|slot| scenario.role(slot));
    let later = later.take_while(|role| !std::ptr::eq(*role, scenario.role(0)));
    let roles = [scenario.role(0)].into_iter().chain(later);
    let cycle: Vec<_> = roles.map(need).collect();
    let round = cycle.iter().fold(0_u64, |sum, &each| sum.saturating_add(each)).max(1);
    let mut left = scenario.usable_frames() % round;
    let more = cycle.iter().map_while(|&each| left.checked_sub(each).map(|rest| left = rest));
    scenario.usable_frames() / round * cycle.len() as u64 + more.count() as u64
}

/// The share of a role's references that fault when its part of memory is `frames`.
fn miss_ratio(scenario: &Scenario, role: &Role, frames: f64) -> f64 {
    let (locality, pages) = (role.program.locality as f64, role.program.pages as f64);
    let frames = match scenario.config().replacement.scope {
        Scope::Local(Allocation::Fixed(each)) => each as f64,
        _ => frames,
    };
    let (crowded, absent) = ((1.0 - frames / locality).max(0.0), (1.0 - frames / pages).max(0.0));
    let steady = match scenario.class(role).all_regions()[0].pattern {
        Pattern::Loop { .. } => crowded.ceil(),
        Pattern::Phases { length, .. } => crowded + absent * locality / length as f64,
        // A few references in a hundred stray outside a locality.
        _ => crowded + absent * 0.02,
    };
    let starting = role.length.map_or(0.0, |length| locality / length as f64);
    (steady + starting).min(1.0)
}
