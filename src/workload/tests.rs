//! Each pattern makes the references that it promises.

use super::{pattern::Part, *};
use crate::random::{self, Identity};
use std::collections::HashSet;

fn start(pattern: &Pattern, writes: f64, lookahead: Option<Lookahead>) -> (Stream, AddressSpace) {
    let programs =
        Program::compile(pattern, writes, &Default::default(), 4096, &Default::default());
    let random = random::stream(1, Identity::References { slot: 0, generation: 0 });
    programs.unwrap()[0].start(random, u64::MAX, 1, lookahead)
}

/// Page number, whether it is written, and the gap if there is a lookahead.
fn take(
    (stream, space): &mut (Stream, AddressSpace),
    count: usize,
) -> Vec<(u64, bool, Option<u64>)> {
    let next = |_| {
        stream.refill(space);
        let (reference, gap) = (stream.upcoming()[0], stream.gaps().first().copied());
        stream.advance(1);
        (space.number(reference.page()), reference.is_write(), gap)
    };
    (0..count).map(next).collect()
}

fn pages(pattern: &Pattern, count: usize) -> Vec<u64> {
    take(&mut start(pattern, 0.0, None), count).iter().map(|step| step.0).collect()
}

#[track_caller]
fn assert_share<T>(items: &[T], expected: f64, is_counted: impl Fn(&T) -> bool) {
    let share = items.iter().filter(|item| is_counted(item)).count() as f64 / items.len() as f64;
    assert!((share - expected).abs() < 0.01, "{share} is not near {expected}");
}

#[test]
fn loops_and_given_strings_repeat() {
    assert_eq!(pages(&Pattern::Loop { pages: 3 }, 7), [0, 1, 2, 0, 1, 2, 0]);
    assert_eq!(pages(&Pattern::Refs("7 9 7".into()), 700)[696..], [7, 9, 7, 7]);
}

#[test]
fn skewed_patterns_have_their_shares() {
    let hot = pages(&Pattern::HotCold { pages: 100, hot_pages: 10, hot_share: 0.8 }, 50_000);
    assert_share(&hot, 0.8, |&page| page < 10);
    assert_share(&hot, 0.1, |&page| page >= 55);
    // The weights are 1, 1/2, 1/3 and 1/4, which sum to 25/12.
    let zipf = pages(&Pattern::Zipf { pages: 4, exponent: 1.0 }, 50_000);
    assert_share(&zipf, 0.48, |&page| page == 0);
    assert_share(&zipf, 0.12, |&page| page == 3);
    let vast = pages(&Pattern::Zipf { pages: 1 << 40, exponent: 2.0 }, 50_000);
    assert_share(&vast, 6.0 / std::f64::consts::PI.powi(2), |&page| page == 0);
}

#[test]
fn a_mix_gives_each_part_its_weight_and_its_own_pages() {
    let part = |weight, pages| Part { weight, pattern: Pattern::Loop { pages } };
    let mixed = pages(&Pattern::Mix(vec![part(3.0, 5), part(1.0, 2)]), 50_000);
    assert_share(&mixed, 0.75, |&page| page < 5);
    assert!(mixed.iter().filter(|&&page| page >= 5).take(4).eq(&[5, 6, 5, 6]));
}

#[test]
fn phases_change_locality_at_their_mean_length() {
    let all = pages(&Pattern::Phases { pages: 1 << 40, locality: 4, length: 1000 }, 400_000);
    let phases = all.iter().collect::<HashSet<_>>().len() / 4;
    assert!((340..460).contains(&phases), "{phases} phases");
}

#[test]
fn an_lru_stack_has_its_stack_distances() {
    let pattern = Pattern::LruStack { pages: 3, exponent: 1.0, weights: vec![0.5, 0.2, 0.3] };
    let mut stack = Vec::new();
    let depth = |page| {
        let depth = stack.iter().position(|&other| other == page);
        stack.retain(|&other| other != page);
        stack.insert(0, page);
        depth
    };
    let depths: Vec<_> = pages(&pattern, 50_000).into_iter().map(depth).collect();
    assert_share(&depths, 0.5, |&depth| depth == Some(0));
    assert_share(&depths, 0.3, |&depth| depth == Some(2));
}

