//! Takes a shard through the small rounds of a window, many to a batch.
//!
//! A round that wakes five cells would waste most of a vector, and wait for each miss of the cache.
//! So rounds emit in turn until one wakes a cell that is in the batch already. Then all are evaluated
//! together, each lane at its own time.
//!
//! That is speculation: a lane may schedule a *straggler*, an emission before a later round of the
//! batch. It is run late, which is harmless unless it lies near that round. If it does, the shard
//! rolls back to the start of the *epoch*: the last point at which nothing had run out of order.

use spe_sim::LocalStore;

use super::evaluation::Context;
use super::interior::{Interior, InteriorMark};
use super::prefetch::Prefetch;
use super::{Worker, Workspace};
use crate::engine::space::SpaceCounters;
use crate::engine::space::plan::{GATHERED_LANES, Plan};
use crate::engine::space::state::{Event, VirtualTime};
use crate::engine::space::topology::{Block, Destination, Lanes, Site};
use crate::model::Time;

/// A round with more emitters fills batches of its own, and is worth sharing among threads.
const MOST_EMITTERS: usize = 256;
/// A round is dense if its events have so many cells more than two each. Whole blocks serve it better.
const CROWDING: usize = 16;
/// The most rounds of a batch. A conflict halves their number, and it then grows back.
const MOST_ROUNDS: usize = 64;

/// How a shard stands to others in a window.
#[derive(Clone, Copy)]
pub(in crate::engine::space) enum Role<'a> {
    /// It holds all cells.
    Alone,
    /// It keeps to its interior.
    Beside,
    /// It runs what others have deferred, and must keep away from their interiors.
    Seam(&'a [&'a Interior]),
}

#[derive(Default)]
pub(in crate::engine::space) struct FrontState {
    pub interior: Interior,
    /// After a window: all the shard's rounds before this have run, or have been deferred.
    pub reached: VirtualTime,
    /// The conflicts that were undone, until they are taken.
    pub conflicts: u64,
    /// By how much batches are shorter than [`MOST_ROUNDS`].
    caution: usize,
    /// The present round's events, their cells with the ghosts of those, and the blocks that they wake.
    events: Vec<Event>,
    sources: Vec<Site>,
    woken: Vec<Block>,
    /// The blocks that have cells in the batch.
    batched: Vec<Block>,
    /// The epoch's emitters.
    recent: Vec<(VirtualTime, Site)>,
    prefetch: Prefetch,
}

/// Why an epoch must be undone.
enum Setback {
    /// A straggler at this time is near a later round.
    Conflict(VirtualTime),
    /// The round at this time cannot be part of a window.
    Barrier(VirtualTime),
}

#[derive(Clone, Copy)]
struct Mark {
    log: usize,
    rounds: usize,
    changes: usize,
    counters: SpaceCounters,
    interior: InteriorMark,
}

struct Front<'a, 'cells> {
    worker: &'a mut Worker<'cells>,
    context: &'a Context<'a>,
    role: Role<'a>,
    is_watched: bool,
    end: VirtualTime,
    /// The epoch's latest round.
    latest: Option<VirtualTime>,
    lanes: usize,
}

impl Worker<'_> {
    /// Runs rounds before `end`, and about so many at most. The log must be recording.
    pub fn run_front(
        &mut self,
        context: &Context,
        (role, is_watched): (Role, bool),
        (end, most_rounds): (VirtualTime, usize),
        store: &mut LocalStore,
    ) {
        self.workspace.front.prefetch.aim(context.plan, &self.cells.band);
        let mut front =
            Front { worker: self, context, role, is_watched, end, latest: None, lanes: 0 };
        while let next = front.worker.cells.next_due()
            && next < front.end
        {
            if front.worker.workspace.report.rounds.len() >= most_rounds {
                front.end = next;
            } else {
                front.run_epoch(store);
            }
        }
        self.workspace.front.reached = front.end;
        self.settle();
    }
}

/// The ends of an event's cells, and those of each group of their ghosts.
#[inline(always)]
fn images(plan: &Plan, lanes: Lanes) -> impl Iterator<Item = [Site; 2]> {
    let ghosts = plan.ghosts.of(lanes).filter_map(|mirror| match mirror.to {
        Destination::Local(distance) => Some(mirror.cells.ends().map(|end| end.offset(distance))),
        Destination::Remote { .. } => None,
    });
    std::iter::once(lanes.ends()).chain(ghosts)
}

impl Front<'_, '_> {
    #[inline(always)]
    fn mark(&self) -> Mark {
        let Workspace { report, front, .. } = &*self.worker.workspace;
        Mark {
            log: self.worker.cells.log.len(),
            rounds: report.rounds.len(),
            changes: report.changes.len(),
            counters: report.counters,
            interior: front.interior.mark(),
        }
    }

