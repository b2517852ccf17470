//! `record`, on real programs. Without Valgrind and what builds the tracer, these say so and pass.

mod lackey;

use crate::{
    support::{Scratch, project},
    traces::column,
};
use serde_json::{Value, json};
use std::{fs, os::unix::fs::PermissionsExt, process::Command};

fn succeeds(program: &str, args: &[&str], scratch: &Scratch) -> bool {
    let output = Command::new(program).args(args).current_dir(scratch.path("")).output();
    output.is_ok_and(|output| output.status.success())
}

/// A folder with `program`, built from program.c.
fn bench() -> Option<Scratch> {
    let scratch = Scratch::new();
    if !cfg!(target_arch = "x86_64") || !succeeds("pkg-config", &["valgrind"], &scratch) {
        eprintln!("skipped: the tracer cannot be built here");
        return None;
    }
    let source = project("tests/product/record/program.c");
    assert!(succeeds("cc", &["-O1", "-pthread", "-o", "program", &source], &scratch));
    Some(scratch)
}

fn command(scratch: &Scratch, args: &str) -> assert_cmd::Command {
    let mut command = scratch.command(&format!("record {args}"));
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// What it prints, and what it says.
fn record(scratch: &Scratch, args: &str) -> [String; 2] {
    let output = command(scratch, args).assert().success().get_output().clone();
    let [out, told] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!told.contains("lackey"), "{told}");
    [out, told]
}

fn summary(scratch: &Scratch, args: &str) -> Value {
    record(scratch, &format!("-o t {args}"));
    scratch.json("replay t -p lru -f 100000")["trace"].take()
}

#[test]
fn instructions_and_references_are_counted_exactly() {
    let Some(scratch) = bench() else { return };
    scratch.write(
        "loop.s",
        ".globl _start\n_start: mov $10000, %ecx\nagain: mov seen, %eax\nincl count\ndec %ecx
         jnz again\nmov $60, %eax\nxor %edi, %edi\nsyscall\n.section .rodata\nseen: .long 0\n.data\ncount: .long 0\n",
    );
    assert!(succeeds("cc", &["-static", "-nostdlib", "-o", "loop", "loop.s"], &scratch));
    let all = summary(&scratch, "-- ./loop");
    // The kernel writes the stack's first pages.
    let stack = all["writes"].as_u64().unwrap() - 10_000;
    assert_eq!(
        [&all["recording"]["instructions"], &all["references"], &all["pages"]],
        [40_004, 60_004 + stack, 3 + stack]
    );
    // Forty full windows of a fetch, a read and a write, and a last with a fetch.
    let windowed = summary(&scratch, "--window 1000 -- ./loop");
    assert_eq!(
        [&windowed["recording"]["instructions"], &windowed["references"]],
        [40_004, 121 + stack]
    );
    assert_eq!(summary(&scratch, "--window 1 -- ./loop")["references"], all["references"]);
}

#[test]
fn memory_is_followed_through_all_that_a_program_does_to_it() {
    let Some(scratch) = bench() else { return };
    scratch.write("data", vec![1; 1000 * 4096]);
    // In thousands of pages: the most anonymous at once, those of old and of new files, and writes.
    for (deed, thousands) in [
        ("look", [0, 0, 0, 0]),
        ("unmap", [1, 0, 0, 3]),
        ("advise", [1, 0, 0, 2]),
        ("break", [1, 0, 0, 2]),
        ("remap", [2, 0, 0, 3]),
        ("reserve", [1, 0, 0, 1]),
        ("threads", [1, 0, 0, 1]),
        ("fork", [2, 0, 0, 2]),
        ("share", [1, 0, 0, 2]),
        ("read", [1, 1, 0, 1]),
        ("write", [0, 0, 1, 1]),
        ("crash", [1, 0, 0, 1]),
        ("kill", [1, 0, 0, 1]),
    ] {
        let trace = summary(&scratch, &format!("--allow-failure --window 1e9 -- ./program {deed}"));
        let figure = |key: &str| trace["recording"][key].as_u64().unwrap();
        let (anonymous, writes) =
            (figure("anonymous_bytes") / 4096, trace["writes"].as_u64().unwrap());
        let found = [anonymous, figure("shared_pages"), figure("new_file_pages"), writes];
        assert_eq!(found.map(|pages| pages / 1000), thousands, "{deed}: {found:?}");
    }
}

#[test]
fn memory_that_is_half_noise_and_half_blank_packs_to_half() {
    let Some(scratch) = bench() else { return };
    let trace = summary(&scratch, "--window 100000 -- ./program scramble");
    let share = trace["recording"]["packed_share"].as_f64().unwrap();
    assert!((0.47..0.53).contains(&share), "{share}");
}

