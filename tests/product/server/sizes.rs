//! Sizes in configs, on the command line and in results.

use super::*;

#[test]
fn every_count_of_pages_takes_a_size_in_pages_of_the_last_page_size() {
    let config = |unit: &dyn Fn(u64) -> String| {
        let [one, two, four, many] = [1, 2, 4, 64].map(unit);
        format!(
            "(workload: (classes: [(locked_pages: {one}, length: 500, pattern: Mix([
                HotCold(pages: {many}, hot_pages: {four}, hot_share: 0.5), Zipf({four}), Loop({two}),
                Phases(pages: {many}, locality: {two}, length: 9), LruStack({four})]))]),
             memory: (frames: {many}, swap_pages: {many}, read_ahead: {two}, show_sizes: false),
             replacement: (policy: TwoQ(kin: {two}), scope: Local(Fixed({four}))),
             load_control: WorkingSet(tau: 99, max_claim: {four}), suspension: (resume: Prepage({two})),
             pager: Watermarks(min: {one}, low: {two}, high: {four}, batch: {two}),
             writeback: (cluster: {two}, dirty_limit: {four}, flusher: Background(dirty: {two})))"
        )
    };
    let scratch = Scratch::new();
    scratch.write("pages.ron", config(&|count| count.to_string()));
    scratch.write("sizes.ron", config(&|count| format!("\"{}KiB\"", 16 * count)));
    let run = |name| scratch.json(&format!("run {name}.ron --set memory.page_size=16KiB"));
    assert_eq!(run("sizes"), run("pages"));
}

#[test]
fn part_of_a_page_is_a_page_of_a_workload_and_no_room() {
    let sets = "--set workload.classes.0.pattern.pages=5KiB --set memory.swap_pages=1.1MiB \
                --set kernel.min_free_kbytes=1MiB";
    let check = small().json(&format!("check c.ron {sets}"));
    assert_eq!([&check["classes"][0]["pages"], &check["config"]["memory"]["swap_pages"]], [2, 281]);
    assert_eq!(check["config"]["kernel"]["Linux"]["min_free_kbytes"], 1024);
}

#[test]
fn a_range_of_sizes_in_two_units_is_not_taken_for_pages() {
    let sweep = small().json(
        "sweep c.ron --set mpl=1 --set warmup=0 --reps 1 \
         --vary workload.classes.0.pattern.pages=512KiB..2MiB:x2",
    );
    let points = sweep["points"].as_array().unwrap().iter();
    assert!(points.map(|point| &point["metrics"]["faults"]["mean"]).eq(&[128.0, 256.0, 512.0]));
}

#[test]
fn results_are_in_sizes_for_people_and_in_frames_for_programs() {
    let lab = small();
    let text = lab.stdout("run c.ron --out out");
    assert_says(&text, &["16 MiB, Linux,", "Mean free memory", "memory.size=", "pswpin"]);
    assert!(!text.contains("frames") && !text.contains("TwoList"), "{text}");
    assert_eq!(lab.stdout("run out/config.ron"), text);
    let run: Value = serde_json::from_str(&lab.read("out/result.json")).unwrap();
    assert_eq!(run["config"]["memory"]["frames"], 4096);
    assert_says(
        lab.read("out/result.csv"),
        &[&format!("mean_free_frames,{}", metric(&run, "mean_free_frames"))],
    );
    assert_says(
        lab.stdout("check c.ron"),
        &["each 2 MiB", "16 MiB, of which kswapd keeps up to 768 KiB", "pager.low=640KiB"],
    );
    assert_says(
        lab.stdout("run c.ron --set memory.frames=4096"),
        &["4,096 frames", "memory.frames="],
    );
    assert_says(lab.stdout("sweep c.ron --reps 1 --vary memory.size=16MiB,32MiB"), &["32.0 MiB"]);
}

#[test]
fn a_stored_config_still_heeds_its_sysctls_and_keeps_the_marks_that_were_given() {
    let lab = small();
    let marks =
        |args: &str| lab.json(&format!("run {args} --set mpl=1"))["timeline"]["watermarks"].clone();
    let wide = "--set kernel.watermark_scale_factor=500";
    for (folder, own) in [("plain", ""), ("own", "--set pager.low=1MiB")] {
        let stored = marks(&format!("c.ron {own} --out {folder}"));
        assert_eq!(marks(&format!("{folder}/config.ron")), stored);
        assert_eq!(
            marks(&format!("{folder}/config.ron {wide}")),
            marks(&format!("c.ron {own} {wide}"))
        );
        assert_ne!(marks(&format!("c.ron {own} {wide}")), stored);
    }
    let sweep =
        lab.json("sweep c.ron --set mpl=2 --reps 1 --vary memory.size=8MiB,32MiB --out sweep");
    assert_eq!(lab.json("sweep sweep/config.ron")["points"], sweep["points"]);
    assert_says(
        &lab.json(&format!("check own/config.ron {wide}"))["warnings"],
        &["masked_sysctl", "pager.low"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_machine_too_large_for_the_host_is_refused_before_anything_is_written() {
    let lab = small();
    let large =
        "c.ron --set memory.size=200GiB --set workload.classes.0.pattern.pages=20GiB --out out";
    for command in ["run", "sweep --vary mpl=9,10", "tune"] {
        let script = format!("ulimit -v 2000000; exec \"$0\" {command} {large}");
        let mut shell = assert_cmd::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_thrashlab")]).current_dir(lab.path(""));
        let refusal = shell.assert().code(2).get_output().stderr.clone();
        assert_says(String::from_utf8_lossy(&refusal), &["about 3.91 GiB to simulate", "to spare"]);
        assert!(!lab.path("out").exists());
    }
}
