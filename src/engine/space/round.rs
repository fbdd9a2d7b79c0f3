//! One round, in its two phases. The shards do the work; the host only joins what leaves them.

use std::time::Instant;

use spe_sim::Pool;

use super::plan::ProgramId;
use super::shard::{Exceptions, Load, Stimuli};
use super::state::{Side, VirtualTime};
use super::topology::{Destination, Lanes, Mirror, Tile};
use super::{CellOutput, ChangeSink, Context, Phase, Space, SpaceError, commit, context};
use crate::model::Round;

/// Work of fewer processor cycles than this is done sooner than workers can be woken for it.
const WORTH_SHARING: usize = 20_000;
/// Rough processor cycles for the emission of one event.
const EMISSION_COST: usize = 60;
/// A shard has at least so many pending events, unless its rounds are dear.
const EVENTS_PER_SHARD: usize = 400;

impl Space {
    /// The first phase of a round at [`Space::next_due`]. `changes` gets what changed, which in the
    /// first round is everything, in chunks, in the order of cells and then of ports.
    pub fn collect(
        &mut self,
        round: Round,
        pool: &mut Pool,
        changes: Option<ChangeSink>,
        outputs: &mut Vec<CellOutput>,
    ) -> Result<(), SpaceError> {
        let (now, is_first) = (VirtualTime::from(round), self.phase == Phase::Unstarted);
        if !is_first && self.shards.next().min(self.traffic.sends_due).min(self.forcing.due) != now
        {
            let cell = self.cell_name(self.first_due_cell().unwrap_or_default());
            return Err(SpaceError::TimeOverflow { cell });
        }
        self.rebalance(pool);
        let is_shared = self.shards.all.len() > 1
            && (is_first
                || self.settings.is_forced
                || self.shards.has_due(WORTH_SHARING / EMISSION_COST / 2));
        let (plan, schema, is_watched) = (&*self.plan, &self.programs.schema, changes.is_some());
        self.shards.record(self.history.is_recording);
        self.shards.run(self.state.band(plan), pool, is_shared, |worker, _| {
            worker.cells.band.emitters.clear(&mut worker.workspace.emitting);
            if is_first {
                worker.emit_first_values(plan, schema)
            } else {
                worker.emit_round(plan, schema, now, is_watched)
            }
        })?;
        self.phase = Phase::Collected;
        self.take_reports();
        let (mut mirrors, mut tapped) = (Vec::new(), Vec::new());
        for report in self.shards.reports() {
            mirrors.append(&mut report.mirrors);
            tapped.append(&mut report.tapped);
        }
        if !mirrors.is_empty() {
            self.mirror(mirrors, is_first);
        }
        if !tapped.is_empty() || self.traffic.sends_due == now {
            self.post(tapped, outputs);
        }
        match changes {
            Some(sink) if is_first => self.list(0..self.plan.lattice.shape.cell_count(), sink),
            Some(sink) => {
                if !self.plan.lattice.is_in_cell_order() {
                    commit::merge_round(self.shards.reports());
                }
                for report in self.shards.reports().filter(|report| !report.changes.is_empty()) {
                    sink(&report.changes);
                    report.changes.clear();
                }
            }
            None => {}
        }
        Ok(())
    }

    /// Has as many shards as the work is worth, with equal shares of it.
    pub(super) fn rebalance(&mut self, pool: &Pool) {
        if pool.threads() > 1 {
            let (pending, is_first) = (self.shards.pending(), self.phase == Phase::Unstarted);
            let spent = if is_first {
                self.plan.lattice.blocks * EMISSION_COST
            } else {
                self.patches.last_spent()
            };
            let worth = if self.settings.is_forced {
                usize::MAX
            } else {
                (pending / EVENTS_PER_SHARD).max(spent / WORTH_SHARING)
            };
            let count = worth.clamp(1, pool.threads());
            let is_urgent = count > self.shards.all.len()
                && (self.settings.is_forced || spent > EMISSION_COST * pending);
            self.shards.rebalance(count, is_urgent);
        }
    }

    /// Takes the shards' counts and logs. Returns their load.
    pub(super) fn take_reports(&mut self) -> Load {
        let mut load = Load::default();
        for shard in &mut self.shards.all {
            let report = &mut shard.workspace.report;
            let (counters, own) =
                (std::mem::take(&mut report.counters), std::mem::take(&mut report.load));
            self.counters += counters;
            shard.work += if own.spent > 0 {
                (own.spent / Load::CYCLES_PER_TRANSITION) as u64
            } else {
                counters.transitions
            };
            (load.spent, load.whole_blocks) =
                (load.spent + own.spent, load.whole_blocks + own.whole_blocks);
            self.history.absorb(&mut shard.log);
        }
        load
    }

    /// Makes the ghosts of cells that emitted emit too, or puts that in a batch for their node.
    pub(super) fn mirror(&mut self, mut mirrors: Vec<Mirror>, is_first: bool) {
        let programs = self.programs.clone();
        let planes = if is_first { &programs.schema.all_shown() } else { &programs.schema.written };
        Mirror::join(&mut mirrors);
        let (mut cells, mut ghosts) = (self.cells(), Vec::new());
        for &Mirror { cells: lanes, to } in &mirrors {
            if let Destination::Local(distance) = to {
                cells.mirror(lanes, distance, planes);
                ghosts.extend(lanes.shifted(distance));
            }
        }
        drop(cells);
        self.mark_emitters(ghosts);
        self.export_all(&mirrors, planes);
    }

    /// Adds to the round's emitters.
    pub(super) fn mark_emitters(&mut self, emitters: impl IntoIterator<Item = Lanes>) {
        let mut bitmaps = self.state.emitters.band();
        for lanes in emitters {
            let owner = self.shards.owner(lanes.block);
            bitmaps.add(lanes, &mut self.shards.all[owner].workspace.emitting);
        }
    }

