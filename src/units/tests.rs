use super::*;

#[test]
fn durations_read_as_people_write_them() {
    for (text, nanoseconds) in [
        ("0", 0),
        ("7ns", 7),
        (" 1 µs ", 1_000),
        ("1.1us", 1_100),
        ("0.01s", 10_000_000),
        ("5 MS", 5_000_000),
        ("1e3ms", 1_000_000_000),
        ("1_500ms", 1_500_000_000),
        ("0.30000000000000004s", 300_000_000),
        ("9007199.254740993s", 9_007_199_254_740_993),
        ("1m30s", 90_000_000_000),
        ("1h 0.5min", 3_630_000_000_000),
    ] {
        assert_eq!(text.parse(), Ok(Duration(nanoseconds)), "{text}");
    }
}

#[test]
fn what_is_not_a_duration_is_refused() {
    for text in ["", "ms", "5", "-1s", "0.5ns", "1,5ms", "NaNs", "infs", "1m30", "9999999d", "5mb"]
    {
        assert!(text.parse::<Duration>().is_err(), "{text}");
    }
}

#[test]
fn a_duration_prints_exactly() {
    for (nanoseconds, text) in [(0, "0s"), (1_500, "1500ns"), (90_000_000_000, "90s")] {
        assert_eq!(Duration(nanoseconds).to_string(), text);
    }
    assert_eq!(Duration(u64::MAX).to_string().parse(), Ok(Duration(u64::MAX)));
}

#[test]
fn every_three_place_decimal_is_a_whole_number_of_nanoseconds() {
    for count in 0..20_000 {
        let text = format!("{}.{:03}us", count / 1_000, count % 1_000);
        assert_eq!(text.parse(), Ok(Duration(count)), "{text}");
    }
}

#[test]
fn sizes_are_binary() {
    for text in ["4096", "4K", "4kb", "4 KiB", "4096B"] {
        assert_eq!(text.parse(), Ok(Size(4096)), "{text}");
    }
    assert_eq!("1.5GiB".parse(), Ok(Size(3 << 29)));
    assert_eq!("0.3KiB".parse(), Ok(Size(307)));
    let written =
        [0, 1536, 500 << 20, 16_700 << 20].map(|n| (Size(n).to_string(), Size(n).rounded()));
    assert_eq!(
        written.map(|(exact, rounded)| format!("{exact} {rounded}")),
        ["0B 0 B", "1536B 1.5 KiB", "500MiB 500 MiB", "16700MiB 16.3 GiB"]
    );
    assert!("0.3B".parse::<Size>().is_err());
}

#[test]
fn a_tau_is_references_or_time() {
    assert_eq!("2e4".parse(), Ok(Tau::References(20_000)));
    assert_eq!("20ms".parse::<Tau>().unwrap().references(Duration::micros(2).into()), 10_000);
    assert!("20M".parse::<Tau>().unwrap_err().contains("minutes"));
}

#[test]
fn a_share_of_memory_rounds_to_the_nearest_frame() {
    assert_eq!("2 %".parse::<FrameAmount>().unwrap().of(1024), 20);
    assert_eq!("16".parse::<FrameAmount>().unwrap().of(1024), 16);
    assert!(["101%", "-1%", "NaN%", "0.5"].iter().all(|text| text.parse::<FrameAmount>().is_err()));
}

#[test]
fn whole_numbers_take_any_notation() {
    for text in ["1000000", "1_000_000", "1e6", "1E+6", "1000000.0", "+1000000", "0xF4240"] {
        assert_eq!(whole_number(text), Some(1_000_000), "{text}");
    }
    assert!(["1.5", "NaN", "inf", "", "1,000"].iter().all(|text| whole_number(text).is_none()));
}

#[test]
fn a_pace_may_be_a_part_of_a_nanosecond_and_reads_back() {
    for (text, picoseconds, shown) in [
        ("0.25ns", 250, "0.25ns"),
        ("300 ps", 300, "0.3ns"),
        ("1.0005us", 1_000_500, "1000.5ns"),
        ("2us", 2_000_000, "2us"),
        ("72057594037927935ps", 72_057_594_037_927_935, "72057594037927.935ns"),
    ] {
        let pace: Pace = text.parse().unwrap();
        assert_eq!((pace.picoseconds(), pace.to_string()), (picoseconds, shown.into()));
        assert_eq!(shown.parse(), Ok(pace));
    }
    assert!("0.0001ns".parse::<Pace>().unwrap_err().contains("whole picoseconds"));
    assert!("0.25".parse::<Pace>().is_err());
}
