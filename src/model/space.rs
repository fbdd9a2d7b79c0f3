//! A cell space.

use std::collections::BTreeMap;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    CellIndex, ComponentId, Derived, Georeference, LinkPortId, NeighborId, Numbers, Position,
    Region, Rule, RuleSetId, Series, Shape, Time, Value, Warning,
};

/// A grid of cells that follow rules.
#[derive(Clone, Debug)]
pub struct CellSpace {
    /// The section's name, in lower case.
    pub name: String,
    /// Its place among all components.
    pub component: ComponentId,
    /// Its size.
    pub shape: Shape,
    /// Where it lies on a map, if its rasters say.
    pub georeference: Option<Georeference>,
    /// The width of a cell in metres, if the model gives one for want of a georeference.
    pub cell_size: Option<f64>,
    /// The shape of its cells.
    pub tiling: Tiling,
    /// What lies past its edges.
    pub border: Border,
    /// How a computed value waits to be shown.
    pub delay: DelayKind,
    /// The delay of an input that has no port rule.
    pub default_delay: Time,
    /// The offsets that a cell reads, each once. Among hexagons, those of a cell in an even row.
    pub neighbors: Vec<Position>,
    /// What each cell shows to its neighbours. The first is `out`.
    pub ports: Vec<Layer>,
    /// What each cell keeps to itself.
    pub variables: Vec<Layer>,
    /// Every section of rules that the space uses.
    pub rule_sets: Vec<RuleSet>,
    /// The rules of cells in no zone. Zones cover the space where this is `None`.
    pub local_rules: Option<RuleSetId>,
    /// Boxes within the space that follow other rules. The last to hold a cell wins.
    pub zones: Vec<(Region, RuleSetId)>,
    /// The rules for an input on one port of one cell.
    pub port_rules: BTreeMap<(CellIndex, LinkPortId), RuleSetId>,
    /// The columns of tables that its rules read. A change wakes the cells whose own rules read it.
    pub series: Vec<Series>,
    /// Every cell is woken at each multiple of this.
    pub tick: Option<Time>,
    /// What its rules can tell the user.
    pub warnings: Vec<Warning>,
    /// Its derived layers, and the terms of its reductions.
    pub derived: Vec<Derived>,
}

impl CellSpace {
    /// How far a neighbour's centre lies from the cell's along each axis, in widths of a cell.
    pub fn displacement(&self, neighbor: NeighborId) -> SmallVec<[f64; 4]> {
        match (self.tiling, &self.neighbors[neighbor.index()][..]) {
            (Tiling::Hexagons, &[rows, columns]) => SmallVec::from_slice(&[
                rows as f64 * Tiling::HEXAGON_ROW,
                columns as f64 + (rows & 1) as f64 / 2.0,
            ]),
            (_, offset) => offset.iter().map(|&step| step as f64).collect(),
        }
    }

    /// The length of the displacement.
    pub fn distance(&self, neighbor: NeighborId) -> f64 {
        // The square is a whole number, among hexagons too.
        self.displacement(neighbor).iter().map(|step| step * step).sum::<f64>().round().sqrt()
    }
}

/// The shape of the cells of a space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tiling {
    /// Or cubes, and so on.
    #[default]
    Squares,
    /// In two dimensions, with a corner at the top. Each odd row lies half a cell to the right.
    Hexagons,
}

impl Tiling {
    /// From one row of hexagons to the next, in their widths: √3 / 2.
    pub const HEXAGON_ROW: f64 = 0.866_025_403_784_438_6;

    /// The offset at which a cell in an odd row finds the neighbour that one in an even row finds
    /// at `offset`.
    pub fn in_odd_row(self, offset: &[i64]) -> Position {
        match (self, offset) {
            (Tiling::Hexagons, &[rows, columns]) => {
                Position::from_slice(&[rows, columns + (rows & 1)])
            }
            _ => Position::from_slice(offset),
        }
    }
}

/// What lies past the edges of a space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Border {
    /// The opposite edge: the space is a torus.
    Wrapped,
    /// Cells that read `?`.
    Open,
}

/// How a computed value waits to be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DelayKind {
    /// Every value is queued, and shown when its delay ends.
    Transport,
    /// A new value replaces the waiting one, and restarts the cell's timer.
    Inertial,
}

/// A port or a variable: one value in each cell.
#[derive(Clone, Debug)]
pub struct Layer {
    /// Its name, in lower case.
    pub name: String,
    /// Its values at time 0.
    pub first: Arc<FirstValues>,
}

/// The values of a layer at time 0.
#[derive(Clone, Debug)]
pub struct FirstValues {
    /// The values of cells in no patch.
    pub base: BaseValues,
    /// Boxes within the space that hold another value. The last to hold a cell wins.
    pub patches: Vec<(Region, Value)>,
}

/// A value for every cell.
#[derive(Clone, Debug)]
pub enum BaseValues {
    /// The same in each.
    Uniform(Value),
    /// One for each cell, or for each of a node's.
    Grid(Numbers),
}

/// A section of rules. The first whose condition is true fires.
#[derive(Clone, Debug)]
pub struct RuleSet {
    /// The section's name, in lower case.
    pub name: String,
    /// Its rules, followed by those that its `else` leads to.
    pub rules: Vec<Rule>,
}
