//! Which planes hold which ports, variables and inputs, and in which format.

use std::collections::{BTreeMap, BTreeSet};

use kernels::small::{Codebook, Kind};
use smallvec::SmallVec;

use super::RuleTable;
use crate::engine::space::state::Side;
use crate::model::{Expr, LinkPortId, LocalId, PortId, Region, Value, VariableId, WarningId};

/// A place in the list of the ports' planes, or in that of the cells' own planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::engine::space) struct PlaneId(pub usize);

/// How a plane holds its numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::engine::space) enum Format {
    /// A byte for each.
    Coded(Codebook),
    /// With NaN for `?`.
    Doubles,
}

impl Format {
    #[inline(always)]
    pub fn kind(&self) -> Kind {
        if let Format::Coded(_) = self { Kind::Small } else { Kind::Real }
    }

    pub fn holds(&self, number: f64) -> bool {
        if let Format::Coded(codebook) = self { codebook.encode(number).is_some() } else { true }
    }
}

/// Something of which each cell holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) enum FieldId {
    Port(PortId),
    Variable(VariableId),
    /// The last input on a port that a `portValue` names.
    Input(LinkPortId),
    /// The input that a cell is handling: `portValue(thisPort)`.
    ThisInput,
}

impl FieldId {
    /// Where its present values are.
    pub fn side(self) -> Side {
        if let FieldId::Port(_) = self { Side::Shown } else { Side::Own }
    }
}

/// The planes of one field. A number takes one. If the field can hold tuples, a second has their
/// lengths, with 0 for a number, and more have their further items, with `?` past the length.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::engine::space) struct Field {
    pub planes: SmallVec<[PlaneId; 1]>,
}

impl Field {
    /// The place of the lengths among [`Field::planes`].
    pub const LENGTH: usize = 1;

    /// What the plane at a place holds of a value.
    pub fn part(value: &Value, place: usize) -> f64 {
        match (place, value) {
            (Field::LENGTH, Value::Tuple(items)) => items.len() as f64,
            (Field::LENGTH, _) => 0.0,
            _ => value.item(place.saturating_sub(1)),
        }
    }

    /// The value whose parts its planes hold.
    #[inline]
    pub fn value(&self, part: impl Fn(PlaneId) -> f64) -> Value {
        assemble(self.planes.len(), |place| part(self.planes[place]))
    }
}

/// The value whose parts are in `count` planes.
#[inline]
pub(in crate::engine::space) fn assemble(count: usize, part: impl Fn(usize) -> f64) -> Value {
    match if count > Field::LENGTH { part(Field::LENGTH) as usize } else { 0 } {
        0 => part(0).into(),
        length => {
            let places = (0..=length).filter(|&place| place != Field::LENGTH);
            Value::Tuple(places.map(|place| part(place) + 0.0).collect())
        }
    }
}

/// How many items a value has if it is a tuple, else 0.
pub(super) fn width(value: &Value) -> usize {
    if let Value::Tuple(items) = value { items.len() } else { 0 }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::engine::space) struct PlaneSpec {
    pub field: FieldId,
    /// Among the planes of that field.
    pub place: usize,
    pub format: Format,
    /// Whether a rule can change it.
    pub is_written: bool,
    /// How often its format has lacked a value during the run.
    pub growths: u32,
}

/// All that a space's programs depend on and a run can change. It only grows: to more planes, and
/// to formats that hold more.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::engine::space) struct Schema {
    fields: BTreeMap<FieldId, Field>,
    /// Those of the ports, and the cells' own.
    planes: [Vec<PlaneSpec>; 2],
    /// The ports' planes that a rule can change.
    pub written: Vec<PlaneId>,
    /// The cells that report which rule fired.
    pub watched: Vec<Region>,
    /// The `warn`s that are no longer checked.
    pub silenced: BTreeSet<WarningId>,
}

fn list_of(side: Side) -> usize {
    usize::from(matches!(side, Side::Own | Side::Spare))
}

impl Schema {
    pub fn field(&self, id: FieldId) -> &Field {
        &self.fields[&id]
    }

    /// `None` for an input that no link brings, or that no rule reads.
    pub fn try_field(&self, id: FieldId) -> Option<&Field> {
        self.fields.get(&id)
    }

