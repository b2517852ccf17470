//! A policy of your own against two built-in ones, over a range of loads.
//!
//!     cargo run --release --example sweep

use std::collections::VecDeque;
use thrashlab::{Error, Frame, Frames, PageKey, Policy, ReplacementPolicy, Simulation, Sweep};

/// Takes the oldest clean page, or failing that the oldest.
#[derive(Default)]
struct CleanFifo(VecDeque<Frame>);

impl ReplacementPolicy for CleanFifo {
    fn loaded(&mut self, frame: Frame, _: PageKey) {
        self.0.push_back(frame);
    }

    fn used(&mut self, _: Frame) {}

    fn removed(&mut self, frame: Frame) {
        self.0.retain(|&other| other != frame);
    }

    fn victim(&mut self, frames: &Frames) -> Option<Frame> {
        let evictable = self.0.iter().copied().filter(|&frame| frames.can_evict(frame));
        evictable.min_by_key(|&frame| frames.is_dirty(frame))
    }
}

fn main() -> Result<(), Error> {
    let system = Simulation::open("configs/tune-tau.ron")?;
    let policies =
        ["Lru".parse()?, "Fifo".parse()?, Policy::custom("CleanFifo", CleanFifo::default)];
    let outcome =
        Sweep::new(&system).vary_policy(&policies).vary("mpl", "4..12:4").reps(5).run()?;
    for point in outcome.points() {
        let [policy, mpl] =
            ["replacement.policy", "mpl"].map(|path| point.setting(path).unwrap_or_default());
        if let Some(throughput) = point.metric("throughput")? {
            let (mean, ci95) = (throughput.mean, throughput.ci95.unwrap_or(0.0));
            println!("{policy:<10} {mpl:>3} jobs {mean:>6.0} ± {ci95:.0} references a second");
        }
    }
    outcome.warnings().iter().for_each(|warning| eprintln!("{warning}"));
    Ok(())
}
