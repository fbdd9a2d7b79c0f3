//! Evaluates expressions over a space's cells without changing them: derived layers, and the terms
//! of reductions. A [`Formula`] evaluates one over no cells at all.

mod evaluator;
mod formula;

use std::ops::Range;

pub(super) use evaluator::{Evaluator, Planes, SiteRun};
pub(crate) use formula::Formula;
use spe_sim::Pool;

use super::plan::PlaneId;
use super::state::{Side, State};
use super::{Space, SpaceError, context};
use crate::engine::measure::{Reading, Tally};
use crate::model::{CellIndex, DerivedId, Probe, Time};

/// Fewer cells are read on one thread.
const WORTH_SHARING: usize = 1 << 16;

impl Planes for State {
    #[inline(always)]
    fn plane(&self, side: Side, plane: PlaneId) -> (&[u8], bool) {
        (State::plane(self, side, plane).bytes, false)
    }
}

impl Space {
    /// Takes this node's cells into the readings of those probes that are of this space.
    pub(in crate::engine) fn probe(
        &self,
        (probes, time): (&[Probe], Time),
        pool: &mut Pool,
        readings: &mut [Reading],
    ) -> Result<(), SpaceError> {
        let (Space { plan, state, .. }, context, mut runs) = (self, &context!(self), Vec::new());
        for (region, ()) in plan.lattice.boxes.iter() {
            plan.lattice.for_each_row(region, |first, length| {
                runs.extend(
                    SiteRun { site: plan.lattice.site(first), lane: 0, length }
                        .pieces(Tally::MOST_CELLS),
                )
            });
        }
        let is_shared = plan.lattice.sites() >= WORTH_SHARING || self.settings.is_forced;
        let shares =
            runs.chunks(runs.len().div_ceil(if is_shared { pool.threads() } else { 1 }).max(1));
        let mut shares = Vec::from_iter(
            shares.map(|runs| (runs, Vec::from_iter(probes.iter().map(Reading::new)))),
        );
        pool.for_each(&mut shares, |(runs, readings)| {
            Evaluator::default().probe((context, time), state, runs, probes, readings)
        })?;
        shares.iter().for_each(|share| Reading::merge_all(readings, &share.1));
        Ok(())
    }

    /// Like [`Space::read`].
    pub(super) fn read_derived(
        &self,
        id: DerivedId,
        time: Time,
        first: CellIndex,
        out: &mut [f64],
    ) {
        let (mut runs, cells) = (Vec::<SiteRun>::new(), first.0..first.0 + out.len() as u64);
        // A run's lane is its place in `out`.
        self.plan.lattice.for_each_cell(cells, |cell, site| {
            let lane = (cell.0 - first.0) as usize;
            match runs.last_mut() {
                Some(run) if (run.site.0 + run.length, run.lane + run.length) == (site.0, lane) => {
                    run.length += 1
                }
                _ => runs.push(SiteRun { site, lane, length: 1 }),
            }
        });
        let mut places =
            runs.iter().flat_map(|run| Range { start: run.lane, end: run.lane + run.length });
        Evaluator::default().numbers((&context!(self), time), &self.state, &runs, id, |numbers| {
            for (&number, place) in numbers.iter().zip(&mut places) {
                out[place] = if number.is_nan() { f64::NAN } else { number + 0.0 };
            }
        });
    }
}
