//! The job that evaluates the woken cells of some tiles.

use kernels::fsk::TimeArray;
use kernels::sek;
use spe_sim::Job;

use super::fetch::Fetch;
use super::put::{Results, Seating};
use super::staging::Staging;
use super::{Desk, Shared};
use crate::engine::space::grid::{Block, Lanes, Tile};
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
    /// How much of the last pending program's queues has been fetched.
    busy_taken: usize,
    scattered_taken: usize,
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
    #[inline]
    pub fn new(
        shared: &'a Shared<'a>,
        cells: Cells<'a>,
        desk: &'a mut Desk,
        work: Work<'a>,
    ) -> Self {
        Evaluation { shared, cells, desk, work, busy_taken: 0, scattered_taken: 0, next_roll: 0 }
    }

    /// Tells the time array of the tiles whose earliest time has changed.
    #[inline]
    pub fn report(&mut self, times: &mut TimeArray) {
        self.desk.moved.drain(..).for_each(|tile| times.set(tile.0, self.cells.tile_due(tile)));
    }

    /// Sorts more of the work into the queues. Returns whether there was any.
    #[inline]
    fn refill(&mut self) -> bool {
        // So many tiles at a time fill the gathered lanes, and still leave the queues in the cache.
        const TILES: usize = 8;
        match std::mem::replace(&mut self.work, Work::Done) {
            Work::Pushed(woken) => woken.iter().for_each(|&lanes| self.enqueue(lanes)),
            Work::Pulled(tiles) => {
                let (tiles, later) = tiles.split_at(tiles.len().min(TILES));
                for &tile in tiles {
                    let woken = self.shared.wake.pull(self.shared.isa, tile);
                    for (place, &mask) in woken.iter().enumerate().filter(|(_, mask)| **mask != 0) {
                        self.enqueue(Lanes { block: tile.block(place), mask });
                    }
                }
                self.work = if later.is_empty() { Work::Done } else { Work::Pulled(later) };
            }
            Work::Chosen(chosen) => chosen.iter().for_each(|&(program, lanes)| {
                self.desk.enqueue(self.shared.routines, program, lanes)
            }),
            Work::Done => return false,
        }
        true
    }

    #[inline]
    fn enqueue(&mut self, Lanes { block, mut mask }: Lanes) {
        let Shared { roster, routines, excused, .. } = self.shared;
        if let Ok(place) = excused.binary_search_by_key(&block, |lanes| lanes.block) {
            mask &= !excused[place].mask;
        }
        for share in roster.shares(block).iter().filter(|share| share.mask & mask != 0) {
            self.desk.enqueue(routines, share.program, Lanes { block, mask: mask & share.mask });
        }
    }
}

impl<'a> Job for Evaluation<'a> {
    type Batch = Batch<'a>;

    #[inline]
    fn fetch(&mut self, buffer: &mut [u8]) -> Option<Batch<'a>> {
        while self.desk.pending.is_empty() {
            if !self.refill() {
                return None;
            }
        }
        let Desk { queues, pending, rolls, .. } = &mut *self.desk;
        let (program, roll) = (*pending.last()?, self.next_roll);
        let (routine, queue) = (&self.shared.routines[program.0], &mut queues[program.0]);
        let fetch =
            Fetch { shared: self.shared, cells: &self.cells, roll: &mut rolls[roll], buffer };
        let batch = match (&queue.busy[self.busy_taken..], &routine.by_rows) {
            (busy @ [first, ..], Some(staging)) => {
                self.busy_taken += fetch.by_rows(staging, busy);
                Batch { program, staging, first: Some(first.block), roll }
            }
            _ => {
                self.scattered_taken +=
                    fetch.gathered(routine, &mut queue.scattered[self.scattered_taken..]);
                Batch { program, staging: &routine.gathered, first: None, roll }
            }
        };
        if (self.busy_taken, self.scattered_taken) == (queue.busy.len(), queue.scattered.len()) {
            (self.busy_taken, self.scattered_taken) = (0, 0);
            queue.busy.clear();
            queue.scattered.clear();
            pending.pop();
        }
        self.next_roll = 1 - roll;
        Some(batch)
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
        let (shared, roll) = (self.shared, &rolls[batch.roll]);
        for (block, &live) in roll.live.iter().enumerate().filter(|(_, live)| **live != 0) {
            match batch.first {
                Some(first) => batch.results(shared, buffer, first, block).put(
                    live,
                    &mut self.cells,
                    moved,
                    findings,
                ),
                None => batch.results(shared, buffer, &roll.sites[..], block).put(
                    live,
                    &mut self.cells,
                    moved,
                    findings,
                ),
            }
        }
    }
}

impl<'a> Batch<'a> {
    #[inline]
    fn results<S: Seating>(
        &self,
        shared: &'a Shared<'a>,
        buffer: &'a [u8],
        seating: S,
        block: usize,
    ) -> Results<'a, S> {
        let Batch { program, staging, .. } = *self;
        Results {
            shared,
            program,
            routine: &shared.routines[program.0],
            staging,
            buffer,
            seating,
            block,
        }
    }
}
