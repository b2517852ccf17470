//! Everything that a person sees of a result. Reads results only.
//!
//! `pages` turns each kind of result into one `model` of findings, figures and tables, and `export`
//! renders that model for the terminal, HTML, images and table files. `files` says which of those
//! a folder gets, and `folder` writes them.

mod choice;
mod document;
mod export;
mod files;
mod folder;
mod measured;
mod model;
mod pages;
mod sheet;
mod view;

pub use choice::{Choice, Size};
pub use document::Document;
pub use export::{
    tables::TableFormat,
    terminal::{plain, render as terminal},
};
pub use files::{Format, Report, Stored};
pub use folder::{File, Folder, Manifest, write_whole};
pub use measured::{Measured, Selection};
pub use sheet::Sheet;
pub use view::{Condition, View};
#[cfg(feature = "lab")]
pub use {folder::read as read_file, model::Measure};

/// The files of the player, which reports and the lab share. Each script follows those it imports.
pub const PLAYER: [(&str, &str); 9] = [
    ("player.css", include_str!("player/player.css")),
    ("dom.js", include_str!("player/dom.js")),
    ("words.js", include_str!("player/words.js")),
    ("clip.js", include_str!("player/clip.js")),
    ("memory.js", include_str!("player/memory.js")),
    ("lanes.js", include_str!("player/lanes.js")),
    ("strips.js", include_str!("player/strips.js")),
    ("transport.js", include_str!("player/transport.js")),
    ("player.js", include_str!("player/player.js")),
];
