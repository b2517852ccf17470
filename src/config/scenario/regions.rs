//! Each class's regions, laid out in its processes' pages, and the objects that they share.

use crate::{
    config::{Backing, Config, Problem, Region, Sharing},
    ordering::Order,
    workload::{Holds, Placed, Program, RecordedRegion, TraceCache},
};
use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

/// A region of a process.
#[derive(Clone)]
pub struct Mapping {
    /// `None` for the one region of a class with a `pattern`.
    pub name: Option<String>,
    pub class: usize,
    /// Its place among its process's pages. Private regions come first, so that the locked pages,
    /// which are the lowest, are a process's own.
    pub first_page: u64,
    pub pages: u64,
    pub sharing: Sharing,
    pub backing: Backing,
    /// Its index among the scenario's objects, unless it is private.
    pub object: Option<usize>,
    /// If it is a recorded file, what tells that from any other.
    pub file: Option<String>,
    /// Its own references, and their share of the process's.
    pub program: Arc<Program>,
    pub share: f64,
    /// Where its pages are those of given reference strings, their numbers in order.
    numbers: Option<Arc<[u64]>>,
    /// Of an object that is a recorded file, the pages that any recording uses.
    used: Option<u64>,
}

impl Mapping {
    /// The whole of a process.
    fn whole(class: usize, backing: Backing, program: Arc<Program>) -> Self {
        Self {
            name: None,
            class,
            first_page: 0,
            pages: program.pages,
            sharing: Sharing::Private,
            backing,
            object: None,
            file: None,
            program,
            share: 1.0,
            numbers: None,
            used: None,
        }
    }

    /// The most of an object that can come into memory.
    pub fn used_pages(&self) -> u64 {
        self.used.unwrap_or(self.pages)
    }

    /// A region that is written to ends as each process's own copy, if it is copy-on-write.
    pub fn is_copied(&self) -> bool {
        self.sharing == Sharing::CopyOnWrite && self.program.writes
    }

    /// What its user calls the page at `offset`.
    pub fn number(&self, offset: u64) -> u64 {
        self.numbers.as_ref().map_or(offset, |numbers| numbers[offset as usize])
    }

    /// The same for all its pages, unless they are their offsets.
    pub fn numbers(&self) -> Option<Arc<[u64]>> {
        let sorted = |numbers: &[u64]| {
            numbers.iter().copied().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
        };
        self.numbers.clone().or_else(|| {
            self.program.page_numbers().filter(|_| self.program.pages == self.pages).map(sorted)
        })
    }

    fn offsets(&self) -> Option<Arc<[u64]>> {
        let offset = |number: &u64| match &self.numbers {
            Some(all) => all.partition_point(|other| other < number) as u64,
            None => *number,
        };
        Some(self.program.page_numbers()?.iter().map(offset).collect())
    }
}

/// The regions of all classes that have some.
pub struct Regions {
    /// By class, as declared.
    declared: Vec<Vec<Mapping>>,
    /// Each as first declared.
    pub objects: Vec<Mapping>,
    /// By identity: a recorded file's object, and the pages of it that are used.
    files: HashMap<Option<String>, (usize, BTreeSet<u64>)>,
}

impl Regions {
    pub fn new(config: &Config, cache: &TraceCache) -> Result<Self, Vec<Problem>> {
        let (mut declared, mut problems) = (Vec::new(), Vec::new());
        for (class, settings) in config.workload.classes.iter().enumerate() {
            let total: f64 = settings.regions.iter().map(|region| region.weight).sum();
            let mut mappings = Vec::new();
            for (index, region) in settings.regions.iter().enumerate() {
                match compile(region, config, cache) {
                    Err(message) => problems.push(Problem { path: path(class, index), message }),
                    Ok(program) => mappings.push(Mapping {
                        name: Some(region.name_or(index)),
                        sharing: region.sharing,
                        share: region.weight / total,
                        ..Mapping::whole(class, region.backing, Arc::new(program))
                    }),
                }
            }
            declared.push(mappings);
        }
        if !problems.is_empty() {
            return Err(problems);
        }
        let mut regions = Self { declared, objects: Vec::new(), files: HashMap::new() };
        for class in 0..regions.declared.len() {
            for index in 0..regions.declared[class].len() {
                regions.size(class, index).map_err(|problem| vec![problem])?;
            }
        }
        Ok(regions)
    }

