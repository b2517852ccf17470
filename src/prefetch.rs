//! A hint to the host's processor, for tables that are too large for its caches.

/// Starts fetching an element that will soon be needed, and that may lie anywhere in memory.
#[inline(always)]
pub fn prefetch<T>(array: &[T], at: u32) {
    let _address = array.as_ptr().wrapping_add(at as usize);
    // SAFETY: a prefetch is only a hint, valid for any address, and every x86-64 has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}
