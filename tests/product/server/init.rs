//! `init --this-machine`, on a saved copy of a virtual machine's files, and on changes to that.

use super::*;
use crate::support::project;
use serde_json::json;
use std::{fs, path::Path};

const SWAPS: &str = "Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority\n";

/// The saved machine in the folder `saved`, with `changes`.
fn machine(changes: &[(&str, &str)]) -> Scratch {
    fn copy(from: &Path, to: &Path) {
        if from.is_file() {
            fs::copy(from, to).unwrap();
            return;
        }
        fs::create_dir(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            copy(&entry.path(), &to.join(entry.file_name()));
        }
    }
    let scratch = Scratch::new();
    copy(project("tests/machines/virtual").as_ref(), &scratch.path("saved"));
    changes.iter().for_each(|(path, text)| _ = scratch.write(&format!("saved/{path}"), text));
    scratch
}

/// The config that it writes, and the names of the settings that it marks as guessed.
fn described(scratch: &Scratch) -> (Value, Vec<String>) {
    scratch.stdout("init --this-machine --from saved --force");
    let text = scratch.read("machine.ron");
    let guessed = text.lines().filter(|line| line.contains("// guessed"));
    let names = guessed.map(|line| line.trim().split(':').next().unwrap().to_owned());
    (scratch.json("check machine.ron")["config"].clone(), names.collect())
}

#[test]
fn it_reads_a_machine_with_no_swap_and_guesses_only_the_speeds() {
    let (config, guessed) = described(&machine(&[("proc/sys/vm/swappiness", "10\n")]));
    assert_eq!(guessed, ["reference", "service"]);
    let (memory, linux) = (&config["memory"], &config["kernel"]["Linux"]);
    let all = 4096 * memory["frames"].as_u64().unwrap() + linux["reserved"].as_u64().unwrap();
    assert!(all.abs_diff(24_683_768 << 10) < 1 << 20 && linux["reserved"].as_u64() > Some(0));
    assert_eq!([&memory["swap_pages"], &linux["swappiness"], &linux["page_cluster"]], [0, 10, 3]);
    assert_eq!([&config["cpu"]["count"], &linux["min_free_kbytes"]], [2, 67584]);
    assert_eq!(linux["mglru"], false);
}

#[test]
fn it_reads_swap_on_a_drive_and_mglru() {
    let (config, _) = described(&machine(&[
        (
            "proc/swaps",
            &format!(
                "{SWAPS}/dev/nvme1n1p2 partition\t8388604\t0\t-2\n/swap\\040file file\t1048572\t0\t-3\n"
            ),
        ),
        ("sys/block/nvme0n1/queue/read_ahead_kb", "128\n"),
        ("sys/block/nvme1n1/queue/read_ahead_kb", "512\n"),
        ("sys/block/nvme1n1/queue/scheduler", "none [mq-deadline] \n"),
        ("sys/kernel/mm/lru_gen/enabled", "0x0007\n"),
        ("sys/devices/system/cpu/online", "0-5,8,10-11\n"),
        ("proc/sys/vm/dirty_bytes", "268435456\n"),
        ("proc/sys/vm/dirty_ratio", "0\n"),
    ]));
    let linux = &config["kernel"]["Linux"];
    assert_eq!([&config["memory"]["swap_pages"], &linux["read_ahead_kb"]], [9 << 18, 512]);
    assert_eq!([&config["disk"]["service"], &config["disk"]["scheduler"]], ["Nvme", "Deadline"]);
    assert_eq!([&config["cpu"]["count"], &config["writeback"]["dirty_limit"]], [9, 65_536]);
    assert_eq!(linux["mglru"], true);
}

