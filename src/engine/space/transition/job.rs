//! The job that evaluates the woken cells of some tiles.

use kernels::block::count_lanes;
use kernels::fsk::TimeArray;
use kernels::sek;
use spe_sim::Job;

use super::fetch::Fetch;
use super::put::Put;

use super::results::Results;
use super::staging::Staging;
use super::{Desk, Shared};
use crate::engine::space::place::{Block, Lanes, Tile};
use crate::engine::space::roster::ProgramId;
use crate::engine::space::state::Cells;

#[derive(Clone, Copy)]
pub(super) enum Work<'a> {
    Pushed(&'a [Lanes]),

    Pulled(&'a [Tile]),
    Chosen(&'a [(ProgramId, Lanes)]),
    Done,
}

pub(super) struct Evaluation<'a, 'cells> {
    shared: &'a Shared<'a>,
    cells: &'a mut Cells<'cells>,
    desk: &'a mut Desk,
    /// What is not yet in the desk's queues.
    work: Work<'a>,
    next_roll: usize,
}

pub(super) struct Batch<'a> {
    program: ProgramId,
    staging: &'a Staging,
    /// By rows, its first block.
    first: Option<Block>,
    roll: usize,
}

impl<'a, 'cells> Evaluation<'a, 'cells> {
    #[inline(always)]
    pub fn new(
        shared: &'a Shared<'a>,
        cells: &'a mut Cells<'cells>,
        desk: &'a mut Desk,
        work: Work<'a>,
    ) -> Self {
        Evaluation { shared, cells, desk, work, next_roll: 0 }
    }

    /// Tells the time array of the tiles whose earliest time has changed.
    #[inline]
    pub fn report(&mut self, times: &mut TimeArray) {
        self.desk.moved.iter().for_each(|&tile| times.set(tile.0, self.cells.tile_due(tile)));
        self.desk.moved.clear();
    }

    /// Sorts more of the work into the queues. Returns whether there was any.
    #[inline(always)]
    fn refill(&mut self) -> bool {
        // So many tiles at a time fill the gathered lanes, and still leave the queues in the cache.
        const TILES: usize = 8;
        let (routines, desk) = (self.shared.routines, &mut *self.desk);
        match std::mem::replace(&mut self.work, Work::Done) {
            Work::Pushed(woken) => self.sort(woken),
            Work::Pulled(tiles) => {
                let (tiles, later) = tiles.split_at(tiles.len().min(TILES));
                for &tile in tiles {
                    self.pull(tile);
                }
                self.work = if later.is_empty() { Work::Done } else { Work::Pulled(later) };
            }
            Work::Chosen(chosen) => {
                for &(program, lanes) in chosen {
                    desk.transitions += lanes.mask.count_ones() as usize;
                    desk.queues.of(program).add(&routines[program.0], lanes, self.shared.now);
                }
            }
            Work::Done => return false,
        }
        true
    }

    #[inline(always)]
    fn sort(&mut self, woken: &[Lanes]) {
        let Shared { roster, routines, excused, now, .. } = *self.shared;
        for &Lanes { block, mut mask } in woken {
            if !excused.is_empty()
                && let Ok(place) = excused.binary_search_by_key(&block, |lanes| lanes.block)
            {
                mask &= !excused[place].mask;
            }
            self.desk.sort(
                roster,
                self.cells,
                Lanes { block, mask },
                #[inline(always)]
                |queue, program, lanes| queue.add(&routines[program.0], lanes, now),
            );
        }
    }

    #[inline(always)]
    fn pull(&mut self, tile: Tile) {
        let Shared { isa, roster, routines, excused, wake, .. } = *self.shared;
        if roster.shares(tile).is_empty() {
            return;
        }
        let mut woken = wake.pull(isa, tile);
        let excused = excused[excused.partition_point(|lanes| lanes.block.tile() < tile)..].iter();
        excused
            .take_while(|lanes| lanes.block.tile() == tile)
            .for_each(|lanes| woken[lanes.block.place()] &= !lanes.mask);
        for share in roster.shares(tile) {
            let mut masks = std::array::from_fn(|place| woken[place] & share.masks[place]);
            self.desk.transitions += count_lanes(isa, &masks);
            if let Some(dormant) = self.cells.dormant(tile) {
                masks.iter_mut().zip(dormant).for_each(|(mask, dormant)| *mask &= !*dormant);
            }
            self.desk.queues.add_tile(
                isa,
                share.program,
                &routines[share.program.0],
                (tile, masks),
                self.shared.now,
            );
        }
    }

    #[inline(always)]
    fn stage(&mut self, buffer: &mut [u8]) -> Option<Batch<'a>> {
        while self.desk.queues.next().is_none() {
            if !self.refill() {
                return None;
            }
        }
        let (program, queue) = self.desk.queues.next()?;
        let (routine, roll) = (&self.shared.routines[program.0], self.next_roll);
        let fetch = Fetch {
            shared: self.shared,
            cells: self.cells,
            roll: &mut self.desk.rolls[roll],
            buffer,
        };
        self.next_roll = 1 - roll;
        if let (Some(busy), Some(staging)) =
            (queue.busy.get_mut(queue.busy_taken), &routine.by_rows)
        {
            let at_rest =
                routine.at_rest.as_ref().filter(|_| self.cells.are_at_rest(busy.tile, busy.blocks));
            let staging = at_rest.unwrap_or(staging);
            let first = fetch.by_rows(staging, busy);
            queue.busy_taken += usize::from(busy.blocks == 0);
            return Some(Batch { program, staging, first: Some(first), roll });
        }
        fetch.gathered(&routine.gathered, queue);
        Some(Batch { program, staging: &routine.gathered, first: None, roll })
    }

    #[inline(always)]
    fn unload(&mut self, batch: Batch<'a>, buffer: &[u8]) {
        let Desk { rolls, moved, repeats, findings, .. } = &mut *self.desk;
        let (shared, roll) = (self.shared, &mut rolls[batch.roll]);
        let results = Results::new(&shared.routines[batch.program.0], batch.staging, buffer);
        if results.has_exceptions() {
            let site = |lane| {
                batch.first.map_or_else(|| roll.gathered.sites[lane], |first| first.site(lane))
            };
            results.take_exceptions(
                shared,
                batch.program,
                &site,
                &mut roll.live,
                findings.get_or_insert_default(),
            );
        }
        let put = Put {
            results,
            now: shared.now,
            cells: self.cells,
            moved,
            repeats: shared.shown.is_empty().then_some(repeats),
        };
        match batch.first {
            Some(first) => put.by_rows(first, &roll.live),
            None => put.gathered(&roll.gathered, &roll.live),
        }
    }
}

impl<'a> Job for Evaluation<'a, '_> {
    type Batch = Batch<'a>;

    #[inline(always)]
    fn fetch(&mut self, buffer: &mut [u8]) -> Option<Batch<'a>> {
        if matches!(self.work, Work::Done) && self.desk.queues.next().is_none() {
            return None;
        }
        self.shared.isa.enable(
            #[inline(always)]
            || self.stage(buffer),
        )
    }

    #[inline]
    fn compute(&mut self, batch: &mut Batch<'a>, buffer: &mut [u8]) {
        sek::run(
            &batch.staging.linked,
            buffer,
            0,
            &self.desk.rolls[batch.roll].live,
            &self.shared.moment,
        );
    }

    #[inline(always)]
    fn put(&mut self, batch: Batch<'a>, buffer: &[u8]) {
        self.shared.isa.enable(
            #[inline(always)]
            || self.unload(batch, buffer),
        );
    }
}