    pub(super) fn clear_emitters(&mut self) {
        let mut bitmaps = self.state.emitters.band();
        self.shards.all.iter_mut().for_each(|shard| bitmaps.clear(&mut shard.workspace.emitting));
    }

    /// Starts a round, unless the space's own cells have.
    pub(super) fn join_round(&mut self) {
        if std::mem::replace(&mut self.phase, Phase::Collected) != Phase::Collected {
            self.clear_emitters();
        }
    }

    /// After patches have set the bitmap of emitters: brings the rest up to date, the ghosts too.
    pub(super) fn leave_patches(&mut self) {
        let (plan, programs, mut tiles) = (self.plan.clone(), self.programs.clone(), Vec::new());
        self.state.emitters.band().index(&mut tiles);
        self.shards.all.iter_mut().for_each(|shard| shard.workspace.emitting.clear());
        for tile in tiles {
            let owner = self.shards.owner(tile.block(0));
            self.shards.all[owner].workspace.emitting.push(tile);
        }
        let (mut cells, mut ghosts) = (self.cells(), Vec::new());
        for mirror in plan.ghosts.within(cells.band.blocks()) {
            if let Destination::Local(distance) = mirror.to {
                cells.mirror(mirror.cells, distance, &programs.schema.written);
                let emitted = cells.band.emitters.words()[mirror.cells.block.0];
                ghosts.extend(mirror.cells.with(mirror.cells.mask & emitted).shifted(distance));
            }
        }
        drop(cells);
        self.mark_emitters(ghosts);
    }

    /// The second phase of a round in which it emitted or had inputs.
    pub fn transition(&mut self, round: Round, pool: &mut Pool) -> Result<(), SpaceError> {
        self.join_round();
        self.phase = Phase::Finished;
        let (started, before) =
            (self.patches.is_near().then(Instant::now), self.counters.transitions);
        self.update_checks()?;
        let is_due = self.forcing.due <= round.into();
        let forced = is_due.then(|| self.forcing.advance(&self.plan)).transpose()?;
        let forced = forced.as_deref().filter(|forced| forced.contains(&true));
        let with_inputs = self.take_inputs()?;
        self.counters.transitions += with_inputs.len() as u64;
        let mut emitting = std::mem::take(&mut self.shards.emitting);
        emitting.clear();
        self.shards.all.iter().for_each(|shard| emitting.extend(&shard.workspace.emitting));
        let load = self.evaluate(round, (&emitting, forced), &with_inputs, pool)?;
        self.shards.emitting = emitting;
        let took = started.map(|started| started.elapsed());
        self.patches.note_round(round.into(), load, self.counters.transitions - before, took);
        match self.take_exceptions() {
            Some(exceptions) => self.handle(*exceptions, round, pool),
            None => Ok(()),
        }
    }

    fn evaluate(
        &mut self,
        round: Round,
        (emitting, forced): (&[Tile], Option<&[bool]>),
        chosen: &[(ProgramId, Lanes)],
        pool: &mut Pool,
    ) -> Result<Load, SpaceError> {
        let (lent, band) = self.state.lend(&self.plan, &[Side::Shown]);
        let context =
            Context { lent: lent.planes, notes_steady: forced.is_some(), ..context!(self) };
        let stimuli =
            Stimuli { now: round.into(), emitters: lent.emitters, emitting, forced, chosen };
        let blocks = || {
            forced.map_or(0, |_| self.plan.lattice.blocks)
                + chosen.len()
                + emitting.iter().map(|&tile| lent.emitters.block_count(tile)).sum::<usize>()
        };
        let is_shared = self.shards.all.len() > 1
            && (self.settings.is_forced || blocks() * self.programs.dearest_block > WORTH_SHARING);
        self.execution.shared_rounds += u64::from(is_shared);
        self.shards.record(self.history.is_recording);
        self.shards.run(band, pool, is_shared, |worker, store| {
            worker.transition(&context, &stimuli, store)
        })?;
        Ok(self.take_reports())
    }

    fn take_exceptions(&mut self) -> Option<Box<Exceptions>> {
        self.shards.reports().filter_map(|report| report.exceptions.take()).reduce(
            |mut all, other| {
                all.absorb(*other);
                all
            },
        )
    }

    #[cold]
    fn handle(
        &mut self,
        mut exceptions: Exceptions,
        round: Round,
        pool: &mut Pool,
    ) -> Result<(), SpaceError> {
        while !exceptions.overflows.is_empty() {
            let (planes, mut again) =
                (std::mem::take(&mut exceptions.overflows), std::mem::take(&mut exceptions.again));
            self.change_schema(|plan, schema| {
                planes.into_iter().for_each(|it| plan.widen(schema, it.0, it.1))
            })?;
            again.sort_by_key(|cells| cells.1.block);
            self.evaluate(round, (&[], None), &again, pool)?;
            self.take_exceptions().into_iter().for_each(|more| exceptions.absorb(*more));
        }
        self.note_firings(exceptions.fired, round);
        // Before any fault, which they may explain.
        exceptions.warned.into_iter().for_each(|(id, cell)| self.note_warning(id, round, cell));
        if let Some(failure) = &exceptions.failure {
            return Err(self.rule_fault(failure, round));
        }
        self.undecided = self.undecided.or(exceptions.undecided.map(|cell| (round, cell)));

        exceptions.sends.sort_by_key(|&(cell, send, ..)| (cell, send));
        for (cell, _, port, value) in exceptions.sends {
            self.traffic.send(round, CellOutput { cell, port, value });
        }
        Ok(())
    }
}
