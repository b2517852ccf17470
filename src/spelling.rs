//! Matches names as people type them, and finds the one that a misspelling was meant to be.

/// A heading in lower case, with only its letters and digits.
pub fn letters(name: &str) -> String {
    name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

/// A name without its case, `-`, `_` and spaces.
fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !matches!(c, '-' | '_' | ' ')).flat_map(char::to_lowercase)
}

pub fn same(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

pub fn position(name: &str, names: &[&str]) -> Option<usize> {
    names.iter().position(|known| same(name, known))
}

/// The candidate that `name` is a slip for, or a part of. A name that is merely like one is more
/// often another thing altogether, and then the whole list helps more than a guess.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = folded(name).take(100).collect();
    let scored = candidates.into_iter().filter_map(|candidate| {
        let known: String = folded(candidate).collect();
        let edits = strsim::damerau_levenshtein(&name, &known);
        let is_slip = is_slip(&name, &known, edits);
        (is_slip || is_part(&name, candidate)).then_some(((!is_slip, edits), candidate))
    });
    scored.min_by_key(|(score, _)| *score).map(|(_, candidate)| candidate)
}

fn is_slip(name: &str, known: &str, edits: usize) -> bool {
    let letters = |text: &str| text.chars().collect::<std::collections::BTreeSet<_>>();
    match known.len() {
        // Another letter in an acronym makes another acronym.
        ..=3 => edits <= 1 && letters(name) == letters(known),
        4 => {
            edits <= 1
                && (name.chars().next() == known.chars().next() || letters(name) == letters(known))
        }
        5..=7 => edits <= 1,
        _ => edits <= 2 || is_contraction(name, known),
    }
}

/// Whether `name` is `known` with a few letters left out of the middle, as `thruput` is.
fn is_contraction(name: &str, known: &str) -> bool {
    let mut letters = known.chars();
    name.len() * 3 > known.len() * 2
        && name.chars().next() == known.chars().next()
        && name.chars().last() == known.chars().last()
        && name.chars().all(|c| letters.any(|letter| letter == c))
}

/// Whether `name` is how `candidate` begins, or how it goes on from one of its words.
fn is_part(name: &str, candidate: &str) -> bool {
    let starts_word = |&(at, c): &(usize, char)| {
        at == 0 || c.is_uppercase() || candidate[..at].ends_with(['_', '-', '.'])
    };
    let mut rests = candidate.char_indices().filter(starts_word).map(|(at, _)| &candidate[at..]);
    name.len() >= 3 && rests.any(|rest| folded(rest).collect::<String>().starts_with(name))
}

/// `a, b or c`, with `last` before the last.
pub fn series(names: &[&str], last: &str) -> String {
    match names {
        [] => String::new(),
        [only] => (*only).to_owned(),
        [rest @ .., end] => format!("{} {last} {end}", rest.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_slips_and_parts_but_not_strangers() {
        let names = ["frames", "size", "page_size", "Lru", "Lfu", "context_switch"];
        assert_eq!(nearest("frmaes", names), Some("frames"));
        assert_eq!(nearest("Lur", names), Some("Lru"));
        assert_eq!(nearest("PageSise", names), Some("page_size"));
        assert_eq!(nearest("switch", names), Some("context_switch"));
        assert_eq!(nearest("banana", names), None);
        assert_eq!(nearest("", names), None);
    }

    #[test]
    fn another_word_is_no_slip() {
        let names = ["Mru", "Lru", "Opt", "Fifo", "Arc", "swap_pages", "size"];
        for other in ["mfu", "unopt", "swappiness", "slru", "lru_k", "lifo", "car", "swap_size"] {
            assert_eq!(nearest(other, names), None, "{other}");
        }
        for (slip, meant) in
            [("otp", "Opt"), ("lruu", "Lru"), ("fif", "Fifo"), ("swap_pgaes", "swap_pages")]
        {
            assert_eq!(nearest(slip, names), Some(meant));
        }
    }
}