    #[inline(never)]
    fn go_back(&mut self, mark: Mark) {
        self.worker.cells.roll_back(mark.log);
        let Workspace { report, front, .. } = &mut *self.worker.workspace;
        report.rounds.truncate(mark.rounds);
        report.changes.truncate(mark.changes);
        report.change_times.truncate(mark.changes);
        report.counters = mark.counters;
        front.interior.go_back(mark.interior);
    }

    fn run_epoch(&mut self, store: &mut LocalStore) {
        let (mark, mut bound) = (self.mark(), self.end);
        while let Err(setback) = self.try_epoch(bound, store) {
            self.abandon_batch();
            self.go_back(mark);
            let front = &mut self.worker.workspace.front;
            front.caution = (front.caution + MOST_ROUNDS) / 2;
            match setback {
                Setback::Conflict(time) => (bound, front.conflicts) = (time, front.conflicts + 1),
                Setback::Barrier(time) => (bound, self.end) = (time, time),
            }
        }
        let Workspace { report, front, .. } = &mut *self.worker.workspace;
        front.caution = front.caution.saturating_sub(1);
        let rounds = &mut report.rounds[mark.rounds..];
        if !rounds.is_sorted() {
            rounds.sort();
            let changes =
                report.change_times.drain(mark.changes..).zip(report.changes.drain(mark.changes..));
            let mut changes = Vec::from_iter(changes);
            changes.sort_by_key(|change| change.0);
            for (time, change) in changes {
                report.change_times.push(time);
                report.changes.push(change);
            }
        }
    }

    /// Runs a batch of rounds before `bound`, and then its stragglers.
    fn try_epoch(&mut self, mut bound: VirtualTime, store: &mut LocalStore) -> Result<(), Setback> {
        self.latest = None;
        self.worker.workspace.front.recent.clear();
        loop {
            self.worker.workspace.evaluation.moments.clear();
            self.context.plan.isa.enable(
                #[inline(always)]
                || self.fill_batch(bound),
            )?;
            self.worker.evaluate(self.context, store);
            self.abandon_batch();
            if let Some(exceptions) = self.worker.workspace.report.exceptions.take() {
                return Err(Setback::Barrier(exceptions.earliest));
            }
            let next = self.worker.cells.next_due();
            match self.latest {
                Some(latest) if next <= latest => bound = latest.after(Time::ZERO),
                _ => return Ok(()),
            }
        }
    }

    /// Empties the batch, whether it has been evaluated or not.
    #[inline]
    fn abandon_batch(&mut self) {
        let Workspace { front, evaluation, .. } = &mut *self.worker.workspace;
        front.batched.drain(..).for_each(|block| self.worker.cells.band.flags(block).batched = 0);
        evaluation.queues.clear();
        self.lanes = 0;
    }

    #[inline(always)]
    fn fill_batch(&mut self, bound: VirtualTime) -> Result<(), Setback> {
        let most_rounds = (MOST_ROUNDS - self.worker.workspace.front.caution).max(1);
        while self.lanes + 8 < GATHERED_LANES
            && self.worker.workspace.evaluation.moments.len() < most_rounds
            && let Some(now) = self.worker.cells.queue.head().front().map(Event::due)
            && now < bound
        {
            let (mark, latest, is_straggler) = (self.mark(), self.latest, Some(now) <= self.latest);
            if !self.take_round(now) {
                if is_straggler {
                    return Err(Setback::Barrier(now));
                }
                self.go_back(mark);
                self.end = now;
                break;
            }
            if matches!(self.role, Role::Beside) && self.defer(now) && is_straggler {
                return Err(Setback::Conflict(now));
            }
            if self.worker.workspace.front.events.is_empty() {
                continue;
            }
            self.list_sources();
            if is_straggler && self.is_near_later(now) {
                return Err(Setback::Conflict(now));
            }
            if !self.wake() {
                self.go_back(mark);
                self.latest = latest;
                break;
            }
            self.emit(now);
            self.latest = self.latest.max(Some(now));
        }
        Ok(())
    }

    /// Takes a round's events off the queue. Returns whether it can be part of the window.
    #[inline(always)]
    fn take_round(&mut self, now: VirtualTime) -> bool {
        let (plan, front) = (self.context.plan, &mut self.worker.workspace.front);
        let (mut cells, mut external) = (0, 0);
        front.events.clear();
        while let Some(event) = self.worker.cells.pop_due(now) {
            cells += event.lanes().mask.count_ones() as usize;
            external |= plan.external(event.lanes());
            front.events.push(event);

            if cells > MOST_EMITTERS.min(2 * front.events.len() + CROWDING) {
                return false;
            }
        }
        if let Role::Seam(interiors) = self.role {
            let mut ends = front.events.iter().flat_map(|event| images(plan, event.lanes()));
            if ends.any(|ends| interiors.iter().any(|it| it.reaches(plan, now, ends))) {
                front.conflicts += 1;
                return false;
            }
        }
        external == 0 && now.round < self.context.round_limit
    }

