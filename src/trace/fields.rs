//! The words of a line, and the numbers and operations that they spell.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Fetch,
}

const SEPARATOR: u8 = 0xfe;
const OTHER: u8 = 0xff;

/// Each byte's value as a hexadecimal digit, or what else it is.
const CLASSES: [u8; 256] = {
    let mut classes = [OTHER; 256];
    let mut byte = 0;
    while byte < 256 {
        classes[byte] = match byte as u8 {
            digit @ b'0'..=b'9' => digit - b'0',
            letter @ (b'a'..=b'f' | b'A'..=b'F') => (letter | 0x20) - b'a' + 10,
            b' ' | b'\t' | b',' | b';' | b'|' | b'"' | b'\'' | 0x0c | 0x1a => SEPARATOR,
            _ => OTHER,
        };
        byte += 1;
    }
    classes
};

#[inline]
fn is_separator(byte: u8) -> bool {
    CLASSES[usize::from(byte)] == SEPARATOR
}

/// The words between spaces, tabs, commas, semicolons, bars and quotes, up to a `#` on its own.
#[inline]
pub fn words(mut line: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        line = &line[line.iter().position(|&byte| !is_separator(byte))?..];
        let end = line.iter().position(|&byte| is_separator(byte)).unwrap_or(line.len());
        let word;
        (word, line) = line.split_at(end);
        (word != b"#").then_some(word)
    })
}

/// A line's words, if there are just `N`.
#[inline]
pub fn exactly<const N: usize>(line: &[u8]) -> Option<[&[u8]; N]> {
    let (mut words, mut found) = (words(line), [&line[..0]; N]);
    for word in &mut found {
        *word = words.next()?;
    }
    words.next().is_none().then_some(found)
}

/// What follows the `#` or `//` of a comment.
pub fn comment(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    line.strip_prefix(b"#").or_else(|| line.strip_prefix(b"//"))
}

/// Whether a line is a comment, an empty row, a rule or a LIRS marker.
#[inline]
pub fn is_blank(line: &[u8]) -> bool {
    let is_filler = |byte: u8| is_separator(byte) || matches!(byte, b'*' | b'-' | b'=' | b'_');
    line.iter().position(|&byte| !is_filler(byte)).is_none_or(|at| {
        let rest = &line[at..];
        match rest {
            [b'#', rest @ ..] => !is_spreadsheet_error(rest),
            _ => rest.starts_with(b"//") || rest.starts_with(b"```"),
        }
    })
}

/// A cell such as `#N/A` begins as a comment does, but its row is damaged.
fn is_spreadsheet_error(after_hash: &[u8]) -> bool {
    let errors = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"];
    errors.iter().any(|error| after_hash.starts_with(error.as_bytes()))
}

#[inline]
pub fn without_0x(word: &[u8]) -> Option<&[u8]> {
    match word {
        [b'0', b'x' | b'X', digits @ ..] => Some(digits),
        _ => None,
    }
}

#[inline]
pub fn hex(word: &[u8]) -> Option<u64> {
    let digits = without_0x(word).unwrap_or(word);
    let (value, classes) = digits.iter().fold((0, 0), |(value, classes), &byte| {
        let class = CLASSES[usize::from(byte)];
        (value << 4 | u64::from(class), classes | class)
    });
    (classes < 16 && (1..=16).contains(&digits.len())).then_some(value)
}

/// A whole number. A spreadsheet's `12.0` is one too, but `12.000` may be twelve thousand.
#[inline]
pub fn decimal(word: &[u8]) -> Option<u64> {
    let digits = word.strip_suffix(b".0").or_else(|| word.strip_suffix(b".00")).unwrap_or(word);
    digits.first()?;
    digits.iter().try_fold(0u64, |value, &byte| {
        let digit = byte.is_ascii_digit().then(|| byte - b'0')?;
        value.checked_mul(10)?.checked_add(digit.into())
    })
}

/// A decimal number, or a hexadecimal one after `0x`.
#[inline]
pub fn number(word: &[u8]) -> Option<u64> {
    decimal(word).or_else(|| without_0x(word).and(hex(word)))
}

/// Whether a word is a number that cannot be decimal.
pub fn is_surely_hex(word: &[u8]) -> bool {
    hex(word).is_some() && word.iter().any(u8::is_ascii_alphabetic)
}

/// Whether a word is padded with zeros, as addresses are and page numbers seldom are.
pub fn is_padded(word: &[u8]) -> bool {
    word.len() >= 6 && word[0] == b'0' && hex(word).is_some()
}

/// Whether a word is a time in seconds as perf and ftrace print it, such as `134.734836:`.
pub fn is_time_stamp(word: &[u8]) -> bool {
    let is_digits = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
    let time = word.strip_suffix(b":").unwrap_or_default();
    let mut parts = time.split(|&byte| byte == b'.');
    parts.by_ref().take(2).filter(|part| is_digits(part)).count() == 2 && parts.next().is_none()
}

/// An operation, as a letter or spelt out.
#[inline]
pub fn access(word: &[u8]) -> Option<Access> {
    const SPELLINGS: [(&[&str], Access); 3] = [
        (&["read", "load", "rd", "ld", "get"], Access::Read),
        (&["write", "store", "modify", "wr", "st", "rw", "set", "put"], Access::Write),
        (&["fetch", "ifetch", "instr", "instruction", "exec", "execute"], Access::Fetch),
    ];
    const LETTERS: [Option<Access>; 256] = {
        let mut letters = [None; 256];
        (letters[b'r' as usize], letters[b'l' as usize]) = (Some(Access::Read), Some(Access::Read));
        letters[b'w' as usize] = Some(Access::Write);
        letters[b's' as usize] = Some(Access::Write);
        letters[b'm' as usize] = Some(Access::Write);
        letters[b'i' as usize] = Some(Access::Fetch);
        letters
    };
    if let [letter] = word {
        return LETTERS[usize::from(letter | 0x20)];
    }
    let spells = |spelling: &&str| word.eq_ignore_ascii_case(spelling.as_bytes());
    SPELLINGS.iter().find(|(spellings, _)| spellings.iter().any(spells)).map(|&(_, access)| access)
}

/// A name in lower case, with only its letters and digits.
pub fn folded(name: &[u8]) -> String {
    crate::spelling::letters(&String::from_utf8_lossy(name))
}

/// Part of a user's file, short and safe to print.
pub fn excerpt(line: &[u8]) -> String {
    let text = crate::text::tidy(&line[..line.len().min(800)]);
    let mut characters = text.trim().chars().map(|c| match c {
        '\t' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    });
    let start: String = characters.by_ref().take(160).collect();
    if characters.next().is_some() { start + "…" } else { start }
}
