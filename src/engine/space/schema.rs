//! Which planes hold which ports, variables and inputs.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::place::Site;
use super::state::Plane;
use crate::model::{LinkPortId, PortId, Value};

/// A place in the list of the ports' planes, or in that of the cells' own planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PlaneId(pub usize);

/// The planes of one layer. A number takes one. If the layer can hold tuples, a second has their
/// lengths, with 0 for a number, and more have their further items, with `?` past the length.
#[derive(Clone, Debug, Default)]
pub(super) struct Field {
    pub planes: SmallVec<[PlaneId; 1]>,
}

impl Field {
    /// The place of the lengths among [`Field::planes`].
    pub const LENGTH: usize = 1;

    /// How many planes hold tuples of up to `width` items.
    pub fn planes_for(width: usize) -> usize {
        width + 1
    }

    /// What the plane at a place holds of a value.
    pub fn part(value: &Value, place: usize) -> f64 {
        match (place, value) {
            (Field::LENGTH, Value::Tuple(items)) => items.len() as f64,
            (Field::LENGTH, _) => 0.0,
            _ => value.item(place.saturating_sub(1)),
        }
    }

    #[inline]
    pub fn get(&self, planes: &[Plane], site: Site) -> Value {
        assemble(self.planes.len(), |place| planes[self.planes[place].0].get(site))
    }
}

/// The value whose parts are in `count` planes.
#[inline]
pub(super) fn assemble(count: usize, part: impl Fn(usize) -> f64) -> Value {
    match if count > Field::LENGTH { part(Field::LENGTH) as usize } else { 0 } {
        0 => part(0).into(),
        length => Value::Tuple(
            (0..=length)
                .filter(|&place| place != Field::LENGTH)
                .map(|place| part(place) + 0.0)
                .collect(),
        ),
    }
}

/// How many items a value has if it is a tuple, else 0.
pub(super) fn width(value: &Value) -> usize {
    if let Value::Tuple(items) = value { items.len() } else { 0 }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Schema {
    /// In the ports' planes.
    pub ports: Vec<Field>,
    /// The ports that some rule can change, in order.
    pub written: Vec<PortId>,
    /// In the cells' own planes.
    pub variables: Vec<Field>,
    /// The last input on each port that a rule reads, in the cells' own planes.
    pub inputs: BTreeMap<LinkPortId, Field>,
}
