//! The trace formats, a file each, and the one list of them.

mod address;
mod arc;
mod champsim;
mod csc369;
pub mod csv;
mod din;
mod drcachesim;
mod ftrace;
mod hex;
mod keys;
pub mod lackey;
mod lcs;
mod memsim;
mod msr;
mod oracle_general;
mod pages;
mod perf_mem;
mod perf_script;
mod pid_page;
mod pin;
mod radix;
pub mod recorded;
pub mod refs;
mod spc;
mod xdin;

use super::{fields, parser::Format};
use crate::{
    error::{Error, Result},
    spelling,
};

/// Where two formats read a file equally well, the earlier is taken.
pub const FORMATS: &[&Format] = &[
    &recorded::FORMAT,
    &lcs::FORMAT,
    &champsim::FORMAT,
    &oracle_general::FORMAT,
    &keys::U32_LE,
    &keys::U32_BE,
    &keys::U64_LE,
    &keys::U64_BE,
    &perf_mem::FORMAT,
    &csv::FORMAT,
    &xdin::FORMAT,
    &address::FORMAT,
    &lackey::FORMAT,
    &csc369::FORMAT,
    &memsim::FORMAT,
    &pin::FORMAT,
    &din::FORMAT,
    &drcachesim::FORMAT,
    &ftrace::FORMAT,
    &perf_script::FORMAT,
    &msr::FORMAT,
    &spc::FORMAT,
    &arc::FORMAT,
    &pages::FORMAT,
    &hex::FORMAT,
    &pid_page::FORMAT,
    &refs::FORMAT,
];

/// The names that `--format` takes, for help text.
pub fn names() -> String {
    FORMATS.iter().map(|format| format.name).collect::<Vec<_>>().join(", ")
}

/// The format that a user names, in any letter case and punctuation.
pub fn named(name: &str) -> Result<&'static Format> {
    let wanted = fields::folded(name.as_bytes());
    let is_it = |format: &&Format| {
        fields::folded(format.name.as_bytes()) == wanted || format.aliases.contains(&&*wanted)
    };
    FORMATS.iter().copied().find(is_it).ok_or_else(|| {
        let nearest = spelling::nearest(name, FORMATS.iter().map(|format| format.name));
        let hint = nearest.map(|near| format!(" Did you mean {near}?")).unwrap_or_default();
        let entry = |format: &&Format| format!("\n  {:16}{}", format.name, format.shape);
        let all: String = FORMATS.iter().map(entry).collect();
        Error::input(format!("`{name}` is not a trace format.{hint} The formats are:{all}"))
    })
}
