//! Turns the bytes of a user's file into text. Configs and traces are decoded here and nowhere else.

use crate::error::{Error, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::{borrow::Cow, io::Read};

const UTF_8_MARK: &[u8] = b"\xef\xbb\xbf";

/// A whole file as text, with `\n` for every line end.
pub fn decode(bytes: &[u8], name: &str) -> Result<String> {
    let text = match wide_encoding(bytes, name)? {
        Some(encoding) => match encoding.decode_with_bom_removal(bytes) {
            (text, false) => text,
            (_, true) => {
                return Err(Error::input(format!(
                    "{name} is damaged or cut short as UTF-16 text: save it again, as UTF-8"
                )));
            }
        },
        None => narrow(bytes),
    };
    if text.contains('\0') {
        return Err(Error::input(format!("{name} is not a text file: it holds zero bytes")));
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// A stream that begins with `head`, in an encoding whose ASCII characters are single bytes. Its
/// lines go through [`tidy`] if they hold anything else.
pub fn stream<'a>(head: &[u8], name: &str, bytes: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    Ok(match wide_encoding(head, name)? {
        None => Box::new(bytes),
        wide => Box::new(DecodeReaderBytesBuilder::new().encoding(wide).build(bytes)),
    })
}

/// One line with plain spaces and quotes for typographic ones, and without invisible marks.
pub fn tidy(line: &[u8]) -> String {
    let line = line.strip_prefix(UTF_8_MARK).unwrap_or(line);
    let plain = |c| match c {
        '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{1a}' => None,
        '“' | '”' | '„' | '‘' | '’' => Some('"'),
        '，' | '、' | '；' => Some(','),
        c if c.is_whitespace() && !c.is_ascii() => Some(' '),
        c => Some(c),
    };
    narrow(line).chars().filter_map(plain).collect()
}

/// The first line of `bytes` without its end, and what follows it. `None` if no line ends there.
#[inline]
pub fn first_line(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (line, rest) = bytes.split_at(memchr::memchr2(b'\n', b'\r', bytes)?);
    Some((line, rest.strip_prefix(b"\r\n").unwrap_or(&rest[1..])))
}

/// Whether `head` could begin a text file in any encoding that we know.
pub fn is_text(head: &[u8]) -> bool {
    let is_control = |byte: &u8| matches!(byte, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1f);
    let controls = head.iter().filter(|byte| is_control(byte)).count();
    controls * 20 <= head.len() || !matches!(wide_encoding(head, ""), Ok(None))
}

/// Whether `head` is text beyond doubt. A few random bytes often pass for text in a code page.
pub fn is_plainly_text(head: &[u8]) -> bool {
    let foreign = head.iter().filter(|byte| !byte.is_ascii()).count();
    is_text(head) && foreign * 8 <= head.len()
}

/// Whether [`decode`] has to fall back on the Western code page for any of `bytes`.
pub fn is_code_page(bytes: &[u8]) -> bool {
    std::str::from_utf8(bytes).is_err() && matches!(wide_encoding(bytes, ""), Ok(None))
}

/// Whether text that was decoded as Western was something else. Western words have an accent here
/// and there, while other code pages give whole runs of accents and rare signs.
pub fn is_garbled(text: &str) -> bool {
    let is_western = |c: &char| !WINDOWS_1252.encode(c.encode_utf8(&mut [0; 4])).2;
    let is_punctuation = |c: &char| c.is_whitespace() || "“”„‘’«»–—…€£°µ×·".contains(*c);
    let is_rare = |c: &char| c.is_control() && !c.is_ascii() || "ƒˆ‰†‡‹›˜¤¦¨¬¯¸¶".contains(*c);
    let is_odd = |word: &str| {
        let letters: Vec<char> = word.chars().filter(is_western).collect();
        let runs = || letters.split(char::is_ascii);
        let accents = |run: &[char]| run.iter().filter(|c| !is_punctuation(c)).count();
        let foreign = letters.iter().filter(|c| !c.is_ascii() && !"“”„‘’".contains(**c)).count();
        let has_plain_letter = letters.iter().any(char::is_ascii_alphabetic);
        // Shift JIS begins most characters with a byte that the Western page gives to these.
        let is_lead = |c: char| "ŠŒŽšœžŸ™•‘’“”–—".contains(c);
        let has_leads =
            |&[a, _, b]: &[char; 3]| is_lead(a) && is_lead(b) && ![a, b].iter().all(is_punctuation);
        letters.array_windows().any(has_leads)
            || letters.iter().any(is_rare)
            || runs().any(|run| run.len() >= 4 && accents(run) >= 3)
            || runs().any(|run| accents(run) > 0) && foreign >= 2 && !has_plain_letter
    };
    text.split(' ').any(is_odd)
}

/// UTF-8, or failing that the Western code page, which also covers Latin-1. Text that is mostly
/// UTF-8 stays so, with the code page only for its stray bytes.
fn narrow(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let chunks = || bytes.utf8_chunks();
    let sound = chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii()).count();
    if sound < chunks().map(|chunk| chunk.invalid().len()).sum() {
        return western(bytes);
    }
    chunks()
        .flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())])
        .collect::<String>()
        .into()
}

/// UTF-16, known by its mark or by a zero byte beside nearly every character.
fn wide_encoding(bytes: &[u8], name: &str) -> Result<Option<&'static Encoding>> {
    let (units, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let is_mostly_ascii = |unit: fn([u8; 2]) -> u16| {
        let ascii = units.iter().filter(|&&pair| matches!(unit(pair), 9 | 10 | 13 | 32..127));
        ascii.count() * 4 > units.len() * 3
    };
    let has_nul = units.contains(&[0, 0]);
    match bytes {
        [0xff, 0xfe, 0, 0, 9..127, 0, 0, 0, 9..127, 0, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, 0, 0, 0, ..] => {
            Err(Error::input(format!("{name} is UTF-32 text: save it as UTF-8")))
        }
        _ if has_nul => Ok(None),
        [0xff, 0xfe, ..] => Ok(Some(UTF_16LE)),
        [0xfe, 0xff, ..] => Ok(Some(UTF_16BE)),
        _ if is_mostly_ascii(u16::from_le_bytes) => Ok(Some(UTF_16LE)),
        _ if is_mostly_ascii(u16::from_be_bytes) => Ok(Some(UTF_16BE)),
        _ => Ok(None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let wide = |text: &str, unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(unit).collect()
        };
        for bytes in [
            "a café\nb\n".as_bytes(),
            "\u{feff}a café\r\nb\r\n".as_bytes(),
            b"a caf\xe9\rb\r",
            &wide("\u{feff}a café\r\nb\r\n", u16::to_le_bytes),
            &wide("\u{feff}a café\nb\n", u16::to_be_bytes),
            &wide("a café\nb\n", u16::to_le_bytes),
            &wide("a café\nb\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(bytes, "f").unwrap(), "a café\nb\n", "{bytes:?}");
        }
    }

    #[test]
    fn a_stray_byte_does_not_spoil_the_rest() {
        assert_eq!(decode(b"caf\xc3\xa9 5 \xb5s", "f").unwrap(), "café 5 µs");
    }

    #[test]
    fn what_is_not_text_is_refused() {
        for (bytes, cause) in [
            (&b"\x7fELF\0\0\0\0"[..], "not a text file"),
            (b"\xff\xfea\0b", "cut short"),
            (b"\xff\xfe\0\0a\0\0\0b\0\0\0", "UTF-32"),
        ] {
            assert!(decode(bytes, "f").unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}
