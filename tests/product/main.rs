//! The product as its users meet it. One test binary, so that it is linked once.

mod config;
mod experiments;
mod lessons;
mod library;
mod linux;
mod manual;
mod policies;
#[cfg(target_os = "linux")]
mod record;
mod reports;
mod run;
mod server;
mod support;
mod traces;
mod verdict;
