//! The files that a config from the page may name.

use super::lessons::Lesson;
use crate::{
    error::{Error, Result},
    examples, files,
};
use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Component, Path, PathBuf},
};

/// Where the built-in examples seem to be. Nothing on disk is looked at for them.
const BUILT_IN: &str = "/thrashlab-examples/";

/// Confines this process to the built-in examples. Returns the folder of the lesson `name`.
pub fn around_examples(name: &str) -> PathBuf {
    files::confine(Box::new(|path| {
        let within = |name| tidy(&Path::new(BUILT_IN).join(name)) == tidy(path);
        match examples::FILES.iter().find(|(name, _)| within(name)) {
            Some((_, content)) => Ok(Box::new(*content)),
            None => Err(io::Error::other(
                "a lesson can name only the built-in examples, and this is not one of them. To use a \
                 file of yours, run `thrashlab init`, and open a config with `thrashlab lab CONFIG`",
            )),
        }
    }));
    Path::new(BUILT_IN).join(name).with_file_name("")
}

/// With the examples' paths as they are after `thrashlab init`.
pub fn as_written(text: &str) -> String {
    text.replace(BUILT_IN, "")
}

/// Confines this process to the folder of the opened config, and to the files that the config
/// itself names on disk, since `workload` is often in a folder beside it. Returns the folder.
pub fn around_config(config: &Path, lesson: &Lesson) -> Result<PathBuf> {
    let folder = config.parent().unwrap_or(config).to_owned();
    let root = folder.join(".").canonicalize();
    let root = root.map_err(|cause| Error::reading(config, &cause))?;
    let mut named = named_in(&lesson.text, &folder);
    for workload in named.clone() {
        // A trace is large, and names nothing.
        if fs::metadata(&workload).is_ok_and(|file| file.len() < 1 << 20) {
            let text = Lesson::open(&workload).map(|lesson| lesson.text).unwrap_or_default();
            if text.contains("classes") {
                named.extend(named_in(&text, workload.parent().unwrap_or(&folder)));
            }
        }
    }
    let named = Vec::from_iter(named.iter().filter_map(|file| file.canonicalize().ok()));
    files::confine(Box::new(move |path| open_within(&root, &named, path)));
    Ok(folder)
}

fn open_within(root: &Path, named: &[PathBuf], path: &Path) -> io::Result<Box<dyn Read>> {
    // Links are followed first, as far as the path exists. So one that leads out is refused, and in
    // the same words whether or not anything is there.
    let whole = std::path::absolute(path)?;
    let resolve =
        |part: &Path| Some(part.canonicalize().ok()?.join(whole.strip_prefix(part).ok()?));
    let real = tidy(&whole.ancestors().find_map(resolve).unwrap_or_default());
    if !real.starts_with(root) && !named.contains(&real) {
        return Err(io::Error::other(format!(
            "it is outside the opened config's folder, {}, which is all that the lab may read. Copy \
             it there",
            root.display()
        )));
    }
    // Only a path that resolves whole is opened. And a pipe or a device could block, or never end.
    match whole.canonicalize()? {
        file if file == real && file.is_file() => Ok(Box::new(File::open(file)?)),
        _ => Err(io::Error::other("it is not a plain file")),
    }
}

/// The files that stand in quotes. This needs no parsing, so it holds for a config with mistakes.
fn named_in(text: &str, folder: &Path) -> Vec<PathBuf> {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let pieces = lines.flat_map(|line| line.split(['"', '\'', '“', '”']).skip(1));
    let names = pieces.filter(|piece| piece.len() < 4096);
    let files = names.map(|name| folder.join(name.trim_end_matches('\\').replace("\\\\", "\\")));
    files.filter(|file| file.is_file()).collect()
}

/// Without `.` and `..`.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_default().components() {
        match part {
            Component::ParentDir => _ = tidied.pop(),
            part => tidied.push(part),
        }
    }
    tidied
}
