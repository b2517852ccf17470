//! Whether the host has the memory to simulate a machine.

use crate::{
    config::{Mode, Scenario, forecast::Effort},
    error::{Error, Result},
    host::Host,
    units::Size,
};

/// The host's memory that one run takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Need {
    bytes: u64,
    frames: u64,
    pages: u64,
}

impl Need {
    /// A run that takes less is never refused, and the host is not asked.
    const SMALL: u64 = 64 << 20;

    pub fn of(scenario: &Scenario) -> Self {
        use crate::config::limits::{BYTES_A_FRAME, BYTES_A_PAGE};
        let samplers = match scenario.config().mode {
            Mode::Exact => 0,
            Mode::Fast => scenario.roles().map(|role| role.program.sampler_bytes()).sum(),
        };
        let with = |pages: u64| {
            let frames = scenario.frames().min(pages);
            let tables = pages.saturating_mul(BYTES_A_PAGE);
            let bytes = (frames * BYTES_A_FRAME + samplers).saturating_add(tables);
            Self { bytes, frames, pages }
        };
        let most = with(scenario.pages(None));
        // Only Linux keeps an entry for a page that is never used.
        match most.bytes < Self::SMALL || scenario.config().kernel.is_linux() {
            true => most,
            false => with(most.pages.min(Effort::of(scenario).faults as u64)),
        }
    }

    pub fn size(self) -> Size {
        Size(self.bytes)
    }

    /// How many of `wanted` runs can go on at once here. An error if that is under `least`.
    pub fn runs_at_once(self, least: usize, wanted: usize) -> Result<usize> {
        let is_small = self.bytes.saturating_mul(wanted as u64) < Self::SMALL;
        match (!is_small).then(|| Host::at("/").room()).flatten() {
            Some(room) => self.within(room, least, wanted),
            None => Ok(wanted),
        }
    }

    fn within(self, room: Size, least: usize, wanted: usize) -> Result<usize> {
        let Self { bytes, frames, pages } = self;
        let fit = (room.0 / bytes.max(1)).min(wanted as u64) as usize;
        let (one, room) = (self.size().rounded(), room.rounded());
        match fit {
            0 => Err(Error::input(format!(
                "one run would take about {one} to simulate, for {frames} frames and {pages} pages, \
                 and this host has {room} to spare: scale memory and the workload down together, or \
                 use a larger host"
            ))),
            _ if fit < least => Err(Error::input(format!(
                "{least} runs at once would take about {} to simulate, at {one} each, and this host \
                 has {room} to spare: write --jobs {fit}",
                Size(bytes.saturating_mul(least as u64)).rounded()
            ))),
            _ => Ok(fit),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fixture::{linux, scenario};

    #[test]
    fn a_machine_is_refused_with_what_it_needs_and_threads_are_fitted() {
        let workers = r#"(pattern: Uniform("1GiB"), backing: Anonymous, count: 128)"#;
        let need = Need::of(&linux(workers, &["memory.size=64GiB", "duration=1s"]));
        assert_eq!(need.size(), Size(1536 << 20));
        let refusal = |room, least| need.within(Size(room), least, 8).unwrap_err().to_string();
        assert!(refusal(1 << 30, 1).contains("about 1.5 GiB"));
        assert!(refusal(4 << 30, 8).contains("12 GiB") && refusal(4 << 30, 8).contains("--jobs 2"));
        assert_eq!(need.within(Size(4 << 30), 1, 8).unwrap(), 2);
    }

    #[test]
    fn pages_that_a_run_never_reaches_cost_nothing() {
        let sparse =
            scenario(r#"(pattern: Uniform("64TiB"), length: 1000)"#, &["memory.size=256GiB"]);
        assert!(Need::of(&sparse).size().0 <= 80_000);
    }

    #[test]
    fn under_fast_every_page_costs_its_bits() {
        let class = r#"(pattern: Uniform("1TiB"), writes: 0.1, length: 1, count: 1000)"#;
        let need = |mode| Need::of(&scenario(class, &["replacement.policy=Clock", mode])).size().0;
        assert_eq!(need("mode=Fast") - need("mode=Exact"), 1000 * (64 << 20));
    }
}
