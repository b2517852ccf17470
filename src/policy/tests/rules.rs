//! Single rules, each on a case made for it.

use super::{
    driver::{Driver, Event, Step, setup},
    spec,
};
use crate::{
    policy::{Custom, Frame, Frames, PageKey, Params, PolicySpec, ReplacementPolicy},
    units::{Duration, Tau},
};

#[test]
fn a_policy_prints_as_it_is_written() {
    for text in [
        "Clock",
        "Clock(load_bit: false)",
        "WorkingSet(tau: 20000)",
        "WsClock(tau: \"20ms\", max_writes: 1)",
        "Lfu(decay: 100)",
        "TwoQ(kout: \"12.5%\")",
    ] {
        assert_eq!(spec(text).to_string(), text);
    }
    assert_eq!(spec("Aging(bits: 8)").to_string(), "Aging");
    PolicySpec::all().iter().for_each(|policy| assert_eq!(spec(&policy.to_string()), *policy));
}

#[test]
fn a_duration_counts_references_of_the_cpus_length() {
    let timed = crate::policy::Setup { reference: Some(Duration::micros(2).into()), ..setup() };
    assert_eq!(timed.references("tau", Tau::Time(Duration::millis(1))), Ok(500));
    assert!(timed.references("tau", Tau::Time(Duration::micros(1))).is_err());
}

#[test]
fn random_takes_each_unlocked_page_equally_often() {
    let mut driver = Driver::named("Random", 4, 1).read(&[0, 1, 2, 3]);
    driver.step(Step::Lock(0, true));
    let mut taken = [0; 4];
    for key in 4..3004 {
        driver.refer(key, false, 1);
        taken[driver.resident().iter().position(|&other| other == key).unwrap()] += 1;
    }
    assert!(
        taken[0] == 0 && taken[1..].iter().all(|count| (900..1100).contains(count)),
        "{taken:?}"
    );
}

#[test]
fn the_spread_narrows_under_frequent_faults_and_widens_under_rare_ones() {
    let spread_after = |hits_between: usize| {
        let string: Vec<u64> = (0..100).flat_map(|page| vec![page; hits_between]).collect();
        let driver = Driver::named("TwoHandedClock(spread: 5, fault_gap: 3)", 10, 1).read(&string);
        let hands = driver.policy.hands();
        let pages = driver.resident();
        pages[hands[1] as usize] - pages[hands[0] as usize]
    };
    assert_eq!([spread_after(3), spread_after(4)], [0, 9]);
}

#[test]
fn ws_clock_ages_a_page_on_its_owners_clock() {
    // Even pages are one process's and odd pages another's. The first eviction stamps them all. At
    // the second the hand is at page 2, whose owner has not run since, and it goes on to page 1.
    let string = [vec![0, 2, 1, 3, 5], vec![5; 20], vec![7]].concat();
    assert_eq!(Driver::named("WsClock(tau: 10)", 4, 2).read(&string).evicted(), [0, 1]);
    assert_eq!(Driver::named("WsClock(tau: 10)", 4, 1).read(&string).evicted(), [0, 2]);
}

#[test]
fn ws_clock_bounds_its_writes_and_takes_the_first_page_written() {
    let mut driver = Driver::named("WsClock(tau: 2, max_writes: 2)", 5, 1);
    for key in [0, 1, 2, 3, 4, 5, 5, 5, 6] {
        driver.refer(key, true, 1);
    }
    assert!(driver.events.ends_with(&[Event::Write(1), Event::Write(2), Event::Evict(1)]));
}

#[test]
fn lirs_and_clock_pro_keep_most_of_a_loop_although_a_pager_keeps_frames_free() {
    for name in ["Lirs", "ClockPro"] {
        let mut driver = Driver::named(name, 100, 1);
        for page in (0..120).cycle().take(2400) {
            driver.refer(page, false, 1);
            if driver.resident().len() > 90 {
                (0..5).for_each(|_| driver.step(Step::Reclaim));
            }
        }
        assert!(driver.faults() < 1200, "{name}: {}", driver.faults());
    }
}

#[test]
fn two_list_activates_a_page_that_two_scans_find_accessed() {
    let mut driver = Driver::named("TwoList", 4, 1).read(&[0, 1, 2, 3, 4]);
    assert_eq!(driver.evicted(), [0]);
    assert_eq!(driver.annotation(1).unwrap(), "I01");
    let mut driver = driver.read(&[1, 5]);
    assert_eq!(driver.evicted(), [0, 2]);
    assert_eq!(driver.annotation(1).unwrap(), "A01");
}

#[test]
fn two_list_activates_a_refault_only_within_the_active_lists_length() {
    let status = |name, page| {
        Driver::named(name, 4, 1).read(&[0, 1, 2, 3, 4, 1, 5, page]).annotation(page).unwrap()
    };
    assert_eq!([status("TwoList", 2), status("TwoList", 0)], ["A10", "I10"]);
    assert_eq!(status("TwoList(refaults: false)", 2), "I10");
}

/// Evicts the first frame that it was ever given, whatever has become of it.
struct Stubborn(Option<Frame>);

impl ReplacementPolicy for Stubborn {
    fn loaded(&mut self, frame: Frame, _: PageKey) {
        self.0.get_or_insert(frame);
    }

    fn used(&mut self, _: Frame) {}

    fn removed(&mut self, _: Frame) {}

    fn victim(&mut self, _: &Frames) -> Option<Frame> {
        self.0
    }
}

#[test]
fn a_custom_policy_cannot_take_a_locked_or_vacant_frame() {
    use crate::policy::{Context, Page, Policy, Slots};
    let mut policy = Custom::new("Stubborn", || Stubborn(None)).build(setup()).unwrap();
    let cx = &mut Context { slots: &mut Slots::default(), capacity: 2, now: 0, clocks: &[] };
    for slot in 0..2 {
        cx.slots.reset(slot);
        policy.load(slot, Page { key: slot.into(), owner: 0 }, cx);
    }
    cx.slots.set_locked(0, true);
    assert_eq!(policy.victim(None, cx), None);
    cx.slots.set_locked(0, false);
    assert_eq!([policy.victim(None, cx), policy.victim(None, cx)], [Some(0), None]);
}

#[test]
fn a_stored_custom_policy_keeps_its_name_and_cannot_be_run() {
    let policy = PolicySpec::Custom(Custom::new("Lru", || Stubborn(None)));
    assert_eq!(Driver::of(&policy, 2, 1).read(&[0, 1, 2, 3]).evicted(), [0, 2]);
    let stored = serde_json::from_str(&serde_json::to_string(&policy).unwrap()).unwrap();
    let PolicySpec::Custom(stored) = stored else { panic!("read back as {stored}") };
    assert!(stored.build(setup()).err().unwrap().contains("\"Lru\" exists only inside"));
}
