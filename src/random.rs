//! Random streams. Each process and device has its own, fixed by the seed and its identity, so
//! adding a process or changing a policy disturbs no other stream.

use rand::SeedableRng;

/// Named, because the algorithm behind `StdRng` may change between versions of `rand`.
pub type Generator = rand::rngs::Xoshiro256PlusPlus;

/// Whose stream it is. `generation` counts the processes that came before in the same slot.
#[derive(Debug, Clone, Copy)]
pub enum Identity {
    References { slot: u32, generation: u64 },
    Sleeps { slot: u32, generation: u64 },
    Disk,
    Policy { pool: u32, generation: u64 },
}

pub fn stream(seed: u64, identity: Identity) -> Generator {
    let words = match identity {
        Identity::References { slot, generation } => [1, slot.into(), generation],
        Identity::Sleeps { slot, generation } => [2, slot.into(), generation],
        Identity::Disk => [3, 0, 0],
        Identity::Policy { pool, generation } => [4, pool.into(), generation],
    };
    Generator::seed_from_u64(words.into_iter().fold(mix(seed), |state, word| mix(state ^ word)))
}

/// One step of Steele, Lea and Flood's SplitMix64.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
