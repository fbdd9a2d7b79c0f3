//! The job that evaluates the woken cells of some tiles.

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

pub(super) struct Evaluation<'a> {
    shared: &'a Shared<'a>,
    cells: Cells<'a>,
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

impl<'a> Evaluation<'a> {
    #[inline(always)]
    pub fn new(
        shared: &'a Shared<'a>,
        cells: Cells<'a>,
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
        let (Shared { roster, routines, excused, .. }, desk) = (self.shared, &mut *self.desk);
        match std::mem::replace(&mut self.work, Work::Done) {
            Work::Pushed(woken) => {
                for &Lanes { block, mut mask } in woken {
                    if let Ok(place) = excused.binary_search_by_key(&block, |lanes| lanes.block) {
                        mask &= !excused[place].mask;
                    }
                    for share in roster.shares(block.tile()) {
                        let mask = mask & share.masks[block.place()];
                        if mask != 0 {
                            desk.transitions += desk.queues.add(
                                share.program,
                                &routines[share.program.0],
                                Lanes { block, mask },
                            );
                        }
                    }
                }
            }
            Work::Pulled(tiles) => {
                let (tiles, later) = tiles.split_at(tiles.len().min(TILES));
                tiles.iter().for_each(|&tile| self.pull(tile));
                self.work = if later.is_empty() { Work::Done } else { Work::Pulled(later) };
            }
            Work::Chosen(chosen) => {
                desk.transitions += chosen
                    .iter()
                    .map(|&(program, lanes)| desk.queues.add(program, &routines[program.0], lanes))
                    .sum::<usize>();
            }
            Work::Done => return false,
        }
        true
    }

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
            let masks = std::array::from_fn(|place| woken[place] & share.masks[place]);
            self.desk.transitions += self.desk.queues.add_tile(
                isa,
                share.program,
                &routines[share.program.0],
                tile,
                masks,
            );
        }
    }
}

impl<'a> Job for Evaluation<'a> {
    type Batch = Batch<'a>;

    #[inline]
    fn fetch(&mut self, buffer: &mut [u8]) -> Option<Batch<'a>> {
        while self.desk.queues.next().is_none() {
            if !self.refill() {
                return None;
            }
        }
        let (program, queue) = self.desk.queues.next()?;
        let (routine, roll) = (&self.shared.routines[program.0], self.next_roll);
        let fetch = Fetch {
            shared: self.shared,
            cells: &self.cells,
            roll: &mut self.desk.rolls[roll],
            buffer,
        };
        self.next_roll = 1 - roll;
        if let (Some(busy), Some(staging)) =
            (queue.busy.get_mut(queue.busy_taken), &routine.by_rows)
        {
            let first = fetch.by_rows(staging, busy);
            queue.busy_taken += usize::from(busy.blocks == 0);
            return Some(Batch { program, staging, first: Some(first), roll });
        }
        queue.scattered_taken +=
            fetch.gathered(routine, &mut queue.scattered[queue.scattered_taken..]);
        Some(Batch { program, staging: &routine.gathered, first: None, roll })
    }

    #[inline]
    fn compute(&mut self, batch: &mut Batch<'a>, buffer: &mut [u8]) {
        sek::run(
            self.shared.isa,
            &batch.staging.linked,
            buffer,
            &self.desk.rolls[batch.roll].live,
            &self.shared.moment,
        );
    }

    #[inline]
    fn put(&mut self, batch: Batch<'a>, buffer: &[u8]) {
        let Desk { rolls, moved, findings, .. } = &mut *self.desk;
        let (shared, roll) = (self.shared, &mut rolls[batch.roll]);
        let results = Results::new(&shared.routines[batch.program.0], batch.staging, buffer);
        if results.has_exceptions() {
            let site =
                |lane| batch.first.map_or_else(|| roll.sites[lane], |first| first.site(lane));
            results.take_exceptions(
                shared,
                batch.program,
                &site,
                &mut roll.live,
                findings.get_or_insert_default(),
            );
        }
        let put = Put { results, now: shared.now, cells: &mut self.cells, moved };
        match batch.first {
            Some(first) => put.by_rows(first, &roll.live),
            None => put.gathered(&roll.sites, &roll.live),
        }
    }
}
