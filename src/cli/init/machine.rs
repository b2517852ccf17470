//! A config that describes a real Linux machine, with every guess marked.

use crate::{
    config::{
        Linux,
        limits::{MAX_BATCH, MAX_CPUS, MAX_FRAMES},
    },
    host::{Host, SwapArea},
    units::{Duration, Size},
};
use std::{fmt::Display, ops::RangeInclusive};

const MIB: u64 = 1 << 20;
/// What /proc/meminfo counts that no reclaim can free.
const NEVER_FREE: [&str; 6] =
    ["SUnreclaim", "KernelStack", "PageTables", "Percpu", "Unevictable", "Hugetlb"];

pub struct Description {
    pub config: String,
    /// The machine in a line.
    pub summary: String,
    /// Each names its setting.
    pub guesses: Vec<String>,
    /// What the machine has and the model lacks.
    pub omissions: Vec<String>,
}

/// `None` without the size of memory, for which no guess would do.
pub fn describe(host: &Host) -> Option<Description> {
    let total = host.meminfo("MemTotal").filter(|total| total.0 >= 16 * MIB)?;
    let mut writer = Writer { host, body: String::new(), group: "", guesses: Vec::new() };
    let cpus = writer.cpu();
    let (size, reserved, swap) = writer.memory(total);
    let room = writer.container(size).unwrap_or(size);
    let disk = host.paging_disk();
    writer.kernel(reserved, disk.as_deref());
    writer.writeback();
    writer.disk(disk.as_deref());

    let omissions = omissions(host);
    let left_out: String =
        omissions.iter().map(|what| format!("// Not modelled: {what}\n")).collect();
    let (workload, machine) = (workload(room, room < size, cpus), writer.body);
    let config = format!(
        "// How does this machine bear its workload?\n\
         //\n\
         // The workload is an example: put your own in its place. The rest was read from /proc and\n\
         // /sys, but for the lines that say \"guessed\".\n\
         {left_out}(\n    mode: Fast,\n\n{workload}\n{machine})\n"
    );
    let limit = if room < size {
        format!(" ({} in this container)", room.rounded())
    } else {
        String::new()
    };
    let cpus = crate::prose::counted(cpus, "CPU", "CPUs");
    let summary = format!("{}{limit}, {cpus} and {swap}", total.rounded());
    Some(Description { config, summary, guesses: writer.guesses, omissions })
}

/// Workers that fill about half of `room`, timed so that they have loaded it before the warm-up ends.
fn workload(room: Size, is_contained: bool, cpus: u64) -> String {
    let each = (room.0 / 16 / MIB).clamp(1, 500) * MIB;
    let (count, heap, hot) = ((room.0 / 2 / each).max(1), Size(each), Size(each / 4 * 3));
    let code = Size((each / 16).next_power_of_two());
    let group = if is_contained { "\n        group: \"container\"," } else { "" };
    // A CPU fills over 2 GiB of new pages a second, so this allows for twice as many as fill `room`.
    let warmup = (room.0 / cpus).div_ceil(1 << 30) + 1;
    format!(
        r#"    workload: (classes: [(
        name: "worker",{group}
        regions: [
            (name: "code", pattern: Uniform(pages: "{code}"), sharing: Shared),
            (
                name: "heap",
                pattern: HotCold(pages: "{heap}", hot_pages: "{hot}", hot_share: 0.9),
                backing: Anonymous,
                writes: 0.3,
                weight: 4,
            ),
        ],
    )]),
    mpl: {count},  // workers
    duration: "{}s",
    warmup: "{warmup}s",
"#,
        warmup + 2
    )
}

fn omissions(host: &Host) -> Vec<String> {
    let is = |found: Option<String>, value: &str| found.is_some_and(|found| found.trim() == value);
    let all = [
        (
            host.numa_nodes() > Some(1),
            "it has several NUMA nodes, each of which reclaims by itself.",
        ),
        (
            is(host.choice("sys/kernel/mm/transparent_hugepage/enabled"), "always"),
            "transparent huge pages are always on.",
        ),
        (is(host.text("sys/module/zswap/parameters/enabled"), "Y"), "zswap is on."),
    ];
    all.into_iter().filter(|(has, _)| *has).map(|(_, what)| what.into()).collect()
}

struct Writer<'a> {
    host: &'a Host,
    body: String,
    /// The settings' group that is open.
    group: &'static str,
    guesses: Vec<String>,
}

