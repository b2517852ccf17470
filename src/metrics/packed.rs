//! Histograms at rest. Live ones take megabytes a point, which a large grid cannot afford.

use super::Histograms;
use serde::{Deserialize, Serialize};

/// [`Histograms`] in their compressed JSON form. Reading one checks that it decodes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Histograms")]
pub struct Packed(serde_json::Value);

impl Packed {
    pub fn unpack(&self) -> Histograms {
        Histograms::deserialize(&self.0).expect("only encoded histograms are packed")
    }
}

impl From<Histograms> for Packed {
    fn from(histograms: Histograms) -> Self {
        Self(serde_json::to_value(histograms).expect("histograms encode into memory"))
    }
}
