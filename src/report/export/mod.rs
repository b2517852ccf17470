//! A page in each medium. Each exporter escapes text in its own medium's way.

pub mod hdr;
pub mod html;
#[cfg(feature = "images")]
pub mod image;
pub mod latex;
pub mod svg;
pub mod tables;
pub mod terminal;
