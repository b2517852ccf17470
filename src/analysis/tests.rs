use super::{AnalyzeOptions, AnalyzeResult, ReplayOptions, Replayed, StartTable, analyze, replay};
use crate::{
    config::parse_value,
    policy::PolicySpec,
    trace::{Options, Reader, Trace},
};
use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};

fn options(policies: &[&str], frames: &[u64]) -> ReplayOptions {
    let policies = policies.iter().map(|policy| parse_value(policy).unwrap()).collect();
    ReplayOptions { policies, frames: frames.into(), ..ReplayOptions::default() }
}

fn results(trace: &Trace, policy: &str, frames: &[u64]) -> Vec<Replayed> {
    replay(trace, &options(&[policy], frames)).unwrap().results
}

fn curves(trace: &Trace, frames: &[u64], taus: &[u64]) -> AnalyzeResult {
    let options = AnalyzeOptions { frames: frames.into(), taus: taus.into(), ..Default::default() };
    analyze(trace, &options).unwrap()
}

fn assert_analyze_equals_replay(trace: &Trace, frames: &[u64], taus: &[u64]) {
    let curves = curves(trace, frames, taus);
    let faults = |policy| results(trace, policy, frames).into_iter().map(|at| Some(at.faults));
    assert!(curves.by_frames.iter().map(|at| at.lru_faults).eq(faults("Lru")));
    assert!(curves.by_frames.iter().map(|at| at.opt_faults).eq(faults("Opt")));
    assert!(curves.by_frames.iter().map(|at| at.fifo_faults).eq(faults("Fifo")));
    assert_eq!(curves.by_tau.len(), taus.len());
    for at in &curves.by_tau {
        for (policy, size) in [("WorkingSet", at.ws_mean_size), ("Vmin", at.vmin_mean_size)] {
            let replayed = &results(trace, &format!("{policy}(tau: {})", at.tau), &[])[0];
            assert_eq!((at.faults, size), (replayed.faults, replayed.mean_resident), "{policy}");
        }
    }
    let reuses: u64 = curves.stack_distances.iter().map(|bucket| bucket.references).sum();
    assert_eq!(reuses + curves.trace.pages, curves.trace.references);
}

/// A page on each line, with some locality and a write now and then.
fn long_text(length: u64, pages: u64) -> String {
    let line = |time: u64| {
        let noise = (time * time).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let page = (time / 500 + noise % (1 + noise / 7 % pages)) % pages;
        format!("{page}{}\n", if noise.is_multiple_of(5) { ":w" } else { "" })
    };
    (0..length).map(line).collect()
}

