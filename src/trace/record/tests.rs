//! From the tracer's messages to an execution, with no Valgrind.

use super::events::{Event, IS_EXECUTABLE, IS_OF_FILE, IS_SHARED, Session};
use crate::{
    error::Result,
    sim::{self, fixture},
    trace::{
        Options, Reader, Trace,
        execution::{AreaKind, Call, Contents},
        fields::Access::{self, Fetch, Read, Write},
    },
    workload::{Holds, Pattern, Program, TraceCache},
};
use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};

/// Speaks as the tracer does.
struct Script {
    session: Session<Vec<u8>>,
    pid: u64,
}

impl Script {
    fn new(window: Option<u64>) -> Self {
        let mut script = Self { session: Session::new(Vec::new(), 4096, window).unwrap(), pid: 1 };
        script.tell(Event::Started, &[]);
        script
    }

    fn send(&mut self, words: &[u64]) -> &mut Self {
        let words = [&[self.pid << 8], words].concat();
        self.session
            .hear(&words.iter().flat_map(|word| word.to_ne_bytes()).collect::<Vec<_>>())
            .unwrap();
        self
    }

    fn tell(&mut self, event: Event, arguments: &[u64]) -> &mut Self {
        self.send(
            &[&[(arguments.len() as u64) << 16 | (event as u64) << 2 | 3, 0], arguments].concat(),
        )
    }

    fn after(&mut self, instructions: u64, access: Access, page: u64) -> &mut Self {
        self.send(&[page << 16 | instructions << 2 | access as u64])
    }

    fn touch(&mut self, access: Access, page: u64) -> &mut Self {
        self.after(1, access, page)
    }

    fn file(&mut self, inode: u64, pages: u64) -> &mut Self {
        self.tell(
            Event::FileIs,
            &[1, inode, pages * 4096, 0, 1, u64::from_ne_bytes(*b"/lib/a\0\0")],
        )
    }

    fn fork(&mut self, child: u64) -> &mut Self {
        let parent = self.tell(Event::Forking, &[child]).pid;
        self.be(child).tell(Event::Forked, &[parent, child])
    }

    fn be(&mut self, pid: u64) -> &mut Self {
        self.pid = pid;
        self
    }

    fn bytes(self) -> Vec<u8> {
        let ((tables, steps), mut bytes) = (self.session.finish().unwrap(), Vec::new());
        tables.write(&mut bytes).unwrap();
        [bytes, steps].concat()
    }
}

fn reader<'a>(bytes: &'a [u8], options: &Options, page_size: u64) -> Result<Reader<'a>> {
    Reader::new(Box::new(bytes), "t", options, page_size)
}

fn program(bytes: &[u8]) -> Trace {
    reader(bytes, &Options::default(), 4096).unwrap().into_program().unwrap()
}

fn spelt(trace: &Trace) -> String {
    let word =
        |at: &crate::units::Ref| format!("{}{}", at.page(), if at.is_write() { "w" } else { "" });
    trace.refs.iter().map(word).collect::<Vec<_>>().join(" ")
}

fn replayed(bytes: &[u8], page_size: u64) -> String {
    let trace = reader(bytes, &Options::default(), page_size).unwrap().into_trace().unwrap();
    trace.refs.iter().map(|at| trace.label(at.page())).collect::<Vec<_>>().join(" ")
}

#[test]
fn without_a_window_each_instruction_is_a_fetch_from_its_own_process() {
    let mut script = Script::new(None);
    script.tell(Event::Map, &[10, 3, 0, 0]).after(0, Fetch, 10).after(2, Write, 12);
    script.fork(2).after(0, Fetch, 11).after(1, Read, 12).be(1).after(1, Read, 12);
    let bytes = script.bytes();
    let trace = program(&bytes);
    assert_eq!(spelt(&trace), "0 0 1w 2 1 0 1");
    assert_eq!(trace.execution.unwrap().instructions, [1, 1, 0, 1, 0, 1, 0]);

    let data = Options { fetches: false, ..Options::default() };
    let trace = reader(&bytes, &data, 4096).unwrap().into_program().unwrap();
    assert_eq!(
        (&*spelt(&trace), &*trace.execution.unwrap().instructions),
        ("1w 1 1", &[3, 1, 0][..])
    );
}

