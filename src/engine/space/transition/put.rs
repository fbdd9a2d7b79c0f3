//! The transfer out of a local store: new values into the state, and emissions into the agenda.

use kernels::block::{BLOCK, bits};
use kernels::fsk::Tick;
use smallvec::SmallVec;

use super::gather::Gathered;
use super::results::Results;
use super::routine::PortWrite;
use crate::engine::space::compile::{Column, Delay, span};
use crate::engine::space::place::{Block, Lanes, Site, Tile};
use crate::engine::space::schema::assemble;
use crate::engine::space::state::{Cells, Side};
use crate::model::Time;

pub(super) struct Put<'a, 'job> {
    pub results: Results<'a>,
    pub now: Tick,
    pub cells: &'a mut Cells<'job>,
    pub moved: &'a mut Vec<Tile>,
    /// Wanted of cells that run ahead.
    pub repeats: Option<&'a mut Vec<(Tick, Site)>>,
}

impl Put<'_, '_> {
    /// Of a batch staged by rows from a block on, a whole column at a time.
    #[inline(always)]
    pub fn by_rows(mut self, first: Block, live: &[u64]) {
        let (results, routine) = (self.results, self.results.routine);
        for &(plane, output) in &routine.variables {
            self.cells.copy(Side::Own, plane, first, live, results.column(output, 0).bytes);
        }
        let (mut changed, mut masks) = ([0; BLOCK], [0; BLOCK]);
        let (changed, masks) = (&mut changed[..live.len()], &mut masks[..live.len()]);
        if routine.dormant.is_some_and(|dormant| intersect(masks, live, results.flag(dormant))) {
            self.cells.lull(first, masks);
        }
        for port in &routine.ports {
            changed
                .iter_mut()
                .zip(results.flag(port.changed))
                .zip(live)
                .for_each(|((changed, flag), live)| *changed |= flag & live);
        }
        for &(flag, delay) in &routine.delays {
            let chosen = flag.map_or(live, |flag| results.flag(flag));
            if intersect(masks, changed, chosen) {
                match delay {
                    Delay::Fixed(delay) => self.schedule_blocks(first, 0, masks, delay),
                    Delay::Computed => (0..)
                        .zip(masks.iter())
                        .for_each(|(place, &mask)| self.schedule_computed(first, place, mask)),
                }
            }
        }
    }

    /// Computed delays often take few values, and lanes with the same one are scheduled together.
    fn schedule_computed(&mut self, first: Block, place: usize, mask: u64) {
        let (results, block) = (self.results, Block(first.0 + place));
        let (mut groups, mut alone) = (SmallVec::<[(Time, u64); 4]>::new(), 0);
        for lane in bits(mask) {
            let delay = self.computed_delay(place * BLOCK + lane);
            if let Some(group) = groups.iter_mut().find(|group| group.0 == delay) {
                group.1 |= 1 << lane;
            } else if groups.len() < groups.inline_size() {
                groups.push((delay, 1 << lane));
            } else if !self.schedule_cell(
                block.site(lane),
                place * BLOCK + lane,
                after(self.now, delay),
            ) {
                alone |= 1 << lane;
            }
        }
        for port in results.routine.ports.iter().filter(|_| alone != 0) {
            self.store(port, block, place, &[alone & results.mask(port.changed, place)]);
        }
        for (delay, mask) in groups {
            self.schedule_blocks(first, place, &[mask], delay);
        }
    }

    /// Puts a port's values in the `next` planes, for the batch's blocks from `place` on.
    #[inline(always)]
    fn store(&mut self, port: &PortWrite, first: Block, place: usize, masks: &[u64]) {
        for &(plane, output) in &port.planes {
            self.cells.copy(
                Side::Next,
                plane,
                first,
                masks,
                self.results.column(output, place * BLOCK).bytes,
            );
        }
    }

    #[inline]
    fn computed_delay(&self, lane: usize) -> Time {
        span(self.results.number(Column::Delay, lane))
    }

