//! Takes a docket's rounds, a batch at a time: they emit in turn, and then their woken cells are evaluated.

use kernels::fsk::Tick;
use smallvec::SmallVec;
use spe_sim::Pool;

use super::distance::Distances;
use super::docket::{Docket, Entry, Packing};
use super::foregone::Foregone;
use crate::engine::space::footprint::Footprint;
use crate::engine::space::grid::Grid;
use crate::engine::space::place::{Lanes, Site};
use crate::engine::space::schema::Schema;
use crate::engine::space::state::{Cells, Side};
use crate::engine::space::wake::{Wake, Woken};
use crate::engine::space::{CellChange, Space};
use crate::model::Value;

/// A larger round fills a batch of its own well enough.
const LARGEST_ROUND: usize = 48;
/// The memory around more emitters would not stay in the first-level cache.
const MOST_EMITTERS: usize = 48;
/// What lies around an emitter is asked for so many emissions before it is needed.
const PREFETCHED: usize = 8;

pub(super) fn is_small(round: &[Entry]) -> bool {
    round.len() <= LARGEST_ROUND
}

/// What the emissions of a batch change.
struct Batch<'a> {
    cells: Cells<'a>,
    grid: &'a Grid,
    schema: &'a Schema,
    wake: &'a Wake,
    woken: &'a mut Woken,
    foregone: &'a mut Foregone,
    activity: &'a mut [u32],
    emissions: &'a mut u64,
    packing: Packing,
    /// Emitters that lie further apart wake no cell in common.
    farthest: usize,
    is_watched: bool,
}

impl Batch<'_> {
    /// The round does not take place if all its emissions have been called off.
    #[inline(always)]
    fn emit_round(&mut self, round: &[Entry], is_second: bool) {
        let (now, mut last) = (self.packing.due(round[0]), None::<Site>);
        let (first_lanes, first_change) = (self.woken.lanes.len(), self.foregone.changes.len());
        for &entry in round {
            let site = self.packing.site(entry);
            let has_emitted = match self.is_watched {
                true => self.emit_watched(site, now),
                false => self.cells.emit_cell(self.schema, site, now),
            };
            if has_emitted {
                let may_overlap =
                    last.replace(site).is_some_and(|last| site.0 - last.0 <= self.farthest);
                self.wake_around(site, now, may_overlap.then_some(first_lanes));
                *self.emissions += 1;
                if let Some(count) = self.activity.get_mut(site.block().0) {
                    *count = count.saturating_add(1);
                }
            }
        }
        if last.is_some() {
            if self.is_watched {
                let changes = &mut self.foregone.changes[first_change..];
                changes.sort_unstable_by_key(|change| (change.cell, change.port));
            }
            self.foregone.add(now, is_second, first_change);
        }
    }

    #[inline(never)]
    fn emit_watched(&mut self, site: Site, now: Tick) -> bool {
        let Schema { written, ports, .. } = self.schema;
        let shown = |cells: &Cells, place: usize| {
            cells.value(Side::Shown, &ports[written[place].index()], site)
        };
        let before: SmallVec<[Value; 2]> =
            (0..written.len()).map(|place| shown(&self.cells, place)).collect();
        let has_emitted = self.cells.emit_cell(self.schema, site, now);
        for (place, before) in before.iter().enumerate() {
            let value = shown(&self.cells, place);
            if value != *before {
                let change = CellChange { cell: self.grid.cell(site), port: written[place], value };
                self.foregone.changes.push(change);
            }
        }
        has_emitted
    }

    /// With `woken_from`, it leaves out the cells that the list has from that place on.
    #[inline(always)]
    fn wake_around(&mut self, site: Site, now: Tick, woken_from: Option<usize>) {
        let Woken { lanes, times, .. } = &mut *self.woken;
        self.wake.around(site, |Lanes { block, mut mask }| {
            if let Some(first) = woken_from {
                let same = lanes[first..].iter().filter(|earlier| earlier.block == block);
                mask &= !same.fold(0, |all, earlier| all | earlier.mask);
            }
            lanes.push(Lanes { block, mask });
            times.push(now);
        });
    }
}

impl Space {
    /// Returns how many cells emitted.
    pub(super) fn run_docket(
        &mut self,
        docket: &mut Docket,
        distances: &mut Distances,
        is_watched: bool,
        pool: &mut Pool,
    ) -> usize {
        let (before, packing, mut next) = (self.counters.emissions, docket.packing, 0);
        while next < docket.len() {
            next = self.isa.enable(
                #[inline(always)]
                || self.emit_batch(docket, next, distances, is_watched),
            );
            self.evaluate_batch(pool);
            if !self.desk.repeats.is_empty() {
                let repeats = self.desk.repeats.drain(..);
                let mut repeats =
                    Vec::from_iter(repeats.map(|(due, site)| packing.entry(due, site)));
                repeats.sort_unstable();
                docket.blocks.extend(repeats.iter().map(|&entry| packing.site(entry).block()));
                let mut batch = self.batch(packing, distances, is_watched).0;
                packing.rounds(&repeats).for_each(|round| batch.emit_round(round, true));
                self.evaluate_batch(pool);
            }
        }
        distances.left.clear();
        (self.counters.emissions - before) as usize
    }

    /// Returns the entry at which the next batch starts.
    #[inline(always)]
    fn emit_batch(
        &mut self,
        docket: &Docket,
        mut next: usize,
        distances: &mut Distances,
        is_watched: bool,
    ) -> usize {
        let (isa, packing) = (self.isa, docket.packing);
        let (mut batch, footprint) = self.batch(packing, distances, is_watched);
        for round in docket.rounds(next) {
            let (mut must_stay, mut must_wait) = (!is_small(round), false);
            for site in round.iter().map(|&entry| packing.site(entry)) {
                must_stay |= distances.is_exposed(site) | distances.is_near(site, &distances.left);
                must_wait |= distances.is_near(site, &distances.batch);
            }
            if distances.batch.len() >= MOST_EMITTERS || must_wait && !must_stay {
                break;
            }
            let marks = if must_stay { &mut distances.left } else { &mut distances.batch };
            for &entry in round {
                marks.add(packing.site(entry));
                let later = docket.entries.get(next + PREFETCHED).unwrap_or(&entry);
                footprint.prefetch(isa, packing.site(*later));
                next += 1;
            }
            if !must_stay {
                batch.emit_round(round, false);
            }
        }
        distances.batch.clear();
        next
    }

    #[inline(always)]
    fn batch(
        &mut self,
        packing: Packing,
        distances: &Distances,
        is_watched: bool,
    ) -> (Batch<'_>, &Footprint) {
        self.woken.clear();
        let batch = Batch {
            cells: Cells::new(&mut self.state.shown, &mut self.state.private),
            grid: &self.grid,
            schema: &self.schema,
            wake: &self.wake,
            woken: &mut self.woken,
            foregone: &mut self.ahead.foregone,
            activity: &mut self.activity,
            emissions: &mut self.counters.emissions,
            packing,
            farthest: distances.farthest,
            is_watched,
        };
        (batch, &self.footprint)
    }

    fn evaluate_batch(&mut self, pool: &mut Pool) {
        self.evaluate(Default::default(), pool, &[], |phase, shared, woken| {
            phase.run_timed(shared, woken)
        });
        debug_assert!(self.desk.findings.is_none(), "programs that run ahead have no exceptions");
        self.counters.transitions += std::mem::take(&mut self.desk.transitions) as u64;
    }
}
