//! What evaluating cells can give besides their new state. The host deals with it.

use std::collections::{BTreeMap, BTreeSet};

use kernels::block::{BLOCK, bits};
use kernels::sek::Moment;

use super::BatchCells;
use super::results::Results;
use crate::engine::space::plan::{FaultSite, Flag, Output, PlaneId, ProgramId, assemble};
use crate::engine::space::state::{Side, VirtualTime};
use crate::engine::space::topology::{Lanes, Site};
use crate::model::{CellIndex, LinkPortId, PortId, Value, WarningId};

/// A rule that failed in one cell.
pub(in crate::engine::space) struct RuleFailure {
    pub cell: CellIndex,
    pub program: ProgramId,
    pub site: FaultSite,
    pub delay: f64,
}

/// What a watched cell's rules did.
pub(in crate::engine::space) struct Fired {
    pub cell: CellIndex,
    pub program: ProgramId,
    pub rule: Option<usize>,
    pub delay: f64,
    pub changes: Vec<(PortId, Value)>,
}

pub(in crate::engine::space) struct Exceptions {
    /// The first round that has any.
    pub earliest: VirtualTime,
    /// That of the first cell.
    pub failure: Option<RuleFailure>,
    /// The first cell in which no rule held, where that is no fault.
    pub undecided: Option<CellIndex>,
    /// The first cell in which each `warn` held.
    pub warned: BTreeMap<WarningId, CellIndex>,
    /// With each one's place among the sends of its program.
    pub sends: Vec<(CellIndex, usize, LinkPortId, Value)>,
    pub fired: Vec<Fired>,
    /// Planes to widen, and the cells to evaluate again afterwards.
    pub overflows: BTreeSet<(Side, PlaneId)>,
    pub again: Vec<(ProgramId, Lanes)>,
}

impl Default for Exceptions {
    fn default() -> Exceptions {
        let (warned, sends, fired, overflows, again) = Default::default();
        let (earliest, failure, undecided) = (VirtualTime::NEVER, None, None);
        Exceptions { earliest, failure, undecided, warned, sends, fired, overflows, again }
    }
}

impl Exceptions {
    fn fail(&mut self, failure: RuleFailure) {
        if self.failure.as_ref().is_none_or(|first| failure.cell < first.cell) {
            self.failure = Some(failure);
        }
    }

    fn note_undecided(&mut self, cell: CellIndex) {
        self.undecided = Some(self.undecided.map_or(cell, |first| first.min(cell)));
    }

    fn note_warning(&mut self, warning: WarningId, cell: CellIndex) {
        self.warned.entry(warning).and_modify(|first| *first = cell.min(*first)).or_insert(cell);
    }

    fn evaluate_again(&mut self, program: ProgramId, site: Site) {
        match self.again.last_mut() {
            Some((same, lanes)) if (*same, lanes.block) == (program, site.block()) => {
                lanes.mask |= site.lanes().mask
            }
            _ => self.again.push((program, site.lanes())),
        }
    }

    /// Adds those of another part of the same round.
    pub fn absorb(&mut self, other: Exceptions) {
        other.failure.into_iter().for_each(|failure| self.fail(failure));
        other.undecided.into_iter().for_each(|cell| self.note_undecided(cell));
        other.warned.into_iter().for_each(|(id, cell)| self.note_warning(id, cell));
        self.sends.extend(other.sends);
        self.fired.extend(other.fired);
        self.overflows.extend(other.overflows);
        self.again.extend(other.again);
    }
}

impl Results<'_> {
    /// Notes them, and leaves live the lanes whose results stand.
    #[inline(never)]
    pub(super) fn take_exceptions(
        &self,
        cells: &mut BatchCells,
        moments: &[(VirtualTime, Moment)],
        found: &mut Option<Box<Exceptions>>,
    ) {
        let (plan, compiled) = (self.context.plan, &self.kernel.compiled);
        for block in 0..cells.live.len() {
            let lanes = |mask| bits(mask).map(|lane| block * BLOCK + lane);
            let flags = self
                .kernel
                .exceptions
                .iter()
                .map(|&it| (compiled.flags[it.0], self.mask(it, block)));
            let raised = flags.filter(|&(flag, mask)| {
                mask != 0 && (flag != Flag::Undecided || self.context.warns)
            });
            let mut void = 0;
            for (flag, mask) in raised.clone() {
                if let Flag::Overflow(side, plane) = flag {
                    found.get_or_insert_default().overflows.insert((side, plane));
                    void |= mask;
                }
            }
            let mut live = cells.live[block] & !void;
            for (flag, mask) in raised {
                let counted =
                    if let Flag::Warned(_) = flag { cells.live[block] & !void } else { live };
                for lane in lanes(mask & counted) {
                    let cell = plan.lattice.cell(cells.site(lane));
                    if !matches!(flag, Flag::Sent(_, port) if !plan.links.outlets.contains(&(cell, port)))
                    {
                        let found = found.get_or_insert_default();
                        found.earliest = found.earliest.min(moments[cells.moment(lane)].0);
                        self.note(flag, cell, lane, found);
                    }
                }
                live &= if flag == Flag::Fault { !mask } else { !0 };
            }
            for lane in lanes(void) {
                let found = found.get_or_insert_default();
                found.earliest = found.earliest.min(moments[cells.moment(lane)].0);
                found.evaluate_again(self.program, cells.site(lane));
            }
            cells.live[block] = live;
        }
    }

    fn note(&self, flag: Flag, cell: CellIndex, lane: usize, found: &mut Exceptions) {
        let (program, compiled) = (self.program, &self.kernel.compiled);
        match flag {
            Flag::Fault => {
                let site =
                    compiled.fault_sites[self.number(Output::FaultSite, lane) as usize].clone();
                found.fail(RuleFailure {
                    cell,
                    program,
                    site,
                    delay: self.number(Output::Delay, lane),
                });
            }
            Flag::Undecided => found.note_undecided(cell),
            Flag::Warned(warning) => found.note_warning(warning, cell),
            Flag::Watched => found.fired.push(self.fired(cell, lane)),
            Flag::Sent(send, port) => {
                let is_part =
                    |output: &&Output| matches!(output, Output::Sent(other, _) if *other == send);
                let parts = compiled.outputs.iter().filter(is_part).count();
                let value = assemble(parts, |place| self.number(Output::Sent(send, place), lane));
                found.sends.push((cell, send, port, value));
            }
            _ => {}
        }
    }

    fn fired(&self, cell: CellIndex, lane: usize) -> Fired {
        let ports = self.kernel.ports.iter();
        let changed =
            ports.filter(|port| self.mask(port.changed, lane / BLOCK) >> (lane % BLOCK) & 1 == 1);
        let changes = changed.map(|port| {
            let part = |place: usize| {
                self.column(port.planes[place].0, port.planes[place].1).get(Site(lane))
            };
            (port.port, assemble(port.planes.len(), part))
        });
        let (rule, delay) =
            (self.number(Output::FiredRule, lane), self.number(Output::FiredDelay, lane));
        let rule = (rule >= 0.0).then_some(rule as usize);
        Fired { cell, program: self.program, rule, delay, changes: changes.collect() }
    }
}
