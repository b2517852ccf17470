//! The one way in which a file that a config names is opened, so that a process can be confined.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::OnceLock,
};

type Opener = dyn Fn(&Path) -> io::Result<Box<dyn Read>> + Send + Sync;

static OPENER: OnceLock<Box<Opener>> = OnceLock::new();

pub fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    match OPENER.get() {
        Some(open) => open(path),
        None => Ok(Box::new(File::open(path)?)),
    }
}

/// For the rest of this process's life, files come from `opener` alone.
#[cfg(feature = "lab")]
pub fn confine(opener: Box<Opener>) {
    assert!(OPENER.set(opener).is_ok(), "a process is confined once");
}
