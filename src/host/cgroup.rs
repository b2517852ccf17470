//! The limits of this process's control group, under either version.

use super::Host;

/// Version 1 writes "no limit" as a number near 2^63.
const UNLIMITED: u64 = 1 << 62;

impl Host {
    /// The folder of its group and of each above that. `controller` is empty for version 2.
    fn cgroups(&self, controller: &str) -> Vec<String> {
        let memberships = self.text("proc/self/cgroup").unwrap_or_default();
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == controller).then_some(path)
        });
        // A container sees its own group at the top, whatever path it is told.
        let mut folders = vec![format!("sys/fs/cgroup/{controller}")];
        let steps = own.unwrap_or_default().split('/').take_while(|step| *step != "..");
        for step in steps.filter(|step| !step.is_empty()) {
            folders.push(format!("{}/{step}", folders[folders.len() - 1]));
        }
        folders
    }

    /// The tightest that any of those groups has in `file`.
    pub fn cgroup_limit(&self, controller: &str, file: &str) -> Option<u64> {
        let folders = self.cgroups(controller).into_iter();
        let limits = folders.filter_map(|folder| self.number(&format!("{folder}/{file}")));
        limits.filter(|&limit| limit < UNLIMITED).min()
    }

    /// In bytes.
    pub fn cgroup_memory(&self) -> Option<u64> {
        self.cgroup_limit("", "memory.max")
            .or_else(|| self.cgroup_limit("memory", "memory.limit_in_bytes"))
    }

    /// The CPUs' worth of time that it may use.
    #[cfg(feature = "cli")]
    pub fn cgroup_cpus(&self) -> Option<f64> {
        let new = self.cgroups("").into_iter().filter_map(|folder| {
            let both = self.text(&format!("{folder}/cpu.max"))?;
            let (quota, period) = both.trim().split_once(' ')?;
            Some((quota.parse().ok()?, period.parse().ok()?))
        });
        let old = self.cgroups("cpu").into_iter().filter_map(|folder| {
            let number = |name| self.number(&format!("{folder}/cpu.cfs_{name}_us"));
            number("quota").zip(number("period"))
        });
        let quotas = new.chain(old).filter(|&(quota, period): &(u64, u64)| quota > 0 && period > 0);
        quotas.map(|(quota, period)| quota as f64 / period as f64).reduce(f64::min)
    }
}
