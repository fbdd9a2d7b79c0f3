//! What a run has done.

use kernels::Simd;

/// What a simulation has done so far, and on what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The rounds, over all times.
    pub rounds: u64,
    /// How often a cell's rules were evaluated.
    pub cell_transitions: u64,
    /// How often a cell emitted.
    pub cell_emissions: u64,
    /// The internal transitions of atomics, without the confluent ones.
    pub internal_transitions: u64,
    /// The external transitions of atomics, without the confluent ones.
    pub external_transitions: u64,
    /// The confluent transitions of atomics.
    pub confluent_transitions: u64,
    /// The values that links carried: one for each port reached.
    pub deliveries: u64,
    /// The threads that compute, the caller's included.
    pub threads: usize,
    /// The instruction set that rules run on.
    pub simd: Simd,
}

impl Statistics {
    /// The transitions of all cells and atomics.
    pub fn transitions(&self) -> u64 {
        self.cell_transitions
            + self.internal_transitions
            + self.external_transitions
            + self.confluent_transitions
    }
}