    /// Settles the pages of a region, and of all the others that name its object.
    fn size(&mut self, class: usize, index: usize) -> Result<(), Problem> {
        let first = self.declared[class][index].clone();
        let is_alone = self.declared[class].len() == 1 && first.sharing == Sharing::Private;
        if first.object.is_some() || is_alone {
            return Ok(());
        }
        let object = (first.sharing != Sharing::Private).then_some(self.objects.len());
        let all = self.declared.iter_mut().flat_map(|class| class.iter_mut().enumerate());
        let mut users: Vec<_> = all
            .filter(|(_, other)| {
                (&other.name, other.sharing) == (&first.name, first.sharing)
                    && (object.is_some() || other.class == class)
            })
            .collect();
        let given = users.iter().flat_map(|(_, user)| user.program.page_numbers().unwrap_or(&[]));
        let mut numbers: Vec<u64> = given.copied().collect();
        numbers.sort_unstable();
        numbers.dedup();

        let generated = users.iter().find(|(_, user)| user.program.page_numbers().is_none());
        let (pages, numbers) = match generated {
            None => (numbers.len() as u64, Some(Arc::<[u64]>::from(numbers))),
            Some((sized_at, sized)) => {
                let beyond = users.iter().find_map(|(index, user)| {
                    let page = user.program.page_numbers()?.iter().find(|&&n| n >= sized.pages)?;
                    Some((path(user.class, *index), page))
                });
                if let Some((at, page)) = beyond {
                    let message = format!(
                        "{at} uses page {page}, but {} gives that region {} pages, counted from 0: \
                         raise its pages, or rename one of the two",
                        path(sized.class, *sized_at),
                        sized.pages
                    );
                    return Err(Problem { path: at, message });
                }
                (sized.pages, None)
            }
        };
        for (_, user) in &mut users {
            (user.pages, user.numbers, user.object) = (pages, numbers.clone(), object);
        }
        self.objects.extend(object.map(|_| users[0].1.clone()));
        Ok(())
    }

    /// The regions of a class with a `pattern`. A recording knows its own, and its files are the
    /// same objects in every class.
    pub fn of_pattern(
        &mut self,
        class: usize,
        backing: Backing,
        program: &Arc<Program>,
    ) -> Arc<[Mapping]> {
        let (Some(regions), Some((_, execution))) =
            (program.recorded_regions(), program.recording())
        else {
            return [Mapping::whole(class, backing, program.clone())].into();
        };
        let mapping = |region: &RecordedRegion| {
            let &RecordedRegion { holds, first_page, pages, share, ref program } = region;
            let named = |name: &str, backing| Mapping {
                name: Some(name.into()),
                first_page,
                pages,
                share,
                ..Mapping::whole(class, backing, program.clone())
            };
            match holds {
                Holds::Anonymous => named("anonymous", Backing::Anonymous),
                // Like anonymous pages, they start with nothing to read and must be written to leave.
                Holds::NewFiles => named("new files", Backing::Anonymous),
                Holds::File(index) => {
                    let file = &execution.files[index as usize];
                    self.share_file(Mapping {
                        file: Some(file.identity.clone()),
                        ..named(&file.path, Backing::File)
                    })
                }
            }
        };
        regions.iter().map(mapping).collect()
    }

    fn share_file(&mut self, mut mapping: Mapping) -> Mapping {
        let next = (self.objects.len(), BTreeSet::new());
        let (index, used) = self.files.entry(mapping.file.clone()).or_insert(next);
        (mapping.sharing, mapping.object) = (Sharing::Shared, Some(*index));
        if *index == self.objects.len() {
            self.objects.push(mapping.clone());
        }
        used.extend(mapping.program.page_numbers().unwrap_or_default());
        let object = &mut self.objects[*index];
        (object.pages, object.used) = (object.pages.max(mapping.pages), Some(used.len() as u64));
        mapping
    }

    /// A class's references, and its regions in the order of their pages.
    pub fn lay_out(&self, class: usize) -> Result<(Arc<Program>, Arc<[Mapping]>), String> {
        let mut regions = self.declared[class].clone();
        let mut by_page: Vec<_> = regions.iter_mut().collect();
        by_page.order_by_key(|region| region.sharing != Sharing::Private);
        let mut pages = 0;
        for region in by_page {
            region.first_page = pages;
            pages += region.pages;
        }
        let program = match &regions[..] {
            [only] if only.object.is_none() || only.program.page_numbers().is_none() => {
                only.program.clone()
            }
            _ => {
                let place = |region: &Mapping| Placed {
                    program: region.program.clone(),
                    share: region.share,
                    first_page: region.first_page,
                    offsets: region.offsets(),
                };
                Arc::new(Program::interleaved(regions.iter().map(place).collect(), pages)?)
            }
        };
        regions.order_by_key(|region| region.first_page);
        Ok((program, regions.into()))
    }
}

fn path(class: usize, index: usize) -> String {
    format!("workload.classes.{class}.regions.{index}.pattern")
}

fn compile(region: &Region, config: &Config, cache: &TraceCache) -> Result<Program, String> {
    let (options, page_size) =
        (region.trace.clone().unwrap_or_default(), config.memory.page_size.0);
    let programs = Program::compile(&region.pattern, region.writes, &options, page_size, cache)?;
    <[Program; 1]>::try_from(programs).map(|[program]| program).map_err(|all| {
        format!(
            "this trace is split into {} processes, and a region belongs to one: do not split it, \
             or make it a class's pattern",
            all.len()
        )
    })
}
