//! A load control of your own, against none and a built-in one.
//!
//!     cargo run --release --example own_control

use thrashlab::{Error, LoadControl, Reading, Simulation, Sweep};

/// As TCP treats a link: one more process while the disk keeps up, and a third fewer when it does not.
struct BackOff;

impl LoadControl for BackOff {
    fn limit(&mut self, reading: &Reading) -> u64 {
        if reading.disk_utilization < 0.9 { reading.active + 1 } else { reading.active * 2 / 3 }
    }
}

fn main() -> Result<(), Error> {
    let mut system = Simulation::open("configs/thrashing.ron")?;
    system.set("mpl", 24)?.set_load_control("BackOff", || BackOff)?;
    println!("{}\n", system.run()?.finding());

    let controls = r#"Off, WorkingSet, Custom("BackOff")"#;
    for point in Sweep::new(&system).vary("load_control", controls).run()?.points() {
        let control = point.setting("load_control").unwrap_or_default();
        if let Some(busy) = point.metric("cpu_utilization")? {
            println!("{control:<10} keeps the CPU {:.0} % busy", 100.0 * busy.mean);
        }
    }
    Ok(())
}
