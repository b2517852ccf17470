//! What the targets share.

mod mutator;

pub use mutator::mutate;

use std::{path::Path, time::Instant};
use thrashlab::internals::{
    config::{
        self, Config, Scenario, Source,
        forecast::{Effort, Forecast},
    },
    experiment::Need,
    report::{self, Document, Report, View},
    sim::{self, Hooks},
    workload::{Pattern, TraceCache},
};

/// Whether `text` might name a device, which could be read for ever.
pub fn may_name_a_device(text: &str) -> bool {
    text.contains("dev") || text.contains("proc/")
}

pub fn source(text: &str) -> Option<Source> {
    Source::from_text(text, "fuzz.ron", Path::new("")).ok()
}

/// A config that is accepted reads back from its own text, before and after defaults are derived.
pub fn settle(given: &Source) {
    let reads_back = |config: &Config| {
        let again = source(&config::to_ron(config)).expect("our own RON");
        assert_eq!(&again.config().expect("a config that was accepted"), config);
    };
    let Ok(config) = given.config() else { return };
    reads_back(&config);
    // Files and huge tables are slow, and traces have a target of their own.
    let is_quick = |pattern: &Pattern| match pattern {
        Pattern::Trace(_) => false,
        _ => pattern.pages().is_none_or(|pages| pages < 100_000),
    };
    if config
        .workload
        .classes
        .iter()
        .flat_map(|class| class.all_regions())
        .all(|region| is_quick(&region.pattern))
        && let Ok(scenario) = given.scenario(&TraceCache::default())
    {
        reads_back(scenario.config());
        assert_eq!(Forecast::of(&scenario).groups.len(), config.groups.len());
        simulate(&scenario);
    }
}

/// Runs a small system, cut short to about a millisecond's work. Its result reads back, and prints.
pub fn simulate(scenario: &Scenario) {
    let seconds = Effort::of(scenario).seconds;
    assert!(seconds.is_finite());
    if scenario.mpl() > 200 || Need::of(scenario).size().0 > 16 << 20 {
        return;
    }
    let scenario = scenario.supposing(|config| {
        if let Some(duration) = config.duration.as_mut().filter(|_| seconds > 1e-3) {
            let shorten = |time: u64| (time as f64 * 1e-3 / seconds) as u64;
            config.warmup.0 = shorten(config.warmup.0);
            duration.0 = shorten(duration.0).max(config.warmup.0 + 1);
        }
    });
    // The effort is only a forecast, and a run without a duration cannot be cut short.
    let start = Instant::now();
    let should_stop = || start.elapsed().as_millis() > 100;
    let hooks = Hooks { should_stop: Some(&should_stop), ..Hooks::default() };
    let Ok(result) = sim::run_with(&scenario, hooks) else { return };
    let json = Document::from(result).to_json().expect("a result as JSON");
    let document = Document::from_bytes(json.as_bytes(), "result.json").expect("our own JSON");
    let view = View { brief: true, ..View::default() };
    report::terminal(&Report::new(&[document.into()], &view).expect("a report").page, 100);
}
