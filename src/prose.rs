//! Counts and paragraphs as every message writes them.

use unicode_width::UnicodeWidthStr;

/// "2,048".
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// "1 frame", "2,048 frames".
pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(count), if count == 1 { one } else { many })
}

/// Whole lines of up to `width` columns. The first begins with `first`, and the others with `later`.
/// A number stays with its unit, and no control character can end a line early.
pub fn wrapped(text: &str, first: &str, later: &str, width: usize) -> String {
    const UNITS: [&str; 12] =
        ["%", "ns", "µs", "ms", "s", "min", "h", "d", "KiB", "MiB", "GiB", "TiB"];
    let words = text.split(|c: char| c == ' ' || c.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let together = |a: &&str, b: &&str| {
        ["MPL", "mpl", "seed"].contains(a)
            || UNITS.contains(&b.trim_end_matches([',', '.', ')', ';', ':']))
    };
    let (mut lines, mut line) = (String::new(), String::from(first));
    for (index, phrase) in words.chunk_by(together).map(|phrase| phrase.join(" ")).enumerate() {
        if index > 0 && line.width() + 1 + phrase.width() > width {
            lines += &(std::mem::replace(&mut line, later.into()) + "\n");
        } else if index > 0 {
            line.push(' ');
        }
        line += &phrase;
    }
    if line.is_empty() { lines } else { lines + &line + "\n" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_breaks_neither_before_a_unit_nor_where_the_text_does() {
        assert_eq!(
            wrapped("it holds 16 GiB,\nno more", "# ", "# ", 14),
            "# it holds\n# 16 GiB, no\n# more\n"
        );
        assert_eq!(
            [1, 1_002_030].map(|count| counted(count, "run", "runs")),
            ["1 run", "1,002,030 runs"]
        );
    }
}
