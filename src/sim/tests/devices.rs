//! The disk against queueing theory and its own figures.

use super::*;
use crate::metrics::Distribution;

/// Many processes that each sleep for long and then fault once come close to Poisson arrivals:
/// 1,000 of them, every 10 s, on a 5 ms disk, load it to a half.
fn open_system(service: &str) -> RunResult {
    let class = r#"(pattern: Loop(pages: 2), count: 1000, io: (every: "1ns", wait: "10s"))"#;
    let service = format!("disk.service={service}");
    let one_frame_each = ["memory.frames=1000", "replacement.scope=Local(Fixed(1))"];
    let timing = ["cpu.reference=1ns", "duration=1600s", "warmup=100s", &service];
    simulate(class, &[&one_frame_each[..], &timing].concat())
}

fn mean(result: &RunResult, distribution: Distribution) -> f64 {
    result.histograms.get(distribution).unwrap().0.mean()
}

#[test]
fn waits_match_m_d_1_and_m_m_1_and_littles_law() {
    for (service, variability) in [("Fixed(5ms)", 0.5), ("Exponential(5ms)", 1.0)] {
        let result = open_system(service);
        let (load, wait) =
            (get(&result, Metric::DiskUtilization), mean(&result, Distribution::DiskQueueWait));
        assert_near(load, 0.5, 0.02);
        assert_near(wait, variability * 5e6 * load / (1.0 - load), 0.04);
        assert_near(mean(&result, Distribution::FaultLatency), wait + 5e6, 0.01);
        let arrivals = get(&result, Metric::DiskRequests) / get(&result, Metric::Elapsed);
        assert_near(get(&result, Metric::MeanDiskQueue), arrivals * wait, 0.002);
    }
}

const SCATTERED: &str = "(pattern: Uniform(pages: 1000000), length: 5000)";

#[test]
fn a_hard_disk_pays_for_seeks_and_rotation_unless_it_reads_in_order() {
    let disk =
        ["disk.service=Hdd(track_seek: 1ms, full_seek: 16ms, rpm: 6000, megabytes_per_s: 40.96)"];
    // 1 ms and 8/15 of 15 ms to seek, half of a 10 ms turn, and 0.1 ms to transfer.
    assert_near(mean(&simulate(SCATTERED, &disk), Distribution::FaultLatency), 14.1e6, 0.02);
    assert_near(scenario(SCATTERED, &disk).fault_service().0 as f64, 14.1e6, 1e-6);
    let in_order = simulate("(pattern: Loop(pages: 5000), length: 5000)", &disk);
    assert_near(get(&in_order, Metric::FaultLatencyP99), 0.1e6, 0.002);
}

#[test]
fn the_elevator_shortens_seeks() {
    // The sleeps shuffle the processes, which would otherwise ask in the order of their extents.
    let class =
        r#"(pattern: Uniform(pages: 1000000), length: 500, io: (every: "1ms", wait: "30ms"))"#;
    let elapsed = |scheduler| {
        let settings = ["disk.service=HardDisk", "mpl=16", "memory.frames=64", scheduler];
        get(&simulate(class, &settings), Metric::Elapsed)
    };
    let ratio = elapsed("disk.scheduler=Elevator") / elapsed("disk.scheduler=Fifo");
    assert!(ratio < 0.85, "{ratio}");
}

#[test]
fn an_ssd_has_its_own_read_and_write_times_and_channels() {
    let class = r#"(pattern: Refs("1:w 2"), count: 2)"#;
    let ssd = "disk.service=Ssd(read: 2ms, write: 7ms, channels: 2)";
    let result = simulate(class, &[ssd, "replacement.scope=Local(Fixed(1))"]);
    // Both read at once; each then references, writes, reads and references.
    let finished: Vec<_> = result.processes.iter().map(|process| process.finished_ns).collect();
    assert_eq!(finished, [Some(13_000_000), Some(14_000_000)]);
}

#[test]
fn writes_do_not_starve_under_reads_first() {
    let classes =
        "(pattern: Uniform(pages: 5000), count: 8), (pattern: Uniform(pages: 50), writes: 1)";
    let settings = ["disk.scheduler=ReadsFirst", "memory.frames=32", "duration=60s"];
    let result = simulate(classes, &settings);
    assert!(
        get(&result, Metric::DiskUtilization) > 0.99 && get(&result, Metric::DiskWrites) > 500.0
    );
    let slowest = result.histograms.get(Distribution::WritebackLatency).unwrap().0.max();
    assert!(slowest < 9 * 17 * 5_000_000, "a write took {slowest} ns");
}

#[test]
fn an_ssds_channels_share_its_rated_bandwidth_and_writes() {
    let per_second = |class, settings: &[&str], metric| {
        let system = ["cpu.count=16", "cpu.reference=10ns", "memory.frames=8192", "duration=200ms"];
        get(&simulate(class, &[&system, settings, &["warmup=50ms"]].concat()), metric) / 0.15
    };
    let reader = "(pattern: Loop(pages: 100000), count: 40)";
    let writer = "(pattern: Loop(pages: 100000), count: 40, backing: Anonymous)";
    for (disk, bytes, writes) in [("SataSsd", 540e6, 90e3), ("Nvme", 3500e6, 550e3)] {
        let disk = &format!("disk.service={disk}");
        let pages = per_second(reader, &[disk, "memory.read_ahead=31"], Metric::DiskReads);
        assert_near(pages * 4096.0, bytes, 0.02);
        assert_near(per_second(writer, &[disk], Metric::DiskWrites), writes, 0.02);
    }
}
