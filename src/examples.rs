//! The files of configs/ and workloads/, built into the binary.

/// The path and the content of each.
pub const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// The first sentence of a config's opening comment, if it ends on the first line.
pub fn question(content: &[u8]) -> Option<&str> {
    let comment = str::from_utf8(content).ok()?.lines().next()?.strip_prefix("// ")?;
    let is_end =
        |&(at, _): &(usize, &str)| comment[at + 1..].chars().next().is_none_or(|c| c == ' ');
    Some(&comment[..=comment.match_indices(['?', '.']).find(is_end)?.0])
}