#[test]
fn it_reads_zram_and_its_ratio_if_it_holds_enough() {
    let zram = format!("{SWAPS}/dev/zram0 partition\t4194300\t0\t100\n");
    let full = "300000000 90000000 100000000 0 100000000 512 0 10 10\n";
    let (config, guessed) =
        described(&machine(&[("proc/swaps", &zram), ("sys/block/zram0/mm_stat", full)]));
    assert_eq!(config["memory"]["compressed_swap"], json!({"Zram": {"ratio": 3.0}}));
    assert_eq!(guessed, ["reference", "service"]);

    let both = zram.replace("/dev/zram0", "/dev/vda2 partition\t999996\t0\t-2\n/dev/zram0");
    let empty = "4096 74 12288 0 12288 0 0 0 0\n";
    let (config, guessed) =
        described(&machine(&[("proc/swaps", &both), ("sys/block/zram0/mm_stat", empty)]));
    assert_eq!(config["memory"]["swap_pages"], 1 << 20);
    assert_eq!(guessed, ["reference", "swap_pages", "compressed_swap", "service"]);
}

#[test]
fn a_container_s_tightest_limits_hold_the_workload_under_either_version() {
    let new = [
        ("proc/self/cgroup", "0::/pods/web\n"),
        ("sys/fs/cgroup/pods/memory.max", "67108864\n"),
        ("sys/fs/cgroup/pods/web/memory.max", "max\n"),
        ("sys/fs/cgroup/pods/web/cpu.max", "50000 100000\n"),
    ];
    let old = [
        ("proc/self/cgroup", "4:memory:/docker/1f2e\n2:cpu,cpuacct:/docker/1f2e\n"),
        ("sys/fs/cgroup/memory/memory.limit_in_bytes", "67108864\n"),
        ("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "100000\n"),
        ("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"),
    ];
    for files in [new, old] {
        let (config, _) = described(&machine(&files));
        assert_eq!(
            [&config["groups"][0]["max"], &config["workload"]["classes"][0]["group"]],
            ["64MiB", "container"]
        );
        assert_eq!([&config["cpu"]["count"], &config["mpl"]], [1, 8]);
    }
    let unlimited = [("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n")];
    assert_eq!(described(&machine(&unlimited)).0.get("groups"), None);
}

#[test]
fn whatever_is_missing_or_senseless_is_guessed_and_the_config_runs() {
    let scratch = Scratch::new();
    scratch.write("saved/proc/meminfo", "MemTotal:  32768 kB\n");
    scratch.write("saved/proc/sys/vm/swappiness", "900\n").write("saved/proc/swaps", b"\xff\0");
    scratch.write("saved/sys/devices/system/cpu/online", "7-2\n");
    let (config, guessed) = described(&scratch);
    assert_eq!(config["kernel"]["Linux"]["swappiness"], 60);
    let read = ["size"];
    let settings = [
        "count",
        "page_size",
        "swap_pages",
        "swappiness",
        "min_free_kbytes",
        "mglru",
        "reserved",
        "size",
    ];
    for name in settings {
        assert_eq!(guessed.contains(&name.into()), !read.contains(&name), "{name}");
    }
    assert_eq!(metric(&scratch.json("run machine.ron --set cpu.reference=20us"), "oom_kills"), 0.0);

    scratch.write("saved/proc/meminfo", "MemTotal:  2113929216 kB\n");
    assert!(described(&scratch).1.contains(&"size".into()));
}

#[test]
fn it_needs_linux_s_files_and_keeps_an_edited_config() {
    let scratch = machine(&[]);
    assert_says(scratch.refusal("init --this-machine --from nowhere"), &["MemTotal", "Linux"]);
    scratch.write("machine.ron", "mine");
    assert_says(scratch.refusal("init --this-machine --from saved"), &["--force"]);
    assert_eq!(scratch.read("machine.ron"), "mine");
    if cfg!(target_os = "linux") {
        scratch.stdout("init --this-machine here");
        scratch.stdout("check here/machine.ron");
    } else {
        assert_says(scratch.refusal("init --this-machine here"), &["not Linux"]);
    }
}
