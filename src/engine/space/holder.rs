//! Values that come from outside the rules, and may need planes that the rules never did.

use kernels::small::{self, Kind};
use spe_sim::Pool;

use super::schema::{Field, Schema, width};
use super::state::{AnyPlane, Cells, Side};
use super::{Space, SpaceError, memory};
use crate::model::{CellIndex, LinkPortId, PortId, Value, VariableId};

/// Something of which each cell holds a value.
#[derive(Clone, Copy)]
pub(super) enum Holder {
    Port(PortId),
    Variable(VariableId),
    Input(LinkPortId),
}

impl Holder {
    #[inline]
    pub fn field(self, schema: &Schema) -> &Field {
        match self {
            Holder::Port(port) => &schema.ports[port.index()],
            Holder::Variable(variable) => &schema.variables[variable.index()],
            Holder::Input(port) => &schema.inputs[&port],
        }
    }
}

impl Space {
    /// Makes the planes able to hold a value. Returns whether the rules must be compiled again.
    #[inline]
    pub(super) fn make_room(&mut self, holder: Holder, value: &Value) -> Result<bool, SpaceError> {
        let mut grew = Field::planes_for(width(value)) > holder.field(&self.schema).planes.len();
        if grew {
            self.lengthen(holder, width(value))?;
        }
        for (place, &plane) in holder.field(&self.schema).planes.iter().enumerate() {
            let (kind, plane) = match holder {
                Holder::Port(_) => (self.state.shown[plane.0].kind, AnyPlane::Port(plane)),
                _ => (self.state.private.own[plane.0].kind, AnyPlane::Own(plane)),
            };
            if kind == Kind::Small && small::narrow(Field::part(value, place)).is_none() {
                self.state.widen(plane)?;
                grew = true;
            }
        }
        Ok(grew)
    }

    #[cold]
    fn lengthen(&mut self, holder: Holder, width: usize) -> Result<(), SpaceError> {
        let Schema { ports, variables, inputs, .. } = &self.schema;
        // Rules may copy the tuple to every layer, and a plane takes whole pages.
        let planes = (2 * ports.len() + variables.len() + inputs.len()).saturating_mul(width);
        let bytes = (planes as u64).saturating_mul(self.grid.sites() as u64);
        if let Some(available) = memory::available().filter(|&available| bytes > available) {
            return Err(SpaceError::TooLarge { space: self.spec().name.clone(), bytes, available });
        }
        *match holder {
            Holder::Port(port) => &mut self.widths.ports[port.index()],
            Holder::Variable(variable) => &mut self.widths.variables[variable.index()],
            Holder::Input(port) => self.widths.inputs.entry(port).or_default(),
        } = width;
        self.grow_fields()
    }

    /// Gives a variable of one of this node's cells a value, between rounds.
    pub fn set_variable(
        &mut self,
        variable: VariableId,
        cell: CellIndex,
        value: &Value,
        pool: &Pool,
    ) -> Result<(), SpaceError> {
        if self.make_room(Holder::Variable(variable), value)? {
            self.widen(&[], pool)?;
        }
        if let Some(site) = self.grid.site_of(cell) {
            let field = &self.schema.variables[variable.index()];
            Cells::private(&mut self.state.private).fill(Side::Own, field, site.lanes(), value);
        }
        Ok(())
    }
}
