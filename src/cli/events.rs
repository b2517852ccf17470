//! The file of `run --events`. It is written as the run goes, so that it shows the way into a run
//! that stalls.

use crate::{
    config::Scenario,
    error::{Error, Result},
    playback::ChromeTrace,
    sim::Event,
};
use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

#[derive(clap::ValueEnum, Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    /// JSON Lines
    #[default]
    Lines,
    /// The same, with the events that rebuild every frame and queue
    Detailed,
    /// Chrome's trace format, for Perfetto
    Chrome,
}

enum Sink<'a> {
    Lines { to: BufWriter<File>, is_detailed: bool },
    Chrome(Box<ChromeTrace<'a, BufWriter<File>>>),
}

pub struct EventFile<'a> {
    path: &'a Path,
    sink: Sink<'a>,
    written: io::Result<()>,
}

impl<'a> EventFile<'a> {
    pub fn create(path: &'a Path, format: Format, scenario: &'a Scenario) -> Result<Self> {
        let sink = File::create(path).map(BufWriter::new).and_then(|to| match format {
            Format::Chrome => Ok(Sink::Chrome(Box::new(ChromeTrace::new(scenario, to)?))),
            _ => Ok(Sink::Lines { to, is_detailed: format == Format::Detailed }),
        });
        Ok(Self {
            path,
            sink: sink.map_err(|cause| Error::writing(path, &cause))?,
            written: Ok(()),
        })
    }

    pub fn follow(&mut self, event: &Event) {
        self.written = match &mut self.sink {
            _ if self.written.is_err() => return,
            Sink::Lines { is_detailed: false, .. } if event.event.is_detail() => return,
            Sink::Lines { to, .. } => serde_json::to_writer(&mut *to, event)
                .map_err(io::Error::from)
                .and_then(|()| to.write_all(b"\n")),
            Sink::Chrome(trace) => trace.follow(event),
        };
    }

    /// `end` is that of the run, unless it failed.
    pub fn finish(self, end: Option<u64>) -> Result<()> {
        let closed = self.written.and_then(|()| match self.sink {
            Sink::Lines { mut to, .. } => to.flush(),
            Sink::Chrome(trace) => trace.finish(end),
        });
        match closed {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::writing(self.path, &cause))
            }
            _ => Ok(()),
        }
    }
}
