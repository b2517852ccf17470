//! A config made ready to run: traces read, processes dealt, derived defaults filled in.

mod derive;
mod fit;
mod groups;
mod regions;

pub use groups::Limits;
pub use regions::Mapping;

use super::{Backing, Class, Config, Problem, Service, limits::MAX_PROCESSES};
use crate::{
    units::{Duration, Pace},
    workload::{Program, TraceCache},
};
use std::sync::Arc;

#[derive(Clone)]
pub struct Scenario {
    config: Config,
    /// The processes are dealt from this list, round and round.
    cycle: Arc<[Role]>,
    objects: Arc<[Mapping]>,
}

/// What the processes of one slot are.
#[derive(Clone)]
pub struct Role {
    pub class: usize,
    pub program: Arc<Program>,
    /// In the order of their pages. A `pattern` is one, unless it is a recording that knows its own.
    pub regions: Arc<[Mapping]>,
    /// An index into the config's `groups`.
    pub group: Option<usize>,
    /// References until exit. `None` is endless.
    pub length: Option<u64>,
    /// The mean time of its references.
    pub reference: Pace,
}

impl Role {
    /// The shared objects that it maps.
    pub fn objects(&self) -> impl Iterator<Item = usize> {
        self.regions.iter().filter_map(|region| region.object)
    }

    /// Those that may need swap, copies of a file's pages included.
    pub fn anonymous_pages(&self) -> u64 {
        let is_anonymous =
            |region: &&Mapping| region.backing == Backing::Anonymous || region.is_copied();
        self.regions.iter().filter(is_anonymous).map(|region| region.pages).sum()
    }
}

/// The value of a setting that a scenario always fills in.
pub fn derived<T>(setting: Option<T>) -> T {
    setting.expect("a scenario fills in every derived setting")
}

impl Scenario {
    /// `config` has been validated. What is refused here needs the traces or the whole system.
    pub fn new(config: Config, cache: &TraceCache) -> Result<Self, Vec<Problem>> {
        let mut regions = regions::Regions::new(&config, cache)?;
        let cycle = deal(&config, &mut regions, cache)?.into();
        let mut scenario = Self { cycle, objects: regions.objects.into(), config };
        scenario.derive_defaults();
        let problems = scenario.misfits();
        if problems.is_empty() { Ok(scenario) } else { Err(problems) }
    }

    /// With every derived default filled in.
    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn with_seed(&self, seed: u64) -> Self {
        let mut scenario = self.clone();
        scenario.config.seed = seed;
        scenario
    }

    /// For a forecast of what a change would do. Nothing is derived or checked again.
    pub fn supposing(&self, change: impl FnOnce(&mut Config)) -> Self {
        let mut scenario = self.clone();
        change(&mut scenario.config);
        scenario
    }

    pub fn mpl(&self) -> u64 {
        self.config.mpl.unwrap_or(self.cycle.len() as u64)
    }

    pub fn frames(&self) -> u64 {
        self.config.memory.frame_count()
    }

    pub fn role(&self, slot: usize) -> &Role {
        &self.cycle[slot % self.cycle.len()]
    }

    /// The roles that are dealt, round and round.
    pub fn cycle(&self) -> &[Role] {
        &self.cycle
    }

    /// The role of each slot, in order.
    pub fn roles(&self) -> impl Iterator<Item = &Role> {
        self.cycle.iter().cycle().take(self.mpl() as usize)
    }

    pub fn class(&self, role: &Role) -> &Class {
        &self.config.workload.classes[role.class]
    }

    /// What processes share, each as the region that first declared it.
    pub fn objects(&self) -> &[Mapping] {
        &self.objects
    }

    /// Whether any class has `regions`, or a recording's.
    pub fn has_regions(&self) -> bool {
        self.config.workload.classes.iter().any(|class| !class.regions.is_empty())
            || self.cycle.iter().any(|role| role.program.recording().is_some())
    }

    /// The most pages that the processes of a group, or all of them, could bring into memory.
    pub fn pages(&self, group: Option<usize>) -> u64 {
        let (mut is_used, mut own) = (vec![false; self.objects.len()], 0_u64);
        let roles = self.roles().filter(|role| group.is_none() || role.group == group);
        for region in roles.flat_map(|role| &role.regions[..]) {
            region.object.inspect(|&object| is_used[object] = true);
            own = own.saturating_add(if region.object.is_none() || region.is_copied() {
                region.pages
            } else {
                0
            });
        }
        let used = self.objects.iter().zip(is_used).filter(|(_, is_used)| *is_used);
        used.fold(own, |sum, (object, _)| sum.saturating_add(object.used_pages()))
    }

