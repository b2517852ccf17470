//! Digests, which tell one experiment, trace or stored run from another.

use sha2::{Digest, Sha256};

/// The SHA-256 of `parts` joined, in hexadecimal.
pub fn sha256(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let hash = parts.into_iter().fold(Sha256::new(), Sha256::chain_update);
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
