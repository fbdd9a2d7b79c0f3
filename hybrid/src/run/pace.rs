//! Sizes slices, so that the network and the clock are polled by time and not at every step.

use std::time::Duration;

const SLICE: Duration = Duration::from_micros(48);
/// Bounds the delay when cheap steps give way to costly ones.
const MOST_STEPS: u64 = 1024;

pub(super) struct Pace {
    steps: u64,
}

impl Pace {
    pub fn new() -> Self {
        Self { steps: 1 }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn note_slice(&mut self, steps: u64, took: Duration) {
        let fitting = steps * SLICE.as_nanos() as u64 / (took.as_nanos() as u64).max(1);
        // A slice cut short by a send or a limit shows only whether steps have become costly.
        if steps == self.steps || took > SLICE {
            self.steps = fitting.clamp(1, (self.steps * 2).min(MOST_STEPS));
        }
    }
}
