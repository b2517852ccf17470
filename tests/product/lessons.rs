//! The conclusion of each lesson in configs/.

use crate::support::{Scratch, project};
use serde_json::Value;

fn lesson(command: &str, name: &str, flags: &str) -> Value {
    let config = project(&format!("configs/{name}.ron"));
    Scratch::new().json(&format!("{command} {} {flags}", shlex::try_quote(&config).unwrap()))
}

fn curve(sweep: &Value, metric: &str) -> Vec<f64> {
    let points = sweep["points"].as_array().unwrap();
    points.iter().map(|point| point["metrics"][metric]["mean"].as_f64().unwrap()).collect()
}

/// Where a lesson's own grid is run, it must also be free of warnings.
fn utilization(name: &str, flags: &str) -> Vec<f64> {
    if flags.is_empty() {
        let sweep = lesson("sweep", name, "");
        assert_eq!(sweep["warnings"], serde_json::json!([]), "{name}");
        return curve(&sweep, "cpu_utilization");
    }
    curve(&lesson("sweep", name, &format!("--reps 1 {flags}")), "cpu_utilization")
}

#[test]
fn the_curve_peaks_and_collapses_unless_load_is_controlled() {
    let all =
        utilization("thrashing", "--vary load_control=Off,WorkingSet,Pff --vary mpl=2,10,16,32");
    let curves: Vec<_> = all.chunks(all.len() / 3).collect();
    let peak = (0..curves[0].len()).max_by(|&a, &b| curves[0][a].total_cmp(&curves[0][b])).unwrap();
    assert!(curves[0][peak] > 0.9 && *curves[0].last().unwrap() < 0.1, "{:?}", curves[0]);
    for controlled in &curves[1..] {
        assert!(controlled[peak..].iter().all(|&share| share > 0.8), "{controlled:?}");
    }
}

#[test]
fn equal_shares_starve_a_big_job_that_global_replacement_fits() {
    let [global, equal, proportional, pff] = utilization("local-global", "")[..] else { panic!() };
    assert!(global > 0.99 && proportional > 0.99 && pff > 0.99 && equal < 0.5);
}

#[test]
fn a_short_window_thrashes_and_a_long_one_idles() {
    let sweep = lesson("sweep", "tau", "--reps 1 --vary load_control.tau=10,1000,10000,1000000");
    let (cpu, disk) = (curve(&sweep, "cpu_utilization"), curve(&sweep, "disk_utilization"));
    assert!(cpu[0] < 0.1 && disk[0] > 0.95);
    assert!(cpu[1] > 0.95 && cpu[2] > 0.95);
    assert!(cpu[3] < 0.7 && disk[3] < 0.1);
}

#[test]
fn a_reserve_as_large_as_a_burst_ends_direct_reclaim() {
    let sweep =
        lesson("sweep", "watermarks", "--set duration=300s --reps 1 --vary pager.low=4,256");
    let (direct, median) =
        (curve(&sweep, "direct_reclaims"), curve(&sweep, "fault_latency_p50_ns"));
    assert!(direct[0] > 500.0 && direct[1] < direct[0] / 20.0, "{direct:?}");
    assert!(median[1] < 0.7 * median[0], "{median:?}");
}

#[test]
fn a_short_queue_or_reads_first_tames_a_writeback_storm() {
    let grid = "--reps 1 --vary disk.scheduler=Fifo,ReadsFirst --vary writeback.queue_depth=4,1024";
    let slowest = curve(&lesson("sweep", "writeback-storm", grid), "fault_latency_p99_ns");
    assert!(slowest[1] > 1e9, "{slowest:?}");
    assert!([0, 2, 3].iter().all(|&point| slowest[point] < 50e6), "{slowest:?}");
}

