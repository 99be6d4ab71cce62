//! Keys for random streams, so that no two purposes, seeds, shards, sweeps or points share one.

/// What a stream is for. Walks that train or judge a control variate never count as results.
#[derive(Clone, Copy)]
pub enum Purpose {
    Result = 1,
    Trial,
    Trace,
    Fit,
    Audit,
    Parts,
    Pool,
}

/// A node in a tree of hashed keys.
#[derive(Clone, Copy, Debug)]
pub struct Stream(u64);

impl Stream {
    pub fn new(purpose: Purpose, seed: u64) -> Self {
        Self(0).child(purpose as u64).child(seed)
    }

    pub fn child(self, index: u64) -> Self {
        Self(mix(self.0 ^ mix(index)))
    }

    /// Moves on, and returns a key that no later call will.
    pub fn advance(&mut self) -> Self {
        *self = self.child(0);
        self.child(1)
    }

    /// The state of the shader's generator, which must not be all zero.
    pub fn state(self) -> u64 {
        self.0.max(1)
    }
}

/// The output function of SplitMix64 (Steele, Lea and Flood 2014), a bijection.
fn mix(value: u64) -> u64 {
    let z = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_keys_never_share_a_state() {
        let mut seen = std::collections::HashSet::new();
        for purpose in [
            Purpose::Result,
            Purpose::Trial,
            Purpose::Trace,
            Purpose::Fit,
            Purpose::Audit,
        ] {
            for key in 0..16 * 16 * 16 * 16 {
                let stream = Stream::new(purpose, key & 15)
                    .child(key >> 4 & 15)
                    .child(key >> 8 & 15)
                    .child(key >> 12);
                assert!(seen.insert(stream.state()));
            }
        }
    }
}
