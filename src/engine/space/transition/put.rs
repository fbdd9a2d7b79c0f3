//! The transfer out of a local store: new values into the state, and emissions into the agenda.

use kernels::block::{BLOCK, bits};
use kernels::fsk::Tick;

use super::Shared;
use super::desk::{Failure, Findings};
use super::routine::{FlagPlace, OutputPlace, Routine};
use super::staging::Staging;
use crate::engine::space::compile::{Column, Delay, Flag, span};
use crate::engine::space::grid::{Block, Lanes, Site, Tile};
use crate::engine::space::roster::ProgramId;
use crate::engine::space::schema::assemble;
use crate::engine::space::state::{Cells, Values, first_copied};
use crate::model::Time;

/// Which cells a batch's lanes hold.
pub(super) trait Seating: Copy {
    /// Calls `visit` for the cells in the masked lanes of the batch's n-th block: with some cells
    /// of one block, and with a mask of the lanes that they have here.
    fn for_cells(self, block: usize, mask: u64, visit: impl FnMut(Lanes, u64));

    fn site(self, block: usize, lane: usize) -> Site;
}

/// By rows, from this block on.
impl Seating for Block {
    #[inline]
    fn for_cells(self, block: usize, mask: u64, mut visit: impl FnMut(Lanes, u64)) {
        if mask != 0 {
            visit(Lanes { block: Block(self.0 + block), mask }, mask);
        }
    }

    #[inline]
    fn site(self, block: usize, lane: usize) -> Site {
        Block(self.0 + block).site(lane)
    }
}

/// Gathered.
impl Seating for &[Site] {
    #[inline]
    fn for_cells(self, block: usize, mask: u64, mut visit: impl FnMut(Lanes, u64)) {
        bits(mask).for_each(|lane| visit(self.site(block, lane).lanes(), 1 << lane));
    }

    #[inline]
    fn site(self, block: usize, lane: usize) -> Site {
        self[block * BLOCK + lane]
    }
}

/// One block of a computed batch.
#[derive(Clone, Copy)]
pub(super) struct Results<'a, S> {
    pub shared: &'a Shared<'a>,
    pub program: ProgramId,
    pub routine: &'a Routine,
    pub staging: &'a Staging,
    pub buffer: &'a [u8],
    pub seating: S,
    pub block: usize,
}

impl<'a, S: Seating> Results<'a, S> {
    #[inline]
    fn flag(&self, flag: FlagPlace) -> u64 {
        let at = self.staging.placement.flags
            + (self.block * self.routine.compiled.flags.len() + flag.0) * size_of::<u64>();
        bytemuck::pod_read_unaligned(&self.buffer[at..at + size_of::<u64>()])
    }

