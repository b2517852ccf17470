//! Room on swap for anonymous pages.

pub struct Swap {
    capacity: u64,
    used: u64,
}

impl Swap {
    pub fn new(capacity: Option<u64>) -> Self {
        Self { capacity: capacity.unwrap_or(u64::MAX), used: 0 }
    }

    /// Takes room for one page, if there is any.
    #[must_use]
    #[inline]
    pub fn claim(&mut self) -> bool {
        let has_room = self.used < self.capacity;
        self.used += u64::from(has_room);
        has_room
    }

    #[inline]
    pub fn release(&mut self, pages: u64) {
        self.used -= pages;
    }

    #[inline]
    pub fn is_over_half_full(&self) -> bool {
        self.used > self.capacity / 2
    }

    #[cfg(test)]
    pub fn used(&self) -> u64 {
        self.used
    }
}
