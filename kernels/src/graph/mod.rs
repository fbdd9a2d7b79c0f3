//! Expressions as a graph, optimised while it is built.
//!
//! Equal subexpressions are one node, constants are folded, and work on smalls stays on smalls
//! where it can. No rewrite changes a result, except for the sign of a zero or the payload of a
//! NaN, which nothing can observe.

mod arithmetic;
mod comparison;
mod interval;
mod logic;
mod node;
mod number;
mod reach;
mod small_set;
mod small_sums;

use std::rc::Rc;

use foldhash::HashMap;
pub(crate) use interval::Interval;
pub use logic::Truth;
pub(crate) use node::{Binary, Node, NodeId, Unary};
pub use node::{FlagId, InputId, Mask, Num, OutputId};
pub use reach::Reach;
pub(crate) use small_set::{Run, SmallSet};

use crate::small::{self, Kind};

/// The expressions of one program.
#[derive(Debug)]
pub struct Graph {
    /// Operands come before their users.
    nodes: Vec<Node>,
    ids: HashMap<Node, NodeId>,
    tables: HashMap<Num, Table>,
    /// Of the smalls that are computed and never `?`.
    bounds: HashMap<NodeId, small_sums::Bounds>,
    tolerance: f64,
}

/// The values of a real that depends on one small alone, such as `trunc(x / 10)`. A test of such
/// a real is a test of the small.
#[derive(Clone, Debug)]
struct Table {
    source: Num,
    values: Rc<[f64; 256]>,
}

impl Graph {
    /// A graph in which numbers no further apart than `tolerance` are equal.
    pub fn new(tolerance: f64) -> Graph {
        let mut graph = Graph {
            nodes: Vec::new(),
            ids: HashMap::default(),
            tables: HashMap::default(),
            bounds: HashMap::default(),
            tolerance,
        };
        let always = graph.intern(Node::All(Vec::new()));
        debug_assert_eq!(always, Mask::TRUE.node);
        graph
    }

    /// The same value in every lane.
    pub fn constant(&mut self, value: f64) -> Num {
        let canonical = if value.is_nan() { f64::NAN } else { value + 0.0 };
        self.number(Node::Constant(canonical.to_bits()))
    }

    /// An input column.
    pub fn input(&mut self, id: InputId, kind: Kind) -> Num {
        self.number(Node::Input(id, kind))
    }

    /// An output column, to write to, or to read once the steps have ended.
    pub fn output(&mut self, id: OutputId, kind: Kind) -> Num {
        self.number(Node::Output(id, kind))
    }

    /// The time that the program is run with.
    pub fn time(&mut self) -> Num {
        self.number(Node::Time)
    }

    /// The number's value, if it is the same in every run.
    pub fn as_constant(&self, number: Num) -> Option<f64> {
        match *self.node(number.0) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// How the number is held.
    pub fn kind(&self, number: Num) -> Kind {
        match *self.node(number.0) {
            Node::Constant(bits) if small::narrow(f64::from_bits(bits)).is_some() => Kind::Small,
            Node::Input(_, kind) | Node::Output(_, kind) | Node::Select(.., kind) => kind,
            Node::Narrow(_) | Node::SmallSum(..) | Node::Count(..) | Node::Tally(_) => Kind::Small,
            _ => Kind::Real,
        }
    }

    /// The number held as `kind`. As a small it is right only where [`Graph::is_small`] is true.
    pub fn convert(&mut self, number: Num, kind: Kind) -> Num {
        match kind {
            Kind::Real => self.real(number),
            Kind::Small if self.kind(number) == Kind::Small => number,
            Kind::Small => self.narrow(number),
        }
    }

    pub(crate) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    fn intern(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    fn number(&mut self, node: Node) -> Num {
        let number = Num(self.intern(node));
        self.note_bounds(number);
        number
    }

    fn mask(&mut self, node: Node) -> Mask {
        Mask { node: self.intern(node), negated: false }
    }

    fn real(&mut self, number: Num) -> Num {
        if self.kind(number) == Kind::Real || self.as_constant(number).is_some() {
            number
        } else {
            self.number(Node::Widen(number))
        }
    }

    /// The one small that the operands depend on, if all else about them is constant.
    fn sole_source(&self, operands: &[Num]) -> Option<Num> {
        let mut sources = operands
            .iter()
            .filter(|&&operand| self.as_constant(operand).is_none())
            .map(|&operand| match self.kind(operand) {
                Kind::Small => Some(operand),
                Kind::Real => self.tables.get(&operand).map(|table| table.source),
            });
        let first = sources.next()??;
        sources.all(|source| source == Some(first)).then_some(first)
    }

    /// `rule` applied to the operands, for each value of their [`Graph::sole_source`].
    fn tabulate<T>(&self, operands: &[Num], rule: impl Fn(&[f64]) -> T) -> [T; 256] {
        let known: Vec<_> = operands
            .iter()
            .map(|operand| (self.as_constant(*operand), self.tables.get(operand)))
            .collect();
        let mut values = vec![0.0; operands.len()];
        std::array::from_fn(|byte| {
            for (value, known) in values.iter_mut().zip(&known) {
                *value = match *known {
                    (Some(constant), _) => constant,
                    (_, Some(table)) => table.values[byte],
                    _ => small::widen(byte as i8),
                };
            }
            rule(&values)
        })
    }

    fn constants(&self, operands: &[Num]) -> Option<Vec<f64>> {
        operands.iter().map(|&operand| self.as_constant(operand)).collect()
    }
}
