//! What `run`, `sweep` and `check` say of a system is true of it, and their advice helps.

use crate::support::{Scratch, project};
use serde_json::Value;

/// One of the benchmark's systems, changed by `settings`.
fn system(name: &str, settings: &str) -> String {
    let path = project(&format!("benches/systems/{name}.ron"));
    let flags = settings.split_whitespace().map(|setting| format!(" --set '{setting}'"));
    flags.fold(shlex::try_quote(&path).unwrap().into_owned(), |line, flag| line + &flag)
}

fn json(command: &str, system: &str) -> Value {
    Scratch::new().json(&format!("{command} {system}"))
}

fn curve(sweep: &Value, metric: &str) -> Vec<f64> {
    let points = sweep["points"].as_array().unwrap();
    points.iter().map(|point| point["metrics"][metric]["mean"].as_f64().unwrap()).collect()
}

/// Runs a system, and then once with each remedy. Returns the first run.
fn followed(system: &str) -> Value {
    let run = json("run", system);
    let goal = run["verdict"]["improves"].as_str().unwrap_or_default();
    let value = |run: &Value| match goal.split('.').collect::<Vec<_>>()[..] {
        [_, name, metric] => {
            let class =
                run["classes"].as_array().unwrap().iter().find(|class| class["name"] == name);
            class.unwrap()[metric.replace("throughput", "references")].as_f64().unwrap()
        }
        _ => run["metrics"][goal].as_f64().unwrap_or(0.0),
    };
    for remedy in run["verdict"]["try"].as_array().unwrap() {
        let remedy = remedy.as_str().unwrap();
        let (before, after) =
            (value(&run), value(&json("run", &format!("{system} --set '{remedy}'"))));
        let helped =
            if goal.ends_with("throughput") { after > 1.02 * before } else { after < before };
        assert!(helped, "{system}: {remedy} took {goal} from {before} to {after}");
    }
    run
}

#[test]
fn thrashing_and_the_knee_are_where_the_curve_shows_them_on_any_number_of_cpus() {
    for (name, settings) in [
        ("phases", "cpu.count=1 duration=80s"),
        ("phases", "cpu.count=32 duration=80s"),
        ("stack", "cpu.count=32 duration=60s"),
        ("loop-ssd", "duration=600ms warmup=200ms"),
    ] {
        let system = system(name, settings);
        let sweep = json("sweep --reps 1 --vary mpl=2..24:2", &system);
        let (work, thrashed) = (curve(&sweep, "throughput"), curve(&sweep, "thrashed"));
        let peak = (0..work.len()).max_by(|&a, &b| work[a].total_cmp(&work[b])).unwrap();
        for at in peak..work.len() {
            let share = work[at] / work[peak];
            assert!(
                if thrashed[at] > 0.0 { share < 0.9 } else { share > 0.5 },
                "{system}: {work:?} {thrashed:?}"
            );
        }
        let check = json("check", &system);
        let knee = work.iter().rposition(|&each| each >= 0.8 * work[peak]);
        for (key, at) in
            [("knee_mpl", knee), ("thrashing_mpl", thrashed.iter().position(|&t| t > 0.0))]
        {
            let ratio = check[key].as_f64().unwrap() / (2 * at.unwrap() + 2) as f64;
            assert!((0.7..1.35).contains(&ratio), "{system}: {key} is {ratio} of the sweep's");
        }
    }
}

