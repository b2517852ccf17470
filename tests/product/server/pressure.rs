//! Load control by pressure, under both kernels.

use super::*;

const KERNELS: [&str; 2] = ["--set kernel=Linux", "--set kernel=Generic"];

#[test]
fn suspending_ends_the_thrashing_and_everyone_gets_a_turn() {
    let lab = small();
    for (kernel, limit) in KERNELS.into_iter().zip(["2%", "None"]) {
        let run = |control: &str| {
            lab.json(&format!(
                "run c.ron {kernel} --set mpl=12 --set duration=4s --set warmup=2s --set suspension.turn=2s \
                 --set 'load_control={control}'"
            ))
        };
        let (off, held) = (run("Off"), run(&format!("Pressure(limit: {limit}, period: 200ms)")));
        assert!(metric(&held, "throughput") > 1.3 * metric(&off, "throughput"), "{kernel}");
        assert!((5.0..8.5).contains(&metric(&held, "mean_active")), "{kernel}");
        assert_eq!(metric(&held, "oom_kills"), 0.0);
        assert!(held["processes"].as_array().unwrap().iter().all(|it| it["references"] != 0));
    }
}

#[test]
fn kills_are_a_period_apart_and_are_told_from_running_out() {
    let lab = small();
    for kernel in KERNELS {
        let control = "--set 'load_control=Pressure(limit: 5%, period: 150ms, action: Kill)'";
        let run =
            lab.json(&format!("run c.ron {kernel} --set warmup=0 --set duration=2s {control}"));
        let processes = run["processes"].as_array().unwrap().iter();
        let mut kills: Vec<_> = processes.filter_map(|it| it["killed_ns"].as_u64()).collect();
        kills.sort();
        assert!(kills.len() >= 3 && kills[0] >= 150_000_000, "{kernel}: {kills:?}");
        assert!(kills.windows(2).all(|pair| pair[1] - pair[0] >= 150_000_000), "{kills:?}");
        assert_eq!(
            [metric(&run, "pressure_kills"), metric(&run, "oom_kills")],
            [kills.len() as f64; 2]
        );
        assert_says(&run["verdict"]["finding"], &["pressure had stayed over 5.0 % for 150 ms"]);
        assert!(!run["verdict"]["finding"].to_string().contains("swap were full"));

        let roomy = lab.json(&format!("run c.ron {kernel} --set mpl=6 {control}"));
        assert_eq!(metric(&roomy, "oom_kills"), 0.0);
    }
}

#[test]
fn a_process_may_be_killed_whatever_it_is_doing() {
    let lab = small();
    let sweep = lab.json(
        "sweep c.ron --reps 1 --set duration=300ms --set warmup=0 --set memory.size=8MiB \
         --set 'load_control=Pressure(limit: 1%, period: 7ms, action: Kill, full: false)' \
         --vary kernel=Linux,Generic --vary cpu.count=1,3 --vary suspension.victim=Oldest,Largest,Faulting \
         --vary 'workload.classes.0.io=None,(every: 1ms, wait: 1ms)' --vary workload.classes.0.backing=File,Anonymous",
    );
    for point in sweep["points"].as_array().unwrap() {
        assert!(point["metrics"]["references"]["mean"].as_f64() > Some(0.0), "{}", point["params"]);
    }
    let kills = sweep["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["metrics"]["pressure_kills"]["mean"]);
    assert!(kills.filter_map(Value::as_f64).sum::<f64>() > 200.0);
}

#[test]
fn killing_has_the_defaults_of_systemd_oomd() {
    let lab = small();
    let derived = &lab.json("check c.ron --set 'load_control=Pressure(action: Kill)'")["derived"];
    assert!(derived["load_control.limit"] == 0.6 && derived["load_control.period"] == "30s");
    assert_says(
        lab.refusal("check c.ron --set 'load_control=Pressure(limit: 60)'"),
        &["write 0.6"],
    );
}
