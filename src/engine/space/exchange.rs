//! Emissions that cross between nodes.
//!
//! A batch is little-endian words of 64 bits: how many ports it carries, and each one's id and
//! count of planes; then records. A record is the position of a ghost, a mask of ghosts in the row
//! from there on, and for each plane in turn their values as doubles.

use std::collections::BTreeSet;

use kernels::block::{BLOCK, bits};

use super::plan::{Field, FieldId, PlaneId, assemble};
use super::state::{Event, Side};
use super::topology::{Block, Destination, Lanes, Mirror};
use super::{NodeId, Space, SpaceError};
use crate::model::{PortId, Position, Time, Value};

impl Space {
    /// The nodes that have ghosts of this node's cells.
    pub fn receivers(&self) -> &[NodeId] {
        &self.plan.ghosts.receivers
    }

    /// The nodes whose cells have ghosts here.
    pub fn senders(&self) -> &[NodeId] {
        &self.plan.ghosts.senders
    }

    /// The least time from a transition of one of its cells to an emission or a send; `None` if its
    /// rules can cause none.
    pub fn lookahead(&self) -> Option<Time> {
        self.plan.delays.lookahead
    }

    /// In microseconds: no waiting emission of a cell that has a link, or a ghost on another node,
    /// comes earlier, and it is no later than `bound`. Waiting sends have a lookahead of 0.
    pub fn earliest_export(&self, bound: u64) -> u64 {
        if self.phase == super::Phase::Unstarted {
            return 0;
        }
        let is_external = |event: &Event| self.plan.external(event.lanes()) != 0;
        let shards = self.shards.all.iter().filter(|_| self.plan.has_external_cells());
        shards.fold(bound, |bound, shard| shard.queue.earliest(bound, is_external))
    }

    /// The coordinate along an axis of each pending event: a sample of where the work is. A space whose
    /// rules are watched gives none, as it must stay where its reports are.
    pub fn activity(&self, axis: usize) -> Vec<(i64, u64)> {
        let may_move = self.programs.schema.watched.is_empty() && self.firings.is_empty();
        let events =
            self.shards.all.iter().filter(|_| may_move).flat_map(|shard| shard.queue.iter());
        let mut places = Vec::from_iter(
            events.map(|it| self.plan.lattice.coordinate(it.lanes().ends()[0], axis)),
        );
        places.sort_unstable();
        places.chunk_by(i64::eq).map(|same| (same[0], same.len() as u64)).collect()
    }

    /// Adds to the round's batches the mirrors whose ghosts are on other nodes.
    pub(super) fn export_all(&mut self, mirrors: &[Mirror], planes: &[PlaneId]) {
        let (plan, schema) = (&self.plan, &self.programs.schema);
        let ports = BTreeSet::from_iter(planes.iter().map(|plane| schema.port_of(*plane)));
        let planes_of = |port: &PortId| &schema.field(FieldId::Port(*port)).planes;
        for &Mirror { cells, to } in mirrors {
            let Destination::Remote { node, shift } = to else { continue };
            let batch = &mut self.traffic.exports
                [plan.ghosts.receivers.partition_point(|&other| other < node)];
            let is_new = batch.is_empty();
            let mut put = |word: u64| batch.extend_from_slice(&word.to_le_bytes());
            if is_new {
                put(ports.len() as u64);
                ports
                    .iter()
                    .flat_map(|port| [port.0.into(), planes_of(port).len() as u64])
                    .for_each(&mut put);
            }
            let [first, _] = cells.ends();
            let (position, shift) =
                (plan.lattice.position(first), &plan.ghosts.shifts[shift as usize]);
            position.iter().zip(shift).for_each(|(at, step)| put((at + step) as u64));
            put(cells.mask >> first.lane());
            for &plane in ports.iter().flat_map(planes_of) {
                let values = self.state.plane(Side::Shown, plane);
                // Through a value, so that equal emissions give equal bytes.
                cells
                    .sites()
                    .for_each(|site| put(Value::from(values.get(site)).as_f64().to_bits()));
            }
        }
    }

    /// Hands over what the last [`collect`](Space::collect) has for other nodes. It must follow each.
    #[inline]
    pub fn export(&mut self, mut send: impl FnMut(NodeId, &[u8])) {
        for (&node, batch) in self.plan.ghosts.receivers.iter().zip(&mut self.traffic.exports) {
            if !batch.is_empty() {
                send(node, batch);
                batch.clear();
            }
        }
    }

    /// Takes what another node exported in this round, between `collect` (if it is due) and `transition`.
    pub fn import(&mut self, batch: &[u8]) -> Result<(), SpaceError> {
        let mut words = batch.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).peekable();
        let port_count = words.next().unwrap_or(0);
        let port = |_| Some((FieldId::Port(PortId(words.next()? as u32)), words.next()? as usize));
        let (ports, mut numbers) = (Vec::from_iter((0..port_count).map_while(port)), Vec::new());
        self.join_round();
        while words.peek().is_some() {
            let axes = self.plan.lattice.shape.0.len();
            let position: Position = words.by_ref().take(axes).map(|word| word as i64).collect();
            let (first, mask) = (self.plan.lattice.site(&position), words.next().unwrap_or(0));
            let count = mask.count_ones() as usize;
            for &(id, sent) in &ports {
                numbers.clear();
                numbers.extend(words.by_ref().take(sent * count).map(f64::from_bits));
                let value = |cell| assemble(sent, |place| numbers[place * count + cell]);
                let schema = &self.programs.schema;
                let is_plain = sent == 1 && {
                    let format = &schema.planes(Side::Shown)[schema.field(id).planes[0].0].format;
                    numbers.iter().all(|&number| format.holds(number))
                };
                if !is_plain {
                    (0..count).try_for_each(|cell| self.admit(id, &value(cell)))?;
                }
                let planes = self.programs.schema.field(id).planes.clone();
                let mut cells = self.cells();
                for (place, &plane) in planes.iter().enumerate() {
                    for (cell, lane) in bits(mask).enumerate() {
                        let number = numbers.get(place * count + cell).copied();
                        let number = number.unwrap_or(Field::part(&Value::Undefined, place));
                        cells.fill(Side::Shown, plane, first.offset(lane as isize).lanes(), number);
                    }
                }
            }
            self.mark_emitters(
                Lanes { block: Block(first.0 / BLOCK), mask }.shifted(first.lane() as isize),
            );
        }
        Ok(())
    }
}
