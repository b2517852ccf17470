//! What `mode: Fast` cannot do, and the nearest setting that it can.

use super::Findings;
use crate::{
    config::{Config, Limits, Mode, Problem, Scope},
    policy::{PolicySpec, Sees},
    workload::Pattern,
};

impl Findings {
    pub(super) fn mode(&mut self, config: &Config) {
        if config.mode == Mode::Fast {
            self.0.extend(config.obstacles_to_fast());
        }
    }
}

impl Config {
    /// The settings under which every hit matters.
    pub fn obstacles_to_fast(&self) -> Vec<Problem> {
        let mut found = Findings(Vec::new());
        let mut refuse = |path: &str, why: &str, nearest: &str| {
            found.refuse(path, format!("{why}, and mode: Fast leaves out the hits that set no bit: {nearest}, or use mode: Exact"));
        };
        for (index, class) in self.workload.classes.iter().enumerate() {
            if class.all_regions().iter().any(|region| has_stack(&region.pattern)) {
                let why = "has an LruStack, which every reference reorders";
                refuse(&format!("workload.classes.{index}"), why, "write Zipf in its place");
            }
        }
        if self.kernel.is_linux() {
            return found.0;
        }
        let policy = &self.replacement.policy;
        if policy.sees() == Sees::EveryReference {
            let why = format!("is {}, which sees every reference", policy.name());
            refuse(
                "replacement.policy",
                &why,
                &format!("write {}, the nearest that sees only bits", nearest(policy)),
            );
        }
        let has_other_pages = self.workload.classes.iter().any(|class| {
            class.locked_pages > 0
                || class.regions.iter().any(|region| region.sharing != Default::default())
        });
        if matches!(policy, PolicySpec::WorkingSetBitmap(_)) && has_other_pages {
            refuse(
                "replacement.policy",
                "is WorkingSetBitmap, whose periods count hits apart when some pages are shared or locked",
                "write WsClock",
            );
        }
        let is_global = self.replacement.scope == Scope::Global && !policy.needs().variable_space;
        if is_global
            && self.groups.iter().any(|group| Limits::of(group, &self.memory) != Limits::NONE)
        {
            refuse(
                "groups",
                "have limits, so they give up pages in the order of their last uses",
                "add kernel: Linux",
            );
        }
        found.0
    }
}

fn has_stack(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Mix(parts) => parts.iter().any(|part| has_stack(&part.pattern)),
        _ => matches!(pattern, Pattern::LruStack { .. }),
    }
}

fn nearest(policy: &PolicySpec) -> &'static str {
    match policy {
        PolicySpec::WorkingSet(_) | PolicySpec::Vmin(_) => "WsClock",
        PolicySpec::Lfu(_) | PolicySpec::Mfu(_) => "Nfu",
        PolicySpec::Arc(_) | PolicySpec::Lirs(_) | PolicySpec::TwoQ(_) => "ClockPro",
        PolicySpec::S3Fifo(_) => "Sieve",
        PolicySpec::Mru(_) => "Lifo",
        _ => "Clock",
    }
}
