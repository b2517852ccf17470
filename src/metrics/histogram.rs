//! The distributions that a run records, as HdrHistograms to three significant figures.

use base64::{Engine, prelude::BASE64_STANDARD};
use flate2::read::ZlibDecoder;
use hdrhistogram::serialization::{self, Serializer as _, V2DeflateSerializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use std::{collections::BTreeMap, io::Read};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    FaultLatency,
    /// On the process's virtual clock.
    TimeBetweenFaults,
    DiskQueueWait,
    WritebackLatency,
    ReadyWait,
    SuspensionLength,
    Turnaround,
    /// In frames. All the others are in nanoseconds.
    ResidentSet,
}

impl Distribution {
    pub const ALL: [Self; 8] = [
        Self::FaultLatency,
        Self::TimeBetweenFaults,
        Self::DiskQueueWait,
        Self::WritebackLatency,
        Self::ReadyWait,
        Self::SuspensionLength,
        Self::Turnaround,
        Self::ResidentSet,
    ];
}

/// In JSON, the base64 of HdrHistogram's compressed V2 encoding, as in an interval log.
#[derive(Debug, Clone, PartialEq)]
pub struct Histogram(pub hdrhistogram::Histogram<u64>);

impl Default for Histogram {
    fn default() -> Self {
        Self(hdrhistogram::Histogram::new(3).expect("three significant figures are supported"))
    }
}

impl Histogram {
    pub(super) fn record(&mut self, value: u64, times: u64) {
        self.0.record_n(value, times).expect("the histogram grows to hold any simulated time");
    }

    /// Exact: the result is what recording both sets of samples would have given.
    pub fn merge(&mut self, other: &Self) {
        self.0.add(&other.0).expect("the histogram grows to hold any other");
    }

    pub fn quantile(&self, quantile: f64) -> Option<u64> {
        (!self.0.is_empty()).then(|| self.0.value_at_quantile(quantile))
    }
}

impl Serialize for Histogram {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        // The encoding holds the range that the histogram has grown to, which depends on the order
        // of its samples. A fresh copy's depends only on the largest.
        let mut canonical = Self::default();
        canonical.merge(self);
        let mut bytes = Vec::new();
        V2DeflateSerializer::new()
            .serialize(&canonical.0, &mut bytes)
            .map_err(ser::Error::custom)?;
        to.serialize_str(&BASE64_STANDARD.encode(bytes))
    }
}

impl<'de> Deserialize<'de> for Histogram {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let bytes =
            BASE64_STANDARD.decode(String::deserialize(from)?).map_err(de::Error::custom)?;
        let plain = inflated(&bytes).ok_or_else(|| de::Error::custom("a histogram is damaged"))?;
        let stored: hdrhistogram::Histogram<u64> = serialization::Deserializer::new()
            .deserialize(&mut &plain[..])
            .map_err(de::Error::custom)?;
        // A decoded histogram does not grow, so move its samples into one that does.
        let mut histogram = Self::default();
        histogram.0.add(stored).map_err(de::Error::custom)?;
        Ok(histogram)
    }
}

/// The uncompressed V2 encoding inside a compressed one, if it is as long as its header says. The
/// decoder would allocate whatever length a damaged header claimed.
fn inflated(compressed: &[u8]) -> Option<Vec<u8>> {
    const COMPRESSED: [u8; 4] = [0x1c, 0x84, 0x93, 0x14];
    const PLAIN: [u8; 4] = [0x1c, 0x84, 0x93, 0x13];
    const HEADER: usize = 40;
    let mut plain = Vec::new();
    ZlibDecoder::new(compressed.strip_prefix(&COMPRESSED)?.get(4..)?)
        .take(1 << 20)
        .read_to_end(&mut plain)
        .ok()?;
    let claimed = u32::from_be_bytes(*plain.strip_prefix(&PLAIN)?.first_chunk()?);
    (claimed as usize + HEADER == plain.len()).then_some(plain)
}

/// Counts samples in the buckets that a [`Histogram`] has, without its bookkeeping. A fault records
/// five samples, and going straight to the histogram took a twelfth of a thrashing run's time.
#[derive(Debug, Clone, Default)]
pub struct Tally(Vec<u64>);

impl Tally {
    /// A bucket keeps a value's top eleven bits, so each doubling of the range adds 2¹⁰ buckets.
    const HALF: u32 = 10;

    #[inline(always)]
    pub fn record(&mut self, value: u64) {
        let dropped = (value | 1 << Self::HALF).ilog2() - Self::HALF;
        let bucket = ((dropped as usize) << Self::HALF) + (value >> dropped) as usize;
        match self.0.get_mut(bucket) {
            Some(count) => *count += 1,
            None => self.open(bucket),
        }
    }

    #[cold]
    fn open(&mut self, bucket: usize) {
        self.0.resize(bucket, 0);
        self.0.push(1);
    }

    /// The least value and the count of each bucket that has samples, the largest first.
    pub(super) fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        let filled = self.0.iter().enumerate().rev().filter(|(_, count)| **count > 0);
        filled.map(|(bucket, &count)| {
            let dropped = (bucket >> Self::HALF).saturating_sub(1);
            (((bucket - (dropped << Self::HALF)) as u64) << dropped, count)
        })
    }

    /// `None` with no samples.
    pub fn into_histogram(self) -> Option<Histogram> {
        let mut histogram = Histogram::default();
        self.counts().for_each(|(value, count)| histogram.record(value, count));
        (!self.0.is_empty()).then_some(histogram)
    }
}

/// The histograms of a class or a whole run. One with no samples is absent.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Histograms(pub BTreeMap<Distribution, Histogram>);

impl Histograms {
    pub fn get(&self, distribution: Distribution) -> Option<&Histogram> {
        self.0.get(&distribution)
    }

    pub fn merge(&mut self, other: &Self) {
        for (&distribution, histogram) in &other.0 {
            self.0.entry(distribution).or_default().merge(histogram);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_that_claims_gigabytes_is_refused() {
        let mut plain = vec![0x1c, 0x84, 0x93, 0x13, 0xff, 0xff, 0xff, 0xff];
        plain.resize(48, 0);
        let mut bytes = vec![0x1c, 0x84, 0x93, 0x14, 0, 0, 0, 0];
        flate2::read::ZlibEncoder::new(&plain[..], Default::default())
            .read_to_end(&mut bytes)
            .unwrap();
        let refusal = serde_json::from_value::<Histogram>(BASE64_STANDARD.encode(bytes).into());
        assert!(refusal.unwrap_err().to_string().contains("damaged"));
    }

    #[test]
    fn a_tally_gives_the_histogram_of_its_samples_and_json_keeps_it() {
        let (mut tally, mut direct) = (Tally::default(), Histogram::default());
        for value in (0..5000).chain((11..54).flat_map(|bit| [(1 << bit) - 1, 1 << bit, 3 << bit]))
        {
            tally.record(value);
            direct.0.record(value).unwrap();
        }
        let json = serde_json::to_string(&tally.into_histogram().unwrap()).unwrap();
        assert_eq!(json, serde_json::to_string(&direct).unwrap());
        assert_eq!(serde_json::from_str::<Histogram>(&json).unwrap(), direct);
        assert_eq!(Tally::default().into_histogram(), None);
    }
}
