//! `thrashlab report`.

use super::{BELADY, csv, with_loops};
use crate::support::Scratch;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// A result of each kind, in a folder named after its command.
fn results() -> (Scratch, [&'static str; 5]) {
    let scratch = with_loops();
    let commands = [
        "run loops.ron".to_string(),
        "sweep loops.ron --reps 2 --vary memory.frames=16,24 --vary mpl=1..4".into(),
        "tune loops.ron --param mpl=1..6 --maximize throughput --budget 40".into(),
        format!("replay {BELADY} --policy fifo,clock --frames 3,4 --steps"),
        format!("analyze {BELADY}"),
    ];
    let kinds = ["run", "sweep", "tune", "replay", "analyze"];
    for (command, kind) in commands.iter().zip(kinds) {
        scratch.stdout(&format!("{command} --out {kind}"));
    }
    (scratch, kinds)
}

/// The text of a figure, which must be well-formed.
fn words(scratch: &Scratch, figure: &str) -> Vec<String> {
    let svg = scratch.read(figure);
    let svg = roxmltree::Document::parse(&svg).unwrap();
    svg.descendants()
        .filter(|node| node.has_tag_name("text"))
        .filter_map(|node| Some(node.text()?.into()))
        .collect()
}

#[test]
fn a_stored_result_is_drawn_as_it_first_was() {
    let (scratch, kinds) = results();
    for kind in kinds {
        let page = format!("{kind}/report.html");
        let first = scratch.read(&page);
        std::fs::remove_file(scratch.path(&page)).unwrap();
        scratch.stdout(&format!("report {kind} --format html,svg"));
        assert!(scratch.read(&page) == first, "{kind}");
    }
    let expected = [
        ("sweep/figures/cpu-utilization", "thrashing (frames=16)"),
        ("sweep/figures/cpu-utilization-map", "CPU utilization (%)"),
        ("sweep/figures/fault-rate", "Multiprogramming level (processes)"),
        ("sweep/figures/fault-latency-tail", "frames=24, mpl=4"),
        ("run/figures/resident-sets", "Simulated time (s)"),
        ("tune/figures/response-1-throughput", "chosen"),
        ("replay/figures/faults", "Clock"),
        ("analyze/figures/working-set", "VMIN"),
        ("analyze/figures/page-map", "Time (references)"),
    ];
    assert!(!scratch.path("run/figures/suspension-length-bars.svg").exists(), "it has no samples");
    for (figure, word) in expected {
        let words = words(&scratch, &format!("{figure}.svg"));
        assert!(words.iter().any(|text| text == word), "{figure}: {words:?}");
    }
}

#[test]
fn images_carry_their_own_letters() {
    let scratch = with_loops();
    scratch.stdout(&format!("replay {BELADY} --policy fifo --frames 1..5 --out out"));
    scratch.stdout("report out --format svg,png,pdf --out paper");
    let bytes = |extension: &str| {
        std::fs::read(scratch.path(format!("paper/figures/faults.{extension}"))).unwrap()
    };
    assert!(
        bytes("pdf").starts_with(b"%PDF")
            && bytes("pdf").windows(8).any(|word| word == b"FontFile")
    );

    // With no font to be had, the SVG's title still puts ink on the page, as the PNG's does.
    use resvg::{tiny_skia::Pixmap, usvg};
    let tree = usvg::Tree::from_data(&bytes("svg"), &usvg::Options::default()).unwrap();
    let mut drawn = Pixmap::new(480, 24).unwrap();
    resvg::render(&tree, Default::default(), &mut drawn.as_mut());
    let png = Pixmap::decode_png(&bytes("png")).unwrap();
    for title in [drawn.pixels(), &png.pixels()[..png.width() as usize * 72]] {
        assert!(title.iter().filter(|pixel| pixel.red() < 128).count() > 100);
    }
}

#[test]
fn one_figure_is_written_with_its_title_size_and_log_axis() {
    let scratch = with_loops();
    scratch.stdout("sweep loops.ron --reps 1 --vary mpl=1..6 --out out");
    let chosen = "report out --figure CPU_utilization --title 'A <b> cliff' --log y";
    for (size, outer, inner) in
        [("8x3in", [768, 288], "0 0 768 288"), ("240x200", [240, 200], "0 0 480 400")]
    {
        scratch.stdout(&format!("{chosen} --size {size} --format svg,pdf"));
        let [width, height] = outer;
        let head = format!(r#"viewBox="{inner}" width="{width}" height="{height}""#);
        assert!(scratch.read("out/figures/cpu-utilization.svg").contains(&head));
        let pdf = std::fs::read(scratch.path("out/figures/cpu-utilization.pdf")).unwrap();
        let page = format!("/MediaBox [0 0 {} {}]", width * 3 / 4, height * 3 / 4);
        assert!(String::from_utf8_lossy(&pdf).contains(&page));
    }
    assert_eq!(scratch.path("out/figures").read_dir().unwrap().count(), 2);
    let words = words(&scratch, "out/figures/cpu-utilization.svg");
    assert!(
        ["A <b> cliff", "10 %", "100 %"].iter().all(|word| words.contains(&word.to_string())),
        "{words:?}"
    );
    assert!(scratch.refusal("report out --figure fault-rat").contains("mean fault-rate?"));
    assert!(
        scratch.refusal("report out --figure fault-latency-tail --log x").contains("cannot be")
    );
    assert!(scratch.refusal(&format!("{chosen} --format html")).contains("svg, png or pdf"));
}

#[test]
fn results_lie_side_by_side() {
    let scratch = with_loops();
    let [few, many] = [("few", 2), ("many", 4)]
        .map(|(name, mpl)| scratch.json(&format!("run loops.ron --set mpl={mpl} --out {name}")));
    let own = scratch.read("few/result.csv");
    scratch.stdout("report few many --format html,svg,csv");
    assert_eq!(scratch.read("few/result.csv"), own);
    let rows = csv(&scratch.read("few/comparison/result.csv"));
    assert_eq!(rows[0], ["metric", "few", "many"]);
    assert!(rows.contains(&vec![
        "references".into(),
        few["metrics"]["references"].to_string(),
        many["metrics"]["references"].to_string()
    ]));
    let words = words(&scratch, "few/comparison/figures/utilization.svg");
    assert!(words.contains(&"few: CPU".into()) && words.contains(&"many: CPU".into()));
    assert!(scratch.refusal("report few --out many").contains("--force"));
}

/// The colour of each series in a figure's legend, by its name.
fn colours(scratch: &Scratch, figure: &str) -> BTreeMap<String, String> {
    let svg = scratch.read(figure);
    let svg = roxmltree::Document::parse(&svg).unwrap();
    let key = |key: roxmltree::Node| {
        let name = key.descendants().find(|node| node.has_tag_name("text"))?.text()?;
        Some((name.into(), key.descendants().find_map(|node| node.attribute("color"))?.into()))
    };
    svg.descendants()
        .filter(|node| node.attribute("class") == Some("key"))
        .filter_map(key)
        .collect()
}

#[test]
fn a_series_keeps_its_colour_through_a_page() {
    let scratch = with_loops();
    let sweep = "sweep loops.ron --reps 1 --set warmup=0s --vary 'load_control=Off,Fixed(2)' --vary mpl=1..4";
    scratch.stdout(&format!("{sweep} --out a"));
    scratch.stdout(&format!("{sweep} --set disk.service=1ms --out b"));
    scratch.stdout("report a --format svg");
    scratch.stdout("report a b --format svg");
    for (folder, count) in [("a", 2), ("a/comparison", 4)] {
        let curves = colours(&scratch, &format!("{folder}/figures/cpu-utilization.svg"));
        assert_eq!(BTreeSet::from_iter(curves.values()).len(), count);
        let points = colours(&scratch, &format!("{folder}/figures/fault-latency-cdf.svg"));
        assert!(points.len() > count);
        for (point, colour) in &points {
            assert_eq!(*colour, curves[point.split(", mpl").next().unwrap()], "{point}");
        }
    }
}

#[test]
fn figures_side_by_side_share_their_scales() {
    let scratch = with_loops();
    scratch.stdout("run loops.ron --set mpl=1 --out one");
    scratch.stdout(
        "run loops.ron --set duration=9s --set 'workload.classes.0.pattern=Loop(3)' --out four",
    );
    scratch.stdout("report one four --format svg");
    let [one, four] = [1, 2].map(|number| {
        let words =
            words(&scratch, &format!("one/comparison/figures/resident-sets-of-{number}.svg"));
        Vec::from_iter(words.into_iter().filter(|word| word.parse::<f64>().is_ok()))
    });
    assert!(one.len() > 6 && one == four, "{one:?} {four:?}");
}

#[test]
fn a_comparison_opens_with_the_ratio_and_its_interval() {
    let scratch = with_loops();
    let opening = |results: &str| {
        let text = scratch.stdout(&format!("report {results} --out both --force"));
        Vec::from_iter(text.lines().skip(1).flat_map(str::split_whitespace)).join(" ")
    };
    // One loop stays resident, so its throughput is that of the CPU.
    for (name, time) in [("slow", "100us"), ("fast", "25us")] {
        scratch
            .stdout(&format!("run loops.ron --set mpl=1 --set cpu.reference={time} --out {name}"));
        scratch.stdout(&format!(
            "sweep loops.ron --vary mpl=1,4 --set cpu.reference={time} --out {name}s"
        ));
    }
    let claim = "4.00 times (95 % interval 4.00 to 4.00) that of slow";
    assert!(opening("slow fast").starts_with(&format!("Throughput in fast is {claim}.")));
    assert!(
        opening("slows fasts")
            .starts_with(&format!("Throughput in fasts is at most {claim}s at mpl=1"))
    );
    assert!(
        opening("slow fast --metric faults")
            .starts_with("Faults in fast are 0 ± 0, against 0 ± 0 in slow")
    );
}

#[test]
fn the_stored_view_is_drawn_again_and_a_table_writes_nothing() {
    let scratch = with_loops();
    let first = scratch
        .stdout("sweep loops.ron --vary mpl=1..4 --metric major_faults --point mpl=3 --out out");
    let page = scratch.read("out/report.html");
    assert_eq!(scratch.stdout("report out"), first);
    assert!(scratch.read("out/report.html") == page);
    let table = scratch.stdout("report out --metric throughput --table markdown");
    assert!(table.contains("Throughput") && !table.contains("Major faults"));
    assert!(scratch.read("out/report.html") == page);
    assert_eq!(scratch.stdout("report out/result.json --metric throughput --table md"), table);
}

#[test]
fn two_tuned_settings_are_drawn_as_a_map() {
    let scratch = with_loops();
    let tune = scratch
        .json("tune loops.ron --param mpl=1..6 --param memory.frames=8..64 --budget 40 --out out");
    scratch.stdout("report out --format svg");
    let map = scratch.read("out/figures/map-1-2-throughput.svg");
    assert_eq!(map.matches(r#"r="4.5""#).count(), tune["candidates"].as_array().unwrap().len());
    assert!(map.contains(">chosen<"));
}

#[test]
fn a_name_stays_text_everywhere() {
    let scratch = with_loops();
    let classes = r#"[(name: "=1+1<b>_&", pattern: Loop(pages: 9)), (name: "other", pattern: Loop(pages: 9))]"#;
    scratch.stdout(&format!("run loops.ron --set 'workload.classes={classes}' --out out"));
    // A config may refuse control characters, but a stored result can hold anything.
    scratch.write(
        "out/result.json",
        scratch.read("out/result.json").replace("\"other\"", r#""\u001b[2J\u0000\"|\n</svg>""#),
    );
    let printed = scratch
        .command("report out --format html,svg,csv,markdown,latex")
        .env("CLICOLOR_FORCE", "1")
        .unwrap()
        .stdout;
    assert!(!String::from_utf8(printed).unwrap().contains("\u{1b}[2J"));

    let page = scratch.read("out/report.html");
    assert!(
        page.contains("=1+1&lt;b&gt;_&amp;")
            && !page.contains("<b>")
            && !page.contains(['\0', '\u{1b}'])
    );
    assert_eq!(page.matches("<svg").count(), page.matches("</svg>").count());
    assert!(words(&scratch, "out/figures/time-split.svg").contains(&"=1+1<b>_&".into()));
    assert_eq!(csv(&scratch.read("out/tables/classes.csv"))[1][0], "'=1+1<b>_&");
    assert!(scratch.read("out/tables/classes.md").contains(r"| =1+1&lt;b&gt;\_&amp; |"));
    assert!(
        scratch.read("out/tables/classes.tex").contains(r"=1+1\textless{}b\textgreater{}\_\& &")
    );
    assert!(scratch.read("out/histograms/histograms.hlog").contains("Tag=fault_latency.0-1-1-b,"));
}

#[test]
fn what_is_not_a_result_is_refused() {
    let scratch = with_loops();
    let whole = scratch.stdout("run loops.ron --json");
    let cases = [
        (whole[..whole.len() / 2].to_string(), "damaged"),
        (whole.replacen("\"schema\": 1", "\"schema\": 2", 1), "update thrashlab"),
        (
            whole.replacen("\"fault_latency\": \"HIST", "\"fault_latency\": \"XIST", 1),
            "out/result.json:",
        ),
        ("{}".into(), "not a result"),
        ("[".repeat(100_000), "out/result.json:1"),
    ];
    for (text, expected) in cases {
        let message = scratch.write("out/result.json", text).refusal("report out");
        assert!(message.contains(expected), "{message}");
    }
    assert!(scratch.refusal("report .").contains("holds no result.json"));
    assert!(scratch.refusal("report nowhere").contains("nowhere"));
}

/// Applies `change` to every value below the top, other than a config.
fn edit(value: &mut Value, change: fn(&mut Value)) {
    let children: Vec<&mut Value> = match value {
        Value::Object(map) => map
            .iter_mut()
            .filter(|(key, _)| !["schema", "config", "tuned"].contains(&key.as_str()))
            .map(|(_, child)| child)
            .collect(),
        Value::Array(items) => items.iter_mut().collect(),
        _ => Vec::new(),
    };
    for child in children {
        edit(child, change);
        change(child);
    }
}

#[test]
fn a_result_with_absurd_contents_is_drawn_or_refused() {
    fn numbers(value: &mut Value, whole: u64, real: f64) {
        if value.is_number() {
            *value = if value.is_u64() { json!(whole) } else { json!(real) };
        }
    }
    let changes: [fn(&mut Value); 6] = [
        |value| numbers(value, 0, 0.0),
        |value| numbers(value, u32::MAX.into(), 1.7e308),
        |value| numbers(value, 1, -1.7e308),
        |value| numbers(value, 3, 5e-324),
        |value| value.as_array_mut().filter(|items| items.len() > 3).map_or((), Vec::clear),
        |value| {
            value
                .as_array_mut()
                .filter(|items| items.len() > 3)
                .map_or((), |items| items.truncate(1))
        },
    ];
    let (scratch, kinds) = results();
    for (kind, (number, change)) in
        kinds.iter().flat_map(|kind| changes.iter().enumerate().map(move |change| (kind, change)))
    {
        let mut result =
            serde_json::from_str(&scratch.read(&format!("{kind}/result.json"))).unwrap();
        edit(&mut result, *change);
        let output = scratch
            .write("edited/result.json", result.to_string())
            .command("report edited")
            .output()
            .unwrap();
        assert!(
            matches!(output.status.code(), Some(0 | 2)),
            "{kind}, change {number}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}