#[test]
fn a_library_is_split_as_the_loader_splits_it_and_its_pages_are_one_however_they_are_used() {
    let mut script = Script::new(Some(100));
    script.file(7, 9).tell(Event::Transfer, &[0, 2, Read as u64, 0]);
    script.tell(Event::Map, &[100, 8, IS_OF_FILE, 0]);
    script.tell(Event::Map, &[101, 4, IS_OF_FILE | IS_EXECUTABLE, 1]);
    script.touch(Fetch, 101).touch(Read, 105).touch(Write, 105).touch(Write, 107);
    script.tell(Event::Protect, &[105, 1, 0]).touch(Read, 107);
    let bytes = script.bytes();
    assert_eq!(replayed(&bytes, 4096), "a:0 a:1 a:1 a:5 105 107 107");
    assert_eq!(replayed(&bytes, 8192), "a:0 a:0 a:0 a:2 52 53 53");

    let execution = program(&bytes).execution.unwrap();
    let areas =
        execution.areas.iter().map(|a| (a.first_page, a.pages, a.file.unwrap().1, a.is_executable));
    assert_eq!(
        areas.collect::<Vec<_>>(),
        [(0, 9, 0, false), (101, 4, 1, true), (105, 1, 5, false), (106, 2, 6, false)]
    );
    assert_eq!((execution.areas[0].kind, execution.files[0].pages), (AreaKind::Cached, 9));
    assert_eq!(execution.places[4].contents, Contents::CopyOfFile);
    assert_eq!(execution.calls[1], (4, Call::Release(vec![3])));
}

#[test]
fn after_a_fork_the_first_to_write_copies_and_the_last_holder_frees() {
    let mut script = Script::new(Some(100));
    script.tell(Event::Map, &[10, 3, 0, 0]).touch(Write, 10).touch(Write, 11).touch(Read, 12);
    script.fork(2).touch(Read, 11).touch(Write, 10).touch(Write, 12);
    script.be(1).touch(Write, 10).tell(Event::Ended, &[1]).be(2).touch(Write, 11);
    let trace = program(&script.bytes());
    assert_eq!(spelt(&trace), "0w 1w 2 1 3w 4w 0w 1w");
    let execution = trace.execution.unwrap();
    assert_eq!(
        [3, 4].map(|at| execution.places[at].contents),
        [Contents::CopyOf(0), Contents::Zero]
    );
    let calls = [
        (0, Call::Exec),
        (3, Call::Fork),
        (7, Call::Release(vec![0, 2])),
        (7, Call::End(0)),
        (8, Call::Release(vec![3, 1, 4])),
        (8, Call::End(1)),
    ];
    assert_eq!(execution.calls, calls);
}

#[test]
fn shared_memory_outlasts_the_child_that_filled_it() {
    let mut script = Script::new(Some(100));
    script.tell(Event::Map, &[10, 1, IS_SHARED, 0]).fork(2).touch(Write, 10);
    script.tell(Event::Ended, &[2]).be(1).touch(Read, 10);
    let trace = program(&script.bytes());
    assert_eq!(spelt(&trace), "0w 0");
    assert_eq!(
        trace.execution.unwrap().calls[2..4],
        [(1, Call::End(1)), (2, Call::Release(vec![0]))]
    );
}

fn saved(bytes: &[u8]) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

fn compiled(bytes: &[u8]) -> Program {
    let file = saved(bytes);
    let pattern = Pattern::Trace(file.path().into());
    Program::compile(&pattern, 0.0, &Options::default(), 4096, &TraceCache::default())
        .unwrap()
        .remove(0)
}

#[test]
fn a_process_needs_only_the_private_pages_that_it_holds_at_once() {
    let mut script = Script::new(Some(100));
    for (first, inode) in [(10, 7), (20, 7)] {
        script.tell(Event::Map, &[first, 4, 0, 0]).touch(Write, first).touch(Write, first + 1);
        script.touch(Read, first + 2).touch(Read, first + 3).tell(Event::Unmap, &[first, 4]);
        script.file(inode, 0).tell(Event::Emptied, &[]).file(inode, 3);
        script.tell(Event::Transfer, &[0, 3, Write as u64, 1]).tell(Event::Deleted, &[1, inode]);
    }
    script.file(8, 50).tell(Event::Transfer, &[40, 2, Read as u64, 0]);
    let program = compiled(&script.bytes());
    let regions =
        program.recorded_regions().unwrap().iter().map(|at| (at.holds, at.first_page, at.pages));
    // Two written pages, and the one that stands for all zeroes.
    let expected = [(Holds::Anonymous, 0, 3), (Holds::NewFiles, 3, 3), (Holds::File(2), 6, 50)];
    assert_eq!(regions.collect::<Vec<_>>(), expected);
    assert_eq!(program.page_numbers().unwrap(), [0, 1, 2, 3, 4, 5, 46, 47]);
}

