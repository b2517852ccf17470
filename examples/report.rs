//! Two runs side by side, in the terminal and in `results/compared/report.html`.
//!
//!     cargo run --release --example report

use thrashlab::{Error, Report, Simulation};

fn main() -> Result<(), Error> {
    let mut system = Simulation::open("configs/tune-tau.ron")?;
    let free = system.set("load_control", "Off")?.run()?;
    let held = system.set("load_control", "WorkingSet(tau: 200)")?.run()?;
    let report = Report::compare([("free", Report::from(&free)), ("held", Report::from(&held))]);
    print!("{report}");
    report.save("results/compared", &["svg"])
}
