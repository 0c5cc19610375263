//! SipHash-1-3, the keyed hash of strings and bytes.

use crate::search::load_word;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Key(pub u64, pub u64);

impl Key {
    /// The key for a value of `PYTHONHASHSEED`, which comes from a linear congruential generator.
    pub fn from_seed(seed: u32) -> Key {
        let mut state = seed;
        let mut word = || {
            u64::from_le_bytes([0; 8].map(|_: u8| {
                state = state.wrapping_mul(214_013).wrapping_add(2_531_011);
                (state >> 16) as u8
            }))
        };
        if seed == 0 { Key(0, 0) } else { Key(word(), word()) }
    }

    #[inline]
    pub fn hash(self, bytes: &[u8]) -> u64 {
        let mut state = [
            self.0 ^ 0x736f_6d65_7073_6575,
            self.1 ^ 0x646f_7261_6e64_6f6d,
            self.0 ^ 0x6c79_6765_6e65_7261,
            self.1 ^ 0x7465_6462_7974_6573,
        ];
        let mut absorb = |word: u64| {
            state[3] ^= word;
            state = round(state);
            state[0] ^= word;
        };
        let (words, tail) = bytes.as_chunks();
        words.iter().for_each(|&word| absorb(u64::from_le_bytes(word)));
        absorb(load_word(tail) | (bytes.len() as u64) << 56);
        state[2] ^= 0xff;
        round(round(round(state))).into_iter().fold(0, |hash, word| hash ^ word)
    }
}

#[inline(always)]
fn round([a, b, c, d]: [u64; 4]) -> [u64; 4] {
    let (a, c) = (a.wrapping_add(b), c.wrapping_add(d));
    let (b, d) = (b.rotate_left(13) ^ a, d.rotate_left(16) ^ c);
    let (c, a) = (c.wrapping_add(b), a.rotate_left(32).wrapping_add(d));
    [a, b.rotate_left(17) ^ c, c.rotate_left(32), d.rotate_left(21) ^ a]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_equal_pythons_for_a_seed() {
        assert_eq!(Key::from_seed(0).hash(b"abc") as i64, -4_594_863_902_769_663_758);
        assert_eq!(Key::from_seed(42).hash(b"a longer string") as i64, 4_883_253_478_965_504_827);
    }
}
