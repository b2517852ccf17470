//! A tuning's choice as a file for /etc/sysctl.d. It is only ever written with the other results.

use super::result::TuneResult;
use crate::config::Linux;

pub const SYSCTL_FILE: &str = "90-thrashlab.conf";

/// The sysctl behind the setting at `path`, and its value.
fn sysctl(path: &str, linux: &Linux) -> Option<(&'static str, u64)> {
    Some(match path.strip_prefix("kernel.")? {
        "swappiness" => ("vm.swappiness", linux.swappiness),
        "min_free_kbytes" => ("vm.min_free_kbytes", linux.min_free_kbytes?),
        "watermark_scale_factor" => ("vm.watermark_scale_factor", linux.watermark_scale_factor),
        "page_cluster" => ("vm.page-cluster", linux.page_cluster),
        _ => return None,
    })
}

/// `None` unless a sysctl was searched. Its comments have the findings and the warnings.
pub fn file(result: &TuneResult) -> Option<String> {
    let linux = result.winner().kernel.linux()?;
    let (mut settings, mut remarks) = (String::new(), Vec::new());
    for path in result.parameters.iter().map(|parameter| &parameter.path) {
        match sysctl(path, linux) {
            Some((name, value)) => {
                let before = result.config.kernel.linux().and_then(|linux| sysctl(path, linux));
                settings.extend(before.map(|(_, before)| format!("\n# It was {before}.\n")));
                settings += &format!("{name} = {value}\n");
            }
            None if result.keeps_baseline() => {}
            None if path == "kernel.read_ahead_kb" => remarks.push(format!(
                "Also write {} to /sys/block/DISK/queue/read_ahead_kb, which is no sysctl.",
                linux.read_ahead_kb
            )),
            None => remarks.push(format!("These go with the chosen {path}, which is no sysctl.")),
        }
    }
    let opening = "Chosen by thrashlab on a simulated machine, and not applied. Try it on one real \
                   machine first: copy it to /etc/sysctl.d, and run `sysctl --system`.";
    let all = result.findings.iter().take(1).chain(&result.warnings).chain(&remarks);
    let comments: Vec<_> =
        [opening].into_iter().chain(all.map(String::as_str)).map(comment).collect();
    (!settings.is_empty()).then(|| comments.join("#\n") + &settings)
}

/// In lines of 80 columns. A class's name may hold a line break, which must not end the comment.
fn comment(text: &str) -> String {
    crate::prose::wrapped(text, "# ", "# ", 80)
}
