//! Which values a round's emissions have changed, for observers.

use kernels::block::{BLOCK, bits};

use crate::engine::space::CellChange;
use crate::engine::space::plan::{FieldId, Plan, PlaneId, Schema};
use crate::engine::space::state::{Band, Event, Side};
use crate::engine::space::topology::Lanes;
use crate::model::{CellIndex, PortId};

/// Some cells that are about to show new numbers in a plane.
#[derive(Clone, Copy)]
struct Overwritten {
    lanes: Lanes,
    plane: PlaneId,
    /// Where their old numbers start in [`ChangeRecorder::numbers`].
    start: usize,
}

/// Several events of a round may set one port of one cell, and only the net change counts.
#[derive(Default)]
pub(super) struct ChangeRecorder {
    overwritten: Vec<Overwritten>,
    numbers: Vec<f64>,
    /// For one block: the cells in which each port differs.
    ports: Vec<(PortId, u64)>,
}

impl ChangeRecorder {
    /// Before an event emits.
    pub fn note(&mut self, band: &Band, event: &Event, written: &[PlaneId]) {
        for plane in event.payload().planes(written) {
            let (lanes, values) = (event.lanes(), band.plane(Side::Shown, plane));
            self.overwritten.push(Overwritten { lanes, plane, start: self.numbers.len() });
            self.numbers.extend(lanes.sites().map(|site| values.get(band.local(site))));
        }
    }

    /// After the round's last emission: adds its changes to a list, by cell and port.
    pub fn finish(
        &mut self,
        plan: &Plan,
        schema: &Schema,
        band: &Band,
        changes: &mut Vec<CellChange>,
    ) {
        let first = changes.len();
        self.overwritten.sort_by_key(|it| (it.lanes.block, it.plane));
        for of_block in self.overwritten.chunk_by(|a, b| a.lanes.block == b.lanes.block) {
            let block = of_block[0].lanes.block;
            self.ports.clear();
            for of_plane in of_block.chunk_by(|a, b| a.plane == b.plane) {
                let (values, mut seen, mut differ) =
                    (band.plane(Side::Shown, of_plane[0].plane), 0, 0);
                for &Overwritten { lanes, start, .. } in of_plane {
                    for (lane, &was) in bits(lanes.mask).zip(&self.numbers[start..]) {
                        let now = values.get(band.local(block.site(lane)));
                        differ |= (u64::from(now != was && !(now.is_nan() && was.is_nan()))
                            << lane)
                            & !seen;
                    }
                    seen |= lanes.mask;
                }
                let port = schema.port_of(of_plane[0].plane);
                match self.ports.binary_search_by_key(&port, |it| it.0) {
                    Ok(place) => self.ports[place].1 |= differ,
                    Err(place) => self.ports.insert(place, (port, differ)),
                }
            }
            let (CellIndex(start), step) =
                (plan.lattice.cell(block.site(0)), plan.lattice.row_step());
            let fields = self
                .ports
                .iter()
                .map(|&(port, mask)| (port, mask, schema.field(FieldId::Port(port))));
            let fields: smallvec::SmallVec<[_; 4]> = fields.collect();
            for lane in bits(self.ports.iter().fold(0, |any, port| any | port.1)) {
                let (cell, site) =
                    (CellIndex(start + lane as u64 * step), band.local(block.site(lane)));
                for &(port, _, field) in fields.iter().filter(|it| it.1 >> (lane % BLOCK) & 1 == 1)
                {
                    let value = field.value(|plane| band.plane(Side::Shown, plane).get(site));
                    changes.push(CellChange { cell, port, value });
                }
            }
        }
        if !plan.lattice.is_in_cell_order() {
            // They come in long ordered runs, which this sort merges.
            changes[first..].sort_by_key(|change| (change.cell, change.port));
        }
        self.overwritten.clear();
        self.numbers.clear();
    }
}
