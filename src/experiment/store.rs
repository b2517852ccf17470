//! Finished runs on disk, so that an experiment that is stopped loses none.
//!
//! The store is one file that only grows, `runs/IDENTITY.log`, with a line a run:
//! `POINT REP CHECKSUM JSON`. A line that is torn or damaged is passed over, and that run is done
//! again.

use super::{
    identity::digest,
    pool::{Step, Workers},
    replication::Outcome,
};
use crate::error::{Error, Result};
use parking_lot::Mutex;
use std::{
    collections::HashMap,
    fs::{self, File, TryLockError},
    io::{self, BufRead, BufReader, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

pub(super) const FOLDER: &str = "runs";

pub struct Store {
    path: PathBuf,
    /// Where the latest sound line of each earlier run starts.
    offsets: HashMap<(u64, u64), u64>,
    /// Open only while runs are added, since a merge may read more stores than can be open at once.
    writer: Option<Mutex<File>>,
}

impl Store {
    /// The store of the experiment `identity` under `folder`, to be added to.
    pub fn open(folder: &Path, identity: &str) -> Result<Self> {
        let path = path_of(folder, identity);
        let failed = |cause| Error::writing(&path, &cause);
        fs::create_dir_all(folder.join(FOLDER)).map_err(failed)?;
        let mut file =
            File::options().read(true).append(true).create(true).open(&path).map_err(failed)?;
        // Some cluster file systems have no locks. That is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::system(format!(
                "this experiment is already running in {}: wait for it, or stop it first",
                folder.display()
            )));
        }
        let (offsets, is_torn) = index(&file).map_err(failed)?;
        if is_torn {
            file.write_all(b"\n").map_err(failed)?;
        }
        Ok(Self { path, offsets, writer: Some(Mutex::new(file)) })
    }

    /// The same, only to be read.
    pub(super) fn read(folder: &Path, identity: &str) -> Result<Self> {
        let path = path_of(folder, identity);
        let indexed = File::open(&path).and_then(|file| index(&file));
        let (offsets, _) = indexed.map_err(|cause| Error::reading(&path, &cause))?;
        Ok(Self { path, offsets, writer: None })
    }

    /// How many runs it held when it was opened.
    pub fn earlier_runs(&self) -> u64 {
        self.offsets.len() as u64
    }

    pub(super) fn get(&self, point: u64, rep: u64) -> Option<Outcome> {
        let offset = *self.offsets.get(&(point, rep))?;
        let line_at = |mut file: &File| {
            let mut line = Vec::new();
            file.seek(SeekFrom::Start(offset)).ok()?;
            BufReader::new(file).read_until(b'\n', &mut line).ok().map(|_| line)
        };
        let line = match &self.writer {
            Some(file) => line_at(&file.lock()),
            None => line_at(&File::open(&self.path).ok()?),
        };
        serde_json::from_str(sound(&line?)?.1).ok()
    }

    fn put(&self, point: u64, rep: u64, outcome: &Outcome) -> Result<()> {
        let json = serde_json::to_string(outcome).map_err(Error::system)?;
        let line = format!("{point} {rep} {} {json}\n", digest(&(point, rep, &json)));
        let writer =
            self.writer.as_ref().expect("runs are added to a store that was opened for it");
        writer.lock().write_all(line.as_bytes()).map_err(|cause| {
            Error::system(format!(
                "{}. The runs stored so far are kept, and the same command goes on from them",
                Error::writing(&self.path, &cause)
            ))
        })
    }

    /// Removes the stored runs, once the result that they went into is safe. Those of experiments
    /// that the result has replaced go with them.
    pub fn discard(self) {
        drop(self.writer);
        let Some(folder) = self.path.parent() else { return };
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let stem = name.to_str().and_then(|name| name.strip_suffix(".log"));
            if stem.is_some_and(is_digest) {
                let _ = fs::remove_file(entry.path());
            }
        }
        let _ = fs::remove_dir(folder);
    }
}

/// The outcome of a run: from `store` if it finished before, and otherwise from `run`, to be stored.
pub(super) fn recall_or_run(
    store: Option<&Store>,
    (point, rep): (u64, u64),
    workers: Workers,
    run: impl FnOnce() -> Outcome,
) -> Result<Outcome> {
    // A run that failed is tried again: the cause may have been the machine.
    if let Some(outcome @ Outcome::Finished(_)) = store.and_then(|store| store.get(point, rep)) {
        (workers.watcher)(Step::Recalled);
        return Ok(outcome);
    }
    let outcome = run();
    store.map_or(Ok(()), |store| store.put(point, rep, &outcome))?;
    (workers.watcher)(Step::Ran);
    Ok(outcome)
}

fn path_of(folder: &Path, identity: &str) -> PathBuf {
    folder.join(FOLDER).join(format!("{identity}.log"))
}

fn is_digest(text: &str) -> bool {
    text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

type Offsets = HashMap<(u64, u64), u64>;

/// Where each run's line starts, and whether the last line lacks its end.
fn index(file: &File) -> io::Result<(Offsets, bool)> {
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    let (mut offsets, mut offset, mut is_torn) = (HashMap::new(), 0, false);
    while reader.read_until(b'\n', &mut line)? > 0 {
        offsets.extend(sound(&line).map(|(run, _)| (run, offset)));
        offset += line.len() as u64;
        is_torn = !line.ends_with(b"\n");
        line.clear();
    }
    Ok((offsets, is_torn))
}

/// The run and the JSON of a line whose checksum holds.
fn sound(line: &[u8]) -> Option<((u64, u64), &str)> {
    let mut fields = str::from_utf8(line).ok()?.trim_end().splitn(4, ' ');
    let (point, rep) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    let (checksum, json) = (fields.next()?, fields.next()?);
    (checksum == digest(&(point, rep, json))).then_some(((point, rep), json))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn errors(store: &Store) -> Vec<String> {
        let error = |outcome| match outcome {
            Outcome::Failed(error) => error,
            Outcome::Finished(_) => unreachable!(),
        };
        (0..3).filter_map(|rep| store.get(0, rep)).map(error).collect()
    }

    #[test]
    fn a_cut_at_any_byte_loses_only_the_last_run() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Store::open(folder.path(), "id").unwrap();
        let put = |rep, text: &str| open().put(0, rep, &Outcome::Failed(text.into())).unwrap();
        put(0, "first");
        let path = path_of(folder.path(), "id");
        let first = fs::read(&path).unwrap().len();
        put(1, "zwölf");
        let whole = fs::read(&path).unwrap();
        for cut in first..whole.len() - 1 {
            fs::write(&path, &whole[..cut]).unwrap();
            put(2, "third");
            assert_eq!(errors(&open()), ["first", "third"], "cut at {cut}");
        }
        fs::write(&path, String::from_utf8(whole).unwrap().replace("first", "fir5t")).unwrap();
        assert_eq!(errors(&open()), ["zwölf"]);
    }

    #[test]
    fn one_process_adds_to_a_store_at_a_time() {
        let folder = tempfile::tempdir().unwrap();
        let _first = Store::open(folder.path(), "id").unwrap();
        let second = Store::open(folder.path(), "id").err().unwrap();
        assert!(second.to_string().contains("already running"));
    }
}
