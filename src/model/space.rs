//! A cell space.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{
    CellIndex, ComponentId, Georeference, LinkPortId, Numbers, Position, Region, Rule, RuleSetId,
    Shape, Time, Value,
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
    /// What lies past its edges.
    pub border: Border,
    /// How a computed value waits to be shown.
    pub delay: DelayKind,
    /// The delay of an input that has no port rule.
    pub default_delay: Time,
    /// The offsets that a cell reads, each once.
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
