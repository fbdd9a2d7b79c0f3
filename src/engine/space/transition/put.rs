//! The transfer out of a local store: new values into the state, and emissions into the agenda.

use kernels::block::{BLOCK, bits};
use kernels::fsk::Tick;
use smallvec::SmallVec;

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
}

impl Put<'_, '_> {
    /// Of a batch staged by rows from a block on, a whole column at a time.
    pub fn by_rows(mut self, first: Block, live: &[u64]) {
        let (results, routine) = (self.results, self.results.routine);
        for &(plane, output) in &routine.variables {
            self.cells.copy(Side::Own, plane, first, live, results.column(output, 0).bytes);
        }
        let (mut changed, mut masks) = ([0; BLOCK], [0; BLOCK]);
        let (changed, masks) = (&mut changed[..live.len()], &mut masks[..live.len()]);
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
        let mut groups = SmallVec::<[(Time, u64); 4]>::new();
        for lane in bits(mask) {
            let delay = self.computed_delay(place * BLOCK + lane);
            if let Some(group) = groups.iter_mut().find(|group| group.0 == delay) {
                group.1 |= 1 << lane;
            } else if groups.len() < groups.inline_size() {
                groups.push((delay, 1 << lane));
            } else {
                self.schedule_cell(Block(first.0 + place).site(lane), place * BLOCK + lane, delay);
            }
        }
        groups
            .into_iter()
            .for_each(|(delay, mask)| self.schedule_blocks(first, place, &[mask], delay));
    }

    #[inline]
    fn computed_delay(&self, lane: usize) -> Time {
        span(self.results.number(Column::Delay, lane))
    }

    /// `masks` are those of the batch's blocks from `place` on.
    fn schedule_blocks(&mut self, first: Block, place: usize, masks: &[u64], delay: Time) {
        let (results, first, due) =
            (self.results, Block(first.0 + place), Tick(self.now.0 + delay.as_micros()));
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
            for &(plane, output) in &port.planes {
                self.cells.copy(
                    Side::Next,
                    plane,
                    first,
                    &changed,
                    results.column(output, place * BLOCK).bytes,
                );
            }
        }
    }

    /// Of a gathered batch, a cell at a time.
    #[inline(always)]
    pub fn gathered(mut self, sites: &[Site], live: &[u64]) {
        let (results, routine) = (self.results, self.results.routine);
        for (block, &live) in live.iter().enumerate() {
            let lanes = |mask| bits(mask).map(|lane| block * BLOCK + lane);
            for &(plane, output) in &routine.variables {
                lanes(live).for_each(|lane| {
                    self.cells.copy_one(
                        Side::Own,
                        plane,
                        sites[lane],
                        results.column(output, lane).bytes,
                    )
                });
            }
            let changed = routine
                .ports
                .iter()
                .fold(0, |changed, port| changed | results.flag(port.changed)[block])
                & live;
            // One loop over the cells, whose length the processor mispredicts once, and not once for each delay.
            for lane in lanes(changed) {
                let chosen = |&&(flag, _): &&(Option<_>, Delay)| {
                    flag.is_none_or(|flag| results.is_raised(flag, lane))
                };
                let delay = match routine.delays.iter().find(chosen) {
                    Some(&(_, Delay::Fixed(delay))) => delay,
                    _ => self.computed_delay(lane),
                };
                self.schedule_cell(sites[lane], lane, delay);
            }
        }
    }

    #[inline(always)]
    fn schedule_cell(&mut self, site: Site, lane: usize, delay: Time) {
        let (results, lanes, due) =
            (self.results, site.lanes(), Tick(self.now.0 + delay.as_micros()));
        let is_queued = self.cells.schedule(lanes.block, &[lanes.mask], due, self.moved) != 0;
        for port in
            results.routine.ports.iter().filter(|port| results.is_raised(port.changed, lane))
        {
            if is_queued {
                self.queue(lanes, due, port, |_| lane);
            } else {
                self.cells.mark_port(lanes.block, &[lanes.mask], port.written);
                port.planes.iter().for_each(|&(plane, output)| {
                    self.cells.copy_one(Side::Next, plane, site, results.column(output, lane).bytes)
                });
            }
        }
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
