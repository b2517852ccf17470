//! What to take when memory is short, and from whom: the policies' pools, the processes'
//! allowances, the order among groups, and the pagers. Memory carries out what they decide.

mod allowance;
mod group_ages;
mod pager;
mod pool;
mod ranking;

pub use allowance::Allowances;
pub use group_ages::GroupAges;
pub use pager::{FrameCounts, Pager, Reclaimed, Reclaimer};
pub use pool::{Pool, Run};
pub use ranking::Ranking;