    /// `masks` are those of the batch's blocks from `place` on.
    #[inline(always)]
    fn schedule_blocks(&mut self, first: Block, place: usize, masks: &[u64], delay: Time) {
        let (results, first, due) = (self.results, Block(first.0 + place), after(self.now, delay));
        let queued = self.cells.schedule(first, masks, due, self.moved);
        let mut changed = SmallVec::<[u64; BLOCK]>::from_slice(masks);
        for port in &results.routine.ports {
            if !intersect(&mut changed, masks, &results.flag(port.changed)[place..]) {
                continue;
            }
            for block in bits(queued) {
                let lanes = Lanes {
                    block: Block(first.0 + block),
                    mask: std::mem::take(&mut changed[block]),
                };
                self.queue(lanes, due, port, |lane| (place + block) * BLOCK + lane);
            }
            self.cells.mark_port(first, &changed, port.written);
            self.store(port, first, place, &changed);
        }
    }

    /// Of a gathered batch.
    #[inline(always)]
    pub fn gathered(mut self, cells: &Gathered, live: &[u64]) {
        let (results, routine) = (self.results, self.results.routine);
        for (block, (&live, sites)) in
            live.iter().zip(cells.sites.as_chunks::<BLOCK>().0).enumerate()
        {
            let (first, raised) = (block * BLOCK, |flag| results.mask(flag, block) & live);
            for &(plane, output) in &routine.variables {
                self.cells.scatter(
                    Side::Own,
                    plane,
                    sites,
                    live,
                    results.column(output, first).bytes,
                );
            }
            let changed =
                routine.ports.iter().fold(0, |changed, port| changed | raised(port.changed));
            let mut queued = 0;
            for &(flag, delay) in &routine.delays {
                for lane in bits(changed & flag.map_or(live, raised)) {
                    let delay = match delay {
                        Delay::Fixed(delay) => delay,
                        Delay::Computed => self.computed_delay(first + lane),
                    };
                    let due = after(cells.times[first + lane], delay);
                    if delay == Time::ZERO
                        && let Some(repeats) = &mut self.repeats
                    {
                        repeats.push((due, sites[lane]));
                    }
                    queued |= u64::from(self.schedule_cell(sites[lane], first + lane, due)) << lane;
                }
            }
            for port in &routine.ports {
                for &(plane, output) in &port.planes {
                    self.cells.scatter(
                        Side::Next,
                        plane,
                        sites,
                        raised(port.changed) & !queued,
                        results.column(output, first).bytes,
                    );
                }
            }
            for lane in bits(routine.dormant.map_or(0, raised)) {
                self.cells.lull(sites[lane].block(), &[sites[lane].lanes().mask]);
            }
        }
    }

    /// Returns whether it has queued the cell's values, which else belong in the `next` planes.
    #[inline(always)]
    fn schedule_cell(&mut self, site: Site, lane: usize, due: Tick) -> bool {
        let (results, lanes) = (self.results, site.lanes());
        if results.routine.sets_timers {
            self.cells.set_timer(site, due, self.moved);
            return false;
        }
        let is_queued = self.cells.schedule(lanes.block, &[lanes.mask], due, self.moved) != 0;
        for port in
            results.routine.ports.iter().filter(|port| results.is_raised(port.changed, lane))
        {
            if is_queued {
                self.queue(lanes, due, port, |_| lane);
            } else {
                self.cells.mark_port(lanes.block, &[lanes.mask], port.written);
            }
        }
        is_queued
    }

    /// `here` gives the batch's lane for a lane of the block.
    fn queue(&mut self, lanes: Lanes, due: Tick, port: &PortWrite, here: impl Fn(usize) -> usize) {
        let results = self.results;
        let value = |lane| {
            assemble(port.planes.len(), |place| {
                results.column(port.planes[place].1, here(lane)).get(Site(0))
            })
        };
        self.cells.queue(lanes, due, port.port, value);
    }
}

#[inline(always)]
fn after(now: Tick, delay: Time) -> Tick {
    Tick(now.0 + delay.as_micros())
}

/// Returns whether any lane is in both.
#[inline]
fn intersect(both: &mut [u64], a: &[u64], b: &[u64]) -> bool {
    let mut any = 0;
    for ((both, a), b) in both.iter_mut().zip(a).zip(b) {
        *both = a & b;
        any |= *both;
    }
    any != 0
}
