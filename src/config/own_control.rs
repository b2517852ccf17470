//! Load control from outside the crate: a small public trait, and how a config holds one.

use std::{fmt, sync::Arc, time::Duration};

/// A load control of your own, for [`Simulation::set_load_control`](crate::Simulation::set_load_control).
///
/// It only says how many processes may be active. The config's `suspension` says which of them go,
/// and how those that wait take turns.
pub trait LoadControl: Send + 'static {
    /// The most that may be active from now on. One always may, and a run starts with one.
    ///
    /// It is asked once in each `load_control.period`. Unless that is set, it is long enough for a
    /// change of load to show.
    fn limit(&mut self, reading: &Reading) -> u64;
}

/// The system as it is now, and what it has done since the last reading.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The simulated time since the last reading, or since the start.
    pub elapsed: Duration,
    /// The references made in that time.
    pub references: u64,
    /// The faults in that time that had to wait for a read.
    pub major_faults: u64,
    /// The share of that time for which the disk's channels were busy.
    pub disk_utilization: f64,
    /// The processes that may run.
    pub active: u64,
    /// Those that are suspended, or have yet to be admitted.
    pub waiting: u64,
    /// The frames that are free.
    pub free_frames: u64,
}

type Make = dyn Fn() -> Box<dyn LoadControl> + Send + Sync;

/// Makes one for each run. It is not stored, so a config that is read back has none.
#[derive(Clone, Default)]
pub struct Maker(Option<Arc<Make>>);

impl Maker {
    pub fn new<C: LoadControl>(make: impl Fn() -> C + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(move || Box::new(make()))))
    }

    pub fn is_missing(&self) -> bool {
        self.0.is_none()
    }

    pub fn make(&self) -> Box<dyn LoadControl> {
        self.0.as_ref().expect("a scenario's is not missing")()
    }
}

impl fmt::Debug for Maker {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Maker").finish_non_exhaustive()
    }
}

/// The name beside it tells one from another.
impl PartialEq for Maker {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