    /// Leaves to the seam the events that lie outside the interior. Returns whether there were any.
    #[inline(always)]
    fn defer(&mut self, now: VirtualTime) -> bool {
        let (plan, FrontState { events, interior, .. }) =
            (self.context.plan, &mut self.worker.workspace.front);
        let count = events.len();
        loop {
            let sites = interior.sites();
            let is_outside =
                |[first, last]: [Site; 2]| first.0 < sites.start || last.0 >= sites.end;
            let Some(place) = events.iter().position(|it| images(plan, it.lanes()).any(is_outside))
            else {
                break;
            };
            // All events of a block go together, as those of one cell must keep their order.
            let block = events[place].lanes().block;
            for event in events.extract_if(.., |event| event.lanes().block == block) {
                interior.defer(plan, event, images(plan, event.lanes()));
            }
        }
        if events.len() < count {
            self.latest = self.latest.max(Some(now));
        }
        events.len() < count
    }

    #[inline(always)]
    fn list_sources(&mut self) {
        let (plan, FrontState { events, sources, .. }) =
            (self.context.plan, &mut self.worker.workspace.front);
        sources.clear();
        for event in &*events {
            event.lanes().sites().for_each(|site| sources.push(site));
        }
        // A cell may have several events.
        if events.len() > 1 {
            sources.sort_unstable();
            sources.dedup();
        }
        self.worker.workspace.report.counters.emissions += sources.len() as u64;
        for mirror in events.iter().flat_map(|event| plan.ghosts.of(event.lanes())) {
            if let Destination::Local(distance) = mirror.to {
                sources.extend(mirror.cells.sites().map(|site| site.offset(distance)));
            }
        }
    }

    #[inline(never)]
    fn is_near_later(&self, now: VirtualTime) -> bool {
        let (stencil, front) = (&self.context.plan.stencil, &self.worker.workspace.front);
        let mut later = front.recent.iter().filter(|emitter| emitter.0 >= now);
        later.any(|&(_, site)| front.sources.iter().any(|&own| stencil.are_near(own, site)))
    }

    /// Marks the cells that the round wakes, unless the batch must be evaluated first.
    #[inline(always)]
    fn wake(&mut self) -> bool {
        let (plan, band) = (self.context.plan, &mut self.worker.cells.band);
        let FrontState { sources, woken, prefetch, .. } = &mut self.worker.workspace.front;
        let mut waiting = 0;
        for &site in &*sources {
            prefetch.for_neighbours(plan.isa, site);
            waiting |= band.flags(site.block()).batched & site.lanes().mask;
            plan.stencil.push(
                site,
                #[inline(always)]
                |Lanes { block, mask }| {
                    if let Some(flags) = band.try_flags(block) {
                        if flags.woken == 0 {
                            woken.push(block);
                        }
                        flags.woken |= mask;
                        waiting |= flags.batched & mask;
                    }
                },
            );
        }
        if waiting != 0 {
            woken.drain(..).for_each(|block| band.flags(block).woken = 0);
        }
        waiting == 0
    }

    /// Has the round's cells emit, and adds those that they wake to the batch.
    #[inline(always)]
    fn emit(&mut self, now: VirtualTime) {
        let (context @ Context { plan, programs, .. }, cells) =
            (self.context, &mut self.worker.cells);
        let Workspace { report, front, changes, evaluation, .. } = &mut *self.worker.workspace;
        let written = &programs.schema.written;
        for event in &front.events {
            if self.is_watched {
                changes.note(&cells.band, event, written);
            }
            cells.emit(event, written);
            for mirror in plan.ghosts.of(event.lanes()) {
                if let Destination::Local(distance) = mirror.to {
                    cells.mirror(mirror.cells, distance, written);
                }
            }
        }
        if self.is_watched {
            changes.finish(plan, &programs.schema, &cells.band, &mut report.changes);
            report.change_times.resize(report.changes.len(), now);
        }
        report.rounds.push(now);
        front.sources.iter().for_each(|&site| front.recent.push((now, site)));
        let moment = evaluation.add_moment(context, now);
        for &block in &front.woken {
            let (flags, of_block) = (cells.band.flags(block), plan.program_map.of(block));
            let woken = std::mem::take(&mut flags.woken) & of_block.cells;
            report.counters.transitions += u64::from(woken.count_ones());
            let awake = woken & !flags.dormant;
            flags.steady &= !woken;
            flags.batched |= awake;
            front.batched.push(block);
            self.lanes += awake.count_ones() as usize;
            plan.program_map.split(
                of_block,
                awake,
                #[inline(always)]
                |program, mask| {
                    evaluation.queues.add_scattered(program, Lanes { block, mask }, moment)
                },
            );
        }
        front.woken.clear();
    }
}
