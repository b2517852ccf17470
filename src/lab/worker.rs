//! A process for each job: starting it, passing on its answer, and ending it.
//!
//! A worker reads its job from a line of standard input, and writes lines of JSON. It ends when
//! that input closes, so none outlives the server.

use super::job::Job;
use crate::{
    error::{Error, Result},
    units::{Duration, Size},
};
use parking_lot::{Condvar, Mutex};
use serde_json::{Value, json};
use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{Shutdown, TcpStream},
    path::{Path, PathBuf},
    process::{self, Child, Command, Stdio},
    sync::mpsc,
    thread, time,
};

/// A page has at most four jobs at once: a run, a curve, a clip and a report.
const MAX_WORKERS: usize = 6;

/// Of each job.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub memory: Size,
}

pub struct Workers {
    program: PathBuf,
    config: Option<PathBuf>,
    limits: Limits,
    busy: Mutex<usize>,
    one_ended: Condvar,
}

enum Ending {
    Finished,
    Unwanted,
}

impl Workers {
    pub fn new(config: Option<PathBuf>, limits: Limits) -> Result<Self> {
        let program = std::env::current_exe()
            .map_err(|cause| Error::system(format!("cannot find thrashlab's own file: {cause}")))?;
        Ok(Self { program, config, limits, busy: Mutex::new(0), one_ended: Condvar::new() })
    }

    pub fn answer(&self, job: &Job, page: &TcpStream) -> io::Result<()> {
        let mut busy = self.busy.lock();
        // Those that this job has made unwanted are about to end.
        let patience = time::Duration::from_secs(5);
        self.one_ended.wait_while_for(&mut busy, |busy| *busy >= MAX_WORKERS, patience);
        if *busy >= MAX_WORKERS {
            drop(busy);
            let why = format!("The lab is at its limit of {MAX_WORKERS} jobs: close another tab.");
            return complain(page, &why);
        }
        *busy += 1;
        drop(busy);
        let outcome = match self.start() {
            Ok(mut worker) => self.attend(&mut worker, job, page),
            Err(cause) => complain(page, &format!("No run could be started: {cause}.")),
        };
        *self.busy.lock() -= 1;
        self.one_ended.notify_one();
        outcome
    }

    fn start(&self) -> io::Result<Child> {
        Command::new(&self.program)
            .args(["lab", "--worker", "--memory-limit", &self.limits.memory.to_string(), "--"])
            .args(&self.config)
            .env("RUST_LOG", "off")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
    }

    /// The page withdraws a job by closing its connection, as a closed tab does.
    fn attend(&self, worker: &mut Child, job: &Job, page: &TcpStream) -> io::Result<()> {
        let pipes = (worker.stdin.take(), worker.stdout.take(), worker.stderr.take());
        let (Some(mut input), Some(output), Some(errors)) = pipes else {
            unreachable!("all are piped")
        };
        let (ended, ending) = mpsc::channel();
        thread::scope(|scope| {
            let relay = scope.spawn(|| {
                let passed = input
                    .write_all(format!("{}\n", json!(job)).as_bytes())
                    .and_then(|()| relay(output, page));
                let _ = ended.send(Ending::Finished);
                passed
            });
            scope.spawn(|| {
                let mut page = page;
                let _ =
                    page.set_read_timeout(None).and_then(|()| io::copy(&mut page, &mut io::sink()));
                let _ = ended.send(Ending::Unwanted);
            });
            let ending = ending.recv_timeout(time::Duration::from_nanos(self.limits.time.0));
            let _ = worker.kill();
            let _ = worker.wait();
            let is_whole = relay.join().is_ok_and(|passed| passed.is_ok_and(|is_whole| is_whole));
            let complaint = match ending {
                _ if is_whole => None,
                Ok(Ending::Unwanted) => None,
                Ok(Ending::Finished) => Some(self.cause_of_death(errors)),
                Err(_) => Some(format!(
                    "This took longer than the lab's limit of {}. Shorten `duration`, or start the \
                     lab with a higher --time-limit.",
                    self.limits.time
                )),
            };
            let told = complaint.map_or(Ok(()), |why| complain(page, &why));
            page.shutdown(Shutdown::Both).and(told)
        })
    }

    fn cause_of_death(&self, errors: impl Read) -> String {
        let words = io::read_to_string(errors.take(2_000)).unwrap_or_default();
        if !words.contains("memory") && !words.contains("alloc") {
            return format!("The run ended without an answer. {}", words.trim());
        }
        format!(
            "This needs more than the lab's limit of {} of memory. Give it fewer frames, pages or \
             processes, or start the lab with a higher --memory-limit.",
            self.limits.memory
        )
    }
}

fn complain(mut page: &TcpStream, why: &str) -> io::Result<()> {
    page.write_all(format!("{}\n", json!({"error": why})).as_bytes())
}

/// Passes on whole lines, up to the empty one that ends an answer. Returns whether that came.
fn relay(from: impl Read, mut to: impl Write) -> io::Result<bool> {
    let (mut from, mut line) = (BufReader::new(from), Vec::new());
    while from.read_until(b'\n', &mut line)? > 1 && line.ends_with(b"\n") {
        to.write_all(&line)?;
        line.clear();
    }
    Ok(line == b"\n")
}

/// The whole of a worker.
pub fn work(config: Option<&Path>, limits: Limits) -> Result<()> {
    limit_memory(limits.memory)?;
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(Error::system)?;
    let job: Job = serde_json::from_str(&line).map_err(Error::system)?;
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1);
    });
    // Nobody is left to tell if this fails.
    let send = |line: &str| _ = writeln!(io::stdout().lock(), "{line}");
    if let Err(error) = job.perform(config, &|part: Value| send(&part.to_string())) {
        send(&json!({"error": super::fence::as_written(&error.to_string())}).to_string());
    }
    send("");
    Ok(())
}

/// It also forbids a core dump, which a failed allocation would otherwise write.
#[cfg(target_os = "linux")]
fn limit_memory(most: Size) -> Result<()> {
    for (resource, most) in [(libc::RLIMIT_DATA, most.0), (libc::RLIMIT_CORE, 0)] {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: both calls are given a valid `rlimit`, and keep no pointer to it.
        let failed = unsafe {
            libc::getrlimit(resource, &mut limit) != 0 || {
                limit.rlim_cur = limit.rlim_cur.min(most as libc::rlim_t);
                libc::setrlimit(resource, &limit) != 0
            }
        };
        if failed {
            return Err(Error::system(format!(
                "cannot set a limit: {}",
                io::Error::last_os_error()
            )));
        }
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn limit_memory(_: Size) -> Result<()> {
    Ok(())
}
