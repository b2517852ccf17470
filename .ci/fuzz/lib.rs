//! What the config targets share.

use std::path::Path;
use thrashlab::internals::{
    config::{
        self, Config, Source,
        forecast::{Effort, Forecast},
    },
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
        assert!(Effort::of(&scenario).seconds.is_finite());
        assert_eq!(Forecast::of(&scenario).groups.len(), config.groups.len());
    }
}
