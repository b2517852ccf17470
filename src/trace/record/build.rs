//! Builds the tracer on first use, and keeps it in the user's cache.
//!
//! It links Valgrind's libraries, which are under the GPL, so this binary carries only its source.

use crate::digest;
use std::{
    env,
    fs::{self, DirBuilder, Permissions},
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};
use tempfile::TempDir;

macro_rules! sources {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("tracer/", $name)))),*] };
}
const SOURCES: [(&str, &str); 8] = sources!("tracer.h" "calls.c" "channel.c" "files.c" "instrument.c" "packing.c" "process.c" "window.c");
/// Valgrind's launcher finds a tool by this name.
const PROGRAM: &str = "thrashlab-amd64-linux";
/// A tool has no C library, and stays out of the addresses that programs use.
const FLAGS: &str = "-std=gnu11 -O2 -fno-strict-aliasing -fno-builtin -fno-stack-protector -fno-pie \
    -DVGA_amd64=1 -DVGO_linux=1 -DVGP_amd64_linux=1 -DVGPV_amd64_linux_vanilla=1 \
    -static -no-pie -nodefaultlibs -nostartfiles -s -u _start \
    -Wl,--build-id=none,--wrap=vgPlain_di_notify_mmap,--wrap=vgPlain_am_get_advisory";
const ADVICE: &str = "It needs a C compiler, pkg-config and Valgrind's headers and libraries: on \
    Debian or Ubuntu `sudo apt install gcc pkg-config valgrind`, and on Fedora `sudo dnf install \
    gcc pkgconf valgrind-devel valgrind-tools-devel`";

pub struct Tracer {
    launcher: PathBuf,
    folder: PathBuf,
    /// Holds `folder` where there is no cache.
    _temporary: Option<TempDir>,
}

impl Tracer {
    /// The error says what is missing.
    pub fn get(valgrind: &Path, warn: &dyn Fn(&str)) -> Result<Self, String> {
        let cannot = |why: String| format!("cannot build the tracer ({why}). {ADVICE}");
        let (recipe, launcher) = (Recipe::find().map_err(cannot)?, launcher(valgrind));
        let (home, temporary) = match cache() {
            Ok(home) => (home, None),
            Err(why) => {
                warn(&format!("{why}, so the tracer is built anew each time: set XDG_CACHE_HOME"));
                let folder =
                    private_folder_in(&env::temp_dir()).map_err(|e| cannot(e.to_string()))?;
                (folder.path().into(), Some(folder))
            }
        };
        let folder = home.join(format!("tracer-{}", &recipe.digest()[..16]));
        let tracer = Self { launcher, folder, _temporary: temporary };
        if tracer.try_out().is_err() {
            recipe.build(&home, &tracer.folder).map_err(cannot)?;
            tracer.try_out().map_err(|why| {
                format!("the tracer in {} does not run ({why})", tracer.folder.display())
            })?;
        }
        Ok(tracer)
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.launcher);
        command.env("VALGRIND_LIB", &self.folder).arg("--tool=thrashlab");
        command
    }

    fn try_out(&self) -> Result<(), String> {
        output(self.command().args(["--command-line-only=yes", "--version"])).map(drop)
    }
}

/// Debian's `valgrind` is a script that changes the program's environment, and then runs this.
fn launcher(valgrind: &Path) -> PathBuf {
    let beneath = fs::canonicalize(valgrind).map(|path| path.with_extension("bin"));
    beneath.ok().filter(|path| path.is_file()).unwrap_or_else(|| valgrind.into())
}

/// Our folder of the user's cache. What is in it gets run, so nobody else may be able to write there.
fn cache() -> Result<PathBuf, String> {
    let choices = [
        env::var_os("XDG_CACHE_HOME").map(PathBuf::from),
        env::home_dir().map(|home| home.join(".cache")),
    ];
    let base = choices.into_iter().flatten().find(|path| path.is_absolute());
    let base = base.ok_or("there is no home folder")?;
    let folder = base.join("thrashlab");
    let cannot = |cause: io::Error| format!("cannot write {}: {cause}", folder.display());
    // SAFETY: it has no preconditions, and cannot fail.
    let user = unsafe { libc::geteuid() };
    // Under sudo, HOME may be another's, who must not be left with folders of root's.
    let nearest = base.ancestors().find_map(|path| path.metadata().ok());
    if nearest.is_some_and(|above| above.uid() != user && above.uid() != 0) {
        return Err(format!("{} is another user's", base.display()));
    }
    DirBuilder::new().recursive(true).mode(0o700).create(&folder).map_err(cannot)?;
    let (own, above) = (folder.metadata().map_err(cannot)?, base.metadata().map_err(cannot)?);
    let can_be_replaced = above.mode() & 0o1002 == 0o002;
    if own.uid() != user || own.mode() & 0o022 != 0 || can_be_replaced {
        return Err(format!("others can write to {}", folder.display()));
    }
    tempfile::tempfile_in(&folder).map_err(cannot)?;
    fs::canonicalize(&folder).map_err(cannot)
}

fn private_folder_in(parent: &Path) -> io::Result<TempDir> {
    let permissions = Permissions::from_mode(0o700);
    tempfile::Builder::new().prefix(".thrashlab-").permissions(permissions).tempdir_in(parent)
}

/// How to build against the Valgrind that is installed.
struct Recipe {
    version: String,
    flags: Vec<String>,
}

impl Recipe {
    fn find() -> Result<Self, String> {
        let ask = |what: &[&str]| output(Command::new("pkg-config").args(what).arg("valgrind"));
        let address = ask(&["--variable=valt_load_address"])?;
        let flags =
            format!("{FLAGS} -Wl,-Ttext-segment={address} {}", ask(&["--cflags", "--libs"])?);
        let flags = shlex::split(&flags).ok_or("pkg-config's flags cannot be read")?;
        Ok(Self { version: ask(&["--modversion"])?, flags })
    }

    fn digest(&self) -> String {
        digest::sha256([format!("{SOURCES:?} {} {:?}", self.version, self.flags)])
    }

    /// The program gets its name in one step, since another recording may be building or running it.
    fn build(&self, home: &Path, folder: &Path) -> Result<(), String> {
        let cannot = |cause: io::Error| format!("cannot write {}: {cause}", home.display());
        let bench = private_folder_in(home).map_err(cannot)?;
        for (name, text) in SOURCES {
            fs::write(bench.path().join(name), text).map_err(cannot)?;
        }
        let units = SOURCES.iter().map(|(name, _)| name).filter(|name| name.ends_with(".c"));
        let mut compiler = Command::new("cc");
        // Without a PATH, GCC cannot find its own parts.
        compiler.env("PATH", super::search_path());
        output(compiler.current_dir(&bench).args(units).args(["-o", PROGRAM]).args(&self.flags))?;
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(cannot)?;
        fs::rename(bench.path().join(PROGRAM), folder.join(PROGRAM)).map_err(cannot)
    }
}

/// What a command prints, or the line that best says why it failed.
fn output(command: &mut Command) -> Result<String, String> {
    let name = command.get_program().display().to_string();
    let output = command.stdin(Stdio::null()).output().map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => format!("`{name}` is not on the PATH"),
        _ => format!("cannot run `{name}`: {cause}"),
    })?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).trim().into());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let is_cause =
        |line: &&str| ["error", "cannot find", "undefined"].iter().any(|w| line.contains(w));
    let line = said.lines().find(is_cause).or(said.lines().next());
    Err(format!("`{name}` failed: {}", line.map_or(output.status.to_string(), String::from)))
}
