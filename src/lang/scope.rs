//! What the rules of one space can name.

use foldhash::{HashMap, HashSet};

use super::definitions::{Definitions, FIRST_LET_DRAW};
use super::delays::LostDelays;
use super::ground::Ground;
use super::loader::Precision;
use super::locals::Locals;
use super::query::Survey;
use super::report::{Parsed, Problem};
use super::series::SeriesNames;
use crate::model::{DrawSite, Expr, NeighborId, PortId, Position, VariableId};

/// Another name of the default port.
pub(super) const NEIGHBOR_CHANGE: &str = "neighborchange";

pub(super) struct Scope<'a> {
    pub axes: usize,
    pub precision: Precision,
    pub next_draw: DrawSite,
    pub next_let_draw: DrawSite,
    pub definitions: Definitions<'a>,
    pub locals: Locals,
    pub series: SeriesNames<'a>,
    /// What `cellsize` and `north` speak of.
    pub ground: Option<Ground>,
    /// Whether the operand of a reduction is being parsed.
    pub is_in_reduction: bool,
    /// For the loader to report.
    pub warnings: Vec<Problem<'a>>,
    pub lost_delays: LostDelays<'a>,
    /// In place of a space's names, when a query is parsed.
    pub survey: Option<Survey<'a>>,
    neighbors: HashMap<Position, NeighborId>,
    strangers: HashSet<Position>,
    ports: HashMap<&'a str, u32>,
    variables: HashMap<&'a str, u32>,
}

impl<'a> Scope<'a> {
    pub fn new(
        axes: usize,
        neighbors: &[Position],
        ports: Vec<&'a str>,
        variables: Vec<&'a str>,
        precision: Precision,
    ) -> Scope<'a> {
        Scope {
            axes,
            precision,
            next_draw: DrawSite(0),
            next_let_draw: FIRST_LET_DRAW,
            definitions: Definitions::default(),
            locals: Locals::default(),
            series: SeriesNames::default(),
            ground: None,
            is_in_reduction: false,
            warnings: Vec::new(),
            lost_delays: LostDelays::default(),
            survey: None,
            neighbors: neighbors.iter().cloned().zip((0..).map(NeighborId)).collect(),
            strangers: HashSet::default(),
            ports: ports.into_iter().zip(0..).collect(),
            variables: variables.into_iter().zip(0..).collect(),
        }
    }

    pub fn cell(&mut self, at: &'a str, offset: Position, port: PortId) -> Expr {
        if let Some(&neighbor) = self.neighbors.get(&offset) {
            return Expr::Neighbor(neighbor, port);
        }
        // A space with no neighbours has had its message.
        if !self.neighbors.is_empty() && self.strangers.insert(offset.clone()) {
            let message = format_args!("`{at}` is not in `neighbors`; reading it ends the run");
            let problem = Problem::new(at, message);
            self.warnings.push(match self.axes {
                axes if axes == offset.len() => problem,
                axes => problem.help(format_args!("the space has {axes} dimensions")),
            });
        }
        Expr::Stranger(offset)
    }

    /// What the cell itself shows.
    pub fn own(&self, port: PortId) -> Expr {
        let listed = self.neighbors.get(&Position::from_elem(0, self.axes));
        listed.map_or(Expr::Cell(port), |&neighbor| Expr::Neighbor(neighbor, port))
    }

    pub fn neighbor_count(&self) -> usize {
        self.neighbors.len()
    }

    /// The site of a new draw. One in a reduction takes a site for each neighbour.
    pub fn draw_site(&mut self) -> DrawSite {
        let count = if self.is_in_reduction { self.neighbor_count().max(1) } else { 1 };
        let next = DrawSite(self.next_draw.0.saturating_add(count as u32));
        std::mem::replace(&mut self.next_draw, next)
    }

    pub fn port(&self, name: &'a str) -> Parsed<'a, PortId> {
        if name == NEIGHBOR_CHANGE {
            return Ok(PortId::OUT);
        }
        find(&self.ports, name, "neighborports").map(PortId)
    }

    pub fn variable(&self, name: &'a str) -> Parsed<'a, VariableId> {
        find(&self.variables, name, "statevariables").map(VariableId)
    }
}

fn find<'a>(names: &HashMap<&str, u32>, name: &'a str, key: &str) -> Parsed<'a, u32> {
    names.get(name).copied().ok_or_else(|| {
        Problem::new(name, format_args!("`{name}` is not in `{key}`"))
            .suggest(name, names.keys().copied())
    })
}
