//! Regions and groups: each by itself, and against the others that name it.

use super::Findings;
use crate::{
    config::{Backing, Class, Config, Region, Sharing, limits::MAX_CLASSES, nearest},
    units::MemoryAmount,
};

const MAX_REGIONS: u64 = 100;

impl Findings {
    pub(super) fn regions(&mut self, path: &str, class: &Class) {
        let at = |field: &str| format!("{path}.{field}");
        if class.pattern.is_some() {
            let complaint = format!(
                "and {} are both given: keep one, or make the pattern one of the regions",
                at("pattern")
            );
            return self.refuse(&at("regions"), complaint);
        }
        if class.regions.len() as u64 > MAX_REGIONS {
            let complaint =
                format!("has {} regions, and the limit is {MAX_REGIONS}", class.regions.len());
            return self.refuse(&at("regions"), complaint);
        }
        let own = [
            ("writes", class.writes > 0.0),
            ("backing", class.backing != Backing::default()),
            ("trace", class.trace.is_some()),
        ];
        for (field, _) in own.into_iter().filter(|&(_, is_given)| is_given) {
            let complaint = format!("has no effect beside {}: give it to a region", at("regions"));
            self.refuse(&at(field), complaint);
        }
        if class.locked_pages > 0 && class.regions.iter().all(|r| r.sharing != Sharing::Private) {
            let complaint = format!(
                "locks pages of Private regions, and {} has none: add one, or remove locked_pages",
                at("regions")
            );
            self.refuse(&at("locked_pages"), complaint);
        }
        self.weights(&at("regions"), ".weight", class.regions.iter().map(|region| region.weight));
        for (index, region) in class.regions.iter().enumerate() {
            let path = at(&format!("regions.{index}"));
            self.references(&path, region);
            let is_namesake =
                |(at, other): (usize, &Region)| other.name_or(at) == region.name_or(index);
            if let Some(first) = class.regions[..index].iter().enumerate().position(is_namesake) {
                let first = at(&format!("regions.{first}.name"));
                let complaint =
                    format!("is {:?}, as is {first}: rename one", region.name_or(index));
                self.refuse(&format!("{path}.name"), complaint);
            } else if region.name.is_empty() && region.sharing != Sharing::Private {
                let complaint = format!(
                    "is {:?}, and processes share a region by its name: add one, such as name: \"libc\"",
                    region.sharing
                );
                self.refuse(&format!("{path}.sharing"), complaint);
            }
        }
    }

    /// Regions of one name are one object, unless all are private. Each class may use it in its
    /// own way.
    pub(super) fn shared_objects(&mut self, classes: &[Class]) {
        let mut known = indexmap::IndexMap::<&str, Vec<(String, &Region)>>::new();
        for (class, settings) in classes.iter().enumerate() {
            for (index, region) in settings.regions.iter().enumerate() {
                let path = format!("workload.classes.{class}.regions.{index}");
                known.entry(&region.name).or_default().push((path, region));
            }
        }
        known.retain(|name, all| {
            !name.is_empty() && all.iter().any(|(_, region)| region.sharing != Sharing::Private)
        });
        type Describe = fn(&Region) -> Option<String>;
        let aspects: [(&str, Describe); 3] = [
            ("sharing", |region| Some(format!("is {:?}", region.sharing))),
            ("backing", |region| Some(format!("is {:?}", region.backing))),
            ("pattern", |region| Some(format!("has {} pages", region.pattern.pages()?))),
        ];
        for (name, all) in &known {
            for (field, describe) in aspects {
                let mut said =
                    all.iter().filter_map(|(path, region)| Some((path, describe(region)?)));
                if let Some((first, expected)) = said.next()
                    && let Some((path, found)) = said.find(|(_, found)| *found != expected)
                {
                    let complaint = format!(
                        "{found}, but {first}.{field} {expected}, and both are the region {name:?}: \
                         make them agree, or rename one"
                    );
                    self.refuse(&format!("{path}.{field}"), complaint);
                }
            }
        }
    }

    pub(super) fn groups(&mut self, config: &Config) {
        if config.groups.len() as u64 > MAX_CLASSES {
            let complaint =
                format!("has {} groups, and the limit is {MAX_CLASSES}", config.groups.len());
            return self.refuse("groups", complaint);
        }
        let names: Vec<_> = config.groups.iter().map(|group| group.name.as_str()).collect();
        for (index, name) in names.iter().enumerate() {
            let path = format!("groups.{index}.name");
            if name.is_empty() {
                self.refuse(&path, "is empty, and a class joins a group by its name: write one");
            } else if let Some(first) = names[..index].iter().position(|other| other == name) {
                self.refuse(&path, format!("is {name:?}, as is groups.{first}.name: rename one"));
            }
        }
        for (index, class) in config.workload.classes.iter().enumerate() {
            let Some(name) = class.group.as_deref().filter(|name| !names.contains(name)) else {
                continue;
            };
            let complaint = match nearest(name, names.iter().copied()) {
                Some(near) => {
                    format!("is {name:?}, which is not in groups: did you mean {near:?}?")
                }
                None => format!(
                    "is {name:?}, which is not in groups: add (name: {name:?}) to the config's \
                     groups: […], with any limits"
                ),
            };
            self.refuse(&format!("workload.classes.{index}.group"), complaint);
        }
    }

    /// Memory's own settings are sound.
    pub(super) fn group_limits(&mut self, config: &Config) {
        const NAMES: [&str; 3] = ["low", "high", "max"];
        for (index, group) in config.groups.iter().enumerate() {
            let (given, frames) =
                ([group.low, group.high, group.max], group.in_frames(&config.memory));
            let path = |limit: usize| format!("groups.{index}.{}", NAMES[limit]);
            let shown = |limit: usize| match (given[limit], frames[limit].unwrap_or(0)) {
                (Some(MemoryAmount::Frames(_)) | None, frames) => frames.to_string(),
                (Some(amount), frames) => format!("{amount} = {frames} frames"),
            };
            for bound in [1, 2] {
                if frames[bound] == Some(0) {
                    let complaint = format!(
                        "is {}, which leaves the group no frame: raise it, or remove it for no limit",
                        shown(bound)
                    );
                    self.refuse(&path(bound), complaint);
                } else if frames[bound].is_some() && frames[0] > frames[bound] {
                    let complaint = format!(
                        "is {}, which is above {} ({}): lower the one or raise the other",
                        shown(0),
                        path(bound),
                        shown(bound)
                    );
                    self.refuse(&path(0), complaint);
                }
            }
        }
    }
}
