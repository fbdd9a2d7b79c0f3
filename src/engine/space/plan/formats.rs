//! The choice of each plane's format: at the start, and when a value does not fit.

use kernels::small;

use super::schema::width;
use super::{Field, FieldId, Format, Plan, PlaneId, Schema};
use crate::engine::space::state::Side;
use crate::model::{BaseValues, FirstValues, PortId, Value, VariableId};

fn listed_values(first: &FirstValues) -> impl Iterator<Item = &Value> {
    let base = if let BaseValues::Uniform(value) = &first.base { Some(value) } else { None };
    first.patches.iter().map(|patch| &patch.1).chain(base)
}

impl Plan {
    /// The schema that holds the first values.
    pub(super) fn first_schema(&self) -> Schema {
        let ports = (0..self.spec().ports.len() as u32).map(|id| FieldId::Port(PortId(id)));
        let variables = 0..self.rules.variables.len() as u32;
        let variables = variables.map(|id| FieldId::Variable(VariableId(id)));
        let mut schema = Schema::default();
        for id in ports.chain(variables).chain(self.links.input_fields.iter().copied()) {
            let listed = || self.first_values(id).into_iter().flat_map(listed_values);
            schema.lengthen(id, listed().map(width).max().unwrap_or(0), &self.rules);
            listed().for_each(|value| self.admit_parts(&mut schema, id, value));
            if let Some(BaseValues::Grid(numbers)) = self.first_values(id).map(|first| &first.base)
                && !small::holds_all(numbers.values())
            {
                schema.set_format(id.side(), schema.field(id).planes[0], Format::Doubles);
            }
        }
        schema.settle(&self.rules);
        schema
    }

    fn admit_parts(&self, schema: &mut Schema, id: FieldId, value: &Value) {
        for (place, plane) in schema.field(id).planes.clone().into_iter().enumerate() {
            if !schema.planes(id.side())[plane.0].format.holds(Field::part(value, place)) {
                self.widen(schema, id.side(), plane);
            }
        }
    }

    /// Makes a field able to hold a value that comes from outside the rules.
    pub(in crate::engine::space) fn admit(&self, schema: &mut Schema, id: FieldId, value: &Value) {
        if schema.lengthen(id, width(value), &self.rules) {
            schema.settle(&self.rules);
        }
        self.admit_parts(schema, id, value);
    }

    /// Makes a plane able to hold a number that it has no code for.
    pub(in crate::engine::space) fn widen(&self, schema: &mut Schema, side: Side, plane: PlaneId) {
        schema.set_format(side, plane, Format::Doubles);
    }
}