#[test]
fn a_file_that_is_seen_on_two_devices_is_one() {
    let mut script = Script::new(Some(100));
    for (device, name, first) in [(1, b"/lib/a\0\0", 0), (2, b"/old/b\0\0", 1)] {
        script.tell(Event::FileIs, &[device, 7, 3 * 4096, 0, 1, u64::from_ne_bytes(*name)]);
        script.tell(Event::Transfer, &[first, 2, Read as u64, 0]);
    }
    let bytes = script.bytes();
    assert_eq!(replayed(&bytes, 4096), "a:0 a:1 a:1 a:2");
    let file = saved(&bytes);
    let scenario = fixture::scenario(&format!("(pattern: Trace({:?}))", file.path()), &[]);
    let run = sim::run(&scenario).unwrap();
    assert_eq!(run.processes[0].faults, 3);
}

#[test]
fn linux_refuses_a_vast_file_whichever_class_maps_it() {
    let mut script = Script::new(Some(100));
    script.file(7, 1 << 32).tell(Event::Map, &[10, 1, IS_OF_FILE, 0]).touch(Write, 10);
    let file = saved(&script.bytes());
    let classes = format!("(pattern: Trace({:?})), (pattern: Loop(9), length: 9)", file.path());
    let refusal = fixture::try_linux(&classes, &[]).err().unwrap().to_string();
    assert!(refusal.contains("a file has 4294967296"), "{refusal}");
}

#[test]
fn the_digest_covers_times_and_files() {
    let digest = |instructions, inode| {
        let mut script = Script::new(Some(100));
        script.file(inode, 1).tell(Event::Map, &[10, 1, IS_OF_FILE, 0]);
        script.touch(Read, 10).after(instructions, Read, 10);
        compiled(&script.bytes()).digest().unwrap().to_owned()
    };
    assert_eq!(digest(1, 7), digest(1, 7));
    assert!(digest(1, 7) != digest(2, 7) && digest(1, 7) != digest(1, 8));
}

#[test]
fn a_recording_that_is_cut_short_or_changed_is_refused() {
    let mut script = Script::new(None);
    script.tell(Event::Map, &[10, 3, 0, 0]).after(0, Fetch, 10).after(9000, Write, 12);
    let bytes = script.bytes();
    let read = |bytes: &[u8]| reader(bytes, &Options::default(), 4096)?.into_program();
    for at in 24..bytes.len() {
        assert!(read(&bytes[..at]).unwrap_err().to_string().contains("record it again"), "{at}");
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert!(read(&changed).ok().is_none_or(|trace| trace == program(&bytes)), "{at}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn whatever_a_program_does_its_recording_opens_and_frees_all_that_it_took(
        deeds in vec((0..14_u8, 1..4_u64, 0..24_u64, 0..8_u64, 0..24_u64), 0..120),
        page_size in prop_oneof![Just(4096_u64), Just(12288)],
    ) {
        let mut script = Script::new(Some(100));
        script.tell(Event::Map, &[0, 24, 0, 0]).touch(Write, 0);
        for (deed, pid, first, pages, other) in deeds {
            script.be(pid);
            match deed {
                0 => script.file(other % 3, 40).tell(Event::Map, &[first, pages, other % 8, other]),
                1 => script.tell(Event::Unmap, &[first, pages]),
                2 => script.tell(Event::Remap, &[first, pages, first, other % 8]),
                3 if first.abs_diff(other) > 8 => script.tell(Event::Remap, &[first, pages, other, other % 9]),
                4 => script.tell(Event::Protect, &[first, pages, other % 2]),
                5 => script.tell(Event::Drop, &[first, pages]),
                6 => script.fork(pid % 3 + 1),
                7 => script.file(other % 3, 40).tell(Event::Transfer, &[first, pages, other % 2, 0]),
                8 => script.file(other % 3, 0).tell(Event::Emptied, &[]),
                _ => script.touch([Read, Write, Fetch][other as usize % 3], first),
            };
        }
        let bytes = script.bytes();
        let trace = reader(&bytes, &Options::default(), page_size).unwrap().into_program().unwrap();
        let execution = trace.execution.as_ref().unwrap();
        let mut last_use = vec![None; execution.places.len()];
        trace.refs.iter().zip(0..).for_each(|(at, now)| last_use[at.page() as usize] = Some(now));
        for (now, call) in &execution.calls {
            let Call::Release(pages) = call else { continue };
            pages.iter().for_each(|&page| _ = last_use[page as usize].take_if(|used| *used < *now));
        }
        for (place, used) in execution.places.iter().zip(last_use) {
            let area = &execution.areas[place.area as usize];
            prop_assert!(place.offset < area.pages && used.is_some() == (area.kind == AreaKind::Cached));
        }
        prop_assert_eq!(compiled(&bytes).own_length(), Some(trace.refs.len() as u64));
    }
}
