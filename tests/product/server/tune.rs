//! Sysctls, and the limits of a machine.

use super::*;

#[test]
fn it_finds_the_most_workers_and_the_least_memory_that_a_sweep_finds() {
    let lab = small();
    let pressure = |sets: String| metric(&lab.json(&format!("run c.ron {sets}")), "pressure_some");
    let most = lab.json("tune c.ron --most mpl --jobs 1");
    let mpl = most["best"]["params"]["mpl"].as_u64().unwrap();
    assert!(
        pressure(format!("--set mpl={mpl}")) <= 0.05
            && pressure(format!("--set mpl={}", mpl + 1)) > 0.05
    );
    assert!(most["feasible"] == true && most["runs"].as_u64() <= Some(10), "{}", most["runs"]);
    assert_says(&most["findings"], &[&format!("is mpl={mpl}:"), "own mpl=10"]);
    assert_eq!(lab.json("tune c.ron --most mpl --jobs 3"), most);

    let least = lab.json("tune c.ron --least memory --subject-to 'pressure_some<=10%' --out out");
    let size = least["best"]["params"]["memory.size"].as_u64().unwrap();
    assert!(pressure(format!("--set memory.size={}", size / 100 * 103)) <= 0.1);
    assert!(pressure(format!("--set memory.size={}", size / 100 * 96)) > 0.1);
    assert_says(&least["findings"], &["The least", "own memory.size=16MiB"]);
    assert_eq!(lab.json("run out/tuned.ron")["config"], least["tuned"]);
}

#[test]
fn a_machine_that_kills_has_not_found_room_and_a_limit_out_of_range_is_said() {
    let lab = small();
    let bare =
        lab.json("tune c.ron --set memory.swap_pages=0 --most mpl --subject-to 'throughput>=1'");
    assert_eq!(bare["best"]["params"]["mpl"], 7);
    let blind = lab.json("tune c.ron --most mpl=7..8 --subject-to 'pressure_full<=50%'");
    assert_says(&blind["warnings"], &["Refaults cost", "lost_to_refaults"]);
    assert_says(&lab.json("tune c.ron --most mpl=1..4")["warnings"], &["lies beyond"]);
    let none = lab.json("tune c.ron --most mpl=12..14");
    assert_eq!(none["feasible"], false);
    assert_says(&none["findings"], &["Nothing was found", "At mpl=12"]);
    assert_says(&lab.json("tune c.ron --most mpl --budget 3")["warnings"], &["Raise --budget"]);
}

#[test]
fn under_linux_it_searches_sysctls_and_writes_them_for_sysctl_d() {
    let lab = small();
    let result = lab.json("tune c.ron --set mpl=8 --budget 8 --out out");
    let is_worse = result["gain"]["difference"]["mean"].as_f64() < Some(0.0);
    let chosen = &result[if is_worse { "baseline" } else { "best" }]["params"];
    let file = lab.read("out/90-thrashlab.conf");
    let settings: Vec<_> =
        file.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let expected = ["watermark_scale_factor", "min_free_kbytes", "page-cluster"].map(|name| {
        format!("vm.{name} = {}", chosen[format!("kernel.{}", name.replace('-', "_"))])
    });
    assert_eq!(settings, expected);
    assert_eq!(result["sysctl"], file);
    assert!(lab.read("out/tuned.ron").contains("min: None,"));
}

#[test]
fn marks_that_mask_a_sysctl_are_named() {
    let (lab, search) = (small(), "--param kernel.watermark_scale_factor=10..900 --budget 4");
    let both = "tune c.ron --set mpl=2 --set pager.low=1MiB --set pager.high=2MiB";
    assert_says(lab.refusal(&format!("{both} {search}")), &["pager.low and pager.high"]);
    let result = lab.json(&format!("{both} --budget 4"));
    assert_eq!(result["best"]["params"].get("kernel.watermark_scale_factor"), None);
    assert_says(
        &result["warnings"],
        &["pager.low and pager.high", "kernel.watermark_scale_factor"],
    );
}

#[test]
fn a_range_of_sizes_is_searched_for_a_setting_that_counts_pages() {
    let result =
        small().json("tune c.ron --param workload.classes.0.pattern.pages=512KiB..4MiB --budget 8");
    let path = "workload.classes.0.pattern.pages";
    assert_eq!(result["baseline"]["params"][path], "2MiB");
    let pages = result["tuned"]["workload"]["classes"][0]["pattern"]["Uniform"]["pages"].as_u64();
    assert!((128..400).contains(&pages.unwrap()), "{}", result["best"]["params"]);
}
