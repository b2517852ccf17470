//! The classes and their patterns, each by itself.

use super::Findings;
use crate::{
    config::{
        Class, Region, Workload,
        limits::{MAX_CLASSES, MAX_PARTS, MAX_PROCESSES},
    },
    workload::Pattern,
};

const STEEPEST_EXPONENT: f64 = 100.0;
const HEAVIEST_WEIGHT: f64 = 1e18;

impl Findings {
    pub(super) fn workload(&mut self, workload: &Workload) {
        let classes = &workload.classes;
        if classes.len() as u64 > MAX_CLASSES {
            let complaint = format!(
                "has {} classes, and the limit is {MAX_CLASSES}: use count for alike processes",
                classes.len()
            );
            return self.refuse("workload.classes", complaint);
        }
        if classes.iter().all(|class| class.count == 0) {
            let complaint = "has no processes: give a class a count of 1 or more, as in \
                             [(count: 4, pattern: Uniform(pages: 100))]";
            self.refuse("workload.classes", complaint);
        }
        let mut names = Vec::new();
        for (index, class) in classes.iter().enumerate() {
            let path = format!("workload.classes.{index}");
            let name = Some(class.name.clone()).filter(|name| !name.is_empty());
            let name = name.unwrap_or_else(|| Class::default_name(index));
            if let Some(first) = names.iter().position(|known| *known == name) {
                let complaint =
                    format!("is {name:?}, as is workload.classes.{first}.name: rename one");
                self.refuse(&format!("{path}.name"), complaint);
            }
            names.push(name);
            self.class(&path, class);
        }
    }

    fn class(&mut self, path: &str, class: &Class) {
        let at = |field| format!("{path}.{field}");
        self.at_most(&at("count"), class.count, MAX_PROCESSES);
        self.count(&at("length"), class.length, u64::MAX);
        self.delay(&at("start"), class.start);
        if let Some(io) = class.io {
            self.period(&at("io.every"), io.every);
            self.delay(&at("io.wait"), io.wait);
        }
        match (&class.all_regions()[..], class.regions.is_empty()) {
            ([whole], true) => self.references(path, whole),
            (_, true) => {
                self.refuse(
                    path,
                    "needs a pattern, such as pattern: Uniform(pages: 100), or regions",
                );
            }
            (_, false) => self.regions(path, class),
        }
    }

    /// What a class with a pattern has in common with a region.
    pub(super) fn references(&mut self, path: &str, region: &Region) {
        let at = |field| format!("{path}.{field}");
        self.share(&at("writes"), region.writes);
        if region.writes > 0.0 && matches!(region.pattern, Pattern::Refs(_) | Pattern::Trace(_)) {
            let complaint = "has no effect on a Refs or Trace pattern, which marks its own writes: \
                             remove it or set it to 0";
            self.refuse(&at("writes"), complaint);
        }
        if region.trace.is_some() && !matches!(region.pattern, Pattern::Trace(_)) {
            let complaint = "says how to read a file, but the pattern is not a Trace: remove it";
            self.refuse(&at("trace"), complaint);
        }
        match parts(&region.pattern) {
            ..=MAX_PARTS => self.pattern(&at("pattern"), &region.pattern),
            count => {
                self.refuse(
                    &at("pattern"),
                    format!("has {count} parts, and the limit is {MAX_PARTS}"),
                );
            }
        }
    }

    fn pattern(&mut self, path: &str, pattern: &Pattern) {
        let at = |field| format!("{path}.{field}");
        let most = match pattern {
            Pattern::LruStack { .. } => Pattern::MAX_LISTED_PAGES,
            _ => Pattern::MAX_PAGES,
        };
        if !matches!(pattern, Pattern::Mix(_)) {
            self.count(&at("pages"), pattern.pages(), most);
        }
        match *pattern {
            Pattern::Uniform { .. } | Pattern::Loop { .. } | Pattern::Refs(_) => {}
            Pattern::Zipf { exponent, .. } => {
                self.within(&at("exponent"), exponent, 0.0, STEEPEST_EXPONENT);
            }
            Pattern::HotCold { pages, hot_pages, hot_share } => {
                self.share(&at("hot_share"), hot_share);
                self.count(&at("hot_pages"), hot_pages, u64::MAX);
                if hot_pages > pages || (hot_pages == pages && hot_share < 1.0) {
                    let complaint = format!(
                        "is {hot_pages}, which leaves no cold pages among pages ({pages}): lower \
                         hot_pages or raise pages"
                    );
                    self.refuse(&at("hot_pages"), complaint);
                }
            }
            Pattern::Phases { pages, locality, length } => {
                self.count(&at("length"), length, u64::MAX);
                self.count(&at("locality"), locality, Pattern::MAX_LISTED_PAGES);
                if locality > pages {
                    let complaint = format!(
                        "is {locality}, which is more than pages ({pages}): lower locality or \
                         raise pages"
                    );
                    self.refuse(&at("locality"), complaint);
                }
            }
            Pattern::LruStack { pages, exponent, ref weights } => {
                self.within(&at("exponent"), exponent, 0.0, STEEPEST_EXPONENT);
                if weights.len() as u64 > pages {
                    let complaint = format!(
                        "has {} depths, which is more than pages ({pages}): raise pages",
                        weights.len()
                    );
                    self.refuse(&at("weights"), complaint);
                }
                if !weights.is_empty() {
                    self.weights(&at("weights"), "", weights.iter().copied());
                }
            }
            Pattern::Mix(ref parts) => {
                self.weights(path, ".weight", parts.iter().map(|part| part.weight));
                for (index, part) in parts.iter().enumerate() {
                    let path = format!("{path}.{index}.pattern");
                    if let Pattern::Refs(_) | Pattern::Trace(_) = part.pattern {
                        self.refuse(&path, "cannot be part of a Mix: give it a class of its own");
                    } else {
                        self.pattern(&path, &part.pattern);
                    }
                }
                if let Some(pages) = pattern.pages().filter(|&n| n > most && self.is_sound(path)) {
                    self.refuse(path, format!("spans {pages} pages, and the limit is {most}"));
                }
            }
            Pattern::Trace(ref file) => match file.to_str() {
                Some("") => self.refuse(path, "names no file: write Trace(\"FILE\")"),
                Some(_) => {}
                None => self.refuse(path, "is in a folder whose name is not Unicode: rename it"),
            },
        }
    }

    /// `field` follows an item's index in its path.
    pub(super) fn weights(
        &mut self,
        path: &str,
        field: &str,
        weights: impl Iterator<Item = f64> + Clone,
    ) {
        let is_wrong = |(_, weight): &(usize, f64)| !(0.0..=HEAVIEST_WEIGHT).contains(weight);
        if let Some((index, weight)) = weights.clone().enumerate().find(is_wrong) {
            self.within(&format!("{path}.{index}{field}"), weight, 0.0, HEAVIEST_WEIGHT);
        } else if weights.sum::<f64>() < f64::MIN_POSITIVE {
            self.refuse(path, "has nothing to choose from: give an item a weight above 0");
        }
    }
}

fn parts(pattern: &Pattern) -> u64 {
    match pattern {
        Pattern::Mix(all) => all.iter().map(|part| 1 + parts(&part.pattern)).sum(),
        _ => 0,
    }
}
