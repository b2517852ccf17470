//! `thrashlab lab`.

use crate::{
    error::{Error, Result},
    lab::{self, Limits, Server},
    units::{Duration, Size},
};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  thrashlab lab                                 choose among the lessons
  thrashlab lab configs/thrashing.ron
  thrashlab lab mine.ron --port 8080 --no-open  only print the address")]
pub struct Args {
    /// A RON file [default: the lessons]
    config: Option<PathBuf>,
    /// The port on 127.0.0.1, or 0 for any that is free
    #[arg(long, value_name = "N", default_value_t = 0)]
    port: u16,
    /// Do not open a browser
    #[arg(long)]
    no_open: bool,
    /// The longest that one run, curve or playback may take
    #[arg(long, value_name = "TIME", default_value = "60s")]
    time_limit: Duration,
    /// The most memory that it may take
    #[arg(long, value_name = "SIZE", default_value = "2GiB")]
    memory_limit: Size,
    /// Do one job for a server
    #[arg(long, hide = true)]
    worker: bool,
}

pub fn execute(args: Args) -> Result<()> {
    if args.time_limit.0 < Duration::millis(100).0 || args.memory_limit.0 < 64 << 20 {
        return Err(Error::input(
            "no run could start: give --time-limit 100ms or more, and --memory-limit 64MiB or more",
        ));
    }
    let limits = Limits { time: args.time_limit, memory: args.memory_limit };
    if args.worker {
        return lab::work(args.config.as_deref(), limits);
    }
    let server = Server::bind(args.config, args.port, limits)?;
    super::print(&format!("{}\n", server.address()))?;
    super::tell("The lab is at that address until you press Ctrl-C.");
    if !args.no_open {
        let address = server.address();
        // Some openers stay for as long as their browser does.
        std::thread::spawn(move || {
            if open::that(address).is_err() {
                super::tell("No browser could be started: open the address in one.");
            }
        });
    }
    server.serve()
}
