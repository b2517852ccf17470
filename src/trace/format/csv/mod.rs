//! A table with a reference on each row. Its header or the user says which column holds what.

mod choice;
mod columns;
mod headings;
mod operation;
mod table;
mod unused;

pub use table::FORMAT;
