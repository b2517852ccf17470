//! Reference streams: what each process touches, and in what order.
//!
//! A [`Pattern`] is what a user writes. It is compiled once into a [`Program`], from which each
//! process gets a [`Stream`] of its own.

mod address_space;
mod cache;
mod curve;
mod future;
mod generator;
mod layout;
mod pattern;
mod program;
mod sampler;
mod source;
mod stream;
#[cfg(test)]
mod tests;

pub use address_space::AddressSpace;
pub use cache::TraceCache;
pub use curve::{MissCurve, Point, STRETCHES};
pub use future::{Lookahead, NO_GAP};
pub use layout::{Holds, RecordedRegion};
pub use pattern::Pattern;
pub use program::{Placed, Program};
pub use sampler::{Heeds, Sampler};
pub use stream::Stream;

/// What memory keeps of a process's references: its pages, and under `mode: Fast` its sampler.
pub type Pages = (AddressSpace, Option<Box<Sampler>>);
