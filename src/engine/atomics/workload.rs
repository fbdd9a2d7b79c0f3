//! Whether a round's atomic transitions are worth waking the workers for. It is decided from
//! the clock on the wall, and no result depends on it.

use std::time::Duration;

/// Below this, moving a state to another core costs more than its transition.
const LEAST_NANOS_EACH: f64 = 250.0;
/// Below this, waking the workers costs more than they save.
const LEAST_NANOS_IN_ALL: f64 = 20_000.0;
/// Of every `PERIOD` cheap transitions the first `WINDOW` are timed, which hides the clock's cost.
const PERIOD: usize = 2048;
const WINDOW: usize = 64;

/// A moving estimate of what one transition costs.
#[derive(Default)]
pub(super) struct Workload {
    nanos_each: f64,
    seen: usize,
}

impl Workload {
    /// Whether to time a round of `count` transitions.
    #[inline]
    pub fn wants_timing(&mut self, count: usize) -> bool {
        let in_window = self.seen % PERIOD < WINDOW;
        self.seen = self.seen.wrapping_add(count);
        in_window || count >= WINDOW || self.nanos_each >= LEAST_NANOS_EACH
    }

    pub fn record(&mut self, count: usize, busy: Duration) {
        let nanos_each = busy.as_nanos() as f64 / count as f64;
        let weight = (count as f64 / WINDOW as f64).clamp(0.25, 1.0);
        self.nanos_each += (nanos_each - self.nanos_each) * weight;
    }

    pub fn is_worth_sharing(&self, count: usize) -> bool {
        count > 1
            && self.nanos_each >= LEAST_NANOS_EACH
            && self.nanos_each * count as f64 >= LEAST_NANOS_IN_ALL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_rounds_with_real_work_are_shared() {
        let mut workload = Workload::default();
        workload.record(100_000, Duration::from_millis(1));
        assert!(!workload.is_worth_sharing(100_000));
        workload.record(2, Duration::from_millis(2));
        assert!(workload.is_worth_sharing(2) && !workload.is_worth_sharing(1));
        workload.record(1000, Duration::from_millis(1));
        assert!(workload.is_worth_sharing(100) && !workload.is_worth_sharing(4));
    }
}