#[test]
fn the_chance_of_a_write_changes_no_page() {
    let pattern = Pattern::Uniform { pages: 50 };
    let steps = take(&mut start(&pattern, 0.3, None), 50_000);
    assert_share(&steps, 0.3, |step| step.1);
    assert!(steps.iter().map(|step| step.0).eq(pages(&pattern, 50_000)));
    assert!(take(&mut start(&pattern, 1.0, None), 1000).iter().all(|step| step.1));
}

#[test]
fn a_vast_address_space_costs_only_what_is_touched() {
    let mut stream = start(&Pattern::Uniform { pages: 1 << 36 }, 0.0, None);
    assert!(take(&mut stream, 1024).iter().any(|step| step.0 > 1 << 35));
    assert_eq!(stream.1.ids(), 1024);
}

#[test]
fn gaps_are_exact_up_to_the_horizon() {
    let horizon = 30_000;
    for size in [300, 1 << 30] {
        let pattern = Pattern::Phases { pages: size, locality: 20, length: 3000 };
        let mut stream = start(&pattern, 0.5, Some(Lookahead { horizon, notes: 1 << 20 }));
        let steps = take(&mut stream, horizon as usize);
        for (at, (page, _, gap)) in steps.iter().enumerate() {
            let next = steps[at + 1..].iter().position(|step| step.0 == *page);
            assert_eq!(*gap, Some(next.map_or(NO_GAP, |next| next as u64 + 1)));
        }
        assert!(!stream.0.lost_sight());
    }
}

#[test]
fn a_lookahead_that_runs_out_of_notes_says_so() {
    let lookahead = Lookahead { horizon: u64::MAX, notes: 10_000 };
    let mut stream = start(&Pattern::Loop { pages: 50_000 }, 0.0, Some(lookahead));
    assert_eq!(take(&mut stream, 1)[0].2, Some(NO_GAP));
    assert!(stream.0.lost_sight());
}

#[test]
fn a_miss_curve_is_that_of_the_references() {
    let part = |weight, pattern| Part { weight, pattern };
    let stack = |weights| Pattern::LruStack { pages: 200, exponent: 1.5, weights };
    for pattern in [
        Pattern::Uniform { pages: 60 },
        Pattern::Zipf { pages: 900, exponent: 1.2 },
        Pattern::Loop { pages: 50 },
        Pattern::HotCold { pages: 500, hot_pages: 20, hot_share: 0.95 },
        Pattern::Phases { pages: 400, locality: 20, length: 300 },
        stack(Vec::new()),
        stack(vec![1.0; 40]),
        Pattern::Mix(vec![
            part(3.0, Pattern::Loop { pages: 30 }),
            part(1.0, Pattern::Uniform { pages: 99 }),
        ]),
        Pattern::Refs(
            (0..999).map(|at: u32| format!("{} ", at * at % 101 % (at % 50 + 1))).collect(),
        ),
    ] {
        let programs =
            Program::compile(&pattern, 0.0, &Default::default(), 4096, &Default::default());
        let (program, mut last) = (programs.unwrap().remove(0), std::collections::HashMap::new());
        let gap = |(at, page)| last.insert(page, at).map_or(usize::MAX, |before| at - before);
        let gaps: Vec<_> = pages(&pattern, 200_000).into_iter().enumerate().map(gap).collect();
        let mean =
            |of: &dyn Fn(usize) -> usize| gaps.iter().map(|&gap| of(gap) as f64).sum::<f64>() / 2e5;
        for window in [10, 100, 1000] {
            let (size, misses) = (mean(&|gap| gap.min(window)), mean(&|gap| (gap > window).into()));
            let point = program.curve().at(window as f64);
            assert!(
                (point.size / size - 1.0).abs() < 0.15,
                "{pattern:?}: {point:?} against {size}"
            );
            let error = (point.misses - misses).abs();
            assert!(error < 0.25 * misses + 0.003, "{pattern:?}: {point:?} against {misses}");
        }
    }
}
