//! Whether numbers that a format takes as hexadecimal addresses show themselves to be such.

use crate::trace::{
    batch::Batch,
    fields,
    parser::{Fit, Sample},
};

/// The fit of a hexadecimal format whose lines would also do as page numbers: addresses that show
/// no sign of being such and all fall in the first page are more likely pages.
pub fn fit_as_addresses(lines: &[&[u8]], records: &Batch, sample: &Sample) -> Fit {
    let is_sign = |word| fields::without_0x(word).is_some() || fields::is_padded(word);
    let has_sign = lines.iter().any(|line| fields::words(line).any(is_sign));
    let has_second_page = records.values.iter().any(|&address| address >= sample.page_size);
    if has_sign || has_second_page { Fit::Sure } else { Fit::Doubtful }
}

/// Whether any number has `0x` or a letter.
pub fn shows_hex<'a>(lines: impl IntoIterator<Item = &'a [u8]>) -> bool {
    let is_number = |word: &&[u8]| word.iter().any(u8::is_ascii_digit);
    lines.into_iter().flat_map(fields::words).filter(is_number).any(fields::is_surely_hex)
}

/// The warning for addresses that were taken as hexadecimal on no evidence.
pub fn doubts(lines: &[&[u8]], sample: &Sample) -> Vec<String> {
    let doubt = "its addresses are read as hexadecimal, though the first lines have only decimal \
                 digits. If they are decimal, add --addresses, or for page numbers, --addresses \
                 --page-size 1";
    let is_settled = sample.is_chosen
        || shows_hex(lines.iter().copied())
        || lines.iter().any(|line| fields::words(line).any(fields::is_padded));
    Vec::from_iter((!is_settled).then(|| doubt.into()))
}
