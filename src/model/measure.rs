//! What is computed from the cells, and has no effect on them: derived layers and measures.

use serde::{Deserialize, Serialize};

use super::{
    CellIndex, CellSpace, Comparison, Condition, DerivedId, Expr, PortId, Reduction, SpaceId,
};

/// An expression that has a value in each cell of a space. It draws no random numbers, and a tuple
/// counts as its first item.
#[derive(Clone, Debug)]
pub struct Derived {
    /// In lower case. It is empty for the term of a reduction.
    pub name: String,
    /// What it computes.
    pub value: Expr,
}

impl Derived {
    /// The term of a `statecount`: whether a cell shows a number on a port.
    pub fn state_test(port: PortId, number: f64) -> Expr {
        let first_item = Expr::Item(Box::new([Expr::Cell(port), Expr::Number(0.0)]));
        Expr::Truth(
            Condition::Compare(Comparison::Equal, Box::new([first_item, Expr::Number(number)]))
                .into(),
        )
    }

    /// The port and the number, if it is a [state test](Derived::state_test).
    pub fn as_state_test(&self) -> Option<(PortId, f64)> {
        let Expr::Truth(condition) = &self.value else { return None };
        let Condition::Compare(Comparison::Equal, sides) = &**condition else { return None };
        let [Expr::Item(item), Expr::Number(number)] = &**sides else { return None };
        let [Expr::Cell(port), Expr::Number(0.0)] = **item else { return None };
        Some((port, *number))
    }

    /// Whether it reads other cells than its own.
    pub fn reads_neighbors(&self, space: &CellSpace) -> bool {
        self.value.nodes().any(|node| match node {
            Expr::Neighbor(neighbor, _) => {
                space.neighbors[neighbor.index()].iter().any(|&step| step != 0)
            }
            _ => matches!(node, Expr::Count(..) | Expr::EachNeighbor(_)),
        })
    }

    /// Whether it can change while the cells do not.
    pub fn reads_time(&self) -> bool {
        self.value.nodes().any(|node| matches!(node, Expr::Time))
    }
}

/// An expression on a whole model.
#[derive(Clone, Debug)]
pub struct Query {
    /// Its variables stand for the probes at their places.
    pub value: Expr,
    /// Each once.
    pub probes: Vec<Probe>,
    /// Whether it can change while its probes do not.
    pub reads_time: bool,
}

/// A number that a run reports.
#[derive(Clone, Debug)]
pub struct Measure {
    /// As the user wrote it.
    pub name: String,
    /// What it computes.
    pub query: Query,
}

/// Something that a [`Query`] reads of a space.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    /// The space.
    pub space: SpaceId,
    /// What is read.
    pub subject: Subject,
}

/// What a [`Probe`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    /// What one cell shows.
    Gauge(CellIndex, PortId),
    /// A term, reduced over all cells. That of a count is an [`Expr::Truth`].
    Reduction(Reduction, DerivedId),
}
