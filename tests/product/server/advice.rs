//! The verdict and the forecast under `kernel: Linux`.

use super::*;

const IDLE_HEAP_AND_FILES: &str = "--set mpl=1 --set duration=3s --set warmup=2s --set memory.swap_pages=0 \
    --set 'workload=[(regions: [(pattern: Uniform(6MiB), weight: 9), \
    (pattern: HotCold(12MiB, 256KiB, 0.9), backing: Anonymous, writes: 1)])]' --set cpu.reference=5us --set disk.service=50us";
const BURSTS: &str = "--set mpl=1 --set duration=4s --set warmup=1s --set cpu.reference=500ns \
    --set 'workload=[(pattern: Loop(300MiB), backing: Anonymous, writes: 1, io: (every: 300us, wait: 400ms))]' \
    --set memory.swap_pages=1GiB --set cpu.count=1";
const SCAN: &str = "--set cpu.count=2 --set mpl=2 --set 'workload=[(pattern: Uniform(2MiB), io: (every: 1ms, wait: 100ms)), \
    (pattern: Loop(1GiB))]' --set kernel.read_ahead_kb=0 --set duration=3s";

#[test]
fn all_advice_is_taken_by_linux_and_helps() {
    let lab = small();
    for (sets, says, tries) in [
        ("", "thrashed", "Zram"),
        ("--set cpu.count=2", "starved", "mpl=7"),
        ("--set memory.swap_pages=0", "there is no swap", "memory.swap_pages=20MiB"),
        (
            "--set memory.compressed_swap=Zram --set mpl=24 --set memory.swap_pages=None",
            "killed",
            "memory.size=",
        ),
        (IDLE_HEAP_AND_FILES, "With no swap", "memory.swap_pages="),
        (BURSTS, "outran kswapd", "kernel.watermark_scale_factor="),
        (SCAN, "first reads", "kernel.read_ahead_kb="),
    ] {
        let run = lab.json(&format!("run c.ron {sets}"));
        let verdict = &run["verdict"];
        assert_says(verdict, &[says, tries]);
        let goal = verdict["improves"].as_str().unwrap();
        for remedy in verdict["try"].as_array().unwrap().iter().filter_map(Value::as_str) {
            assert!(!remedy.starts_with("load_control"), "{remedy}");
            let after = lab.json(&format!("run c.ron {sets} --set '{remedy}'"));
            let (before, after) = (metric(&run, goal), metric(&after, goal));
            let helps = if goal == "throughput" { after > before } else { after < before };
            assert!(helps, "{sets}: {remedy} takes {goal} from {before} to {after}");
        }
    }
}

#[test]
fn the_forecast_knee_is_near_the_run_s_on_a_disk_and_in_zram() {
    let lab = small();
    for swap in ["Off", "Zram"] {
        let sets = format!("c.ron --set memory.compressed_swap={swap}");
        let knee = lab.json(&format!("check {sets}"))["knee_mpl"].as_u64().unwrap();
        let lost =
            |mpl| metric(&lab.json(&format!("run {sets} --set mpl={mpl}")), "lost_to_refaults");
        assert!(lost(knee - 1) < 0.2 && lost(knee + 2) > 0.2, "{swap}: {knee}");
    }
}

#[test]
fn fast_mode_is_suggested_where_it_applies_and_would_save_time() {
    let lab = small();
    let check = |sets| lab.stdout(&format!("check c.ron --set mpl=4 --set duration=1h {sets}"));
    assert_says(check("--set cpu.reference=10ns"), &["With --set mode=Fast", "Set mode: Fast"]);
    for sets in [
        "--set cpu.reference=10ms",
        "--set cpu.reference=10ns --set mode=Fast",
        "--set cpu.reference=10ns --set kernel=Generic --set replacement.policy=Lru",
    ] {
        assert!(!check(sets).contains("Fast"), "{sets}");
    }
    // A run says so before it starts. This one then stops, as its folder is a file.
    let mut run =
        lab.command("run c.ron --set mpl=4 --set duration=1h --set cpu.reference=10ns --out c.ron");
    let said = run
        .timeout(std::time::Duration::from_secs(20))
        .assert()
        .failure()
        .get_output()
        .stderr
        .clone();
    assert_says(String::from_utf8_lossy(&said), &["note: this may take", "mode=Fast"]);
}
