//! MT19937, seeded and consumed as Python's `random` module does.

pub const STATE_WORDS: usize = 624;
const SHIFT: usize = 397;

#[derive(Clone)]
pub struct Twister {
    pub state: [u32; STATE_WORDS],
    /// The next word of `state` to temper; at `STATE_WORDS` the state is used up.
    pub position: usize,
}

impl Twister {
    /// The reference `init_by_array` seeding. An empty key counts as `[0]`.
    pub fn from_key(key: &[u32]) -> Self {
        let key = if key.is_empty() { &[0] } else { key };
        let spread = |word: u32, factor: u32| (word ^ word >> 30).wrapping_mul(factor);
        let mut state = [19_650_218; STATE_WORDS];
        for index in 1..STATE_WORDS {
            state[index] = spread(state[index - 1], 1_812_433_253).wrapping_add(index as u32);
        }
        let mut index = 1;
        let mut stir = |factor: u32, addend: &dyn Fn(usize) -> u32| {
            state[index] = (state[index] ^ spread(state[index - 1], factor)).wrapping_add(addend(index));
            index += 1;
            if index == STATE_WORDS {
                (state[0], index) = (state[STATE_WORDS - 1], 1);
            }
        };
        for (at, word) in key.iter().enumerate().cycle().take(key.len().max(STATE_WORDS)) {
            stir(1_664_525, &|_| word.wrapping_add(at as u32));
        }
        for _ in 1..STATE_WORDS {
            stir(1_566_083_941, &|index| (index as u32).wrapping_neg());
        }
        state[0] = 1 << 31;
        Twister { state, position: STATE_WORDS }
    }

    #[inline(never)]
    fn refill(&mut self) {
        let twist = |word: u32, next: u32, far: u32| {
            let joined = word & 0x8000_0000 | next & 0x7fff_ffff;
            far ^ joined >> 1 ^ (joined & 1).wrapping_neg() & 0x9908_b0df
        };
        // Three loops without a modulus, so that the first two vectorise.
        let state = &mut self.state;
        for index in 0..STATE_WORDS - SHIFT {
            state[index] = twist(state[index], state[index + 1], state[index + SHIFT]);
        }
        for index in STATE_WORDS - SHIFT..STATE_WORDS - 1 {
            state[index] = twist(state[index], state[index + 1], state[index + SHIFT - STATE_WORDS]);
        }
        state[STATE_WORDS - 1] = twist(state[STATE_WORDS - 1], state[0], state[SHIFT - 1]);
        self.position = 0;
    }

    #[inline]
    pub fn next_u32(&mut self) -> u32 {
        if self.position >= STATE_WORDS {
            self.refill();
        }
        let mut word = self.state[self.position];
        self.position += 1;
        word ^= word >> 11;
        word ^= word << 7 & 0x9d2c_5680;
        word ^= word << 15 & 0xefc6_0000;
        word ^ word >> 18
    }

    /// A float in `[0, 1)` with 53 random bits.
    #[inline]
    pub fn next_f64(&mut self) -> f64 {
        let (high, low) = (i64::from(self.next_u32() >> 5), i64::from(self.next_u32() >> 6));
        (high << 26 | low) as f64 / (1u64 << 53) as f64
    }

    /// `getrandbits(count)` for a count up to 64.
    #[inline]
    pub fn bits(&mut self, count: u32) -> u64 {
        match count {
            0 => 0,
            1..=32 => (self.next_u32() >> (32 - count)).into(),
            _ => u64::from(self.next_u32()) | u64::from(self.next_u32() >> (64 - count)) << 32,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streams_equal_pythons() {
        assert_eq!(Twister::from_key(&[42]).next_f64(), 0.6394267984578837);
        assert_eq!(Twister::from_key(&[]).next_f64(), 0.8444218515250481);
        let mut reference = Twister::from_key(&[0x123, 0x234, 0x345, 0x456]);
        let words: Vec<u32> = (0..1000).map(|_| reference.next_u32()).collect();
        assert_eq!((words[0], words[999]), (1_067_595_299, 3_460_025_646));
    }
}
