//! A folder of results: whose it is, and how its files are replaced without losing any.

use super::view::Remembered;
use crate::{
    error::{Error, Result},
    metrics::SCHEMA,
};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeSet,
    fs,
    io::{self, Read, Write},
    path::{Component, Path, PathBuf},
};
use tempfile::TempPath;

const MANIFEST: &str = "manifest.json";
/// Without a manifest, files of these names are somebody else's.
const MAIN_FILES: [&str; 7] = [
    MANIFEST,
    "result.json",
    "result.csv",
    "config.ron",
    "tuned.ron",
    crate::experiment::tune::SYSCTL_FILE,
    "report.html",
];

/// A file that is yet to be written.
pub struct File {
    /// Relative to the folder.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl File {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: bytes.into() }
    }
}

/// What may differ between two runs of one experiment, and so stays out of result.json.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    schema: u32,
    pub version: String,
    /// The command line, quoted for a shell.
    pub command: String,
    /// Tells this experiment from others.
    identity: String,
    /// What we wrote here, so that a later result leaves nothing stale and removes nothing else.
    files: BTreeSet<String>,
    /// What the command asked to see, for `report` to show again.
    #[serde(default)]
    pub view: Remembered,
}

impl Manifest {
    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&read(&folder.join(MANIFEST), 64 << 20).ok()?).ok()
    }

    fn file(&self) -> File {
        let json = serde_json::to_string_pretty(self).expect("a manifest is only text and numbers");
        File::new(MANIFEST, json + "\n")
    }
}

pub struct Folder {
    path: PathBuf,
    /// `None` for a result that was copied without its own.
    manifest: Option<Manifest>,
    /// Whether it was taken by force from another experiment.
    forced: bool,
}

impl Folder {
    /// Makes sure that results can and may be stored at `path`. What is there stays for now.
    pub fn claim(path: &Path, identity: &str, command: String, force: bool) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| {
            Error::system(format!("cannot create the folder {}: {cause}", path.display()))
        })?;
        let earlier = Manifest::read(path);
        let occupant = match &earlier {
            // A command that failed before it stored anything leaves only its manifest.
            Some(_) if fs::read_dir(path).is_ok_and(|entries| entries.count() == 1) => None,
            Some(earlier) => (earlier.identity != identity).then(|| {
                format!("a different experiment ({})", super::model::printable(&earlier.command))
            }),
            None => MAIN_FILES
                .iter()
                .find(|name| path.join(name).exists())
                .map(|name| format!("a {name} that is not from this experiment")),
        };
        if let (Some(occupant), false) = (&occupant, force) {
            return Err(Error::input(format!(
                "{} holds {occupant}: give --out another folder, or add --force to replace it",
                path.display()
            )));
        }
        let manifest = Manifest {
            schema: SCHEMA,
            version: env!("CARGO_PKG_VERSION").into(),
            command,
            identity: identity.into(),
            files: earlier.map(|earlier| earlier.files).unwrap_or_default(),
            view: Remembered::default(),
        };
        // Writing the manifest proves the folder writable. An occupant keeps its own until the
        // new result is there to replace it.
        let target = path.join(MANIFEST);
        let staged = stage(&target, &manifest.file().bytes)?;
        if occupant.is_none() {
            commit(staged, &target)?;
        }
        Ok(Self { path: path.into(), manifest: Some(manifest), forced: occupant.is_some() })
    }

    /// The folder of a stored result, to add drawings of it to.
    pub fn of_result(path: &Path) -> Self {
        Self { path: path.into(), manifest: Manifest::read(path), forced: false }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn manifest(&self) -> Option<&Manifest> {
        self.manifest.as_ref()
    }

    pub fn remember(&mut self, view: Remembered) {
        self.manifest.iter_mut().for_each(|manifest| manifest.view = view.clone());
    }

    /// Stores `files` in place of all that an earlier result left here.
    pub fn replace(mut self, files: Vec<File>) -> Result<()> {
        let mut stale =
            self.manifest.as_mut().map(|own| std::mem::take(&mut own.files)).unwrap_or_default();
        for file in &files {
            stale.remove(&file.name);
        }
        let path = self.path.clone();
        self.store(files)?;
        // The manifest is a file like any other, so it is not trusted to point outside its folder.
        let inside = |name: &&String| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
                && path.join(name).parent().is_some_and(|parent| is_within(parent, &path))
        };
        for name in stale.iter().filter(inside) {
            let _ = fs::remove_file(path.join(name));
            // These succeed only for folders that are now empty.
            for parent in
                Path::new(name).ancestors().skip(1).filter(|parent| *parent != Path::new(""))
            {
                let _ = fs::remove_dir(path.join(parent));
            }
        }
        Ok(())
    }

    /// Stores `files` beside those of the same experiment.
    pub fn extend(self, files: Vec<File>) -> Result<()> {
        if self.forced { self.replace(files) } else { self.store(files) }
    }

    /// Writes every file before it renames any, so a full disk leaves the earlier result whole.
    fn store(self, mut files: Vec<File>) -> Result<()> {
        if let Some(mut manifest) = self.manifest {
            manifest.files.extend(files.iter().map(|file| file.name.clone()));
            files.push(manifest.file());
        }
        write_together(&self.path, &files)
    }
}

/// A file that the user named, unless it is larger than `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let too_large = || {
        Error::input(format!(
            "{} is larger than the limit of {} MiB for such a file",
            path.display(),
            limit >> 20
        ))
    };
    let file = fs::File::open(path).map_err(|cause| Error::reading(path, &cause))?;
    if file.metadata().is_ok_and(|about| about.len() > limit) {
        return Err(too_large());
    }
    // A pipe or a device does not tell its size.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| Error::reading(path, &cause))?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

fn is_within(path: &Path, folder: &Path) -> bool {
    folder
        .canonicalize()
        .is_ok_and(|folder| path.canonicalize().is_ok_and(|path| path.starts_with(folder)))
}

fn write_together(folder: &Path, files: &[File]) -> Result<()> {
    let mut staged = Vec::new();
    for file in files {
        let target = folder.join(&file.name);
        if let Some(parent) = target.parent() {
            fs::create_dir_all(parent).map_err(|cause| Error::writing(parent, &cause))?;
        }
        staged.push((stage(&target, &file.bytes)?, target));
    }
    staged.into_iter().try_for_each(|(file, target)| commit(file, &target))
}

/// Writes a file whole or not at all.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    commit(stage(path, bytes)?, path)
}

/// Writes `bytes` beside `target`, under a name that is removed unless it is committed.
fn stage(target: &Path, bytes: &[u8]) -> Result<TempPath> {
    let write = || -> io::Result<TempPath> {
        let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty());
        // Opened by us, since tempfile would make it readable by its owner alone.
        let mut file = tempfile::Builder::new()
            .prefix(".thrashlab-")
            .make_in(folder.unwrap_or(Path::new(".")), |path| fs::File::create_new(path))?;
        file.as_file_mut().write_all(bytes)?;
        Ok(file.into_temp_path())
    };
    write().map_err(|cause| Error::writing(target, &cause))
}

fn commit(staged: TempPath, target: &Path) -> Result<()> {
    staged.persist(target).map_err(|failure| Error::writing(target, &failure.error))
}
