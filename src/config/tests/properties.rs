use super::*;
use crate::{
    config::shape::{Form, Shape},
    workload::TraceCache,
};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use serde_json::{Value, json};

/// Any value of a shape, in JSON form.
fn any_value(shape: &Shape, depth: usize) -> BoxedStrategy<Value> {
    let child = |index| any_value(&shape.child(index), depth - 1);
    let counts = || prop_oneof![0..100_u64, any::<u64>()];
    let times = || counts().prop_map(|count| json!(format!("{count}ns")));
    match shape.form {
        Form::Nothing => Just(Value::Null).boxed(),
        Form::Single(Kind::Bool) => any::<bool>().prop_map(Value::from).boxed(),
        Form::Single(Kind::Integer { max, .. }) => {
            counts().prop_map(move |n| n.min(max).into()).boxed()
        }
        Form::Single(Kind::Float) => any::<f64>().prop_map(Value::from).boxed(),
        Form::Single(Kind::Text) => {
            prop_oneof![".{0,8}", Just("None".into())].prop_map(Value::from).boxed()
        }
        Form::Single(Kind::Size) => counts().prop_map(Value::from).boxed(),
        Form::Single(Kind::Duration | Kind::Pace) => times().boxed(),
        Form::Single(Kind::Tau) => prop_oneof![times(), counts().prop_map(Value::from)].boxed(),
        Form::Single(Kind::Memory) => prop_oneof![
            counts().prop_map(Value::from),
            (0.0..100.0).prop_map(|percent| json!(format!("{percent}%"))),
            counts().prop_map(|bytes| json!(format!("{bytes}B")))
        ]
        .boxed(),
        Form::Single(Kind::Frames) => prop_oneof![
            counts().prop_map(Value::from),
            (0.0..100.0).prop_map(|percent| json!(format!("{percent}%")))
        ]
        .boxed(),
        Form::Optional => prop_oneof![Just(Value::Null), child(0)].boxed(),
        Form::List if depth < 6 => Just(json!([])).boxed(),
        Form::List => prop::collection::vec(child(0), 0..3).prop_map(Value::from).boxed(),
        Form::Struct { fields, .. } => ((0..fields.len()).map(child).collect::<Vec<_>>())
            .prop_map(move |values| fields.iter().copied().zip(values).collect())
            .boxed(),
        Form::Enum { variants } => {
            let variant = |(index, &name): (usize, &&'static str)| {
                child(index).prop_map(move |contents| json!({ name: contents })).boxed()
            };
            prop::strategy::Union::new(variants.iter().enumerate().map(variant)).boxed()
        }
    }
}

fn any_config() -> impl Strategy<Value = Config> {
    any_value(&Shape::of::<Config>(), 14).prop_map(|value| serde_json::from_value(value).unwrap())
}

const SAMPLE: &str = r#"(
    workload: (classes: [
        (name: "é", count: 2, pattern: Mix([(0.7, Zipf(50, 0.9)), Phases(40, 8, 100)]), writes: 0.3),
        (pattern: Refs("a b:w"), io: (every: "1ms", wait: "2ms"), locked_pages: 1), // note
    ]),
    duration: "1s", warmup: 10 ms, memory: (size: "256KiB"), load_control: Pff(low: 1, high: 20),
    replacement: (policy: "WsClock(tau: 9)", scope: Local(Fixed(8))), pager: Watermarks(low: "9%"),
    disk: (service: Hdd(rpm: 7200)), sweep: (vary: ["mpl=1..4"]),
)"#;

/// Short runs of what the parsers give a meaning to.
fn noise() -> impl Strategy<Value = String> {
    let pieces = "( ) [ ] { } , : = \" ' “ \\ \n \t # // /* */ r#\" . .. - 0 9 1e99 % ms x é 字 \
                  None Some Off pager low memory workload classes pattern scope replacement";
    prop::collection::vec(select(pieces.split(' ').collect::<Vec<_>>()), 0..5)
        .prop_map(|all| all.concat())
}