    /// An output from one of this block's lanes on.
    #[inline]
    fn column(&self, output: OutputPlace, lane: usize) -> Values<&'a [u8]> {
        let kind = self.routine.compiled.program.outputs()[output.0].1;
        Values {
            kind,
            bytes: &self.buffer[self.staging.placement.outputs[output.0]
                + (self.block * BLOCK + lane) * kind.size()..],
        }
    }

    #[inline]
    fn number(&self, output: OutputPlace, lane: usize) -> f64 {
        self.column(output, lane).get(Site(0))
    }

    #[inline]
    pub fn put(
        &self,
        mut live: u64,
        cells: &mut Cells,
        moved: &mut Vec<Tile>,
        findings: &mut Option<Box<Findings>>,
    ) {
        let routine = self.routine;
        if routine.exceptions.iter().any(|&flag| self.flag(flag) != 0) {
            live = self.exceptions(live, findings.get_or_insert_default());
        }
        if !routine.variables.is_empty() {
            self.seating.for_cells(self.block, live, |lanes, here| {
                for &(plane, output) in &routine.variables {
                    cells.write_own(plane, lanes, self.column(output, first_copied(here)).bytes);
                }
            });
        }
        let changed =
            routine.ports.iter().fold(0, |changed, port| changed | self.flag(port.changed)) & live;
        if changed == 0 {
            return;
        }
        for &(flag, delay) in &routine.delays {
            let mask = flag.map_or(changed, |flag| changed & self.flag(flag));
            match delay {
                _ if mask == 0 => {}
                Delay::Fixed(delay) => self.schedule(mask, delay, cells, moved),
                Delay::Computed => self.schedule_computed(mask, cells, moved),
            }
        }
    }

    fn schedule_computed(&self, mask: u64, cells: &mut Cells, moved: &mut Vec<Tile>) {
        let Some(column) = self.routine.compiled.output(Column::Delay) else { return };
        // Computed delays often take few values, and lanes with the same one are scheduled together.
        let mut groups = smallvec::SmallVec::<[(Time, u64); 4]>::new();
        for lane in bits(mask) {
            let delay = span(self.number(column, lane));
            if let Some(group) = groups.iter_mut().find(|group| group.0 == delay) {
                group.1 |= 1 << lane;
            } else if groups.len() < groups.inline_size() {
                groups.push((delay, 1 << lane));
            } else {
                self.schedule(1 << lane, delay, cells, moved);
            }
        }
        groups.into_iter().for_each(|(delay, mask)| self.schedule(mask, delay, cells, moved));
    }

    #[inline]
    fn schedule(&self, mask: u64, delay: Time, cells: &mut Cells, moved: &mut Vec<Tile>) {
        let due = Tick(self.shared.now.0 + delay.as_micros());
        self.seating.for_cells(self.block, mask, |lanes, here| {
            let in_planes = cells.schedule(lanes, due, moved);
            for port in &self.routine.ports {
                let changed = here & self.flag(port.changed);
                if changed == 0 {
                    continue;
                }
                // A gathered cell comes alone, so its lanes differ only in where they are.
                let shift = lanes.mask.trailing_zeros().wrapping_sub(here.trailing_zeros());
                let lanes = Lanes { mask: changed.rotate_left(shift), ..lanes };
                if in_planes {
                    cells.mark_port(lanes, port.written);
                    for &(plane, output) in &port.planes {
                        cells.write_next(
                            plane,
                            lanes,
                            self.column(output, first_copied(changed)).bytes,
                        );
                    }
                } else {
                    cells.queue(lanes, due, port.port, |lane| {
                        let here = lane.wrapping_sub(shift as usize) % BLOCK;
                        assemble(port.planes.len(), |place| self.number(port.planes[place].1, here))
                    });
                }
            }
        });
    }

    /// Returns the lanes whose results stand.
    #[inline(never)]
    fn exceptions(&self, mut live: u64, findings: &mut Findings) -> u64 {
        let compiled = &self.routine.compiled;
        let raised = || {
            self.routine
                .exceptions
                .iter()
                .map(|&place| (compiled.flags[place.0], self.flag(place)))
                .filter(|flag| flag.1 != 0)
        };
        let cell = |lane| self.shared.grid.cell(self.seating.site(self.block, lane));
        let number = |column, lane| {
            compiled.output(column).map_or(f64::NAN, |output| self.number(output, lane))
        };
        for (flag, mask) in raised() {
            if let Flag::Overflow(plane) = flag {
                if !findings.overflows.contains(&plane) {
                    findings.overflows.push(plane);
                }
                self.seating.for_cells(self.block, mask & live, |lanes, _| {
                    findings.again.push((self.program, lanes))
                });
                live &= !mask;
            }
        }
        for (flag, mask) in raised() {
            let lanes = bits(mask & live);
            match flag {
                Flag::Fault => {
                    for lane in lanes {
                        let site =
                            compiled.fault_sites[number(Column::FaultSite, lane) as usize].clone();
                        findings.fail(Failure {
                            cell: cell(lane),
                            program: self.program,
                            site,
                            delay: number(Column::Delay, lane),
                        });
                    }
                    live &= !mask;
                }
                Flag::Undecided if self.shared.warns => {
                    lanes.for_each(|lane| findings.note_undecided(cell(lane)))
                }
                Flag::Sent(send, port) => {
                    let parts = compiled
                        .columns
                        .iter()
                        .filter(|column| matches!(column, Column::Sent(other, _) if *other == send))
                        .count();
                    let value =
                        |lane| assemble(parts, |place| number(Column::Sent(send, place), lane));
                    findings.sends.extend(lanes.map(|lane| (cell(lane), send, port, value(lane))));
                }
                _ => {}
            }
        }
        live
    }
}
