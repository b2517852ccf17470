//! The lessons in real units. Each is shrunk, in memory and in time alike, to be quick.

use super::*;
use crate::support::project;

fn shrunk(command: &str, name: &str, sets: &[&str], flags: &str) -> Value {
    let config = project(&format!("configs/{name}.ron"));
    let sets: String = sets.iter().map(|set| format!(" --set '{set}'")).collect();
    Scratch::new().json(&format!("{command} {}{sets} {flags}", shlex::try_quote(&config).unwrap()))
}

#[test]
fn as_many_workers_fit_as_memory_holds() {
    let by_128 = [
        "memory.size=128MiB",
        "workload.classes.0.regions.code.pattern.pages=256KiB",
        "workload.classes.0.regions.heap.pattern.pages=4000KiB",
        "workload.classes.0.regions.heap.pattern.hot_pages=3000KiB",
        "duration=100ms",
        "warmup=70ms",
    ];
    let limit = shrunk("tune", "server", &by_128, "--most mpl --budget 12");
    assert_eq!(limit["best"]["params"]["mpl"], 31);
    let mean = |point: &str, name: &str| limit[point]["metrics"][name]["mean"].as_f64().unwrap();
    assert!(mean("best", "cpu_utilization") > 0.95 && mean("baseline", "pressure_some") > 0.5);
}

#[test]
fn watermarks_a_burst_apart_end_the_stalls_and_cost_free_memory() {
    let by_16 = [
        "memory.size=64MiB",
        "workload.classes.0.io=(every: 50us, wait: 60ms)",
        "workload.classes.0.pattern.pages=512MiB",
        "duration=6s",
        "warmup=3s",
    ];
    let run = |flags| shrunk("run", "burst", &by_16, flags);
    let (narrow, wide) = (run(""), run("--set kernel.watermark_scale_factor=300"));
    assert!(metric(&narrow, "direct_reclaims") > 1000.0);
    assert!(metric(&wide, "direct_reclaims") < metric(&narrow, "direct_reclaims") / 20.0);
    assert!(metric(&wide, "mean_free_frames") > 2.0 * metric(&narrow, "mean_free_frames"));
    assert_says(&narrow["verdict"]["try"], &["kernel.watermark_scale_factor="]);
}

#[test]
fn with_no_swap_it_freezes_long_before_the_kill_unless_pressure_is_watched() {
    let by_32 = [
        "memory.size=32MiB",
        "workload.classes.service.regions.files.pattern.pages=12MiB",
        "workload.classes.leak.pattern.pages=64MiB",
        "duration=2s",
        "warmup=300ms",
    ];
    let run = |flags| shrunk("run", "no-swap", &by_32, flags);
    let first_kill = |run: &Value| {
        let processes = run["processes"].as_array().unwrap().iter();
        processes.filter_map(|it| Some((it["killed_ns"].as_u64()?, it["class"].to_string()))).min()
    };
    let bare = run("");
    let (frozen, (killed, _)) =
        (bare["verdict"]["thrashed_from_ns"].as_u64().unwrap(), first_kill(&bare).unwrap());
    assert!(killed > frozen + 300_000_000, "{frozen} {killed}");
    assert_says(&bare["verdict"]["finding"], &["With no swap"]);

    let swapping = run("--set memory.swap_pages=64MiB");
    assert!(metric(&swapping, "cpu_utilization") > 0.9 && first_kill(&swapping).is_none());
    let watched = run("--set 'load_control=Pressure(limit: 10%, period: 60ms, action: Kill)'");
    let (sooner, whom) = first_kill(&watched).unwrap();
    assert!(sooner < frozen.midpoint(killed) && whom.contains("leak"), "{sooner} {whom}");
}

#[test]
fn zram_beats_an_ssd_until_it_crowds_out_the_hot_pages() {
    let by_32 =
        ["workload.classes.0.pattern=HotCold(8MiB, 2MiB, 0.998)", "duration=750ms", "warmup=500ms"];
    let grid = "--vary memory.size=24MiB,13MiB --vary memory.compressed_swap=Off,Zram";
    let sweep = shrunk("sweep", "zram", &by_32, grid);
    let work =
        |point: usize| sweep["points"][point]["metrics"]["throughput"]["mean"].as_f64().unwrap();
    let [ssd, zram, tight_ssd, tight_zram] = [0, 1, 2, 3].map(work);
    assert!(
        zram > 1.2 * ssd && tight_zram < 0.7 * tight_ssd,
        "{ssd} {zram} {tight_ssd} {tight_zram}"
    );
}
