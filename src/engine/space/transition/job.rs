//! The job that evaluates the woken cells of some tiles.

use kernels::block::count_lanes;
use kernels::fsk::{Tick, TimeArray};
use kernels::sek;
use spe_sim::Job;

use super::fetch::Fetch;
use super::put::Put;
use super::queues::Queue;
use super::results::Results;
use super::staging::Staging;
use super::{Desk, Routine, Shared};
use crate::engine::space::place::{Block, Lanes, Tile};
use crate::engine::space::roster::ProgramId;
use crate::engine::space::state::Cells;

#[derive(Clone, Copy)]
pub(super) enum Work<'a> {
    Pushed(&'a [Lanes]),
    /// Each with the time at which it was woken.
    Timed(&'a [Lanes], &'a [Tick]),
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
        let (routines, desk) = (self.shared.routines, &mut *self.desk);
        match std::mem::replace(&mut self.work, Work::Done) {
            Work::Pushed(woken) => {
                self.sort(woken, |queue, routine, lanes, _| queue.add(routine, lanes))
            }
            Work::Timed(woken, times) => {
                self.sort(woken, |queue, _, lanes, place| queue.add_timed(lanes, times[place]))
            }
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
                    desk.queues.of(program).add(&routines[program.0], lanes);
                }
            }
            Work::Done => return false,
        }
        true
    }

    /// `add` is told the place of the lanes among the woken.
    #[inline(always)]
    fn sort(&mut self, woken: &[Lanes], add: impl Fn(&mut Queue, &Routine, Lanes, usize)) {
        let Shared { roster, routines, excused, .. } = *self.shared;
        let (Desk { queues, transitions, .. }, mut cells) = (&mut *self.desk, 0);
        // Neighbouring blocks mostly run one program, whose queue is then looked up once.
        let mut last: Option<(ProgramId, &Routine, &mut Queue)> = None;
        for (place, &Lanes { block, mut mask }) in woken.iter().enumerate() {
            if !excused.is_empty()
                && let Ok(place) = excused.binary_search_by_key(&block, |lanes| lanes.block)
            {
                mask &= !excused[place].mask;
            }
            let awake =
                self.cells.dormant(block.tile()).map_or(!0, |dormant| !dormant[block.place()]);
            for share in roster.shares(block.tile()) {
                let mask = mask & share.masks[block.place()];
                cells += mask.count_ones() as usize;
                if mask & awake != 0 {
                    let (program, routine, queue) = match last {
                        Some(same) if same.0 == share.program => same,
                        _ => (share.program, &routines[share.program.0], queues.of(share.program)),
                    };
                    add(queue, routine, Lanes { block, mask: mask & awake }, place);
                    last = Some((program, routine, queue));
                }
            }
        }
        *transitions += cells;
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
            self.desk.queues.add_tile(isa, share.program, &routines[share.program.0], tile, masks);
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
            cells: &self.cells,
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
        let put = Put { results, now: shared.now, cells: &mut self.cells, moved, repeats };
        match batch.first {
            Some(first) => put.by_rows(first, &roll.live),
            None => put.gathered(&roll.gathered, &roll.live),
        }
    }
}

impl<'a> Job for Evaluation<'a> {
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
