//! Emissions that cross between nodes.
//!
//! A batch is little-endian words of 64 bits: how many ports it carries, and each one's id and
//! count of planes; then records. A record is the position of a ghost, a mask of ghosts in the row
//! from there on, and for each plane in turn their values as doubles.

use kernels::block::bits;
use kernels::small::{self, Kind};
use spe_sim::Pool;

use super::grid::Grid;
use super::place::{Lanes, Site};
use super::schema::{Field, Schema};
use super::state::{AnyPlane, Cells, Side};
use super::{NodeId, Space, SpaceError};
use crate::model::{PortId, Position, Value};

pub(super) struct Batch<'a> {
    pub bytes: &'a mut Vec<u8>,
    pub grid: &'a Grid,
    pub schema: &'a Schema,
}

impl Batch<'_> {
    fn put(&mut self, word: u64) {
        self.bytes.extend_from_slice(&word.to_le_bytes());
    }

    pub fn add(mut self, ports: &[PortId], emitted: Lanes, shift: &[i64], cells: &Cells) {
        let planes = |port: &PortId| &self.schema.ports[port.index()].planes;
        if self.bytes.is_empty() {
            self.put(ports.len() as u64);
            ports
                .iter()
                .flat_map(|port| [port.0.into(), planes(port).len() as u64])
                .for_each(|word| self.put(word));
        }
        let lane = emitted.mask.trailing_zeros();
        let position = self.grid.position(emitted.block.site(lane as usize));
        position.iter().zip(shift).for_each(|(at, step)| self.put((at + step) as u64));
        self.put(emitted.mask >> lane);
        for &plane in ports.iter().flat_map(planes) {
            let values = cells.plane(Side::Shown, plane);
            // Through a value, so that equal emissions give equal bytes.
            emitted
                .sites()
                .for_each(|site| self.put(Value::from(values.get(site)).as_f64().to_bits()));
        }
    }
}

impl Space {
    /// The nodes that have ghosts of this node's cells.
    pub fn receivers(&self) -> &[NodeId] {
        &self.halo.receivers
    }

    /// The nodes whose cells have ghosts here.
    pub fn senders(&self) -> &[NodeId] {
        &self.halo.senders
    }

    #[inline]
    pub fn has_exports(&self) -> bool {
        self.halo.batches.iter().any(|batch| !batch.is_empty())
    }

    /// Hands over what the last [`collect`](Space::collect) has for other nodes. It must follow each.
    #[inline]
    pub fn export(&mut self, mut send: impl FnMut(NodeId, &[u8])) {
        for (&node, batch) in self
            .halo
            .receivers
            .iter()
            .zip(&mut self.halo.batches)
            .filter(|(_, batch)| !batch.is_empty())
        {
            send(node, batch);
            batch.clear();
        }
    }

    /// Takes what another node exported in this round, between `collect` (if it is due) and `transition`.
    pub fn import(&mut self, batch: &[u8], pool: &Pool) -> Result<(), SpaceError> {
        let mut words = batch.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).peekable();
        let port_count = words.next().unwrap_or(0);
        let ports: Vec<_> = (0..port_count)
            .map_while(|_| Some((words.next()? as usize, words.next()? as usize)))
            .collect();
        // An input on the other node may have brought longer tuples than any here.
        if ports.iter().any(|&(port, planes)| planes > self.schema.ports[port].planes.len()) {
            ports.iter().for_each(|&(port, planes)| {
                self.widths.ports[port] = self.widths.ports[port].max(planes - 1)
            });
            self.grow_fields()?;
            self.widen(&[], pool)?;
        }
        self.wake.clear_stale();
        while words.peek().is_some() {
            let position: Position =
                words.by_ref().take(self.grid.shape.0.len()).map(|word| word as i64).collect();
            let (Site(first), mask) = (self.grid.site(&position), words.next().unwrap_or(0));
            for &(port, sent) in &ports {
                for place in 0..self.schema.ports[port].planes.len() {
                    let (plane, mut numbers) = (
                        self.schema.ports[port].planes[place],
                        [Field::part(&Value::Undefined, place); 64],
                    );
                    let numbers = &mut numbers[..mask.count_ones() as usize];
                    if place < sent {
                        numbers
                            .iter_mut()
                            .zip(&mut words)
                            .for_each(|(number, word)| *number = f64::from_bits(word));
                    }
                    if self.state.shown[plane.0].kind == Kind::Small
                        && numbers.iter().any(|&number| small::narrow(number).is_none())
                    {
                        self.widen(&[AnyPlane::Port(plane)], pool)?;
                    }
                    let mut cells = Cells::new(&mut self.state.shown, &mut self.state.private);
                    bits(mask).zip(numbers).for_each(|(lane, number)| {
                        cells.set(Side::Shown, plane, Site(first + lane), *number)
                    });
                }
            }
            bits(mask).for_each(|lane| self.wake.add(Site(first + lane).lanes()));
        }
        Ok(())
    }
}
