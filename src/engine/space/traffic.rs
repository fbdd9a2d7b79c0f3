//! What enters and leaves a space in a round: inputs, sends and linked emissions.

use std::collections::BTreeMap;

use super::plan::{FieldId, Plan, ProgramId};
use super::state::VirtualTime;
use super::topology::{Lanes, Site};
use super::{CellOutput, Space, SpaceError};
use crate::model::{CellIndex, LinkPortId, PortId, Round, Time, Value};

pub(super) struct Traffic {
    /// This round's inputs, in the order of arrival.
    pub inbox: Vec<(CellIndex, LinkPortId, Value)>,
    /// Of each cell that had any, the one whose rules it ran.
    pub handled: BTreeMap<CellIndex, (LinkPortId, Value)>,
    /// What `send` emits in the next round, and that round.
    pub sent: Vec<CellOutput>,
    pub sends_due: VirtualTime,
    /// This round's batch for each node that has ghosts of this one's cells.
    pub exports: Vec<Vec<u8>>,
}

impl Traffic {
    pub fn new(plan: &Plan) -> Traffic {
        let (inbox, handled, sent) = Default::default();
        let exports = vec![Vec::new(); plan.ghosts.receivers.len()];
        Traffic { inbox, handled, sent, sends_due: VirtualTime::NEVER, exports }
    }

    pub fn is_quiet(&self) -> bool {
        self.inbox.is_empty() && self.sent.is_empty()
    }

    pub fn send(&mut self, round: Round, output: CellOutput) {
        self.sent.push(output);
        self.sends_due = VirtualTime::from(round).after(Time::ZERO);
    }
}

impl Space {
    /// An input of this round, in the order of arrival.
    pub fn deliver(&mut self, cell: CellIndex, port: LinkPortId, value: Value) {
        self.traffic.inbox.push((cell, port, value));
    }

    /// Puts on the links what tapped cells have just emitted, and then what was sent.
    pub(super) fn post(
        &mut self,
        mut tapped: Vec<(Site, Option<PortId>)>,
        outputs: &mut Vec<CellOutput>,
    ) {
        tapped.sort_unstable();
        tapped.dedup();
        for (site, emitted) in tapped {
            let carried = self.plan.links.carried[&site].iter();
            for &(port, outlet) in carried.filter(|it| emitted.is_none_or(|port| port == it.0)) {
                let value = self.state.value(&self.programs.schema, FieldId::Port(port), site);
                outputs.push(CellOutput {
                    cell: self.plan.lattice.cell(site),
                    port: outlet,
                    value,
                });
            }
        }
        outputs.append(&mut self.traffic.sent);
        self.traffic.sends_due = VirtualTime::NEVER;
    }

    /// Stores the round's inputs. Returns each cell that had any, in the order of their sites, with
    /// the program of its first port in alphabetical order.
    pub(super) fn take_inputs(&mut self) -> Result<Vec<(ProgramId, Lanes)>, SpaceError> {
        if self.traffic.inbox.is_empty() {
            return Ok(Vec::new());
        }
        let (plan, mut handled) = (self.plan.clone(), BTreeMap::<_, (LinkPortId, Value)>::new());
        let name = |port: LinkPortId| &plan.network.port_names[port.index()];
        for (cell, port, value) in std::mem::take(&mut self.traffic.inbox) {
            if plan.links.input_fields.contains(&FieldId::Input(port)) {
                self.set_own(FieldId::Input(port), cell, &value)?;
            }
            if handled.get(&cell).is_none_or(|first| name(port) <= name(first.0)) {
                handled.insert(cell, (port, value));
            }
        }
        let mut cells = Vec::new();
        for (&cell, (port, value)) in &handled {
            self.set_own(FieldId::ThisInput, cell, value)?;
            let site =
                plan.lattice.site_of(cell).expect("an input goes to the node that holds its cell");
            cells.push((plan.links.handlers[&(cell, *port)], site.lanes()));
        }
        cells.sort_by_key(|cell| cell.1.block);
        self.traffic.handled = handled;
        Ok(cells)
    }
}
