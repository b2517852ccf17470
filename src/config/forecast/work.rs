//! What "thrashing" and "the knee" mean, for a forecast, a run and a sweep alike.

/// The knee is the highest multiprogramming level that does this share of the peak's work.
pub const KNEE: f64 = 0.8;

/// In CPUs kept busy with references.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Work {
    pub done: f64,
    /// What the same processes would do if no page had to be brought in twice.
    pub without_refaults: f64,
}

impl Work {
    /// The share that refaults cost, in waiting and in CPU time.
    pub fn lost(self) -> f64 {
        if self.without_refaults > self.done {
            1.0 - self.done / self.without_refaults
        } else {
            0.0
        }
    }

    pub fn is_heavy(self) -> bool {
        self.lost() >= 0.4
    }

    /// `peak` gives the most that these processes or fewer would do. With many CPUs even the peak
    /// pays much for refaults, so a heavy loss is thrashing only if fewer would do far better, or
    /// if next to nothing is left.
    pub fn thrashes(self, peak: impl FnOnce() -> f64) -> bool {
        self.lost() >= 0.9 || self.is_heavy() && self.done < peak() * 2.0 / 3.0
    }
}
