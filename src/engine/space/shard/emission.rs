//! A shard's part in the collect phase of a round: its cells that are due emit.

use super::{Worker, Workspace};
use crate::engine::space::plan::{Plan, PlaneId, Schema};
use crate::engine::space::state::{Payload, VirtualTime};
use crate::engine::space::topology::{Block, Destination, Lanes, Mirror};

impl Worker<'_> {
    pub fn emit_round(&mut self, plan: &Plan, schema: &Schema, now: VirtualTime, is_watched: bool) {
        plan.isa.enable(
            #[inline(always)]
            || {
                while let Some(event) = self.cells.pop_due(now) {
                    let (lanes, Workspace { report, emitting, changes, .. }) =
                        (event.lanes(), &mut *self.workspace);
                    if is_watched {
                        changes.note(&self.cells.band, &event, &schema.written);
                    }
                    self.cells.emit(&event, &schema.written);
                    let new = self.cells.band.emitters.add(lanes, emitting);
                    report.counters.emissions += u64::from(new.count_ones());
                    if let external @ 1.. = plan.external(lanes) {
                        let port = match event.payload() {
                            Payload::Timer => None,
                            Payload::Next { plane } | Payload::Number { plane, .. } => {
                                Some(schema.port_of(PlaneId(plane as usize)))
                            }
                        };
                        let sites = lanes.with(external).sites();
                        let linked = sites.filter(|site| plan.links.carried.contains_key(site));
                        report.tapped.extend(linked.map(|site| (site, port)));
                    }
                    plan.ghosts.of(lanes).for_each(|mirror| self.mirror(mirror, &schema.written));
                }
            },
        );
        if is_watched {
            let Workspace { report, changes, .. } = &mut *self.workspace;
            changes.finish(plan, schema, &self.cells.band, &mut report.changes);
        }
    }

    /// The first round, in which every cell emits what it holds already.
    pub fn emit_first_values(&mut self, plan: &Plan, schema: &Schema) {
        let blocks = self.cells.band.blocks();
        for block in (blocks.start.0..blocks.end.0).map(Block) {
            let cells = plan.program_map.of(block).cells;
            if cells != 0 {
                let lanes = Lanes { block, mask: cells };
                self.cells.band.emitters.add(lanes, &mut self.workspace.emitting);
                self.workspace.report.counters.emissions += u64::from(cells.count_ones());
            }
        }
        let planes = schema.all_shown();
        plan.ghosts.within(blocks.clone()).iter().for_each(|&mirror| self.mirror(mirror, &planes));
        let linked = plan.links.carried.range(blocks.start.site(0)..blocks.end.site(0));
        self.workspace.report.tapped.extend(linked.map(|(&site, _)| (site, None)));
    }

    /// Makes ghosts emit if they are the shard's own, and else leaves them to the host.
    #[inline(always)]
    fn mirror(&mut self, mirror: Mirror, planes: &[PlaneId]) {
        let sites = self.cells.band.sites();
        match mirror.to {
            Destination::Local(distance)
                if mirror.cells.ends().iter().all(|end| sites.contains(&end.offset(distance))) =>
            {
                self.cells.mirror(mirror.cells, distance, planes);
                for ghosts in mirror.cells.shifted(distance) {
                    self.cells.band.emitters.add(ghosts, &mut self.workspace.emitting);
                }
            }
            _ => self.workspace.report.mirrors.push(mirror),
        }
    }
}