    pub fn fields(&self) -> impl Iterator<Item = (FieldId, &Field)> {
        self.fields.iter().map(|(&id, field)| (id, field))
    }

    #[inline]
    pub fn planes(&self, side: Side) -> &[PlaneSpec] {
        &self.planes[list_of(side)]
    }

    /// The planes of all ports.
    pub fn all_shown(&self) -> Vec<PlaneId> {
        (0..self.planes(Side::Shown).len()).map(PlaneId).collect()
    }

    /// The port that one of those belongs to.
    pub fn port_of(&self, plane: PlaneId) -> PortId {
        match self.planes(Side::Shown)[plane.0].field {
            FieldId::Port(port) => port,
            other => unreachable!("{other:?} is not shown"),
        }
    }

    pub fn set_format(&mut self, side: Side, plane: PlaneId, format: Format) {
        self.plane_mut(side, plane).format = format;
    }

    pub(super) fn plane_mut(&mut self, side: Side, plane: PlaneId) -> &mut PlaneSpec {
        &mut self.planes[list_of(side)][plane.0]
    }

    /// Gives a field, which may be new, the planes for tuples of so many items. Returns whether it
    /// lacked any.
    pub(super) fn lengthen(&mut self, id: FieldId, width: usize, rules: &RuleTable) -> bool {
        let (field, planes) =
            (self.fields.entry(id).or_default(), &mut self.planes[list_of(id.side())]);
        let (missing, is_written) = (field.planes.len()..width + 1, rules.written.contains(&id));
        for place in missing.clone() {
            field.planes.push(PlaneId(planes.len()));
            if is_written && id.side() == Side::Shown {
                self.written.push(PlaneId(planes.len()));
            }
            let format = Format::Coded(Codebook::whole());
            planes.push(PlaneSpec { field: id, place, format, is_written, growths: 0 });
        }
        !missing.is_empty()
    }

    /// Lengthens fields until each can hold whatever the rules give it.
    pub(super) fn settle(&mut self, rules: &RuleTable) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for rule in rules.sections.iter().flat_map(|section| &section.rules) {
                let variables = rule.assignments.iter().map(|it| (FieldId::Variable(it.0), &it.1));
                let ports =
                    rule.results.iter().filter_map(|it| Some((FieldId::Port(it.0?), &it.1)));
                for (id, value) in variables.chain(ports) {
                    has_grown |=
                        self.lengthen(id, self.width_of(value, &mut BTreeMap::new()), rules);
                }
            }
        }
    }

    /// The longest tuple that an expression can give.
    fn width_of(&self, expr: &Expr, locals: &mut BTreeMap<LocalId, usize>) -> usize {
        let mut widest =
            |arms: &[Expr]| arms.iter().map(|arm| self.width_of(arm, locals)).max().unwrap_or(0);
        let of_field = |id| self.try_field(id).map_or(0, |field| field.planes.len() - 1);
        match expr {
            Expr::Tuple(items) => items.len(),
            Expr::Neighbor(_, port) | Expr::Cell(port) => of_field(FieldId::Port(*port)),
            Expr::Variable(variable) | Expr::Unassigned(variable) => {
                of_field(FieldId::Variable(*variable))
            }
            Expr::Input(port) => of_field(port.map_or(FieldId::ThisInput, FieldId::Input)),
            Expr::If(_, arms) => widest(&arms[..]),
            Expr::IfUndefined(_, arms) => widest(&arms[..]),
            Expr::Let(ids, values) => {
                for (&id, value) in ids.iter().zip(values) {
                    let width = self.width_of(value, locals);
                    locals.insert(id, width);
                }
                self.width_of(&values[ids.len()], locals)
            }
            Expr::Local(id) => locals[id],
            _ => 0,
        }
    }

    /// Whether a field's planes can hold a value.
    pub fn holds(&self, id: FieldId, value: &Value) -> bool {
        let (planes, specs) = (&self.field(id).planes, self.planes(id.side()));
        let fits = |(place, plane): (usize, &PlaneId)| {
            specs[plane.0].format.holds(Field::part(value, place))
        };
        width(value) < planes.len() && planes.iter().enumerate().all(fits)
    }
}
