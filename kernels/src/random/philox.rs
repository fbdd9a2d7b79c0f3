//! Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and how a draw is named to it.

const LOW: u64 = u32::MAX as u64;
/// What each round adds to the two words of the key.
pub(super) const KEY_STEPS: [u64; 2] = [0x9E37_79B9, 0xBB67_AE85];
pub(super) const ROUNDS: usize = 10;
pub(super) const MULTIPLIERS: [u64; 2] = [0xD251_1F53, 0xCD9E_8D57];

/// What the draws of one component in one round have in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct DrawKey(pub u64);

impl DrawKey {
    /// The key for a component's draws in round number `round` of the time `micros`.
    #[inline]
    pub fn new(seed: u64, component: u32, micros: u64, round: u32) -> DrawKey {
        DrawKey(philox(seed, [micros, join(component.into(), round.into())])[0])
    }
}

/// The numbers that one cell draws at one place in its rules.
#[derive(Clone, Debug)]
pub struct Stream {
    key: DrawKey,
    cell: u64,
    site: u32,
    blocks_drawn: u32,
    /// The last block, and how many of its halves are used.
    block: [u64; 2],
    used: usize,
}

impl Stream {
    /// The start of the stream. It costs nothing until it is drawn from.
    #[inline]
    pub fn new(key: DrawKey, cell: u64, site: u32) -> Stream {
        Stream { key, cell, site, blocks_drawn: 0, block: [0; 2], used: 2 }
    }

    /// The same stream, given its first block.
    #[inline]
    pub(crate) fn primed(self, block: [u64; 2]) -> Stream {
        Stream { blocks_drawn: 1, block, used: 0, ..self }
    }

    /// The next number, uniform over the multiples of 2⁻⁵² from 0 to 1, without 1.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        if self.used == 2 {
            let place = join(self.site.into(), self.blocks_drawn.into());
            (self.block, self.used) = (philox(self.key.0, [self.cell, place]), 0);
            self.blocks_drawn = self.blocks_drawn.wrapping_add(1);
        }
        self.used += 1;
        to_unit(self.block[(self.used - 1) % 2])
    }
}

/// Fills the mantissa of a double from 1 to 2, which needs no conversion instruction.
#[inline(always)]
pub(crate) fn to_unit(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | bits >> 12) - 1.0
}

#[inline(always)]
fn join(low: u64, high: u64) -> u64 {
    (low & LOW) | high << 32
}

/// The two words of the key for each round, in their low halves.
#[inline(always)]
fn round_keys(key: u64) -> [[u64; 2]; ROUNDS] {
    let mut keys = [[key & LOW, key >> 32]; ROUNDS];
    for (round, key) in (0..).zip(&mut keys) {
        *key = [key[0] + round * KEY_STEPS[0], key[1] + round * KEY_STEPS[1]];
    }
    keys
}

/// One block. Each `u64` is two of the generator's words, the earlier one in its low half.
#[inline]
pub(super) fn philox(key: u64, counter: [u64; 2]) -> [u64; 2] {
    // Each word has 64 bits to itself, whose high half is ignored.
    let mut words = [counter[0], counter[0] >> 32, counter[1], counter[1] >> 32];
    for key in round_keys(key) {
        let (first, second) =
            ((words[0] & LOW) * MULTIPLIERS[0], (words[2] & LOW) * MULTIPLIERS[1]);
        words = [second >> 32 ^ words[1] ^ key[0], second, first >> 32 ^ words[3] ^ key[1], first];
    }
    [join(words[0], words[1]), join(words[2], words[3])]
}
