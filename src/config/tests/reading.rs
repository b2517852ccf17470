use super::*;
use crate::{config::shape::Shape, policy::PolicySpec, units::Duration, workload::Pattern};
use serde::de::DeserializeOwned;

#[track_caller]
fn assert_all_read_as<T: DeserializeOwned + PartialEq + std::fmt::Debug>(value: T, texts: &[&str]) {
    for text in texts {
        assert_eq!(
            parse_value::<T>(text).unwrap_or_else(|error| panic!("{error}")),
            value,
            "{text}"
        );
    }
}

#[test]
fn a_variant_has_many_spellings() {
    let clocks = ["Clock", "Clock()", "clock", "\"Clock\"", "Clock(load_bit: true)", "CLOCK(true)"];
    assert_all_read_as(PolicySpec::default(), &clocks);
    assert_eq!(parse_value::<PolicySpec>("s3-fifo").unwrap().name(), "S3Fifo");
    assert_all_read_as(
        LoadControl::Fixed { limit: Some(8) },
        &["Fixed(8)", "Fixed(limit: Some(8))", "fixed { Limit = 8 }", "'Fixed(limit: 8)'"],
    );
    assert_all_read_as(LoadControl::Fixed { limit: None }, &["Fixed", "Fixed(limit: None)"]);
    assert_all_read_as(
        Scope::Local(Allocation::Fixed(8)),
        &["Local(Fixed(8))", "local(fixed(frames: 8))"],
    );
    assert_all_read_as(
        Service::Hdd(Hdd { rpm: 7200.0, ..Hdd::default() }),
        &["Hdd(rpm: 7200)", "Hdd((rpm: 7.2e3))", "Hdd(Hdd(rpm: 7_200.0))"],
    );
    assert_all_read_as(
        Service::Fixed(Duration::millis(5)),
        &["Fixed(5ms)", "Fixed(5 ms)", "Fixed(“5ms”)", "Fixed(‘5ms’)", "Fixed(r#\"5ms\"#)"],
    );
}

#[test]
fn the_parts_of_a_mix_may_be_pairs_or_bare() {
    let written_out =
        "Mix([(weight: 0.7, pattern: Uniform(pages: 10)), (pattern: Loop(pages: 5))])";
    assert_all_read_as(
        parse_value::<Pattern>(written_out).unwrap(),
        &["Mix([(0.7, Uniform(10)), Loop(5)])", "Mix((70%, Uniform(10)), (1, Loop(5)))"],
    );
}

