//! Random numbers that are the same on every platform.

/// The SplitMix64 generator (Steele, Lea and Flood, 2014).
pub struct SplitMix(u64);

impl SplitMix {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    #[inline]
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }
}

/// A random number that depends on both arguments, and on nothing else.
pub fn scramble(seed: u64, number: u64) -> u64 {
    SplitMix(SplitMix(seed).next() ^ number).next()
}
