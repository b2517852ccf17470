//! The paging device: requests, the queues that they wait in, and room on swap.

mod device;
mod disk;
mod in_service;
mod request;
mod scheduler;
mod swap;
mod system;
mod write_queue;

pub use device::Device;
pub use in_service::InService;
pub use request::{Block, Header, Operation, Owner, Transfer};
pub use system::{Completion, Io};
pub use write_queue::{Admission, Writer};