#[test]
fn slips_with_one_meaning_are_accepted() {
    let clean = with(r#"seed: 1000000, cpu: (count: 2, quantum: "50ms")"#).unwrap();
    for slip in [
        "seed: 1e6, cpu: (count: 2, quantum: 50ms)",
        "seed = 1_000_000; cpu = {count = 2; quantum = '50ms'}",
        "seed: 1000000\ncpu: (count: 2 quantum: 50 ms)",
        "# one\nSeed: 1000000, /* two /* three */ */ CPU: Cpu(Count: 2, quantum: “50ms”,), // four",
        r#""seed": 1000000, "cpu": {"count": "2", "quantum": "50ms"}"#,
    ] {
        assert_eq!(with(slip).unwrap_or_else(|error| panic!("{error}")), clean, "{slip}");
    }
    let bare = format!("#![enable(implicit_some)]\nworkload: {CLASSES}\nmemory: (frames: 64)");
    assert_eq!(source(&bare).unwrap().config().unwrap(), with("").unwrap());
}

#[test]
fn other_slips_get_their_line_and_a_fix() {
    for (slip, advice) in [
        ("cpu: (quantum: 10)", "write `cpu: (quantum: \"10ms\")`"),
        ("cpu: (quantun: 1ms)", "write `cpu: (quantum: 1ms)`"),
        ("cpu: (count 2)", "write `cpu: (count: 2)`"),
        ("replacement: (policy: Lur)", "write `replacement: (policy: Lru)`"),
        ("replacement: Lru", "write `replacement: (policy: Lru)`"),
        ("replacement: (scope: Local)", "Equal, Fixed"),
        ("sweep: (vary: [\"a\" \"b\"])", "write `sweep: (vary: [\"a\", \"b\"])`"),
        ("replacement: (scope: Equal)", "write `replacement: (scope: Local(Equal))`"),
        ("  cpu: (count: 2,\n  mpl: 2,", "never closed"),
        ("\x1b[32mseed: 1", "colour code"),
        ("seed: 1,000,000", "1_000_000"),
        ("seed: 1 000", "1_000_000"),
        ("seed: -1", "0 or more"),
        ("seed: 1.5", "whole number"),
        ("seed: 1e30", "too large"),
        ("seed: 1, seed: 2", "given twice"),
        ("seed: ,", "has no value"),
        ("pager: Off(1)", "write `pager: Off`"),
        ("load_control: Fixed(1, 2)", "only limit"),
        ("load_control: Pff(low: NaN)", "not a number"),
        ("cpu: (count: 2]", "still open"),
        ("duration: \"5ms", "never closed"),
        ("duration: \"C:\\data\"", "backslash"),
        ("/* open", "never ends"),
    ] {
        assert_refused(with(slip), &[advice, "c.ron:3:"]);
    }
}

#[test]
fn a_missing_setting_is_named() {
    assert_refused(source(&format!("(workload: {CLASSES})")).unwrap().config(), &["`memory`"]);
    let pattern = "workload.classes.0.pattern=HotCold(pages: 9)";
    assert_refused(overridden(pattern), &["HotCold needs `hot_pages`", "hot_share"]);
    assert_refused(source(" // nothing\n"), &["empty"]);
    assert_refused(source(CLASSES), &["is a workload"]);
}

#[test]
fn mistakes_of_every_kind_come_at_once() {
    let outcome = with("sead: 1,\ncpu: (count: 0, quantum: 3),\npager: Watermark");
    assert_refused(outcome, &["c.ron:3:1", "c.ron:4:14", "c.ron:4:26", "c.ron:5:8"]);
}

#[test]
fn text_past_the_limits_is_refused() {
    assert_refused(source(&"(".repeat(100_000)), &["32 deep"]);
    assert_refused(source(&"1,".repeat(limits::MAX_VALUES + 1)), &["limit of 1000000"]);
    let flood = with(&"x: 1,".repeat(1_000)).unwrap_err().to_string();
    assert!(flood.ends_with("970 more are not shown") && flood.len() < 30_000);
}

#[test]
fn the_manual_names_every_field_and_variant() {
    fn names(shape: &Shape, depth: usize, found: &mut Vec<&'static str>) {
        use crate::config::shape::Form;
        found.extend(shape.names());
        let children = match shape.form {
            _ if depth == 0 => 0,
            Form::Optional | Form::List => 1,
            _ => shape.names().len(),
        };
        // Policies have a page of their own.
        for child in (0..children).filter(|&child| shape.names().get(child) != Some(&"policy")) {
            names(&shape.child(child), depth - 1, found);
        }
    }
    let (manual, mut found) = (include_str!("../../../docs/config.md"), Vec::new());
    names(&Shape::of::<Config>(), 9, &mut found);
    let code: Vec<_> = manual.split('`').skip(1).step_by(2).collect();
    let words: Vec<_> = code
        .iter()
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .collect();
    assert!(found.len() > 100);
    found.retain(|name| !words.contains(name));
    assert_eq!(found, [""; 0]);
}

#[test]
fn rons_rarer_forms_are_read() {
    let clean = with("seed: 65, cpu: (quantum: \"5ms\")").unwrap();
    for rare in [
        r#"r#seed: 65u64, cpu: (quantum: "\x35ms")"#,
        r#"seed: b'A', cpu: (r#quantum: "\u{35}ms")"#,
        "# ! [ enable(implicit_some) ] seed: +0x41_u8, cpu: (quantum: 5ms)",
        r#"#![type = "a]b"] seed: 65.0f32, cpu: (quantum: 5ms)"#,
        "#! a comment\n#\nseed: 65, cpu: (quantum: 5ms)",
    ] {
        assert_eq!(with(rare).unwrap_or_else(|error| panic!("{error}")), clean, "{rare}");
    }
}

#[test]
fn a_name_in_an_east_asian_code_page_is_refused_and_a_comment_is_not() {
    use encoding_rs::{BIG5, EUC_JP, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
    let open = |encoding: &'static encoding_rs::Encoding, comment: &str, name: &str| {
        let workload = CLASSES.replace("job", name);
        let text = format!("// {comment}\n(workload: {workload}, memory: (frames: 64))");
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, encoding.encode(&text).0).unwrap();
        Ok(Source::open(file.path())?.config()?.workload.classes.remove(0).name)
    };
    for (encoding, name) in [
        (SHIFT_JIS, "ジョブ"),
        (SHIFT_JIS, "表示"),
        (SHIFT_JIS, "計算"),
        (EUC_JP, "仕事"),
        (GBK, "编译器"),
        (GBK, "大"),
        (GBK, "web服务"),
        (BIG5, "工作"),
        (EUC_KR, "작업"),
        (WINDOWS_1251, "задача"),
    ] {
        assert_refused(open(encoding, "", name), &["as UTF-8", ":2:"]);
        assert_eq!(open(encoding, name, "job").unwrap(), "job");
    }
    for name in ["café", "Größe", "ação à é", "“½ µs” – 3°", "Þórðæ"] {
        assert_eq!(open(WINDOWS_1252, "", name).unwrap(), name);
    }
}
