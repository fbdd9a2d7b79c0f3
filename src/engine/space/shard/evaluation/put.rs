//! The transfer out of a local store: new values into the planes, and emissions into the queue.

use kernels::block::{BLOCK, bits};
use kernels::sek::Moment;
use smallvec::SmallVec;

use super::BatchCells;
use super::results::Results;
use crate::engine::space::plan::{Delay, span};
use crate::engine::space::state::{Cells, Side, VirtualTime};
use crate::engine::space::topology::{Block, Lanes, Site};
use crate::model::Time;

pub(super) struct Put<'a, 'cells> {
    pub results: Results<'a>,
    pub moments: &'a [(VirtualTime, Moment)],
    pub cells: &'a mut Cells<'cells>,
}

/// Lanes of one block of a batch, whose cells lie in one block of the planes.
#[derive(Clone, Copy)]
struct Part {
    lanes: Lanes,
    /// The block of their cells, and how many lanes further those lie in it.
    block: Block,
    shift: u32,
}

impl Part {
    /// The cells of some of its lanes, and the first of those lanes.
    #[inline(always)]
    fn cells(self, mask: u64) -> (Lanes, Site) {
        (
            Lanes { block: self.block, mask: mask.rotate_left(self.shift) },
            self.lanes.with(mask).ends()[0],
        )
    }
}

impl Put<'_, '_> {
    #[inline(always)]
    pub fn all(mut self, batch: &BatchCells) {
        for (place, &live) in batch.live.iter().enumerate().filter(|it| *it.1 != 0) {
            let lanes = Lanes { block: Block(place), mask: live };
            match batch.first {
                Some(first) => {
                    self.by_rows(Part { lanes, block: Block(first.0 + place), shift: 0 })
                }
                None => self.gathered(lanes, batch),
            }
        }
        if self.results.context.notes_steady {
            self.note_steady(batch);
        }
    }

    #[inline(never)]
    fn note_steady(&mut self, batch: &BatchCells) {
        let (results, Some(flag)) = (self.results, self.results.kernel.steady) else { return };
        for (place, &live) in batch.live.iter().enumerate() {
            let steady = live & results.mask(flag, place) & !results.changed(place);
            match batch.first {
                Some(first) => self.cells.band.flags(Block(first.0 + place)).steady |= steady,
                None => {
                    bits(steady).map(|lane| batch.site(place * BLOCK + lane)).for_each(|site| {
                        self.cells.band.flags(site.block()).steady |= site.lanes().mask;
                    })
                }
            }
        }
    }

    #[inline(always)]
    fn by_rows(&mut self, part: Part) {
        let (results, now) = (self.results, self.moments[0].0);
        let Lanes { block: Block(place), mask: live } = part.lanes;
        self.store_variables(part);
        if let Some(dormant) = results.kernel.dormant {
            self.cells.band.flags(part.block).dormant |= live & results.mask(dormant, place);
        }
        let changed = live & results.changed(place);
        let with = |mask| Part { lanes: part.lanes.with(mask), ..part };
        for &(flag, delay) in results.kernel.delays.iter().take_while(|_| changed != 0) {
            match (changed & flag.map_or(!0, |flag| results.mask(flag, place)), delay) {
                (0, _) => {}
                (mask, Delay::Fixed(delay)) => self.schedule(with(mask), now.after(delay)),
                (mask, Delay::Computed) => {
                    // Computed delays often take few values, and lanes with the same one share an event.
                    let mut groups = SmallVec::<[(Time, u64); 4]>::new();
                    for lane in bits(mask) {
                        let delay = self.computed_delay(Block(place).site(lane));
                        if let Some(group) = groups.iter_mut().find(|group| group.0 == delay) {
                            group.1 |= 1 << lane;
                        } else if groups.len() < groups.inline_size() {
                            groups.push((delay, 1 << lane));
                        } else {
                            self.schedule_apart(with(1 << lane), now.after(delay));
                        }
                    }
                    groups
                        .into_iter()
                        .for_each(|it| self.schedule_apart(with(it.1), now.after(it.0)));
                }
            }
        }
    }

    #[inline(always)]
    fn gathered(&mut self, Lanes { block, mask: live }: Lanes, batch: &BatchCells) {
        let (results, gathered) = (self.results, &batch.gathered);
        let sites = &gathered.sites.as_chunks::<BLOCK>().0[block.0];
        let moments = &gathered.moments.as_chunks::<BLOCK>().0[block.0];
        let part = |lane: usize| Part {
            lanes: Lanes { block, mask: 1 << lane },
            block: sites[lane].block(),
            shift: sites[lane].0.wrapping_sub(lane) as u32,
        };
        if !results.kernel.variables.is_empty() {
            for lane in bits(live) {
                self.store_variables(part(lane));
            }
        }
        for lane in
            bits(results.kernel.dormant.map_or(0, |flag| live & results.mask(flag, block.0)))
        {
            self.cells.band.flags(sites[lane].block()).dormant |= sites[lane].lanes().mask;
        }
        let changed = live & results.changed(block.0);
        for &(flag, delay) in &results.kernel.delays {
            for lane in bits(changed & flag.map_or(!0, |flag| results.mask(flag, block.0))) {
                let delay = match delay {
                    Delay::Fixed(delay) => delay,
                    Delay::Computed => self.computed_delay(block.site(lane)),
                };
                self.schedule(
                    part(lane),
                    self.moments[usize::from(moments[lane].0)].0.after(delay),
                );
            }
        }
    }

    #[inline(always)]
    fn computed_delay(&self, lane: Site) -> Time {
        span(self.results.double(self.results.kernel.computed_delay, lane))
    }

    #[inline(always)]
    fn store_variables(&mut self, part: Part) {
        for &(plane, output) in &self.results.kernel.variables {
            let (cells, from) = part.cells(part.lanes.mask);
            self.cells.store(Side::Own, plane, cells, self.results.bytes(output), from);
        }
    }

    #[inline(never)]
    fn schedule_apart(&mut self, part: Part, due: VirtualTime) {
        self.schedule(part, due);
    }

    #[inline(always)]
    fn schedule(&mut self, part: Part, due: VirtualTime) {
        let results = self.results;
        for port in &results.kernel.ports {
            if let changed @ 1.. = part.lanes.mask & results.mask(port.changed, part.lanes.block.0)
            {
                let (cells, from) = part.cells(changed);
                for &(plane, output) in &port.planes {
                    if results.context.is_inertial {
                        self.cells.store(Side::Next, plane, cells, results.bytes(output), from);
                    } else {
                        self.cells.enqueue(plane, cells, due, results.column(plane, output), from);
                    }
                }
            }
        }
        if results.context.is_inertial {
            self.cells.set_timers(part.cells(part.lanes.mask).0, due);
        }
    }
}
