//! How far a policy is from LRU and from the optimum on a real program.
//!
//!     cargo run --release --example analyze

use thrashlab::{Error, Trace};

fn main() -> Result<(), Error> {
    let trace = Trace::open("workloads/traces/sort.trace")?;
    let analysis = trace.analyze(&[8, 16, 32, 64], &[])?;
    // A `Policy::custom` will do as well.
    let policy = "Clock".parse()?;
    println!("frames {policy:>7}     LRU     OPT");
    for ((frames, lru), (_, opt)) in analysis.lru_faults().zip(analysis.opt_faults()) {
        println!("{frames:>6} {:>7} {lru:>7} {opt:>7}", trace.replay(&policy, frames)?.faults);
    }
    if let Some(tau) = analysis.suggested_tau() {
        println!("A working-set window of {tau} references suits it.");
    }
    Ok(())
}
