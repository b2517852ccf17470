//! The working-set window that gets the most work done while faults stay quick.
//!
//!     cargo run --release --example tune

use thrashlab::{Error, Simulation, Tuning};

fn main() -> Result<(), Error> {
    let mut system = Simulation::open("configs/tune-tau.ron")?;
    let outcome = Tuning::new(&system)
        .param("load_control.tau", "10..1000000")
        .subject_to("fault_latency_p99_ns<=50ms")
        .run()?;
    outcome.findings().iter().chain(outcome.warnings()).for_each(|line| println!("{line}"));
    if let Some(tau) = outcome.best().setting("load_control.tau") {
        println!("{}", system.set("load_control.tau", tau)?.run()?.finding());
    }
    Ok(())
}
