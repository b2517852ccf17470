//! Records a real program under Valgrind.
//!
//! The tool in `tracer/` reports each process's references and mappings. `build` makes it, `traced`
//! runs it, `events` reads what it says, and `memory` works out what each page is. Where the tool
//! cannot be had, `lackey` records references alone.

mod build;
mod events;
mod files;
mod lackey;
mod memory;
mod pages;
mod space;
#[cfg(test)]
mod tests;
mod traced;

use super::request::{Recording, Request};
use crate::error::{Error, Result};
use std::{
    env,
    ffi::{OsStr, OsString},
    fs::File,
    io::{self, Read, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::{Command, ExitStatus},
    thread,
};

/// The size of the pages that the kernel maps, wherever the tracer runs.
const MACHINE_PAGE: u64 = 4096;

/// A program that has ended, and its recording in two parts.
struct Run {
    recording: Recording,
    status: ExitStatus,
    head: Vec<u8>,
    rest: File,
}

/// Runs the command with this process's own standard streams. The trace is written whole or not at
/// all. `warn` is told what the user should know before the program starts.
pub fn record(request: &Request, warn: &dyn Fn(&str)) -> Result<Recording> {
    let cannot_write = |cause: io::Error| Error::writing(request.path, &cause);
    let folder = request.path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    // Without a name, so that an interrupted recording leaves nothing behind.
    let scratch = tempfile::tempfile_in(folder).map_err(cannot_write)?;
    let valgrind = find_program("valgrind".as_ref()).ok_or_else(|| {
        Error::system(
            "recording needs Valgrind, and `valgrind` is not on the PATH: install it, on Debian or \
             Ubuntu with `sudo apt install valgrind gcc pkg-config`",
        )
    })?;
    let tracer = suits_tracer(request).and_then(|()| build::Tracer::get(&valgrind, warn));
    let Run { mut recording, status, head, rest } = match tracer {
        Ok(tracer) => traced::record(&tracer, request, scratch)?,
        Err(why) => {
            let window = if request.window.is_some() { ", takes no --window" } else { "" };
            warn(&format!(
                "{why}. Valgrind's lackey records instead, which is thousands of times slower than \
                 the program{window}, and misses children, system calls and what is shared"
            ));
            lackey::record(&valgrind, request, scratch)?
        }
    };
    if !status.success() && !request.allows_failure {
        recording.warnings.iter().for_each(|warning| warn(warning));
        return Err(Error::system(format!(
            "`{}` failed ({status}), so {} was not written: --allow-failure keeps the trace of a \
             program that fails",
            request.program().display(),
            request.path.display()
        )));
    }
    recording
        .warnings
        .extend((!status.success()).then(|| format!("the program failed ({status})")));
    recording.bytes = publish(&head, rest, folder, request.path).map_err(cannot_write)?;
    Ok(recording)
}

impl Request<'_> {
    fn program(&self) -> &OsStr {
        self.command.first().map_or("".as_ref(), |word| word)
    }

    fn never_ran(&self, status: ExitStatus) -> Error {
        Error::input(format!(
            "valgrind could not run `{}` ({status}), so nothing was recorded: check that the \
             program exists and is executable",
            self.program().display()
        ))
    }
}

/// The file that a shell would run.
fn find_program(name: &OsStr) -> Option<PathBuf> {
    if name.as_encoded_bytes().contains(&b'/') {
        return Some(name.into());
    }
    let is_program = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    env::split_paths(&search_path()).map(|folder| folder.join(name)).find(is_program)
}

fn search_path() -> OsString {
    env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into())
}

fn suits_tracer(request: &Request) -> Result<(), String> {
    let (size, mut head) = (request.page_size, [0; 5]);
    if let Some(program) = find_program(request.program()).filter(|path| path.is_file()) {
        let _ = File::open(program).and_then(|mut file| file.read_exact(&mut head));
    }
    if !cfg!(target_arch = "x86_64") || head == *b"\x7fELF\x01" {
        Err("the tracer runs only x86-64 programs".into())
    } else if !size.is_multiple_of(MACHINE_PAGE) && !MACHINE_PAGE.is_multiple_of(size) {
        Err(format!(
            "the tracer needs a page size that divides {MACHINE_PAGE} or is a multiple of it"
        ))
    } else {
        Ok(())
    }
}

/// Runs the program under `valgrind` while `read` takes its log. `end_log` is called once the
/// program itself has ended, whatever children it leaves.
fn run<T>(
    mut valgrind: Command,
    request: &Request,
    read: impl FnOnce() -> T,
    end_log: impl FnOnce() -> io::Result<usize> + Send,
) -> Result<(T, ExitStatus)> {
    valgrind.args(["--vgdb=no", "--command-line-only=yes", "--"]).args(request.command);
    let mut child = valgrind
        .spawn()
        .map_err(|cause| Error::system(format!("cannot start valgrind: {cause}")))?;
    thread::scope(|scope| {
        let waiter = scope.spawn(move || {
            let status = child.wait();
            // It fails only if the reader has given up.
            let _ = end_log();
            status
        });
        let outcome = read();
        let status = waiter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok((outcome, status.map_err(|cause| Error::system(format!("lost valgrind: {cause}")))?))
    })
}

/// Gives the finished trace its name in one step. Returns its size.
fn publish(head: &[u8], mut rest: File, folder: &Path, path: &Path) -> io::Result<u64> {
    let mut builder = tempfile::Builder::new();
    let mut named = builder.prefix(".thrashlab-").make_in(folder, |path| File::create_new(path))?;
    named.write_all(head)?;
    io::Seek::rewind(&mut rest)?;
    let bytes = head.len() as u64 + io::copy(&mut rest, named.as_file_mut())?;
    named.as_file().sync_all()?;
    named.persist(path)?;
    Ok(bytes)
}
