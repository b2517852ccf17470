//! The data structures that policies are made of.

mod ages;
mod bags;
mod counters;
mod history;
mod lists;
mod queues;
mod ranking;
mod recency;
mod ring;
mod slot_set;
mod use_bits;

pub use ages::Ages;
pub use bags::Bags;
pub use counters::{Counters, Rule};
pub use history::History;
pub use lists::Lists;
pub use queues::Queues;
pub use ranking::Ranking;
pub use recency::Recency;
pub use ring::{Hand, Ring};
pub use slot_set::SlotSet;
pub use use_bits::UseBits;

/// How many locked pages a search passes before it tries elsewhere. Each waiting process locks a
/// page, so without a bound a fault could cost a look at every process.
const PATIENCE: usize = 16;
