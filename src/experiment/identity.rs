//! What tells one experiment from another.

use crate::{
    config::{Config, Scenario},
    digest::sha256,
};

/// 128 bits of the SHA-256 of `value` as JSON, in hexadecimal.
pub fn digest(value: &impl serde::Serialize) -> String {
    let json = serde_json::to_vec(value).expect("settings are only text and numbers");
    sha256([json])[..32].into()
}

/// A digest of all that decides a scenario's results. A trace counts by its content and not by its
/// path, which may differ from one machine to the next.
pub fn fingerprint(scenario: &Scenario) -> String {
    let mut config = Config { sweep: Default::default(), ..scenario.config().clone() };
    for class in &mut config.workload.classes {
        class.trace_files().for_each(|(_, path)| path.clear());
    }
    digest(&(env!("CARGO_PKG_VERSION"), serde_json::json!(config), scenario.trace_digests()))
}
