//! What goes wrong under `kernel: Linux` alone, and the settings of its own that help.

use super::{Diagnosis, Evidence, troubles, words::percent};
use crate::{
    config::{CompressedSwap, forecast::Model},
    metrics::Metric,
};

impl Evidence<'_> {
    /// Whether files take the refaults because swap has no room for the anonymous pages.
    fn lacks_swap(&self) -> bool {
        let is_small = |swap| swap < troubles::anonymous_pages(self, None) / 10;
        self.config.memory.swap_pages.is_some_and(is_small)
            && self.run.kernel.is_some_and(|counts| {
                counts.workingset_refault_file > 10 * counts.workingset_refault_anon
            })
    }
}

pub fn why_files_suffer(evidence: &Evidence) -> Option<String> {
    let swap = if evidence.config.memory.swap_pages == Some(0) { "no" } else { "so little" };
    evidence.lacks_swap().then(|| {
        format!(
            "With {swap} swap the kernel cannot take anonymous pages, however idle, so it takes the \
             pages of files that are in use."
        )
    })
}

pub fn more_swap(evidence: &Evidence) -> Option<String> {
    // The forecast does not know which pages a lack of swap pins, so only the run shows that loss.
    let helps = || {
        let roomy = evidence.scenario.supposing(|config| config.memory.swap_pages = None);
        let work = Model::of(&roomy).state(&evidence.active()).work;
        evidence.is_beaten_by(work.done) && work.lost() < evidence.work.lost() / 2.0
    };
    troubles::swap_for_all(evidence).filter(|_| evidence.lacks_swap() && helps())
}

/// The processes that memory holds, if they are all alike and that is fewer than there are.
pub fn most_that_fit(evidence: &Evidence) -> Option<u64> {
    let Evidence { scenario, config, model, .. } = evidence;
    let is_one_kind = model.kinds.len() == 1 && config.groups.is_empty();
    let each = (config.kernel.is_linux() && is_one_kind).then(|| evidence.demand(|_| true))?
        / scenario.mpl() as f64;
    let fit = (0.98 * model.frames / each) as u64;
    (1..scenario.mpl()).contains(&fit).then_some(fit)
}

pub fn zram(evidence: &Evidence) -> Option<String> {
    let (counts, memory) = (evidence.run.kernel?, &evidence.config.memory);
    let zram = CompressedSwap::Zram { ratio: Some(evidence.scenario.packing()) };
    let with_zram = evidence.scenario.supposing(|config| config.memory.compressed_swap = zram);
    // Zram must leave most of memory to the pages that are in use.
    let has_room = (troubles::anonymous_pages(evidence, None) as f64) < 1.5 * evidence.model.frames;
    (memory.compressed_swap == CompressedSwap::Off
        && has_room
        && counts.workingset_refault_anon > counts.workingset_refault_file
        && evidence.gains_by(|model| *model = Model::of(&with_zram)))
    .then(|| "memory.compressed_swap=Zram".into())
}

/// Processes allocate in bursts that outrun kswapd, which has the time between them to catch up.
pub fn allocation_stalls(evidence: &Evidence) -> Option<Diagnosis> {
    let Evidence { config, run, scenario, .. } = evidence;
    let (counts, linux) = (run.kernel?, config.kernel.linux()?);
    let direct =
        counts.pgscan_direct as f64 / (counts.pgscan_direct + counts.pgscan_kswapd).max(1) as f64;
    let is_at_a_limit = run.groups.iter().any(|group| group.limit_reclaims > 0)
        || evidence.get(Metric::OomKills) > 0.0;
    if counts.allocstall < 10 || direct < 0.1 || evidence.work.lost() > 0.2 || is_at_a_limit {
        return None;
    }
    let [min, low, _] = run.timeline.watermarks?;
    let sentence = format!(
        "Allocation outran kswapd: processes stalled {} times to reclaim for themselves, and did {} \
         of the scanning. kswapd wakes with only {} to spare.",
        counts.allocstall,
        percent(direct),
        config.memory.amount(low - min)
    );
    let rests = evidence.time.sleeping_ns > evidence.time.running_ns
        && evidence.get(Metric::DiskUtilization) < 0.7;
    // The factor counts only once it gives more than a quarter of the lowest mark.
    let present = (low - min) * 10_000 / linux.zone_frames(&config.memory);
    let factor = (10 * present.max(linux.watermark_scale_factor)).next_multiple_of(50).min(1000);
    let fits = factor * linux.zone_frames(&config.memory) / 10_000 < scenario.frames() / 8;
    let helps = rests && fits && factor >= 2 * present && config.has_the_kernels_marks();
    let remedies = helps.then(|| format!("kernel.watermark_scale_factor={factor}"));
    Some(Diagnosis {
        sentence,
        goal: Metric::DirectReclaims.into(),
        remedies: Vec::from_iter(remedies),
    })
}
