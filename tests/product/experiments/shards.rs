//! Shards, their merge, and the script for Slurm. `.ci/slurm` tests a real cluster.

use super::*;

const SWEEP: &str = "sweep jobs.ron --vary load_control=Off,WorkingSet --vary mpl=2,6";

#[test]
fn merged_shards_are_the_unsharded_bytes() {
    for (extra, count) in [("", 3), ("--reps 1", 5), ("--precision 2% --max-reps 8", 3)] {
        let lab = lab();
        lab.stdout(&format!("{SWEEP} {extra} --out whole"));
        let mut folders = String::new();
        for index in (0..count).rev() {
            lab.stdout(&format!("{SWEEP} {extra} --shard {index}/{count} --out s{index}"));
            folders += &format!(" s{index}");
        }
        fs::remove_file(lab.path("jobs.ron")).unwrap();
        lab.stdout(&format!("merge {folders} --out merged"));
        for file in ["result.json", "config.ron"] {
            assert_eq!(lab.read(&format!("merged/{file}")), lab.read(&format!("whole/{file}")));
        }
        assert_says(lab.read("merged/result.json"), &["\"fault_latency\": \"HIST"]);
    }
}

#[test]
fn wrong_shards_are_refused_by_name() {
    let lab = lab();
    for (shard, out) in
        [("0/2", "a"), ("1/2", "b"), ("1/2", "twin"), ("1/3", "third"), ("1/2 --seed 2", "alien")]
    {
        lab.stdout(&format!("{SWEEP} --reps 1 --shard {shard} --out {out}"));
    }
    assert_says(lab.refusal("merge a"), &["1/2 is missing"]);
    assert_says(lab.refusal("merge a b twin"), &["1/2 is repeated: b and twin"]);
    assert_says(lab.refusal("merge alien a b"), &["alien is from a different experiment"]);
    assert_says(lab.refusal("merge a b third nowhere"), &["third is one of 3", "nowhere does not"]);
    assert_says(lab.refusal(&format!("{SWEEP} --shard 2/2 --out c")), &["from 0"]);

    let log = fs::read_dir(lab.path("b/runs")).unwrap().next().unwrap().unwrap().path();
    let bytes = fs::read(&log).unwrap();
    fs::write(&log, &bytes[..bytes.len() - 9]).unwrap();
    assert_says(lab.refusal("merge a b"), &["b has lost replication 0"]);
    fs::remove_file(lab.path("b/shard.json")).unwrap();
    assert_says(lab.refusal("merge a b"), &["b is unfinished"]);
    lab.stdout(&format!("{SWEEP} --reps 1 --shard 1/2 --out b"));
    assert_eq!(lab.json("merge a b"), lab.json("merge a twin"));
}

#[test]
fn a_trace_counts_by_its_content_and_not_by_its_place() {
    let lab = lab();
    let config = "(workload: (classes: [(pattern: Trace(\"t.txt\"))]), memory: (frames: 2))";
    for (index, folder, trace) in
        [(0, "here", "1\n2\n3\n1\n"), (1, "there", "1\n2\n3\n1\n"), (1, "edited", "1\n2\n1\n3\n")]
    {
        lab.write(&format!("{folder}/c.ron"), config).write(&format!("{folder}/t.txt"), trace);
        lab.stdout(&format!(
            "sweep {folder}/c.ron --vary mpl=1 --shard {index}/2 --out {folder}/out"
        ));
    }
    assert_eq!(column(&lab.json("merge here/out there/out"), "reps"), [3]);
    assert_says(lab.refusal("merge here/out edited/out"), &["different experiment"]);
}

#[cfg(unix)]
#[test]
fn the_slurm_script_keeps_every_argument_whole() {
    let lab = lab();
    let sweep = format!(r#"{SWEEP} --set 'workload.classes.0.name="$(touch hacked) `x`; *"'"#);
    let options = r#"--slurm 2 --sbatch=--time=5 --sbatch '-p short' --out "it's 100%" --dry-run"#;
    let script = lab.stdout(&format!("{sweep} {options}"));
    assert!(!lab.path("it's 100%").exists());
    // This stands in for sbatch, and runs each job at once.
    let sbatch = r#"sbatch() {
        echo "$*" >>calls; cat >job
        case $* in *--array=0-1*) tasks="0 1" ;; *) tasks=none ;; esac
        for task in $tasks; do SLURM_ARRAY_TASK_ID=$task sh job >&2; done
        echo '41;cluster'
    }"#;
    let mut shell = assert_cmd::Command::new("sh");
    shell.arg("-c").arg(format!("{sbatch}\n{script}")).current_dir(lab.path("")).assert().success();
    assert_says(lab.read("calls"), &["--time=5 -p short", "--dependency=afterany:41\n"]);
    assert_eq!(lab.read("it's 100%/result.json"), lab.stdout(&format!("{sweep} --json")));
    assert!(!lab.path("hacked").exists());
}

#[cfg(unix)]
#[test]
fn arrays_keep_to_the_clusters_limit_and_to_the_throttle() {
    use std::os::unix::fs::PermissionsExt;
    // These stand in for Slurm. Each job runs at once, and its id is the number of the call.
    let sbatch = r#"#!/bin/sh
        echo "$*" | grep -o -e '--array=[^ ]*' -e 'afterany.*' | xargs >>calls; cat >job
        last=$(echo "$*" | sed -n 's/.*--array=0-\([0-9]*\).*/\1/p')
        for task in $(seq 0 "${last:-0}"); do SLURM_ARRAY_TASK_ID=$task sh job >&2; done
        grep -c . calls"#;
    let scontrol =
        "#!/bin/sh\necho 'MaxArraySize   = 9\nSchedulerParameters = a,max_array_tasks=2,b'";
    for how in ["", "--dry-run --max-array-size 2"] {
        let lab = lab();
        for (name, script) in [("bin/sbatch", sbatch), ("bin/scontrol", scontrol)] {
            let path = lab.write(name, script).path(name);
            fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        let path = format!("{}:{}", lab.path("bin").display(), std::env::var("PATH").unwrap());
        let mut sweep = lab.command(&format!("{SWEEP} --slurm 5 --throttle 1 --out out {how}"));
        let printed = String::from_utf8(sweep.env("PATH", &path).unwrap().stdout).unwrap();
        if !how.is_empty() {
            let mut shell = assert_cmd::Command::new("sh");
            shell.args(["-c", &printed]).env("PATH", &path).current_dir(lab.path("")).unwrap();
        }
        let calls =
            "--array=0-1%1\n--array=0-1%1 afterany:1\n--array=0-0%1 afterany:1:2\nafterany:1:2:3\n";
        assert_eq!(lab.read("calls"), calls);
        assert_eq!(lab.read("out/result.json"), lab.stdout(&format!("{SWEEP} --json")));
    }
}