    pub fn limits(&self, role: &Role) -> Limits {
        role.group.map_or(Limits::NONE, |group| {
            Limits::of(&self.config.groups[group], &self.config.memory)
        })
    }

    /// In the order of the config's `groups`.
    pub fn group_limits(&self) -> impl Iterator<Item = Limits> {
        self.config.groups.iter().map(|group| Limits::of(group, &self.config.memory))
    }

    /// One for each distinct reference string that the workload was given, in order.
    pub fn trace_digests(&self) -> Vec<String> {
        let programs = self.cycle.iter().flat_map(|role| match role.program.recording() {
            Some(_) => vec![&role.program],
            None => role.regions.iter().map(|region| &region.program).collect(),
        });
        let mut digests: Vec<_> = programs.filter_map(|program| program.digest()).collect();
        digests.dedup();
        digests.into_iter().map(str::to_owned).collect()
    }

    /// A digest of all that decides the result: the version, the settings and the traces.
    pub fn identity(&self) -> String {
        let all = (env!("CARGO_PKG_VERSION"), &self.config, self.trace_digests());
        crate::digest::sha256([format!("{all:?}")])
    }

    /// The mean time that the disk takes to read one page.
    pub fn fault_service(&self) -> Duration {
        let page_size = self.config.memory.page_size.0;
        match self.config.disk.service.model() {
            Service::Hdd(hdd) => hdd.mean_time(page_size),
            Service::Ssd(ssd) => ssd.time(false, page_size),
            Service::Fixed(time) | Service::Exponential(time) => time,
            preset => unreachable!("{preset:?} stands for a model"),
        }
    }
}

fn deal(
    config: &Config,
    regions: &mut regions::Regions,
    cache: &TraceCache,
) -> Result<Vec<Role>, Vec<Problem>> {
    let (mut cycle, mut problems) = (Vec::new(), Vec::new());
    for (index, class) in config.workload.classes.iter().enumerate() {
        let mut refuse = |field, message| {
            problems.push(Problem { path: format!("workload.classes.{index}.{field}"), message });
        };
        let options = class.trace.clone().unwrap_or_default();
        let page_size = config.memory.page_size.0;
        let programs = match &class.pattern {
            None => regions.lay_out(index).map(|only| vec![only]),
            Some(pattern) => Program::compile(pattern, class.writes, &options, page_size, cache)
                .map(|programs| {
                    let programs = programs.into_iter().map(Arc::new);
                    programs
                        .map(|p| (p.clone(), regions.of_pattern(index, class.backing, &p)))
                        .collect()
                }),
        };
        let group =
            config.groups.iter().position(|group| Some(&group.name) == class.group.as_ref());
        match programs {
            Err(message) => refuse("pattern", message),
            Ok(programs) => {
                let processes = (programs.len() as u64).saturating_mul(class.count);
                if cycle.len() as u64 + processes > MAX_PROCESSES {
                    let message = format!(
                        "this class makes {processes} processes, which takes the workload past \
                         the limit of {MAX_PROCESSES}: lower count"
                    );
                    refuse("count", message);
                    continue;
                }
                let role = |(program, regions): (Arc<Program>, _)| Role {
                    class: index,
                    length: class.length.or(program.own_length()),
                    reference: timed_by_instruction(config, &program)
                        .unwrap_or(config.cpu.reference),
                    program,
                    regions,
                    group,
                };
                let roles: Vec<_> = programs.into_iter().map(role).collect();
                cycle.extend(roles.iter().cycle().take(processes as usize).cloned());
            }
        }
    }
    if problems.is_empty() { Ok(cycle) } else { Err(problems) }
}

/// The mean time of a reference, if the program is a recording that `cpu.instruction` times.
fn timed_by_instruction(config: &Config, program: &Program) -> Option<Pace> {
    let (each, (_, recording)) = (config.cpu.instruction?, program.recording()?);
    let instructions: u128 = recording.instructions.iter().map(|&count| u128::from(count)).sum();
    let mean = instructions * u128::from(each.picoseconds()) / recording.instructions.len() as u128;
    Some(Pace::from_picoseconds(mean.max(1)))
}
