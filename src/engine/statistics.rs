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
    /// Adds up the counts, and keeps this one's threads and instruction set.
    pub(crate) fn plus(self, other: Statistics) -> Statistics {
        Statistics {
            rounds: self.rounds + other.rounds,
            cell_transitions: self.cell_transitions + other.cell_transitions,
            cell_emissions: self.cell_emissions + other.cell_emissions,
            internal_transitions: self.internal_transitions + other.internal_transitions,
            external_transitions: self.external_transitions + other.external_transitions,
            confluent_transitions: self.confluent_transitions + other.confluent_transitions,
            deliveries: self.deliveries + other.deliveries,
            ..self
        }
    }

    /// The counts, as they cross between nodes.
    pub(crate) fn counts(&self) -> [u64; 7] {
        [
            self.rounds,
            self.cell_transitions,
            self.cell_emissions,
            self.internal_transitions,
            self.external_transitions,
            self.confluent_transitions,
            self.deliveries,
        ]
    }

    pub(crate) fn from_counts(counts: [u64; 7], threads: usize, simd: Simd) -> Statistics {
        let [rounds, cell_transitions, cell_emissions, internal, external, confluent, deliveries] =
            counts;
        Statistics {
            rounds,
            cell_transitions,
            cell_emissions,
            internal_transitions: internal,
            external_transitions: external,
            confluent_transitions: confluent,
            deliveries,
            threads,
            simd,
        }
    }

    /// The transitions of all cells and atomics.
    pub fn transitions(&self) -> u64 {
        self.cell_transitions
            + self.internal_transitions
            + self.external_transitions
            + self.confluent_transitions
    }
}
