//! Refuses settings that are sound one by one and cannot fit in memory together.

use super::{Role, Scenario, derived};
use crate::{
    config::{Allocation, LoadControl, Problem, Relief, Scope},
    policy::{Build, Policy, Setup},
    random::{self, Identity},
};

/// Each keeps 64 KiB of references and their gaps.
const MAX_LOOKING_AHEAD: u64 = 10_000;

/// The entries of one page table or file under `kernel: Linux`: 1 TiB of 4 KiB pages.
const MAX_LINUX_PAGES: u64 = 1 << 28;

impl Scenario {
    /// The pages of a role that can be locked at once.
    pub fn locked_pages(&self, role: &Role) -> u64 {
        let private = role.regions.iter().filter(|region| region.object.is_none());
        self.class(role).locked_pages.min(private.map(|region| region.pages).sum())
    }

    /// The most processes that the scope can give frames to at once.
    pub fn seats(&self) -> u64 {
        match self.config.replacement.scope {
            Scope::Global => u64::MAX,
            Scope::Local(Allocation::Fixed(each)) => self.frames() / each,
            Scope::Local(_) => self.frames(),
        }
    }

    /// What a pool's policy is built with, after `generation` processes have had the pool.
    pub fn policy_setup(&self, pool: u32, generation: u64) -> Setup {
        let most = match self.config.replacement.scope {
            Scope::Local(Allocation::Fixed(each)) => each,
            _ => self.frames(),
        };
        Setup {
            frames: Some(most),
            reference: Some(self.config.cpu.reference),
            random: random::stream(self.config.seed, Identity::Policy { pool, generation }),
        }
    }

    pub(super) fn misfits(&self) -> Vec<Problem> {
        let problem = |(path, message)| Problem { path, message };
        let found = [
            self.policy_misfit(),
            self.control_misfit(),
            self.scope_misfit(),
            self.locking_misfit(),
            self.group_misfit(),
            self.kernel_misfit(),
        ];
        found.into_iter().flatten().map(problem).collect()
    }

    fn policy_misfit(&self) -> Option<(String, String)> {
        struct Discard;
        impl Build for Discard {
            type Output = ();
            fn with<P: Policy>(self, _: P) {}
        }
        let (policy, mpl) = (&self.config.replacement.policy, self.mpl());
        let message = if policy.needs().future && mpl > MAX_LOOKING_AHEAD {
            format!(
                "{} looks ahead in each process, and for {mpl} of them (mpl) that would need {} MB \
                 or more: the limit is {MAX_LOOKING_AHEAD}",
                policy.name(),
                mpl / 16
            )
        } else {
            policy.build(self.policy_setup(0, 0), Discard).err()?
        };
        Some(("replacement.policy".into(), message))
    }

    fn control_misfit(&self) -> Option<(String, String)> {
        let LoadControl::Custom { name, maker, .. } = &self.config.load_control else {
            return None;
        };
        let message = format!(
            "the custom load control {name:?} exists only inside the program that defines it: run \
             that program, or write another, such as WorkingSet"
        );
        maker.is_missing().then(|| ("load_control".into(), message))
    }

    /// The processes that will be active at once whatever memory says, and the setting that says so.
    fn forced_load(&self) -> (u64, &'static str) {
        match self.config.load_control {
            LoadControl::Off | LoadControl::Pressure { action: Relief::Kill, .. } => {
                (self.mpl(), "mpl")
            }
            LoadControl::Fixed { limit } if derived(limit) < self.mpl() => {
                (derived(limit), "load_control.limit")
            }
            LoadControl::Fixed { .. } => (self.mpl(), "mpl"),
            _ => (1, "load_control"),
        }
    }

    fn scope_misfit(&self) -> Option<(String, String)> {
        let (frames, (active, setting)) = (self.frames(), self.forced_load());
        let message = match self.config.replacement.scope {
            _ if active <= self.seats() => return None,
            Scope::Local(Allocation::Fixed(each)) => format!(
                "replacement.scope gives {each} frames to each of {active} processes ({setting}), \
                 which needs {}, but memory.frames is {frames}: lower the allocation or add frames",
                each.saturating_mul(active)
            ),
            _ => format!(
                "replacement.scope shares {frames} frames (memory.frames) among {active} processes \
                 ({setting}), which is a share of zero: add frames, lower {setting} or use Global"
            ),
        };
        Some(("replacement.scope".into(), message))
    }

    fn kernel_misfit(&self) -> Option<(String, String)> {
        self.config.kernel.linux()?;
        let largest_table = |role: &Role| {
            let files = role.program.recording().into_iter().flat_map(|(_, all)| &all.files);
            (files.map(|file| file.pages).fold(role.program.pages, u64::max), role.class)
        };
        let (pages, class) = self.roles().take(self.cycle.len()).map(largest_table).max()?;
        let all = self.roles().map(|role| role.program.pages).fold(0, u64::saturating_add);
        let message = format!(
            "under kernel: Linux every page has an entry, used or not. A process or a file has {pages} \
             and all the processes {all}, and the limits are {MAX_LINUX_PAGES} and {}: give them fewer pages",
            4 * MAX_LINUX_PAGES
        );
        (pages > MAX_LINUX_PAGES || all > 4 * MAX_LINUX_PAGES)
            .then(|| (format!("workload.classes.{class}"), message))
    }

    fn group_misfit(&self) -> Option<(String, String)> {
        let mut locked = vec![(0_u64, 0); self.config.groups.len()];
        for role in self.roles().filter(|role| self.locked_pages(role) > 0) {
            if let Some((pages, class)) = role.group.map(|group| &mut locked[group]) {
                (*pages, *class) = (pages.saturating_add(self.locked_pages(role)), role.class);
            }
        }
        let mut groups = self.group_limits().zip(locked).enumerate();
        let (index, (limits, (pages, class))) =
            groups.find(|(_, (limits, (pages, _)))| *pages >= limits.most())?;
        let path = format!("groups.{index}.{}", if pages >= limits.max { "max" } else { "high" });
        let message = format!(
            "{path} is {} frames, but the group's processes lock {pages} \
             (workload.classes.{class}.locked_pages) and one frame must be left to page in: raise \
             the limit or lock fewer",
            if pages >= limits.max { limits.max } else { limits.high }
        );
        Some((path, message))
    }

    fn locking_misfit(&self) -> Option<(String, String)> {
        let role = self.roles().max_by_key(|role| self.class(role).locked_pages)?;
        let (frames, asked) = (self.frames(), self.class(role).locked_pages);
        let total = self.roles().map(|r| self.class(r).locked_pages).fold(0, u64::saturating_add);
        let allowance = match self.config.replacement.scope {
            Scope::Local(Allocation::Fixed(each)) => each,
            Scope::Local(Allocation::Equal) => frames / self.forced_load().0,
            _ => frames,
        };
        let message = if asked == 0 {
            return None;
        } else if total >= frames {
            format!(
                "locked_pages comes to {total} over all {} processes, but memory.frames is \
                 {frames} and one frame must be left to page in: lock fewer or add frames",
                self.mpl()
            )
        } else if asked >= allowance {
            format!(
                "locked_pages is {asked}, but replacement.scope allows a process {allowance} frames \
                 and one must be left to page in: lock fewer or allow more"
            )
        } else {
            return None;
        };
        Some((format!("workload.classes.{}.locked_pages", role.class), message))
    }
}
