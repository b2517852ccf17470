//! One part of a sweep that is split.

use crate::experiment::identity::digest;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 0.
    pub index: u64,
    pub count: u64,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { index: 0, count: 1 };
    pub const MAX_COUNT: u64 = 100_000;

    /// Tells this part of the experiment `whole` from its other parts.
    pub fn identity(self, whole: &str) -> String {
        digest(&(whole, self))
    }

    pub(super) fn is_valid(self) -> bool {
        self.index < self.count && self.count <= Self::MAX_COUNT
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        });
        shard.filter(|shard| shard.is_valid()).ok_or_else(|| {
            format!(
                "write I/N with I from 0 to N - 1, such as 0/4 to 3/4; N is at most {}",
                Self::MAX_COUNT
            )
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
