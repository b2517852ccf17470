//! The paging device: requests, the queues that they wait in, and room on swap.

mod device;
mod disk;
mod request;
mod scheduler;
mod swap;
mod system;
mod write_queue;

pub use request::{Header, Operation, Owner};
pub use system::Io;
pub use write_queue::{Admission, Writer};
