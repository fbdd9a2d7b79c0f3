//! What users of the library see of a cell space.

use std::fmt;
use std::ops::Deref;

use super::{CellIndex, CellSpace, Model, PortId, SpaceId};

/// The name, size, ports and variables of one of a model's cell spaces.
#[derive(Clone, Copy)]
pub struct SpaceInfo<'a> {
    id: SpaceId,
    space: &'a CellSpace,
}

impl Model {
    /// The cell spaces, in the order of `components`.
    pub fn spaces(&self) -> impl ExactSizeIterator<Item = SpaceInfo<'_>> + Clone {
        (0..self.network.spaces.len() as u32).map(|index| SpaceInfo::new(self, SpaceId(index)))
    }

    /// The cell space with this name, in any case.
    pub fn space(&self, name: &str) -> Option<SpaceInfo<'_>> {
        self.spaces().find(|space| super::same_name(space.name(), name))
    }
}

impl<'a> SpaceInfo<'a> {
    pub(crate) fn new(model: &'a Model, id: SpaceId) -> SpaceInfo<'a> {
        SpaceInfo { id, space: &model.network.spaces[id.index()] }
    }

    pub(crate) fn id(self) -> SpaceId {
        self.id
    }

    /// Its place in [`Model::spaces`].
    pub fn index(self) -> usize {
        self.id.index()
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'a str {
        &self.space.name
    }

    /// The length of each axis.
    pub fn shape(self) -> &'a [i64] {
        &self.space.shape.0
    }

    /// How many cells it has.
    pub fn cell_count(self) -> u64 {
        self.space.shape.cell_count()
    }

    /// The coordinates of one of its cells.
    pub fn position(self, cell: CellIndex) -> impl Deref<Target = [i64]> + use<> {
        self.space.shape.position(cell)
    }

    /// The cell with these coordinates, if it has one.
    pub fn cell_at(self, position: &[i64]) -> Option<CellIndex> {
        let shape = &self.space.shape;
        let inside = position.len() == shape.0.len() && shape.region().contains(position);
        inside.then(|| shape.index(position))
    }

    /// The names of the ports that each cell shows to its neighbours. The first is `out`.
    pub fn ports(self) -> impl ExactSizeIterator<Item = &'a str> + Clone {
        self.space.ports.iter().map(|layer| layer.name.as_str())
    }

    /// The name of one of its ports.
    pub fn port_name(self, port: PortId) -> &'a str {
        &self.space.ports[port.index()].name
    }

    /// The names of each cell's variables, without the `$`.
    pub fn variables(self) -> impl ExactSizeIterator<Item = &'a str> + Clone {
        self.space.variables.iter().map(|layer| layer.name.as_str())
    }
}

impl fmt::Debug for SpaceInfo<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{:?}", self.name(), self.shape())
    }
}