fn traces() -> impl Strategy<Value = Trace> {
    let references = (1..40u32).prop_flat_map(|pages| vec((0..pages, any::<bool>()), 1..300));
    references.prop_map(|references| {
        let word = |&(page, writes)| format!("{page}{} ", if writes { ":w" } else { "" });
        Trace::from_refs(&references.iter().map(word).collect::<String>()).unwrap()
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn analyze_equals_replay(trace in traces(), frames in vec(1..45u64, 1..12), taus in vec(1..350u64, 1..4)) {
        assert_analyze_equals_replay(&trace, &frames, &taus);
    }

    #[test]
    fn steps_add_up_to_the_counts(trace in traces(), frames in 1..9u64, warmup in 0..50u64, policy in 0..99usize) {
        let policies = vec![PolicySpec::all().into_iter().cycle().nth(policy).unwrap()];
        let warmup = warmup % trace.refs.len() as u64;
        let plain = ReplayOptions { policies, warmup, tick: 7, ..options(&[], &[frames]) };
        let mut stepped = replay(&trace, &ReplayOptions { steps: true, ..plain.clone() }).unwrap();
        let result = &mut stepped.results[0];
        let steps = result.steps.take().unwrap();
        result.start = None;
        prop_assert_eq!(steps.len() as u64, result.references);
        prop_assert_eq!(steps.iter().filter(|step| step.fault).count() as u64, result.faults);
        prop_assert_eq!(steps.iter().map(|step| step.written.len() as u64).sum::<u64>(), result.writebacks);
        prop_assert_eq!(stepped, replay(&trace, &plain).unwrap());
    }
}

#[test]
fn analyze_equals_replay_past_a_block_and_a_renumbering() {
    let trace = Trace::from_refs(&long_text(80_000, 3000)).unwrap();
    assert_analyze_equals_replay(&trace, &[2, 70, 900, 2500], &[4096, 50_000]);
}

#[test]
fn streaming_and_threads_change_nothing() {
    let text = long_text(300_000, 200);
    let reader = || Reader::new(Box::new(text.as_bytes()), "t", &Options::default(), 1).unwrap();
    let one = ReplayOptions { warmup: 290_001, ..options(&["Random", "Pff(tau: 9)"], &[50]) };
    let held = replay(reader().into_trace().unwrap(), &one).unwrap();
    assert_eq!(replay(reader(), &ReplayOptions { jobs: 3, ..one }).unwrap(), held);
    assert_eq!(held.results[0].references, 9_999);
}

#[test]
fn fifo_shows_beladys_anomaly_between_sizes_not_asked_for() {
    let anomalies =
        curves(&Trace::from_refs("1 2 3 4 1 2 5 1 2 3 4 5").unwrap(), &[1], &[]).anomalies;
    let found = anomalies.iter().map(|at| (at.frames, at.faults, at.more_frames, at.more_faults));
    assert_eq!(found.collect::<Vec<_>>(), [(3, 9, 4, 10)]);
}

#[test]
fn hits_on_the_page_input_sequence_give_those_on_the_references() {
    let text: String = "bcacbadcb".chars().map(|page| format!("{page} ").repeat(4)).collect();
    let result = curves(&Trace::from_refs(&text).unwrap(), &[3], &[]);
    assert_eq!((result.page_input.length, result.page_input.mean_run), (9, 4.0));
    assert_eq!(result.page_input.first_pages.concat(), "bcacbadcb");
    // LRU misses b, c, a, d and then c and b again.
    assert_eq!(result.by_frames[0].lru_page_input_hit_ratio, Some(1.0 - 6.0 / 9.0));
    assert_eq!(result.by_frames[0].lru_hit_ratio, Some(1.0 - 6.0 / 36.0));
}

#[test]
fn the_knee_is_at_the_size_of_a_locality() {
    let page = |time: u64| format!("{} ", time / 2000 * 100 + time % 20);
    let trace = Trace::from_refs(&(0..20_000).map(page).collect::<String>()).unwrap();
    let knee = curves(&trace, &[], &[]).knee.unwrap();
    assert_eq!((knee.tau, knee.mean_size.round(), knee.lifetime), (20, 20.0, 100.0));
}

fn started(
    refs: &str,
    table: &str,
    now: Option<i64>,
    policy: &str,
) -> crate::error::Result<Replayed> {
    let start = StartTable::parse(table.as_bytes(), "m", now)?;
    let options = options(&[policy], &[start.pages()]);
    let options = ReplayOptions { start: Some(start), steps: true, ..options };
    Ok(replay(Trace::from_refs(refs).unwrap(), &options)?.results.remove(0))
}

/// The pages that each fault evicts.
fn evictions(result: &Replayed) -> String {
    let faults = result.steps.iter().flatten().filter(|step| step.fault);
    faults.map(|step| step.evicted.concat()).collect::<Vec<_>>().join(" ")
}

#[test]
fn memory_starts_as_its_table_says() {
    let bits = "Problem 3\nPage  Loaded  Last ref.  R  M\n\na 40 90 1 0\nb 70 80 0 1\nc 55 85 0 0\nd 20 95 1 1\n";
    let counts = "| page | count |\n|:--|--:|\n| a | 8 |\n| b | 5 |\n| c | 6 |\n| d | 2 |\n";
    let registers = "page;R;count\na;0;0110\nb;0;0011\nc;1;0001\n";
    let stamps = "page,last_ref,R\na,100,1\nb,150,0\nc,120,0\n";
    for (table, now, policy, victim) in [
        (bits, None, "Fifo", "d"),
        (bits, None, "Lifo", "b"),
        (bits, None, "Lru", "b"),
        (bits, None, "Nru", "c"),
        (bits, None, "Clock", "c"),
        (bits, None, "EnhancedClock", "c"),
        (counts, None, "Lfu", "d"),
        (counts, None, "Mfu", "a"),
        (registers, None, "Aging(bits: 4)", "b"),
        (registers, None, "Nfu", "c"),
        (stamps, Some(170), "WsClock(tau: 45)", "c"),
        (stamps, Some(200), "WsClock(tau: 45)", "b"),
        ("frame,page\n1,a\n0,b\n", None, "Fifo", "b"),
    ] {
        let result = started("x", table, now, policy).unwrap();
        assert_eq!((evictions(&result).as_str(), result.pages), (victim, 1), "{policy}");
    }
    assert_eq!(started("x", bits, None, "Fifo").unwrap().writebacks, 1);
    let before = "page,last_ref\ne,-2\nd,-1\na,0\nz,-9\n";
    assert_eq!(
        started("c c d b c e c e a d", before, None, "WorkingSet(tau: 4)").unwrap().faults,
        5
    );
    for policy in PolicySpec::all() {
        let result = started("a x b y a z c d", bits, None, policy.name()).unwrap();
        assert!((3..=7).contains(&result.faults), "{policy}");
    }
}

#[test]
fn a_table_that_cannot_be_a_memory_is_refused() {
    let among_numbers = started("1", "page\n1E+00\n", None, "Lru").unwrap_err().to_string();
    assert!(among_numbers.contains("pages are numbers"), "{among_numbers}");
    for (table, policy, why) in [
        ("a,b\n1,2\n", "Lru", "no header"),
        ("page\n", "Lru", "no page follows"),
        ("page\na\na\n", "Lru", "m:3: page `a` is listed twice"),
        ("page\n7\n07\n", "Lru", "two spellings"),
        ("page,R\na,2\n", "Lru", "m:2: column `R` holds `2`"),
        ("page,R,used\na,1,1\n", "Lru", "repeats"),
        ("page,loaded,last_ref\na,5,4\n", "Lru", "before it was loaded"),
        ("page,count\na,0101\n", "Aging", "Aging(bits: 4)"),
        ("page,count\na,256\n", "Aging", "does not fit"),
    ] {
        let refusal = started("x", table, None, policy).unwrap_err().to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
}

#[test]
fn marked_ticks_do_what_periodic_ones_do() {
    let steps = |refs: &str, has_marked_ticks| {
        let options = options(&["Aging(bits: 3)", "Nfu", "Nru"], &[3]);
        let options = ReplayOptions { has_marked_ticks, tick: 2, steps: true, ..options };
        replay(Trace::from_refs(refs).unwrap(), &options).unwrap().results
    };
    assert_eq!(steps("| a b | c a | d b | e a | b", true), steps("a b c a d b e a b", false));
    let twice = steps("a | | b", true).remove(0).steps.unwrap().remove(0).memory.unwrap();
    assert_eq!(twice.frames[0].as_ref().unwrap().note.as_deref(), Some("0:010"));
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// A table of what the first references left behind leads on as they do.
    #[test]
    fn a_start_does_what_its_history_would(pages in vec((0..7u8, any::<bool>()), 40)) {
        let words: Vec<_> = pages.iter().map(|(page, writes)| format!("{page}{}", [":w", ""][usize::from(*writes)])).collect();
        for policy in ["Fifo", "Lifo", "Lru", "MatrixLru", "Mru", "Opt", "Lfu", "Mfu", "WorkingSet(tau: 5)", "Vmin(tau: 5)"] {
            let options = ReplayOptions { steps: true, ..options(&[policy], &[4]) };
            let whole = replay(Trace::from_refs(&words.join(" ")).unwrap(), &options).unwrap();
            let (past, rest) = whole.results[0].steps.as_ref().unwrap().split_at(20);
            let mut table = String::from("page,loaded,last_ref,count,M\n");
            for resident in past[19].memory.as_ref().unwrap().frames.iter().flatten() {
                let uses = || (1..).zip(past).filter(|(_, step)| step.page == resident.page);
                let loaded = uses().filter(|(_, step)| step.fault).last().unwrap().0;
                let (last, count) = (uses().last().unwrap().0, uses().filter(|&(time, _)| time >= loaded).count());
                table += &format!("{},{loaded},{last},{count},{}\n", resident.page, resident.dirty);
            }
            let Ok(start) = StartTable::parse(table.as_bytes(), "m", Some(20)) else {
                prop_assert_eq!(table.lines().count(), 1);
                continue;
            };
            let options = ReplayOptions { start: Some(start), ..options };
            let resumed = replay(Trace::from_refs(&words[20..].join(" ")).unwrap(), &options).unwrap();
            let outcome = |step: &super::Step| (step.fault, step.evicted.clone(), step.written.clone());
            let resumed = resumed.results[0].steps.iter().flatten().map(outcome);
            prop_assert!(resumed.eq(rest.iter().map(outcome)), "{}\n{}", policy, table);
        }
    }
}
