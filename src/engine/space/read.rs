//! Reading a space: its values, and its compiled rules.

use std::fmt::Write;

use super::plan::FieldId;
use super::{CellChange, ChangeSink, LayerId, Space};
use crate::model::{CellIndex, PortId, Value};

/// The first values are handed over so many at a time, however large the space.
const CHUNK: usize = 1 << 14;

impl Space {
    /// `?` for another node's cell.
    pub fn value(&self, layer: LayerId, cell: CellIndex) -> Value {
        let value = |site| match layer {
            LayerId::Port(port) => {
                self.state.value(&self.programs.schema, FieldId::Port(port), site)
            }
            LayerId::Variable(id) => {
                self.state.value(&self.programs.schema, FieldId::Variable(id), site)
            }
            LayerId::Derived(..) => {
                let mut number = [f64::NAN];
                self.read(layer, cell, &mut number);
                number[0].into()
            }
        };
        self.plan.lattice.site_of(cell).map(value).unwrap_or_default()
    }

    /// Reads consecutive cells, with NaN for `?` and the first item for a tuple. The places of
    /// other nodes' cells are left as they are.
    pub fn read(&self, layer: LayerId, first: CellIndex, out: &mut [f64]) {
        let field = match layer {
            LayerId::Port(port) => FieldId::Port(port),
            LayerId::Variable(variable) => FieldId::Variable(variable),
            LayerId::Derived(id, time) => return self.read_derived(id, time, first, out),
        };
        let plane = self.state.plane(field.side(), self.programs.schema.field(field).planes[0]);
        self.plan.lattice.for_each_cell(first.0..first.0 + out.len() as u64, |cell, site| {
            let number = plane.get(site);
            out[(cell.0 - first.0) as usize] =
                if number.is_nan() { f64::NAN } else { number + 0.0 };
        });
    }

    /// Hands over what this node's share of some consecutive cells shows on each port.
    pub fn list(&self, cells: std::ops::Range<u64>, sink: ChangeSink) {
        let columns =
            self.state.planes(super::state::Side::Shown).iter().map(|plane| plane.values());
        let (columns, mut chunk) = (Vec::from_iter(columns), Vec::new());
        let field = |port| (port, self.programs.schema.field(FieldId::Port(port)));
        let fields =
            Vec::from_iter((0..self.plan.spec().ports.len() as u32).map(PortId).map(field));
        self.plan.lattice.for_each_cell(cells, |cell, site| {
            for &(port, field) in &fields {
                chunk.push(CellChange {
                    cell,
                    port,
                    value: field.value(|plane| columns[plane.0].get(site)),
                });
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
        let (plan, mut text) = (&self.plan, String::new());
        for (kernel, key) in self.programs.kernels.iter().zip(&plan.program_map.keys) {
            // Writing to a string cannot fail.
            let _ = kernel.compiled.list(plan, &self.programs.schema, key, &mut text);
        }
        let _ = writeln!(text, "{}: how it runs", plan.spec().name);
        text += "  small rounds: many to a batch, each lane at its own time\n";
        text += "  large rounds: one at a time, by blocks of 64 cells\n";
        text + "  rounds with one delay: " + &self.describe_patches() + "\n"
    }
}
