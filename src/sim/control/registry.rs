//! The rule for each setting of `load_control`.

use super::{
    custom::Custom,
    feedback::Feedback,
    guided::Guided,
    pressure::ByPressure,
    rules::{Decision, Load, Rule},
    working_set::FitWorkingSets,
};
use crate::config::{LoadControl, Scenario, derived};

struct Limit(u64);

impl Rule for Limit {
    fn judge(&mut self, load: &Load) -> Decision {
        if load.active < self.0 { Decision::Admit } else { Decision::Hold }
    }
}

/// `Admit` below the band and `Suspend` above it.
fn band(value: f64, low: f64, high: f64) -> Decision {
    match value {
        _ if value < low => Decision::Admit,
        _ if value > high => Decision::Suspend,
        _ => Decision::Hold,
    }
}

pub fn build(scenario: &Scenario) -> Box<dyn Rule> {
    let config = scenario.config();
    let (channels, cpus) = (derived(config.disk.channels) as f64, config.cpu.count as f64);
    match config.load_control {
        LoadControl::Off => Box::new(Limit(u64::MAX)),
        LoadControl::Fixed { limit } => Box::new(Limit(derived(limit))),
        LoadControl::WorkingSet { .. } => Box::new(FitWorkingSets::new(scenario)),
        // Chu and Opderbeck 1972.
        LoadControl::Pff { low, high, expected: Some(level) } => {
            Box::new(Guided::new(scenario, [low, high].map(derived), level))
        }
        LoadControl::Pff { low, high, expected: None } => {
            Feedback::minding_memory(scenario, move |window| {
                band(window.major_faults / window.virtual_seconds, derived(low), derived(high))
            })
        }
        // Denning, Kahn, Leroudier, Potier and Suri 1976. L is the virtual time between faults and S
        // the disk time that each costs. At L = S the disk is saturated, so L is kept a little above.
        LoadControl::LEqualsS => Feedback::minding_memory(scenario, move |window| {
            let s_over_l =
                window.disk_seconds / window.virtual_seconds * (cpus / channels).max(1.0);
            band(s_over_l, 0.5, 0.8)
        }),
        // Leroudier and Potier 1976.
        LoadControl::DiskUtilization { target } => {
            Feedback::minding_memory(scenario, move |window| {
                let (target, busy) =
                    (derived(target), window.disk_seconds / window.seconds / channels);
                let margin = target.min(1.0 - target) / 5.0;
                band(busy, target - margin, target + margin)
            })
        }
        // The textbook mistake: it takes an idle CPU for a want of work, whatever the cause.
        LoadControl::CpuUtilization { target } => Feedback::blind(scenario, move |window| {
            band(window.virtual_seconds / window.seconds / cpus, derived(target), f64::INFINITY)
        }),
        LoadControl::Pressure { limit, period, action, .. } => {
            Box::new(ByPressure::new(derived(limit), derived(period), action))
        }
        LoadControl::Custom { period, ref maker, .. } => {
            Box::new(Custom::new(maker.make(), derived(period), channels))
        }
    }
}