#[test]
fn a_faster_disk_softens_the_fall_and_can_lower_utilization_at_the_knee() {
    let cpu = utilization("disks", "--vary disk.service=HardDisk,SataSsd --vary mpl=64");
    assert!(cpu[0] < 0.1 && cpu[1] > 0.8, "{cpu:?}");

    let flags = "--set workload.classes.0.pattern=Uniform(50) --set mpl=10 --reps 1";
    let sweep =
        lesson("sweep", "disks", &format!("{flags} --vary disk.service=HardDisk,Fixed(1ms)"));
    let (cpu, starved) = (curve(&sweep, "cpu_utilization"), curve(&sweep, "starved"));
    assert!(cpu[0] > cpu[1] + 0.05 && starved[0] > starved[1], "{cpu:?} {starved:?}");
    assert!(sweep["warnings"].to_string().contains("Processes starve at disk.service=HardDisk,"));
}

#[test]
fn admitting_by_cpu_utilization_is_a_vicious_circle() {
    let cpu = utilization("wrong-control", "");
    assert!(cpu[0] < 0.6 && cpu[1..].iter().all(|&share| share > 0.8), "{cpu:?}");

    let run = lesson("run", "wrong-control", "");
    let samples = run["timeline"]["samples"].as_array().unwrap();
    let series = |key: &str| samples.iter().map(|s| s[key].as_f64().unwrap()).collect::<Vec<_>>();
    let (cpu, active) = (series("cpu_utilization"), series("active"));
    assert!(active.is_sorted_by(|before, after| *before <= after + 1e-9));
    assert!(cpu.iter().any(|&share| share > 0.9) && *cpu.last().unwrap() < 0.1);
    assert!(*active.last().unwrap() > 39.9);
    assert!(run["verdict"]["thrashed_from_ns"].as_u64().unwrap() > 10_000_000_000);
    assert!(run["verdict"]["advice"].as_str().unwrap().contains("load_control=WorkingSet"));
}

#[test]
fn a_scan_evicts_sleepers_unless_the_scope_or_the_policy_stops_it() {
    let editor_faults =
        |flags| lesson("run", "scan", flags)["classes"][0]["faults"].as_u64().unwrap();
    assert!(editor_faults("") > 10_000);
    assert_eq!(editor_faults("--set 'replacement.scope=Local(Equal)'"), 400);
    assert!(editor_faults("--set replacement.policy=Arc") < 500);
}

#[test]
fn copies_of_a_real_program_thrash_each_other() {
    let cpu = utilization("programs", "");
    assert!(cpu.iter().any(|&share| share > 0.8) && *cpu.last().unwrap() < 0.2, "{cpu:?}");
}

#[test]
fn copy_on_write_decides_how_many_workers_fit_and_check_foresees_it() {
    let work = utilization("prefork", "");
    let levels = [2, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 56];
    for (curve, (writes, fit)) in work.chunks(levels.len()).zip([(0.0, 40), (0.005, 20), (0.1, 4)])
    {
        let peak = (0..levels.len()).max_by(|&a, &b| curve[a].total_cmp(&curve[b])).unwrap();
        assert_eq!(levels[peak], fit, "{curve:?}");
        let flags = format!("--set workload.classes.0.regions.data.writes={writes}");
        let knee = lesson("check", "prefork", &flags)["knee_mpl"].as_f64().unwrap();
        assert!((0.7..1.3).contains(&(knee / f64::from(fit))), "{writes}: {knee}");
    }
}

#[test]
fn either_a_max_on_the_neighbour_or_a_low_on_the_service_ends_its_faults() {
    let sweep = lesson("sweep", "neighbour", "--metric classes.service.major_faults");
    assert_eq!(sweep["warnings"], serde_json::json!([]));
    let (faults, job) =
        (curve(&sweep, "classes.service.major_faults"), curve(&sweep, "classes.job.throughput"));
    let (unprotected, protected) = faults.split_at(6);
    assert!(unprotected[..2] == [0.0; 2] && unprotected[5] > 30_000.0, "{unprotected:?}");
    assert!(protected == [0.0; 6] && job[0].min(job[11]) > 1.3 * job[5], "{protected:?} {job:?}");
}