#[test]
fn each_diagnosis_is_given_and_its_remedies_help() {
    let class = "workload.classes.0";
    let logger = "workload=[(name:logger,pattern:Loop(200),writes:1,io:(every:1ms,wait:1s)),\
                  (count:4,pattern:Uniform(999999),io:(every:100us,wait:1s))]";
    let storm = "disk.scheduler=Fifo writeback=(queue_depth:999,flusher:Background(30s,1s,90%))";
    let editors = "workload=[(name:editor,count:3,pattern:Uniform(50),io:(every:50ms,wait:5s)),\
                   (name:backup,pattern:Loop(999999))]";
    let rivals = "workload=[(name:small,pattern:Loop(9)),(name:big,pattern:Uniform(500))]";
    for (name, settings, bottleneck, words) in [
        ("uniform", "mpl=4".into(), "cpu", "as it should be"),
        ("uniform", "mpl=12".into(), "cpu", "Memory starved"),
        ("uniform", "memory.frames=30".into(), "memory", "alone needs about 49 frames"),
        ("uniform", "mpl=2 cpu.context_switch=9ms".into(), "cpu_overhead", "switches"),
        ("uniform", "mpl=2 writeback.dirty_limit=4".into(), "writeback", "dirty pages"),
        (
            "uniform",
            format!("mpl=2 {class}.writes=0 {class}.pattern=Loop(999999)"),
            "disk",
            "first reads",
        ),
        (
            "uniform",
            format!("{class}.backing=Anonymous memory.swap_pages=9 duration=101s"),
            "",
            "killed",
        ),
        ("uniform", format!("mpl=5 memory.frames=2000 {logger} {storm}"), "", "writeback freeze"),
        ("uniform", format!("mpl=4 replacement.policy=Lru {editors}"), "", "\"backup\" scans"),
        (
            "uniform",
            format!("mpl=2 memory.frames=200 {rivals}"),
            "cpu",
            "\"big\" is short of memory",
        ),
        ("phases", "mpl=2".into(), "workload", "too few"),
        ("phases", "load_control=Fixed(2)".into(), "load_control", "room for about"),
        ("phases", "load_control=Fixed(20)".into(), "memory", "refaults cost"),
        ("phases", "load_control=WorkingSet(9)".into(), "memory", "refaults cost"),
        ("phases", "load_control=WorkingSet(999999)".into(), "load_control", "room for about"),
        (
            "phases",
            "load_control=Fixed suspension.turn=100ms".into(),
            "memory",
            "Turns are so short",
        ),
        (
            "phases",
            "mpl=8 replacement.policy=WorkingSet(40) memory.rescue=false".into(),
            "memory",
            "frames are free",
        ),
        ("scan-tail", "load_control=DiskUtilization".into(), "", "is fooled"),
        ("loop-ssd", "load_control=LEqualsS duration=2s".into(), "memory", "is fooled"),
    ] {
        let verdict = &followed(&system(name, &settings))["verdict"];
        assert!(verdict["finding"].as_str().unwrap().contains(words), "{settings}: {verdict}");
        assert!(
            bottleneck.is_empty() || verdict["bottleneck"] == bottleneck,
            "{settings}: {verdict}"
        );
        assert_eq!(
            verdict["try"][0].is_null(),
            words == "as it should be",
            "{settings}: {verdict}"
        );
    }
}

#[test]
fn every_remedy_helps_on_every_overloaded_system() {
    let folder = std::fs::read_dir(project("benches/systems")).unwrap();
    let names: Vec<_> =
        folder.map(|entry| entry.unwrap().path().file_stem().unwrap().to_owned()).collect();
    assert!(names.len() >= 25);
    for name in names {
        let run = followed(&system(name.to_str().unwrap(), ""));
        assert!(run["verdict"]["try"][0].is_string(), "{name:?}: {}", run["verdict"]);
    }
}

#[test]
fn a_sentence_gives_the_figures_of_the_period_that_it_names() {
    let classes = "workload=[(pattern:Uniform(50)),(count:19,pattern:Uniform(50),start:300s)]";
    let run = json("run", &system("uniform", classes));
    let finding = run["verdict"]["finding"].as_str().unwrap();
    assert!(run["metrics"]["cpu_utilization"].as_f64().unwrap() > 0.6);
    let rest = finding.strip_prefix(
        "It thrashed from about 304 s to the end. In that time the CPU did useful work ",
    );
    let percent: f64 = rest.expect(finding).split(' ').next().unwrap().parse().unwrap();
    assert!(percent < 10.0, "{finding}");
}

#[test]
fn a_sweep_says_when_its_result_hangs_on_who_runs_first() {
    let system = system("uniform-ssd", "mpl=7 duration=2s");
    let sweep = json("sweep --reps 1 --vary cpu.wake_preempts=false,true", &system);
    let (work, warnings) = (curve(&sweep, "throughput"), sweep["warnings"].to_string());
    assert!(
        work[1] < 0.8 * work[0] && warnings.contains("hang on cpu.wake_preempts"),
        "{warnings}"
    );
}

#[test]
fn a_sweep_does_not_rank_noise() {
    let line = format!(
        "sweep {} --vary disk.write_patience=15,16 --metric faults",
        system("phases", "mpl=14")
    );
    let text = Scratch::new().stdout(&line);
    assert!(text.contains("within its intervals") && !text.contains("highest"), "{text}");
}

