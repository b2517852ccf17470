//! The paging device. docs/model.md gives the source of each preset's figures.

use crate::units::Duration;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Disk {
    pub service: Service,
    /// Requests served at once. Derived: an `Ssd`'s own, otherwise 1.
    pub channels: Option<u64>,
    pub scheduler: Scheduler,
    /// Under `ReadsFirst`, a waiting write goes next once this many reads have overtaken it.
    pub write_patience: u64,
}

impl Default for Disk {
    fn default() -> Self {
        Self {
            service: Service::Fixed(Duration::millis(5)),
            channels: None,
            scheduler: Scheduler::ReadsFirst,
            write_patience: 16,
        }
    }
}

impl Disk {
    pub fn is_rotating(&self) -> bool {
        matches!(self.service.model(), Service::Hdd(_))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scheduler {
    Fifo,
    ReadsFirst,
    Elevator,
    /// Linux's mq-deadline.
    Deadline,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Service {
    Fixed(Duration),
    Exponential(Duration),
    Hdd(Hdd),
    Ssd(Ssd),
    HardDisk,
    SataSsd,
    Nvme,
    CompressedRam,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hdd {
    pub track_seek: Duration,
    pub full_seek: Duration,
    pub rpm: f64,
    pub megabytes_per_s: f64,
    /// The share of the arm's stroke over which the processes' pages are spread.
    pub span: f64,
}

impl Default for Hdd {
    fn default() -> Self {
        Self {
            track_seek: Duration::millis(1),
            full_seek: Duration::millis(20),
            rpm: 5400.0,
            megabytes_per_s: 64.8,
            span: 1.0,
        }
    }
}

impl Hdd {
    /// A seek over a share of the span. The arm speeds up and then slows down, so the time grows
    /// as the square root of the distance.
    pub fn seek(&self, distance: f64) -> Duration {
        let range = self.full_seek.0.saturating_sub(self.track_seek.0) as f64;
        self.track_seek + Duration((range * (distance * self.span).sqrt()) as u64)
    }

    pub fn rotation(&self, turns: f64) -> Duration {
        Duration::from_seconds(turns * 60.0 / self.rpm)
    }

    pub fn transfer(&self, bytes: u64) -> Duration {
        transfer(bytes, self.megabytes_per_s)
    }

    /// Between two uniformly random places, the mean square root of the distance is 8/15.
    pub fn mean_time(&self, bytes: u64) -> Duration {
        self.seek((8.0_f64 / 15.0).powi(2)) + self.rotation(0.5) + self.transfer(bytes)
    }
}

fn transfer(bytes: u64, megabytes_per_s: f64) -> Duration {
    Duration::from_seconds(bytes as f64 / (megabytes_per_s * 1e6))
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Ssd {
    /// For the first 4 KiB of a request. The rest moves at `megabytes_per_s`.
    pub read: Duration,
    pub write: Duration,
    /// Also the most that all the channels together move.
    pub megabytes_per_s: f64,
    pub channels: u64,
    /// The most writes that all the channels together finish.
    pub writes_per_s: Option<f64>,
}

impl Default for Ssd {
    fn default() -> Self {
        Self {
            read: Duration::micros(100),
            write: Duration::micros(25),
            megabytes_per_s: 540.0,
            channels: 10,
            writes_per_s: None,
        }
    }
}

impl Ssd {
    pub fn time(&self, is_write: bool, bytes: u64) -> Duration {
        let first = if is_write { self.write } else { self.read };
        first + transfer(bytes.saturating_sub(4096), self.megabytes_per_s)
    }

    /// How long a request has to itself what the channels share.
    pub fn shared_time(&self, is_write: bool, bytes: u64) -> Duration {
        let rate = self.writes_per_s.filter(|_| is_write);
        let spacing = rate.map_or(Duration::ZERO, |rate| Duration::from_seconds(rate.recip()));
        transfer(bytes, self.megabytes_per_s).min(self.time(is_write, bytes)).max(spacing)
    }
}

impl Service {
    /// The model that a preset stands for. A model stands for itself.
    pub fn model(self) -> Self {
        let ssd = |read, write, megabytes_per_s, channels, writes_per_s| {
            Self::Ssd(Ssd {
                read: Duration(read),
                write: Duration(write),
                megabytes_per_s,
                channels,
                writes_per_s,
            })
        };
        match self {
            Self::HardDisk => Self::Hdd(Hdd::default()),
            Self::SataSsd => Self::Ssd(Ssd { writes_per_s: Some(90e3), ..Ssd::default() }),
            Self::Nvme => ssd(52_600, 16_700, 3500.0, 32, Some(550e3)),
            Self::CompressedRam => ssd(2_250, 9_700, 1820.0, 1, None),
            model => model,
        }
    }
}
