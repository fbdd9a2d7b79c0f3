//! Reading a space: its values, and its compiled rules.

use super::place::Site;
use super::schema::Field;
use super::state::Plane;
use super::{CellChange, ChangeSink, LayerId, Space};
use crate::model::{CellIndex, PortId, Value};

/// The first values are handed over so many at a time, however large the space.
const CHUNK: usize = 1 << 14;

impl Space {
    fn field(&self, layer: LayerId) -> (&Field, &[Plane]) {
        match layer {
            LayerId::Port(port) => (&self.schema.ports[port.index()], &self.state.shown),
            LayerId::Variable(variable) => {
                (&self.schema.variables[variable.index()], &self.state.private.own)
            }
        }
    }

    /// `?` for another node's cell.
    pub fn value(&self, layer: LayerId, cell: CellIndex) -> Value {
        let (field, planes) = self.field(layer);
        self.grid.site_of(cell).map(|site| field.get(planes, site)).unwrap_or_default()
    }

    /// Reads consecutive cells, with NaN for `?` and the first item for a tuple. The places of
    /// other nodes' cells are left as they are.
    pub fn read(&self, layer: LayerId, first: CellIndex, out: &mut [f64]) {
        let (field, planes) = self.field(layer);
        let plane = planes[field.planes[0].0].from(Site(0));
        self.grid.for_each_cell(first.0..first.0 + out.len() as u64, |cell, site| {
            let number = plane.get(site);
            out[(cell.0 - first.0) as usize] =
                if number.is_nan() { f64::NAN } else { number + 0.0 };
        });
    }

    /// Hands over what this node's share of some consecutive cells shows on each port.
    pub fn list(&self, cells: std::ops::Range<u64>, sink: ChangeSink) {
        let mut chunk = Vec::new();
        self.grid.for_each_cell(cells, |cell, site| {
            for (port, field) in (0..).map(PortId).zip(&self.schema.ports) {
                chunk.push(CellChange { cell, port, value: field.get(&self.state.shown, site) });
            }
            if chunk.len() >= CHUNK {
                sink(&chunk);
                chunk.clear();
            }
        });
        if !chunk.is_empty() {
            sink(&chunk);
        }
    }

    pub fn explain(&self) -> String {
        let (context, mut text) = (self.context(), String::new());
        for (routine, recipe) in self.routines.iter().zip(&self.roster.recipes) {
            // Writing to a string cannot fail.
            let _ = routine.compiled.list(
                &context,
                recipe,
                &self.model.network().port_names,
                &mut text,
            );
        }
        text
    }
}