/// A config is refused as bad input, or else its scenario's stored form is accepted too.
fn assert_settled(source: Result<Source>) {
    let cache = TraceCache::default();
    match source.and_then(|source| source.scenario(&cache)) {
        Err(error) => assert_eq!(error.kind(), crate::ErrorKind::Input),
        Ok(first) => {
            let again = super::source(&to_ron(first.config())).unwrap().scenario(&cache).unwrap();
            assert_eq!(first.config(), again.config());
            assert!(forecast::Effort::of(&first).seconds.is_finite());
            assert!(forecast::Forecast::of(&first).knee <= first.frames());
        }
    }
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_config_reads_back_from_ron_and_json(config in any_config()) {
        let text = to_ron(&config);
        prop_assert_eq!(parse_value::<Config>(&text).unwrap(), config.with_marks_left_to_the_kernel());
        prop_assert!(ron::from_str::<serde::de::IgnoredAny>(&text).is_ok(), "not strict RON: {}", text);
        let json = serde_json::to_string(&config).unwrap();
        prop_assert_eq!(&serde_json::from_str::<Config>(&json).unwrap(), &config);
        assert_settled(source(&text));
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_damaged_config_is_read_or_refused(at in 0..SAMPLE.len(), cut in 0..6_usize, noise in noise()) {
        let before = SAMPLE.chars().take(at);
        let text: String = before.chain(noise.chars()).chain(SAMPLE.chars().skip(at + cut)).collect();
        assert_settled(source(&text));
    }

    #[test]
    fn any_override_is_applied_or_refused(
        start in select(&["", "pager.", "replacement.scope.", "workload.classes.0.pattern.", "disk."][..]),
        path in noise(),
        value in noise(),
    ) {
        let mut sample = source(SAMPLE).unwrap();
        assert_settled(sample.set(&format!("{start}{path}"), &value).map(|()| sample));
    }

    #[test]
    fn any_list_gives_values_or_is_refused(from in noise(), to in noise(), step in noise()) {
        let values = expand_list(&format!("1{from}..9{to}:{step}"));
        prop_assert!(values.ok().is_none_or(|values| !values.is_empty()));
    }
}

#[test]
fn the_sample_is_sound() {
    source(SAMPLE).unwrap().scenario(&TraceCache::default()).unwrap();
}

/// `text`, which is RON, with some of its tokens in other spellings and other gaps between them.
fn respelt(text: &str, choices: &[u8]) -> String {
    let (mut choices, mut rest, mut out) = (choices.iter().cycle(), text, String::new());
    let mut choose = |count: usize| usize::from(*choices.next().unwrap()) % count;
    while let Some(first) = rest.chars().next() {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.+-".contains(c);
        let mut is_escaped = false;
        let closes = |c: char| {
            !std::mem::replace(&mut is_escaped, false) && {
                is_escaped = c == '\\';
                c == '"'
            }
        };
        let length = match first {
            '"' => rest[1..].find(closes).unwrap() + 2,
            _ => rest.find(|c| !is_plain(c)).unwrap_or(rest.len()).max(first.len_utf8()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        out += &match (token.parse::<u64>(), first, choose(8)) {
            (Ok(number), _, 0) => format!("0x{number:X}"),
            (Ok(number), _, 1) => format!("+0b{number:b}_"),
            (Ok(number), _, 2) => format!("0o{number:o}"),
            (Ok(number @ ..256), _, 3) => format!("b'\\x{number:02x}'"),
            (Err(_), '"', how @ ..4) => {
                let text: String = ron::from_str(token).unwrap();
                let escape = |c: char| match how {
                    0 if c.is_ascii() => format!("\\x{:02x}", c as u8),
                    _ => c.escape_unicode().to_string(),
                };
                match how {
                    3 => format!("r###\"{text}\"###"),
                    _ => format!("\"{}\"", text.chars().map(escape).collect::<String>()),
                }
            }
            (Err(_), 'a'..='z', 0) if rest.starts_with(':') => format!("r#{token}"),
            (Err(_), 'A'..='Z', 0) if !["Some", "None"].contains(&token) => format!("r#{token}"),
            (Err(_), '0', 0) if token.starts_with("0.") => token[1..].into(),
            _ => token.into(),
        };
        out += ["", "", "", "", " ", "\n", "/* a /* \" */ ] */", " // )\n", "\u{200e}\u{2028}"]
            [choose(9)];
    }
    out
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn whatever_ron_reads_we_read_alike(
        config in any_config(),
        (names, suffixes, extensions) in (any::<bool>(), any::<bool>(), 0..8_usize),
        choices in prop::collection::vec(any::<u8>(), 97),
    ) {
        let style = ron::ser::PrettyConfig::new()
            .struct_names(names)
            .number_suffixes(suffixes)
            .extensions(ron::extensions::Extensions::from_bits_truncate(extensions));
        let plain = ron::ser::to_string_pretty(&config, style).unwrap();
        for text in [respelt(&plain, &choices), plain] {
            // `ron` itself refuses a few of the spellings, in some places.
            let theirs = ron::from_str::<Config>(&text);
            prop_assume!(theirs.is_ok());
            let ours = parse_value::<Config>(&text).map_err(|error| error.to_string());
            prop_assert_eq!(ours, Ok(theirs.unwrap()), "{}", text);
        }
    }
}
