//! Reading a space: its values, and its compiled rules.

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

    pub fn value(&self, layer: LayerId, cell: CellIndex) -> Value {
        let (field, planes) = self.field(layer);
        field.get(planes, self.grid.site_of(cell))
    }

    /// Reads consecutive cells, with NaN for `?` and the first item for a tuple.
    pub fn read(&self, layer: LayerId, first: CellIndex, out: &mut [f64]) {
        let (field, planes) = self.field(layer);
        let plane = &planes[field.planes[0].0];
        for (number, site) in out.iter_mut().zip(self.grid.sites_from(first)) {
            *number = Value::from(plane.get(site)).as_f64();
        }
    }

    /// Hands over what every cell shows on every port.
    pub(super) fn list_all(&self, sink: ChangeSink) {
        let mut chunk = Vec::new();
        for (cell, site) in
            (0..self.grid.shape.cell_count()).map(CellIndex).zip(self.grid.sites_from(CellIndex(0)))
        {
            for (port, field) in (0..).map(PortId).zip(&self.schema.ports) {
                chunk.push(CellChange { cell, port, value: field.get(&self.state.shown, site) });
            }
            if chunk.len() >= CHUNK {
                sink(&chunk);
                chunk.clear();
            }
        }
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
