//! Recording with Valgrind's lackey, where the tracer cannot be had. It tells references alone.

use super::{Recording, Request, Run};
use crate::{
    error::{Error, Result},
    trace::{
        Options,
        batch::Batch,
        format::{lackey, recorded::plain::Writer},
        input::Input,
        recognise::recognise,
    },
};
use std::{
    fs::{self, File},
    io::{self, PipeReader, Read, Write},
    os::fd::AsRawFd,
    path::Path,
    process::Command,
    thread,
    time::Duration,
};

pub fn record(valgrind: &Path, request: &Request, scratch: File) -> Result<Run> {
    let cannot_write = |cause: io::Error| Error::writing(request.path, &cause);
    let mut writer = Writer::new(scratch, request.page_size).map_err(cannot_write)?;
    let (pipe, mut far_end) =
        io::pipe().map_err(|cause| Error::system(format!("cannot make a pipe: {cause}")))?;
    let own = fs::canonicalize("/proc/self")
        .map_err(|cause| Error::system(format!("recording needs /proc: {cause}")))?;

    let mut command = Command::new(valgrind);
    command.args(["--tool=lackey", "--trace-mem=yes", "--basic-counts=no"]);
    command.arg("--child-silent-after-fork=yes");
    command.arg(format!("--log-file={}/fd/{}", own.display(), far_end.as_raw_fd()));
    let mut log = Log { pipe, tail: Vec::new(), has_ended: false };
    let read = || {
        let copied = copy(&mut log, &mut writer, request);
        // After a failure the program must not block on a full pipe.
        let _ = io::copy(&mut log, &mut io::sink());
        copied
    };
    let (copied, status) = super::run(command, request, read, move || far_end.write(&[0]))?;
    if writer.references() == 0 && !status.success() {
        return Err(request.never_ran(status));
    }
    copied?;

    // Valgrind writes a closing line if it sees the program end.
    let stops_early = status.success() && !log.tail.windows(2).any(|pair| pair == b"==");
    let warning = "the trace stops where the program handed over to another, as a launcher script \
                   does: record that one directly";
    let recording = Recording {
        references: writer.references(),
        pages: writer.pages(),
        warnings: Vec::from_iter(stops_early.then(|| warning.into())),
        ..Recording::default()
    };
    Ok(Run { recording, status, head: Vec::new(), rest: writer.finish().map_err(cannot_write)? })
}

fn copy(log: &mut Log, writer: &mut Writer<File>, request: &Request) -> Result<()> {
    let options = Options { format: Some(lackey::FORMAT.name.into()), ..Options::default() };
    let input = Input::open(Box::new(log), "valgrind's log")?;
    let mut decoder = recognise(input, &options, request.page_size)?.decoder;
    let (mut batch, mut has_more) = (Batch::default(), true);
    while has_more {
        batch.truncate(0);
        has_more = decoder.decode(&mut batch)?;
        batch.values.iter_mut().for_each(|address| *address /= request.page_size);
        writer.write(&batch).map_err(|cause| Error::writing(request.path, &cause))?;
    }
    Ok(())
}

/// Lackey's text as it comes. A zero byte ends it, since a detached child may keep the pipe open.
struct Log {
    pipe: PipeReader,
    /// The last bytes.
    tail: Vec<u8>,
    has_ended: bool,
}

impl Read for Log {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = if self.has_ended { 0 } else { self.pipe.read(buffer)? };
        let count = memchr::memchr(0, &buffer[..read]).unwrap_or(read);
        self.has_ended |= count < read;
        self.tail.extend_from_slice(&buffer[count.saturating_sub(16)..count]);
        self.tail.drain(..self.tail.len().saturating_sub(16));
        // Lackey writes a line at a time, and waking us for each would slow it severalfold.
        if count < buffer.len().min(16 << 10) {
            thread::sleep(Duration::from_micros(500));
        }
        Ok(count)
    }
}
