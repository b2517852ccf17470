//! Changing bytes seldom leaves a text well formed, and next to never makes a number extreme.

const EDGES: &str = "0 1 2 3 7 64 100 255 1000 4096 65536 1000000 16777216 67108864 2147483648 \
    4294967295 4294967296 281474976710656 72057594037927935 9223372036854775807 \
    9223372036854775808 18446744073709551615 -1 0.0 0.5 0.999999999 1e-9 1e-300 5e-324 1e18 1e308 \
    -1e308 null";

/// Half of the time, puts an edge case in place of one number. Otherwise it is libFuzzer's turn.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let text = &data[..size];
    let is_part = |byte: &u8| byte.is_ascii_digit() || b"._".contains(byte);
    let is_start = |&at: &usize| text[at].is_ascii_digit() && (at == 0 || !is_part(&text[at - 1]));
    let from = (seed >> 9) as usize % size.max(1);
    if seed & 1 == 0
        && let Some(start) = (from..size).chain(0..from).find(is_start)
    {
        let end = start + text[start..].iter().take_while(|byte| is_part(byte)).count();
        let edges: Vec<_> = EDGES.split(' ').collect();
        let edge = edges[usize::from((seed >> 1) as u8) % edges.len()];
        let changed = [&text[..start], edge.as_bytes(), &text[end..]].concat();
        if changed.len() <= max_size {
            data[..changed.len()].copy_from_slice(&changed);
            return changed.len();
        }
    }
    libfuzzer_sys::fuzzer_mutate(data, size, max_size)
}

/// Has the target that names it use [`mutate`].
#[macro_export]
macro_rules! mutate_numbers {
    () => {
        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
            $crate::mutate(data, size, max_size, seed)
        });
    };
}
