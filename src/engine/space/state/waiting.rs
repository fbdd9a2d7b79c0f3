//! What waits to be emitted, apart from the fronts, timers and backlogs that hold it.

use kernels::block::BLOCK;
use kernels::fsk::Tick;

use super::{Private, Side, State, Values};
use crate::engine::space::place::{Lanes, Site};
use crate::engine::space::schema::{PlaneId, Schema};
use crate::model::{DelayKind, PortId, Value};

impl State {
    /// Visits each value that some cells will show, with its time, in the order of queueing. Of an
    /// inertial cell whose timer runs, that is each port that rules set.
    pub fn waiting(
        &self,
        schema: &Schema,
        Lanes { block, mask }: Lanes,
        mut visit: impl FnMut(Tick, Site, PortId, Value),
    ) {
        let private = &self.private;
        let (agenda, is_inertial) =
            (private.agendas[block.0], private.delay == DelayKind::Inertial);
        for (written, &port) in schema.written.iter().enumerate() {
            let next = |site| schema.ports[port.index()].get(&private.next, site);
            let held = match private.ports {
                0 => agenda.front,
                ports => private.port_fronts[block.0 * ports + written],
            };
            for site in (Lanes { block, mask: mask & held }).sites() {
                visit(agenda.front_due, site, port, next(site));
            }
            for site in (Lanes { block, mask: mask & agenda.rest }).sites().filter(|_| is_inertial)
            {
                visit(private.timers[block.0][site.lane()], site, port, next(site));
            }
        }
        let backlog = private.backlogs.get(block.0).into_iter().flatten();
        for queued in backlog {
            for site in (Lanes { block, mask: mask & queued.lanes }).sites() {
                visit(queued.due, site, queued.port, queued.value.clone());
            }
        }
    }

    /// A plane, for changes that no history records.
    pub fn plane_mut(&mut self, side: Side, plane: PlaneId) -> Values<&mut [u8]> {
        match side {
            Side::Shown => self.shown[plane.0].view(),
            Side::Next => self.private.next[plane.0].view(),
            Side::Own => self.private.own[plane.0].view(),
        }
    }
}

impl Private {
    /// Cancels the first emissions of a space that has not run.
    pub fn forget_waiting(&mut self) {
        self.agendas.fill(bytemuck::Zeroable::zeroed());
        self.block_due.fill([Tick::NEVER; BLOCK]);
        self.tile_due.fill(Tick::NEVER);
    }
}