impl Writer<'_> {
    fn within<T>(
        &mut self,
        group: &'static str,
        variant: &str,
        write: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.group = group;
        self.body += &format!("    {group}: {variant}(\n");
        let outcome = write(self);
        self.body += "    ),\n";
        outcome
    }

    fn set(&mut self, name: &str, value: impl Display, comment: &str) {
        let comment = if comment.is_empty() { String::new() } else { format!("  // {comment}") };
        self.body += &format!("        {name}: {value},{comment}\n");
    }

    fn guess(&mut self, name: &str, value: impl Display, why: &str) {
        self.guesses.push(format!("{}.{name}: {why}", self.group));
        self.set(name, value, &format!("guessed: {why}"));
    }

    fn set_or_guess<T: Display>(&mut self, name: &str, found: Option<T>, usual: T, source: &str) {
        match found {
            Some(value) => self.set(name, value, ""),
            None => self.guess(name, usual, &format!("{source} could not be read")),
        }
    }

    fn cpu(&mut self) -> u64 {
        let (found, quota) = (self.host.cpus(), self.host.cgroup_cpus());
        let count = found.unwrap_or(1).min(quota.map_or(u64::MAX, |quota| quota.ceil() as u64));
        self.within("cpu", "", |this| {
            match (found, quota) {
                _ if count > MAX_CPUS => this.guess("count", MAX_CPUS, "no more can be simulated"),
                (Some(all), Some(quota)) if count < all => {
                    this.guess("count", count, &format!("the quota is {quota:.2} of {all} CPUs"))
                }
                _ => this.set_or_guess("count", found, 1, "the list of CPUs"),
            }
            this.guess("reference", "\"10ns\"", "how often the workload turns to another page");
        });
        count.min(MAX_CPUS)
    }

    /// Returns what can be paged, what cannot, and the swap in words.
    fn memory(&mut self, total: Size) -> (Size, Size, String) {
        let parts = NEVER_FREE.iter().filter_map(|name| self.host.meminfo(name));
        let reserved = parts.map(|part| part.0).fold(0, u64::saturating_add).min(total.0 - 8 * MIB);
        let (size, found) = (Size((total.0 - reserved) / MIB * MIB), self.host.page_size());
        let most = Size(MAX_FRAMES * found.map_or(4096, |page| page.0));
        let swap = self.within("memory", "", |this| {
            match size > most {
                true => this.guess(
                    "size",
                    quoted(most),
                    &format!("no more of its {} can be simulated", size.rounded()),
                ),
                false => this.set("size", quoted(size), "MemTotal, less kernel.reserved"),
            }
            this.set_or_guess(
                "page_size",
                found.map(quoted),
                quoted(Size(4096)),
                "/proc/self/smaps",
            );
            this.swap()
        });
        (size.min(most), Size(reserved.next_multiple_of(MIB)), swap)
    }

    /// Returns it in words.
    fn swap(&mut self) -> String {
        let areas = self.host.swap_areas();
        let zram = areas.iter().flatten().next().and_then(SwapArea::zram);
        let is_used = |area: &&SwapArea| area.zram().is_some() == zram.is_some();
        let used = areas.as_ref().map(|areas| {
            areas.iter().filter(is_used).map(|area| area.size.0).fold(0, u64::saturating_add)
        });
        let found = used.or_else(|| Some(self.host.meminfo("SwapTotal")?.0));
        let allowed = self.host.cgroup_limit("", "memory.swap.max").unwrap_or(u64::MAX);
        // An area's first page is its header, so its size is seldom round.
        let size = Size(found.unwrap_or(0).min(allowed).saturating_add(MIB / 2) / MIB * MIB);
        let value = if size.0 == 0 { "0".into() } else { quoted(size) };
        match found {
            None => self.guess("swap_pages", value, "/proc/swaps could not be read"),
            Some(all) if allowed < all => {
                self.set("swap_pages", value, "the container's memory.swap.max")
            }
            Some(0) => self.set("swap_pages", value, "it has no swap"),
            Some(_) if areas.is_none() => {
                self.guess("swap_pages", value, "SwapTotal, taken to be on the disk")
            }
            Some(_) if !areas.iter().flatten().all(|area| is_used(&area)) => {
                self.guess("swap_pages", value, "it has zram and a disk; this is the first to fill")
            }
            Some(_) => self.set("swap_pages", value, ""),
        }
        match zram.map(|device| self.host.zram_ratio(device)) {
            _ if size.0 == 0 => return "no swap".into(),
            None => return format!("{} of swap", size.rounded()),
            Some(Some(ratio)) => {
                let value = format!("Zram(ratio: {:.2})", ratio.clamp(1.0, 1000.0));
                self.set("compressed_swap", value, "of what it holds now");
            }
            Some(None) => {
                self.guess("compressed_swap", "Zram", "it holds too little to tell the ratio")
            }
        }
        format!("{} of zram", size.rounded())
    }

    /// Returns the tightest limit of this process's control group, if that is under `size`.
    fn container(&mut self, size: Size) -> Option<Size> {
        let limits = [
            ("high", self.host.cgroup_limit("", "memory.high")),
            ("max", self.host.cgroup_memory()),
        ];
        let binding = |(name, limit): (&'static str, Option<u64>)| {
            Some((name, Size(limit.filter(|&limit| limit < size.0)?.max(MIB))))
        };
        let limits: Vec<_> = limits.into_iter().filter_map(binding).collect();
        let tightest = limits.iter().map(|&(_, limit)| limit).min()?;
        let fields: String =
            limits.iter().map(|&(name, limit)| format!(", {name}: {}", quoted(limit))).collect();
        self.body += &format!(
            "    groups: [(name: \"container\"{fields})],  // the control group that it was read in\n"
        );
        Some(tightest)
    }

    fn kernel(&mut self, reserved: Size, disk: Option<&str>) {
        let (host, usual) = (self.host, Linux::default());
        let sysctls: [(&str, RangeInclusive<u64>, Option<u64>); 4] = [
            ("swappiness", 0..=200, Some(usual.swappiness)),
            ("min_free_kbytes", 0..=i32::MAX as u64, usual.min_free_kbytes),
            ("watermark_scale_factor", 1..=3000, Some(usual.watermark_scale_factor)),
            ("page-cluster", 0..=MAX_BATCH.ilog2().into(), Some(usual.page_cluster)),
        ];
        self.within("kernel", "Linux", |this| {
            for (name, range, usual) in sysctls {
                let found =
                    host.number(&format!("proc/sys/vm/{name}")).filter(|n| range.contains(n));
                let [found, usual] = [found, usual].map(|value| Some(value?.to_string()));
                let usual = usual.unwrap_or("None".into());
                this.set_or_guess(&name.replace('-', "_"), found, usual, &format!("vm.{name}"));
            }
            let ahead =
                disk.and_then(|disk| host.number(&format!("sys/block/{disk}/queue/read_ahead_kb")));
            let ahead = ahead.map(|kibibytes| kibibytes.min(4 * MAX_BATCH));
            this.set_or_guess("read_ahead_kb", ahead, usual.read_ahead_kb, "the disk's queue");
            this.set_or_guess("mglru", host.has_mglru(), usual.mglru, "/sys/kernel/mm");
            let found = host.meminfo(NEVER_FREE[0]).is_some();
            match found {
                true => this.set(
                    "reserved",
                    quoted(reserved),
                    "the kernel's own, locked and huge pages, as now",
                ),
                false => {
                    this.guess("reserved", quoted(reserved), "/proc/meminfo has no SUnreclaim")
                }
            }
        });
    }

    fn writeback(&mut self) {
        let vm = |name: &str| self.host.number(&format!("proc/sys/vm/dirty_{name}"));
        // Setting the bytes clears the ratio, and the other way round.
        let amount = |prefix: &str| match vm(&format!("{prefix}bytes")) {
            Some(bytes @ 1..) => Some(quoted(Size(bytes.max(1 << 18)))),
            _ => vm(&format!("{prefix}ratio"))
                .map(|ratio| quoted(format!("{}%", ratio.clamp(1, 100)))),
        };
        let time = |name| {
            vm(name).filter(|&time| time < 1 << 29).map(|time| quoted(Duration::millis(10 * time)))
        };
        let flusher = || {
            let (age, dirty) = (time("expire_centisecs")?, amount("background_")?);
            // With no timer, only the amount wakes it.
            let period = if vm("writeback_centisecs")? == 0 {
                quoted("100d")
            } else {
                time("writeback_centisecs")?
            };
            Some(format!("Background(period: {period}, age: {age}, dirty: {dirty})"))
        };
        let (limit, flusher) = (amount(""), flusher());
        self.within("writeback", "", |this| {
            this.set_or_guess("dirty_limit", limit, quoted("20%"), "vm.dirty_ratio");
            this.set_or_guess("flusher", flusher, "Background".into(), "vm.dirty_*");
        });
    }

    fn disk(&mut self, disk: Option<&str>) {
        let queue = |file| Some(format!("sys/block/{}/queue/{file}", disk?));
        let rotates = queue("rotational").and_then(|file| self.host.number(&file)) == Some(1);
        let (service, why) = match disk {
            None => ("SataSsd", "no disk was found".into()),
            Some(name) if name.starts_with("nvme") => {
                ("Nvme", format!("a typical drive of {name}'s kind"))
            }
            // These claim to rotate whatever is behind them.
            Some(name) if name.contains("vd") => {
                ("SataSsd", format!("{name} is virtual, and could be anything"))
            }
            Some(name) => (
                if rotates { "HardDisk" } else { "SataSsd" },
                format!("a typical drive of {name}'s kind"),
            ),
        };
        let scheduler = queue("scheduler").and_then(|file| self.host.choice(&file));
        self.within("disk", "", |this| {
            this.guess("service", service, &why);
            match scheduler.as_deref() {
                Some("none") => this.set("scheduler", "Fifo", ""),
                Some("mq-deadline") => this.set("scheduler", "Deadline", ""),
                Some(_) => this.guess("scheduler", "Deadline", "its own is not modelled"),
                None => {}
            }
        });
    }
}

fn quoted(value: impl Display) -> String {
    format!("\"{value}\"")
}
