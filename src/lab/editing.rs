//! Writes the page's changes into the config's text, and leaves its comments and layout alone.

use crate::config::{self, Config, Source};

/// `text` as it would be with the settings at `paths` as `changed` has them. `read` parses a text.
pub fn rewritten(
    text: &str,
    paths: &[String],
    (changed, config): (&Source, &Config),
    read: impl Fn(&str) -> Option<Source>,
) -> String {
    let rewrite = |text: String, path: &String| {
        let before = read(&text)?;
        // The setting itself, or else the smallest group around it that can be written again.
        let ends = path.match_indices('.').map(|(at, _)| at).chain([path.len()]);
        let replaced = ends.rev().filter_map(|end| {
            let (span, group) = (before.span(&path[..end])?, &path[..end]);
            Some(
                [text.get(..span.start)?, &changed.written(group)?, text.get(span.end..)?].concat(),
            )
        });
        let key = path.split('.').next()?;
        let added = std::iter::once_with(|| {
            let whole = before.span("")?;
            let at = whole.start + text.get(whole)?.find('(')? + 1;
            Some(format!("{}\n    {key}: {},{}", &text[..at], changed.written(key)?, &text[at..]))
        });
        // Memory is given as frames or as a size, and one takes the other away.
        let checked =
            if key == "memory" { &[path.as_str(), "memory.size"][..] } else { &[path.as_str()] };
        let holds =
            |source: Source| checked.iter().all(|at| source.written(at) == changed.written(at));
        replaced.chain(added.flatten()).find(|text| read(text).is_some_and(holds))
    };
    let edited = paths.iter().try_fold(text.to_owned(), rewrite);
    let is_same =
        |text: &String| read(text).is_some_and(|it| it.config().is_ok_and(|it| it == *config));
    edited.filter(is_same).unwrap_or_else(|| super::fence::as_written(&config::to_ron(config)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::path::Path;

    #[test]
    fn only_what_changed_is_written_again() {
        let text = r#"// Why?
(
    workload: (classes: [(name: "a", pattern: Uniform(pages: 9), length: 5)]),
    mpl: 2,  // two
    memory: (size: "1MiB"),
    pager: Watermarks(low: 8),
    disk: (service: Fixed("1ms")),
)"#;
        let read = |text: &str| Source::from_text(text, "a.ron", Path::new(".")).ok();
        for (path, value, old, new) in [
            ("mpl", "3", "mpl: 2", "mpl: 3"),
            ("memory.frames", "64", r#"size: "1MiB""#, "frames: 64, size: None"),
            ("pager.high", "30", "low: 8", "low: 8, high: 30"),
            ("disk.service", "Nvme", r#"Fixed("1ms")"#, "Nvme"),
            ("workload.classes.a.length", "7", "length: 5", "length: 7"),
            ("replacement.policy", "Lru", "\n(", "\n(\n    replacement: (policy: Lru),"),
        ] {
            let mut changed = read(text).unwrap();
            let path = changed.apply(path, value, Path::new("")).unwrap().path;
            let edited = rewritten(text, &[path], (&changed, &changed.config().unwrap()), read);
            assert_eq!(edited, text.replace(old, new));
        }
    }
}
