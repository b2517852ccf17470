//! The text of `--columns`.

use super::headings::{ADDRESS, DEVICE, OPERATION, PAGE, PROCESS, SIZE};
use crate::trace::fields;

/// How a column's pages, addresses or sizes are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Values {
    Decimal,
    Hexadecimal,
    /// A decimal count of 512 bytes.
    Sectors,
    Names,
}

impl Values {
    /// What follows a column in `--columns` to say so.
    pub fn suffix(self) -> Option<&'static str> {
        match self {
            Self::Decimal => Some(":dec"),
            Self::Hexadecimal => Some(":hex"),
            Self::Sectors => Some(":sectors"),
            Self::Names => None,
        }
    }

    /// A number in this notation. `0x` makes any hexadecimal.
    #[inline]
    pub fn number(self, cell: &[u8]) -> Option<u64> {
        match self {
            Self::Hexadecimal => fields::hex(cell),
            Self::Sectors => fields::number(cell)?.checked_mul(512),
            Self::Decimal | Self::Names => fields::number(cell),
        }
    }
}

/// The columns that a user chose, each a number or a heading.
pub struct Choice<'a> {
    pub page: &'a str,
    pub is_address: bool,
    pub values: Option<Values>,
    pub operation: Option<&'a str>,
    pub process: Option<&'a str>,
    pub size: Option<&'a str>,
    pub size_values: Values,
    /// Several, if it takes a host and a disk to tell a device.
    pub device: Vec<&'a str>,
}

impl<'a> Choice<'a> {
    pub fn parse(text: &'a str) -> Result<Self, String> {
        let wrong = |why: &str| {
            format!(
                "in the columns `{text}`, {why}: write page=COLUMN or address=COLUMN, and perhaps \
                 op=, size=, and pid= or device=. A column is a heading or a number from 1"
            )
        };
        let [mut page, mut operation, mut process, mut size, mut device] = [None; 5];
        let mut is_address = false;
        for part in text.split(',').filter(|part| !part.trim().is_empty()) {
            let (role, column) = part.split_once('=').ok_or_else(|| wrong("an `=` is missing"))?;
            let role = fields::folded(role.as_bytes());
            is_address |= ADDRESS.contains(&&*role);
            let choice = match &*role {
                role if PAGE.contains(&role) || ADDRESS.contains(&role) => &mut page,
                role if OPERATION.contains(&role) => &mut operation,
                role if PROCESS.contains(&role) => &mut process,
                role if SIZE.contains(&role) => &mut size,
                role if DEVICE.contains(&role) => &mut device,
                _ => return Err(wrong(&format!("`{role}` is not known"))),
            };
            if choice.replace(column.trim()).is_some() {
                return Err(wrong(&format!("`{role}` repeats an earlier choice")));
            }
        }
        if process.and(device).is_some() {
            return Err(wrong("pages belong both to a process and to a device"));
        }
        let (page, values) = notation(page.ok_or_else(|| wrong("no page or address is chosen"))?);
        let (size, size_values) = size.map(notation).unzip();
        Ok(Self {
            page,
            is_address: is_address || values == Some(Values::Sectors),
            values,
            operation,
            process,
            size,
            size_values: size_values.flatten().unwrap_or(Values::Decimal),
            device: device.into_iter().flat_map(|device| device.split('+')).collect(),
        })
    }

    pub fn columns(&self) -> impl Iterator<Item = &'a str> {
        let single = [Some(self.page), self.operation, self.process, self.size];
        single.into_iter().flatten().chain(self.device.iter().copied())
    }
}

fn notation(column: &str) -> (&str, Option<Values>) {
    match column.rsplit_once(':') {
        Some((column, "hex")) => (column, Some(Values::Hexadecimal)),
        Some((column, "dec")) => (column, Some(Values::Decimal)),
        Some((column, "sectors")) => (column, Some(Values::Sectors)),
        _ => (column, None),
    }
}
