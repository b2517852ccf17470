//! The progress bar.

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use std::{fmt::Write, io::IsTerminal, time::Duration};

/// A bar that says `done`, a template of indicatif's. It is drawn only if a person is watching and
/// no log would tear it.
pub fn bar(length: u64, done: &str) -> ProgressBar {
    if !std::io::stderr().is_terminal() || tracing::enabled!(tracing::Level::INFO) {
        return ProgressBar::hidden();
    }
    let time_left = |state: &ProgressState, to: &mut dyn Write| {
        if state.pos() > 0 {
            let _ = write!(to, ", about {:#} left", HumanDuration(state.eta()));
        }
    };
    let style = ProgressStyle::with_template(&format!("{{bar:30}} {done} in {{elapsed}}{{left}}"));
    let style = style.expect("the template is well formed").with_key("left", time_left);
    let bar = ProgressBar::new(length).with_style(style);
    bar.enable_steady_tick(Duration::from_millis(250));
    bar
}
