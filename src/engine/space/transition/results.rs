//! A computed batch as it lies in a local store, and what is out of the ordinary in it.

use kernels::block::{BLOCK, bits};

use super::Shared;
use super::desk::{Failure, Findings, Fired};
use super::routine::{FlagPlace, OutputPlace, Routine};
use super::staging::Staging;
use crate::engine::space::compile::{Column, Flag};
use crate::engine::space::place::Site;
use crate::engine::space::roster::ProgramId;
use crate::engine::space::schema::assemble;
use crate::engine::space::state::Values;
use crate::model::CellIndex;

#[derive(Clone, Copy)]
pub(super) struct Results<'a> {
    pub routine: &'a Routine,
    staging: &'a Staging,
    buffer: &'a [u8],
    /// For each flag in turn, a word for each block that the batch has room for.
    flags: &'a [u64],
    room: usize,
}

impl<'a> Results<'a> {
    #[inline(always)]
    pub fn new(routine: &'a Routine, staging: &'a Staging, buffer: &'a [u8]) -> Results<'a> {
        let room = staging.placement.lanes.div_ceil(BLOCK);
        let flags = &buffer[staging.placement.flags..]
            [..routine.compiled.flags.len() * room * size_of::<u64>()];
        Results { routine, staging, buffer, flags: bytemuck::cast_slice(flags), room }
    }

    /// A mask for each block.
    #[inline(always)]
    pub fn flag(&self, flag: FlagPlace) -> &'a [u64] {
        &self.flags[flag.0 * self.room..][..self.room]
    }

    #[inline(always)]
    pub fn mask(&self, flag: FlagPlace, block: usize) -> u64 {
        self.flags[flag.0 * self.room + block]
    }

    #[inline(always)]
    pub fn is_raised(&self, flag: FlagPlace, lane: usize) -> bool {
        self.mask(flag, lane / BLOCK) >> (lane % BLOCK) & 1 == 1
    }

    /// An output from a lane on.
    #[inline(always)]
    pub fn column(&self, output: OutputPlace, lane: usize) -> Values<&'a [u8]> {
        let kind = self.routine.compiled.program.outputs()[output.0].1;
        Values {
            kind,
            bytes: &self.buffer[self.staging.placement.outputs[output.0] + lane * kind.size()..],
        }
    }

    #[inline]
    pub fn number(&self, column: Column, lane: usize) -> f64 {
        self.routine
            .compiled
            .output(column)
            .map_or(f64::NAN, |output| self.column(output, lane).get(Site(0)))
    }

    #[inline(always)]
    pub fn has_exceptions(&self) -> bool {
        self.routine
            .exceptions
            .iter()
            .any(|&flag| self.flag(flag).iter().fold(0, |any, mask| any | mask) != 0)
    }

    fn fired(&self, cell: CellIndex, program: ProgramId, lane: usize) -> Fired {
        let changed = self.routine.ports.iter().filter(|port| self.is_raised(port.changed, lane));
        let changes = changed.map(|port| {
            let part = |place: usize| self.column(port.planes[place].1, lane).get(Site(0));
            (port.port, assemble(port.planes.len(), part))
        });
        let rule = self.number(Column::FiredRule, lane);
        let (rule, delay) =
            ((rule >= 0.0).then_some(rule as usize), self.number(Column::FiredDelay, lane));
        Fired { cell, program, rule, delay, changes: changes.collect() }
    }

    /// Notes them, and leaves in `live` the lanes whose results stand.
    #[inline(never)]
    pub fn take_exceptions(
        &self,
        shared: &Shared,
        program: ProgramId,
        site: &dyn Fn(usize) -> Site,
        live: &mut [u64],
        findings: &mut Findings,
    ) {
        let compiled = &self.routine.compiled;
        let cell = |lane| shared.grid.cell(site(lane));
        for (block, live) in live.iter_mut().enumerate() {
            let lanes = |mask| bits(mask).map(|lane| block * BLOCK + lane);
            let flags = self
                .routine
                .exceptions
                .iter()
                .map(|&place| (compiled.flags[place.0], self.flag(place)[block]));
            let raised = flags.filter(|flag| flag.1 != 0);
            let mut void = 0;
            for (flag, mask) in raised.clone() {
                if let Flag::Overflow(plane) = flag {
                    findings.overflows.insert(plane);
                    void |= mask;
                }
            }
            lanes(void).for_each(|lane| findings.evaluate_again(program, site(lane)));
            *live &= !void;
            for (flag, mask) in raised {
                let lanes = lanes(mask & *live);
                match flag {
                    Flag::Fault => {
                        for lane in lanes {
                            let site = compiled.fault_sites
                                [self.number(Column::FaultSite, lane) as usize]
                                .clone();
                            findings.fail(Failure {
                                cell: cell(lane),
                                program,
                                site,
                                delay: self.number(Column::Delay, lane),
                            });
                        }
                        *live &= !mask;
                    }
                    Flag::Undecided if shared.warns => {
                        lanes.for_each(|lane| findings.note_undecided(cell(lane)))
                    }
                    Flag::Watched => findings
                        .fired
                        .extend(lanes.map(|lane| self.fired(cell(lane), program, lane))),
                    Flag::Sent(send, port) => {
                        let parts = compiled
                            .columns
                            .iter()
                            .filter(
                                |column| matches!(column, Column::Sent(other, _) if *other == send),
                            )
                            .count();
                        let value = |lane| {
                            assemble(parts, |place| self.number(Column::Sent(send, place), lane))
                        };
                        findings
                            .sends
                            .extend(lanes.map(|lane| (cell(lane), send, port, value(lane))));
                    }
                    _ => {}
                }
            }
        }
    }
}
