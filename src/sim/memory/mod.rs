//! Memory: objects and their pages, frames, reverse maps and groups.
//!
//! The first modules are its tables, each with its own rules and tests. `state` puts them together
//! as [`Memory`], and each of the rest is one thing that is done to it.

mod arrivals;
mod charges;
mod flusher;
mod frame_queue;
mod frames;
mod object;
mod reverse_map;

mod state;

mod access;
mod allocate;
#[cfg(test)]
mod audit;
mod events;
mod evict;
mod fault;
mod lifecycle;
mod paging;
mod prefetch;
mod quiet;
mod report;
mod share;
mod wait;
mod writeback;

pub use access::Access;
pub use allocate::Service;
#[cfg(test)]
pub use audit::Name;
pub use state::{Cx, Memory, Notice};
