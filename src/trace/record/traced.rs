//! Runs a program under the tracer, and listens to it.

use super::{MACHINE_PAGE, Recording, Request, Run, build::Tracer, events::Session};
use crate::{
    error::{Error, Result},
    trace::{merged::Merged, page_table::MAX_PAGES},
};
use indexmap::IndexSet;
use std::{
    fs::File,
    io,
    os::{
        fd::AsRawFd,
        unix::{net::UnixDatagram, process::CommandExt},
    },
    process::Command,
};

/// The tracer's longest message.
const MESSAGE: usize = 64 << 10;
const MAX_COMPLAINTS: usize = 5;

pub fn record(tracer: &Tracer, request: &Request, scratch: File) -> Result<Run> {
    let cannot_write = |cause: io::Error| Error::writing(request.path, &cause);
    let page_size = request.page_size.min(MACHINE_PAGE);
    let mut session = Session::new(scratch, page_size, request.window).map_err(cannot_write)?;
    let (socket, far_end) = UnixDatagram::pair()
        .map_err(|cause| Error::system(format!("cannot make a socket: {cause}")))?;

    let mut command = command(tracer, &far_end);
    command.arg(format!("--page-shift={}", page_size.ilog2()));
    command.args(request.window.map(|window| format!("--window={window}")));
    let mut complaints = IndexSet::new();
    let listen = || listen(socket, &mut session, &mut complaints, request);
    let (heard, status) = super::run(command, request, listen, || far_end.send(&[0]))?;
    heard?;
    if !session.has_begun() {
        let said: String = complaints.iter().map(|line| format!(". {line}")).collect();
        return Err(Error::input(format!("{}{said}", request.never_ran(status))));
    }

    let mut warnings = session.warnings();
    warnings.extend(complaints);
    let (tables, rest) = session.finish().map_err(cannot_write)?;
    let mut head = Vec::new();
    tables.write(&mut head).map_err(cannot_write)?;
    let merged = Merged::new(&tables, request.page_size / page_size);
    let (references, pages) = (tables.references, merged.count());
    let demand = Some(merged.demand(0..pages as u64));
    Ok(Run {
        recording: Recording { references, pages, bytes: 0, demand, warnings },
        status,
        head,
        rest,
    })
}

fn command(tracer: &Tracer, log: &UnixDatagram) -> Command {
    let (mut command, log) = (tracer.command(), log.as_raw_fd());
    command.args(["--quiet", "--trace-children=yes", "--fair-sched=try", "--max-threads=1024"]);
    command.arg("--sigill-diagnostics=yes").arg(format!("--log-fd={log}"));
    let mut stack = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: it writes only to `stack`.
    unsafe { libc::getrlimit(libc::RLIMIT_STACK, &mut stack) };
    // Left to itself, Valgrind gives no more than 16 MiB.
    if stack.rlim_cur > 16 << 20 {
        command.arg(format!("--main-stacksize={}", stack.rlim_cur.min(1 << 30)));
    }
    // SAFETY: between fork and exec this makes one system call, on a descriptor that is open.
    unsafe {
        command.pre_exec(move || match libc::fcntl(log, libc::F_SETFD, 0) {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        })
    };
    command
}

/// Until a lone zero byte. The socket is then closed, and processes that are left run on unheard.
fn listen(
    socket: UnixDatagram,
    session: &mut Session<File>,
    complaints: &mut IndexSet<String>,
    request: &Request,
) -> Result<()> {
    let mut buffer = vec![0; MESSAGE];
    loop {
        let message = match socket.recv(&mut buffer) {
            Ok(length) => &buffer[..length],
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Err(cause) => return Err(Error::system(format!("lost the tracer: {cause}"))),
        };
        match message {
            [0] => return Ok(()),
            [0, ..] => session.hear(message).map_err(|e| Error::writing(request.path, &e))?,
            _ => complaints.extend(String::from_utf8_lossy(message).lines().filter_map(complaint)),
        }
        complaints.truncate(MAX_COMPLAINTS);
        if session.pages() > MAX_PAGES {
            return Err(Error::input(format!(
                "the program uses more than the limit of {MAX_PAGES} pages, so nothing was \
                 recorded: give it less to do"
            )));
        }
    }
}

/// A line of Valgrind's log, if it says that the program could not run as it would by itself.
fn complaint(line: &str) -> Option<String> {
    let signs = ["unhandled", "valgrind:", "out of memory", "--max-threads", "overflow"];
    let text = line.trim_start_matches(|c: char| "=-* ".contains(c) || c.is_ascii_digit());
    let is_news = signs.iter().any(|sign| text.to_lowercase().contains(sign));
    is_news.then(|| format!("Valgrind says: {text}"))
}