#[test]
fn default_controls_come_near_the_best_limit() {
    for (name, limit) in [("stack", 5), ("loop", 7), ("scan-tail", 7), ("short-anonymous", 4)] {
        let grid = format!("sweep --reps 1 --vary 'load_control=Fixed({limit}),WorkingSet,Pff'");
        let work = curve(&json(&grid, &system(name, "")), "throughput");
        assert!(work.iter().all(|&each| each > 0.9 * work[0]), "{name}: {work:?}");
    }
}

#[test]
fn a_stored_config_names_all_that_was_derived_and_an_old_one_gains_nothing() {
    for control in ["WorkingSet", "Pff"] {
        let (scratch, settings) = (Scratch::new(), format!("load_control={control} duration=60s"));
        let first = scratch.json(&format!("run {} --out first", system("scan", &settings)));
        assert_eq!(scratch.json("run first/config.ron")["metrics"], first["metrics"]);
    }
    for control in ["WorkingSet(500)", "Pff(1,2)"] {
        let check = json("check", &system("scan", &format!("load_control={control}")));
        assert!(!check["derived"].to_string().contains("load_control"), "{control}");
    }
}

#[test]
fn a_groups_limits_and_private_copies_are_named_and_their_remedies_help() {
    let lesson = |name: &str, settings: &str| {
        let path = project(&format!("configs/{name}.ron"));
        let flags = settings.split_whitespace().map(|setting| format!(" --set '{setting}'"));
        flags.fold(shlex::try_quote(&path).unwrap().into_owned(), |line, flag| line + &flag)
    };
    let alone = "workload.classes.job.count=0 duration=60s warmup=0s";
    let unswappable = format!("{alone} workload.classes.0.backing=Anonymous memory.swap_pages=0");
    let busy = format!("{alone} workload.classes.0.io=None");
    for (name, settings, words, first) in [
        ("neighbour", String::new(), "\"job\" scans", "groups.web.low="),
        ("neighbour", format!("{busy} groups.web.max=200"), "at its max of 200", "groups.web.max="),
        (
            "neighbour",
            format!("{unswappable} groups.web.max=300"),
            "\"web\" lost",
            "groups.web.max=",
        ),
        (
            "neighbour",
            format!("{unswappable} groups.web.high=200"),
            "were slowed",
            "groups.web.high=",
        ),
        ("prefork", String::new(), "Private copies", "load_control="),
    ] {
        let verdict = &followed(&lesson(name, &settings))["verdict"];
        assert!(verdict["finding"].as_str().unwrap().contains(words), "{settings}: {verdict}");
        assert!(verdict["try"][0].as_str().unwrap().starts_with(first), "{settings}: {verdict}");
    }
    // An idle CPU is no reason to add processes whose pages would have nowhere to go.
    for (settings, most) in [("groups.web.high=300", 4), ("memory.frames=1000", 10)] {
        let run = followed(&lesson("neighbour", &format!("{unswappable} {settings}")));
        let advice = run["verdict"]["try"][0].as_str().unwrap_or("mpl=0");
        assert!(advice.strip_prefix("mpl=").unwrap().parse::<u64>().unwrap() <= most, "{advice}");
    }
    let held = format!("{busy} groups.web.max=200 sweep.vary=[]");
    let check = json("check", &lesson("neighbour", &held));
    assert!((390..=400).contains(&check["group_demand_frames"][0].as_u64().unwrap()), "{check}");
    assert!(
        check["knee_mpl"] == 3 && check["warnings"].to_string().contains("idle_limit"),
        "{check}"
    );
}

/// A recording uses most of its pages for the first time in a few stretches, and those are no refaults.
#[test]
fn copies_of_a_recording_thrash_once_they_do_under_half_of_the_peak() {
    let system = shlex::try_quote(&project("configs/programs.ron")).unwrap().into_owned();
    let sweep = json("sweep --vary mpl=10,12,14,18,22", &system);
    let work = curve(&sweep, "cpu_utilization");
    assert!(work[1] > work[0] * 0.7 && work[2..].iter().all(|&each| each < work[0] / 2.0));
    assert_eq!(curve(&sweep, "thrashed"), [0.0, 0.0, 1.0, 1.0, 1.0]);
    assert!((10..=11).contains(&json("check", &system)["knee_mpl"].as_u64().unwrap()));
}
