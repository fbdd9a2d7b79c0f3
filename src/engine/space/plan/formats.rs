//! The choice of each plane's format: at the start, and when a value does not fit.
//!
//! A plane starts with a codebook of its first values, and gains those that the rules can make of
//! them, turn after turn. If they prove too many, it gets the whole numbers of a byte if those hold what
//! it has, and else doubles. A format only ever grows, since a rollback may bring any old value back.

use std::collections::BTreeMap;

use kernels::StandardFloats;
use kernels::small::{self, Codebook};

use super::compile::written_values;
use super::schema::{PlaneSpec, width};
use super::{Field, FieldId, Format, Plan, PlaneId, Schema};
use crate::engine::space::state::Side;
use crate::model::{BaseValues, FirstValues, PortId, Value, VariableId};

/// A codebook grows no more often than this during a run, since the rules are compiled each time.
const MOST_GROWTHS: u32 = 8;
/// The analysis may take a turn for each rule and so many cells, so that it costs little beside the run.
const CELLS_FOR_A_TURN: u64 = 1024;
const FEWEST_TURNS: u64 = 6;
/// Values that still fit a codebook after so many turns grow slowly, and a run may never reach them all.
const SLOW_GROWTH: u64 = 16;
/// One shuffle looks up so many codes.
const SHORT_CODEBOOK: usize = 16;

fn listed_values(first: &FirstValues) -> impl Iterator<Item = &Value> {
    let base = if let BaseValues::Uniform(value) = &first.base { Some(value) } else { None };
    first.patches.iter().map(|patch| &patch.1).chain(base)
}

/// The format for a plane that holds these numbers, and may get any.
fn roomy(numbers: &[f64]) -> Format {
    if small::holds_all(numbers) { Format::Coded(Codebook::whole()) } else { Format::Doubles }
}

/// The codebook of a plane that can gain codes.
fn open_codebook(spec: &PlaneSpec) -> Option<&Codebook> {
    match &spec.format {
        Format::Coded(codebook) if !codebook.is_whole() => Some(codebook),
        _ => None,
    }
}

impl Plan {
    /// The schema that holds the first values.
    pub(super) fn first_schema(&self) -> Schema {
        let _mode = StandardFloats::enter();
        let ports = (0..self.spec().ports.len() as u32).map(|id| FieldId::Port(PortId(id)));
        let variables = 0..self.rules.variables.len() as u32;
        let variables = variables.map(|id| FieldId::Variable(VariableId(id)));
        let mut schema = Schema::default();
        for id in ports.chain(variables).chain(self.links.input_fields.iter().copied()) {
            let listed = || self.first_values(id).into_iter().flat_map(listed_values);
            schema.lengthen(id, listed().map(width).max().unwrap_or(0), &self.rules);
            for (place, plane) in schema.field(id).planes.clone().into_iter().enumerate() {
                let parts = Vec::from_iter(listed().map(|value| Field::part(value, place)));
                let format = match self.first_values(id).map(|first| &first.base) {
                    _ if place > 0 => roomy(&parts),
                    Some(BaseValues::Grid(grid)) => {
                        least_format(grid.values().iter().chain(&parts))
                    }
                    _ => least_format(&parts),
                };
                schema.set_format(id.side(), plane, format);
            }
        }
        schema.settle(&self.rules);
        self.anticipate(&mut schema);
        schema
    }

    /// Makes a field able to hold a value that comes from outside the rules.
    pub(in crate::engine::space) fn admit(&self, schema: &mut Schema, id: FieldId, value: &Value) {
        if schema.lengthen(id, width(value), &self.rules) {
            schema.settle(&self.rules);
        }
        for (place, plane) in schema.field(id).planes.clone().into_iter().enumerate() {
            let part = Field::part(value, place);
            if !schema.planes(id.side())[plane.0].format.holds(part) {
                grow(schema.plane_mut(id.side(), plane), part);
            }
        }
        self.anticipate(schema);
    }

    /// Makes room in a plane for a number from the rules that it has no code for.
    pub(in crate::engine::space) fn widen(&self, schema: &mut Schema, side: Side, plane: PlaneId) {
        grow(schema.plane_mut(side, plane), f64::NAN);
        self.anticipate(schema);
    }

    /// Gives the open codebooks the values that the rules can come to.
    fn anticipate(&self, schema: &mut Schema) {
        let open = |(id, field): (FieldId, &Field)| {
            Some((id, open_codebook(&schema.planes(id.side())[field.planes[0].0])?.clone()))
        };
        let held: BTreeMap<FieldId, Codebook> = schema.fields().filter_map(open).collect();
        let rules =
            self.program_map.keys.iter().map(|key| self.rules[key.section].rules.len() as u64);
        let turns = self.spec().shape.cell_count() / (CELLS_FOR_A_TURN * rules.sum::<u64>().max(1));
        let mut growing: BTreeMap<FieldId, Codebook> = held.clone();
        let mut gains = self.gains(schema, &growing);
        for turn in 0..turns.max(FEWEST_TURNS) {
            if gains.is_empty() {
                break;
            }
            for (id, gained) in gains {
                let format = match gained.and_then(Codebook::of) {
                    Some(codebook) => {
                        growing.insert(id, codebook.clone());
                        Format::Coded(codebook)
                    }
                    None => match growing.remove(&id) {
                        Some(so_far) if turn >= SLOW_GROWTH => Format::Coded(so_far),
                        _ => roomy(held[&id].values()),
                    },
                };
                schema.set_format(id.side(), schema.field(id).planes[0], format);
            }
            gains = self.gains(schema, &growing);
        }
        // Long tables cost more than whole numbers do, which also leave room for more.
        let is_long = |codebook: &Codebook| codebook.values().len() > SHORT_CODEBOOK;
        for (id, codebook) in growing {
            if (is_long(&codebook) || gains.contains_key(&id))
                && small::holds_all(codebook.values())
            {
                schema.set_format(id.side(), schema.field(id).planes[0], roomy(codebook.values()));
            }
        }
    }

    /// For each of these fields that the rules can give a new value, all its values, if they are few.
    fn gains(
        &self,
        schema: &Schema,
        codebooks: &BTreeMap<FieldId, Codebook>,
    ) -> BTreeMap<FieldId, Option<Vec<f64>>> {
        let mut gains = BTreeMap::new();
        if !codebooks.keys().any(|id| self.rules.written.contains(id)) {
            return gains;
        }
        written_values(self, schema, |id, values| {
            let Some(codebook) = codebooks.get(&id) else { return };
            if values
                .as_ref()
                .is_none_or(|values| values.iter().any(|&it| codebook.encode(it).is_none()))
            {
                let all = gains.entry(id).or_insert_with(|| Some(codebook.values().to_vec()));
                *all = all.take().zip(values).map(|(all, values)| [all, values].concat());
            }
        });
        gains
    }
}

fn least_format<'a>(numbers: impl IntoIterator<Item = &'a f64>) -> Format {
    Codebook::of(numbers.into_iter().copied()).map_or(Format::Doubles, Format::Coded)
}

/// Adds a number to a plane's codebook; or, if that cannot grow, changes to a roomy format.
fn grow(spec: &mut PlaneSpec, number: f64) {
    spec.growths += 1;
    spec.format = match open_codebook(spec).map(|codebook| [codebook.values(), &[number]].concat())
    {
        Some(numbers) if spec.growths <= MOST_GROWTHS => least_format(&numbers),
        Some(numbers) => roomy(&numbers),
        None => Format::Doubles,
    };
}
