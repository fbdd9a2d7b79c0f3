//! What is read of the spaces between two times: gauges, and reductions over all cells.
//!
//! Each thread and each node takes a [`Reading`] of its own cells. A sum is exact and a least or a
//! greatest has no order, so the readings merge to the same bits however the cells are shared.

mod bins;
mod exact_sum;
mod rows;
mod tally;

use serde::{Deserialize, Serialize};
pub(crate) use tally::Tally;

use crate::model::{Probe, Subject, Time, Value};

/// What a probe has found in some of the cells.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Reading {
    /// `None` while its cell is not among them.
    Gauge(Option<Value>),
    Tally(Tally),
}

impl Reading {
    /// Of no cells.
    pub fn new(probe: &Probe) -> Reading {
        match probe.subject {
            Subject::Gauge(..) => Reading::Gauge(None),
            Subject::Reduction(how, _) => Reading::Tally(Tally::new(how)),
        }
    }

    pub fn clear(&mut self) {
        match self {
            Reading::Gauge(value) => *value = None,
            Reading::Tally(tally) => tally.clear(),
        }
    }

    /// Adds the readings of other cells, probe by probe.
    pub fn merge_all(own: &mut [Reading], others: &[Reading]) {
        for pair in own.iter_mut().zip(others) {
            match pair {
                (Reading::Tally(own), Reading::Tally(other)) => own.merge(other),
                (own, found @ Reading::Gauge(Some(_))) => *own = found.clone(),
                _ => {}
            }
        }
    }

    pub fn value(&self) -> Value {
        match self {
            Reading::Gauge(value) => value.clone().unwrap_or_default(),
            Reading::Tally(tally) => tally.result().into(),
        }
    }
}

/// Lets one run go past its stop time, where it can take samples on its way. A pause at each of
/// them would keep a dense model out of its patches.
pub(crate) struct Sampling {
    pub probes: Vec<Probe>,
    /// A sample is wanted at each multiple of this.
    pub every: Time,
    /// The run goes no further than this.
    pub horizon: Time,
}

/// What the probes read from the end of the sample before, or from the stop time, until just
/// before `end`, at the times that were wanted.
pub(crate) struct Sample {
    pub end: Time,
    pub readings: Vec<Value>,
}