#[test]
fn a_pipeline_is_recorded_whole_and_sees_nothing_of_the_recorder() {
    let Some(scratch) = bench() else { return };
    let script = "env | sort; ls /proc/self/fd /proc/$$/fd/ | grep -v :";
    let [out, _] = record(scratch.write("script", script), "--window 10000 -o t -- sh script");
    let mut alone = Command::new("sh");
    let alone = alone.arg("script").current_dir(scratch.path("")).output().unwrap().stdout;
    let ours = |text: &str| -> Vec<String> {
        let is_ours = |line: &&str| {
            line.parse::<u32>().is_ok()
                || ["LD_", "VALGRIND", "GLIBC"].iter().any(|start| line.starts_with(start))
        };
        // The shell's own pipe may or may not be open still.
        let is_pipe = |line: &&str| ["3", "4"].contains(line);
        text.lines().filter(is_ours).filter(|line| !is_pipe(line)).map(String::from).collect()
    };
    assert_eq!(ours(&out), ours(&String::from_utf8(alone).unwrap()));
    let recording = &scratch.json("analyze t --only ws")["trace"]["recording"];
    assert_eq!(recording["processes"], 5);
    let paths = column(&recording["files"], "path").to_string();
    assert!(paths.contains("/sort\"") && paths.contains("/script\""), "{paths}");
    assert!(!paths.contains("valgrind") && !paths.contains("tracer"), "{paths}");
    let [listed, _] = record(&scratch, "-o t -- ls /proc/self/fd");
    assert_eq!(listed.as_bytes(), Command::new("ls").arg("/proc/self/fd").output().unwrap().stdout);
}

#[test]
fn a_detached_child_is_not_awaited_and_lives_on() {
    let Some(scratch) = bench() else { return };
    assert!(succeeds("mkfifo", &["go", "done"], &scratch));
    scratch.write("script", "(read word < go; /bin/echo $word > done) <&- >&- 2>&- &");
    let [_, told] = record(&scratch, "--window 10000 -o t -- sh script");
    assert!(told.contains("runs on after the command"), "{told}");
    assert_eq!(scratch.write("go", "alive\n").read("done"), "alive\n");
}

#[test]
fn a_program_that_fails_leaves_no_trace() {
    let Some(scratch) = bench() else { return };
    for (program, code, cause) in [
        ("sh -c 'exit 3'", 1, "exit status: 3"),
        ("./program crash", 1, "SIGSEGV"),
        ("./program kill", 1, "SIGKILL"),
        ("./missing", 2, "check that the program exists"),
    ] {
        let run = command(&scratch, &format!("-o t -- {program}")).assert().code(code);
        let told = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(told.contains(cause) && !scratch.path("t").exists(), "{told}");
    }
    assert!(scratch.refusal("record --window 0 -o t -- true").contains("such as 100000"));
}

#[test]
fn a_cache_that_others_can_write_to_is_not_used() {
    let Some(scratch) = bench() else { return };
    let cache = scratch.path("cache/thrashlab");
    fs::create_dir_all(&cache).unwrap();
    fs::set_permissions(&cache, fs::Permissions::from_mode(0o777)).unwrap();
    let mut command = command(&scratch, "-o t -- ./program");
    let run = command.env("XDG_CACHE_HOME", scratch.path("cache")).assert().success();
    let told = String::from_utf8_lossy(&run.get_output().stderr);
    assert!(told.contains("others can write") && told.contains("instructions"), "{told}");
    assert_eq!(fs::read_dir(cache).unwrap().count(), 0);
}

#[test]
fn copies_and_other_programs_share_a_file_and_nothing_else() {
    let Some(scratch) = bench() else { return };
    scratch.write("data", vec![1; 1000 * 4096]);
    record(&scratch, "--window 10000 -o read -- ./program read");
    record(&scratch, "--window 10000 -o sum -- cksum data");
    record(&scratch, "--window 10000 -o unmap -- ./program unmap");
    // In thousands: the pages that are read, and those that are zero-filled.
    let thousands = |classes: &str| {
        scratch.write("c.ron", format!("(workload: [{classes}], memory: (frames: 9000))"));
        let metrics = &scratch.json("run c.ron")["metrics"];
        let [faults, read] = ["faults", "disk_reads"].map(|key| metrics[key].as_u64().unwrap());
        let regions = scratch.json("run c.ron")["regions"].take();
        let private = regions[0]["faults"].as_u64().unwrap();
        assert!(regions[0]["sharing"] == "Private" && faults > private);
        [read / 1000, private / 1000]
    };
    assert_eq!(thousands(r#"(pattern: Trace("read"), count: 4)"#), [1, 4]);
    assert_eq!(thousands(r#"(pattern: Trace("read")), (pattern: Trace("sum"))"#), [1, 1]);
    assert_eq!(thousands(r#"(pattern: Trace("unmap"), count: 2)"#), [0, 2]);
}

#[test]
fn a_window_is_exact_above_the_size_that_each_command_names() {
    let Some(scratch) = bench() else { return };
    let [_, told] = record(&scratch, "--window 2000 -o windowed -- ./program threads");
    let analysis = scratch.json("analyze windowed --only ws");
    let least = analysis["trace"]["recording"]["inexact_below"].as_u64().unwrap();
    let said = format!("inexact below {least} frames");
    let flat = |text: String| text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        told.contains(&said) && flat(scratch.stdout("analyze windowed --only ws")).contains(&said)
    );

    let replay = |name: &str, frames| scratch.json(&format!("replay {name} -p lru -f {frames}"));
    assert_eq!(replay("windowed", least)["trace"]["warnings"], Value::Null);
    assert!(replay("windowed", least - 1)["trace"]["warnings"][0].to_string().contains("too few"));
    record(&scratch, "-o whole -- ./program threads");
    let faults = |name| replay(name, least)["results"][0]["faults"].as_f64().unwrap();
    assert!((faults("windowed") / faults("whole") - 1.0).abs() < 0.02);

    scratch.write("c.ron", r#"(workload: [(pattern: Trace("windowed"))], memory: (frames: 20))"#);
    assert!(
        column(&scratch.json("check c.ron")["warnings"], "code")
            .as_array()
            .unwrap()
            .contains(&json!("short_of_window"))
    );
}
