//! How fast processes go when they queue for the CPUs and the disk: mean value analysis of a closed
//! network, with Schweitzer's approximation.

/// What one reference of a kind of process takes, in seconds, when nothing queues.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    pub processes: f64,
    pub cpu: f64,
    pub disk: f64,
    /// Time in which it needs neither.
    pub delay: f64,
}

const MAX_ROUNDS: usize = 200;

/// The references a second of one process of each kind.
pub fn rates(costs: &[Cost], cpus: f64, channels: f64) -> Vec<f64> {
    // By kind: the share of its time that a process spends at the CPUs and at the disk.
    let mut present = vec![[0.0; 2]; costs.len()];
    let mut rates = vec![0.0; costs.len()];
    for _ in 0..MAX_ROUNDS {
        let crowd = [0, 1].map(|place| {
            costs.iter().zip(&present).map(|(cost, at)| cost.processes * at[place]).sum::<f64>()
        });
        let mut change = 0.0_f64;
        for ((cost, present), rate) in costs.iter().zip(&mut present).zip(&mut rates) {
            let slowdown = |place: usize, servers: f64| {
                ((1.0 + crowd[place] - present[place]) / servers).max(1.0)
            };
            let times = [cost.cpu * slowdown(0, cpus), cost.disk * slowdown(1, channels)];
            let new = (times[0] + times[1] + cost.delay).recip();
            change = change.max((std::mem::replace(rate, new) / new - 1.0).abs());
            *present = times.map(|time| time * new);
        }
        if change < 1e-5 {
            break;
        }
    }
    let busy = |time: fn(&Cost) -> f64| {
        costs.iter().zip(&rates).map(|(cost, rate)| cost.processes * rate * time(cost)).sum::<f64>()
    };
    let excess = (busy(|cost| cost.cpu) / cpus).max(busy(|cost| cost.disk) / channels).max(1.0);
    rates.into_iter().map(|rate| rate / excess).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_near_the_exact_machine_repairman_model() {
        for processes in 1..=12 {
            // Erlang's loss formula gives the idle share of one server whose customers think for 3.
            let idle =
                (1..=processes).fold(1.0, |idle, n| 3.0 * idle / (f64::from(n) + 3.0 * idle));
            let cost = Cost { processes: processes.into(), cpu: 1.0, disk: 0.0, delay: 3.0 };
            let busy = rates(&[cost], 1.0, 1.0)[0] * cost.processes;
            assert!((busy / (1.0 - idle) - 1.0).abs() < 0.08, "{processes}: {busy}");
        }
    }
}
