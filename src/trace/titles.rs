//! Tells the prose and the counts at the top of a file from its records.

use super::fields;

/// Whether a line is prose, rather than a damaged record or references that would be lost.
pub fn is_title(line: &[u8]) -> bool {
    let is_prose = |word: &[u8]| {
        let letters = word.iter().take_while(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
        let stem = &word[..letters.count()];
        stem.len() >= 2 && fields::hex(stem).is_none() && fields::access(word).is_none()
    };
    let is_address = |word: &[u8]| {
        fields::without_0x(word).is_some()
            || fields::is_padded(word)
            || word.len() >= 8 && fields::is_surely_hex(word)
    };
    let words: Vec<_> = fields::words(line).collect();
    let count = |test: &dyn Fn(&[u8]) -> bool| words.iter().filter(|word| test(word)).count();
    let bare =
        |word: &[u8]| is_prose(word.strip_prefix(b"(").or(word.strip_prefix(b"[")).unwrap_or(word));
    let (prose, numbers) = (count(&bare), count(&|word| fields::decimal(word).is_some()));
    let is_record = words.len() == 2
        && count(&|word| fields::access(word).is_some()) == 1
        && words.iter().any(|word| word.iter().any(u8::is_ascii_digit));
    prose > 0 && numbers <= prose + 1 && count(&is_address) == 0 && !is_record
}

/// How much a title is like a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    None,
    /// It holds an address, or has as many words and half of them of the same kind.
    Some,
    /// It is a record with a slip in one word.
    Damaged,
}

pub fn likeness(title: &[u8], record: &[u8]) -> Likeness {
    let is_value = |word: &[u8]| word.iter().any(u8::is_ascii_digit) && fields::hex(word).is_some();
    let is_alike = |(ours, theirs): &(&[u8], &[u8])| {
        is_value(ours) && is_value(theirs)
            || fields::access(ours).and(fields::access(theirs)).is_some()
    };
    let is_misspelt_operation = |word: &[u8]| {
        let is_near = |known: &&str| strsim::damerau_levenshtein(known, &fields::folded(word)) == 1;
        ["read", "write", "load", "store", "fetch", "modify"].iter().any(is_near)
    };
    let width = fields::words(record).count();
    if width < 2 || fields::words(title).count() != width {
        let is_address =
            |word: &[u8]| word.len() >= 4 && is_value(word) && fields::is_surely_hex(word);
        return if fields::words(title).any(is_address) { Likeness::Some } else { Likeness::None };
    }
    let pairs = fields::words(title).zip(fields::words(record));
    match pairs.filter(|pair| !is_alike(pair)).collect::<Vec<_>>()[..] {
        [(word, _)] if width > 2 || is_misspelt_operation(word) => Likeness::Damaged,
        ref others if others.len() * 2 <= width => Likeness::Some,
        _ => Likeness::None,
    }
}

/// The number on a line that holds nothing else.
pub fn lone_number(line: &[u8]) -> Option<u64> {
    fields::exactly(line).and_then(|[word]| fields::decimal(word))
}

/// If the first few lines each hold one number, and the rest more, the index of the last such.
/// Courses' files give the frames or the length in this way.
pub fn last_count(lines: &[&[u8]]) -> Option<usize> {
    let filled = || lines.iter().enumerate().filter(|(_, line)| !fields::is_blank(line));
    let counts = filled().take_while(|(_, line)| lone_number(line).is_some()).count();
    let wide = filled().filter(|(_, line)| fields::words(line).count() > 1).count();
    let is_apart = counts <= 3 && wide * 2 > filled().count() - counts;
    filled().take(counts).last().filter(|_| is_apart).map(|(index, _)| index)
}

/// If `lines` hold one word that may be a reference string without its spaces, the advice.
pub fn run_together(lines: &[&[u8]]) -> Option<String> {
    let filled = lines.iter().filter(|line| !fields::is_blank(line));
    let mut words = filled.flat_map(|line| fields::words(line));
    let word = words.next().filter(|word| word.len() >= 4 && words.next().is_none())?;
    let is_made_of = |kind: fn(&u8) -> bool| word.iter().all(|byte| kind(byte) || *byte == b'-');
    let spaced: Vec<u8> = match word.contains(&b'-') {
        true => word.iter().map(|&byte| if byte == b'-' { b' ' } else { byte }).collect(),
        false => word.iter().flat_map(|&byte| [byte, b' ']).collect(),
    };
    (is_made_of(u8::is_ascii_digit) || is_made_of(u8::is_ascii_alphabetic)).then(|| {
        format!(
            "`{}` is one word, so it can only be one page. If it is a string of them, put spaces \
             between: {}",
            fields::excerpt(word),
            fields::excerpt(&spaced)
        )
    })
}
