//! Expressions as a graph, optimised while it is built.
//!
//! Equal subexpressions are one node, and constants are folded. Every number has a node that
//! computes it in doubles, but the graph also notes cheaper forms, which tests and writes then use:
//!
//! | A number that is | Is also | See |
//! |---|---|---|
//! | a function of one byte, or of two with few values | a table over a byte | `coded` |
//! | an exact sum of such numbers | a sum of bytes or of 16-bit words | `sums` |
//! | a monotone function of a draw or of such a sum | compared by where its source lies | `monotone` |
//!
//! No rewrite changes a result, except for the sign of a zero or the payload of a NaN, which nothing
//! can observe.

mod arithmetic;
mod byte_set;
mod coded;
mod comparison;
mod encoding;
mod interval;
mod logic;
mod monotone;
mod node;
mod number;
mod reach;
mod reduction;
mod sums;
mod table;

use std::rc::Rc;

pub(crate) use byte_set::{ByteSet, Gap, Run};
use foldhash::HashMap;
pub(crate) use interval::Interval;
pub use logic::Truth;
pub(crate) use node::{Binary, Byte, Coded, Node, NodeId, Site, Test, Unary, Width};
pub use node::{FlagId, InputId, Mask, Num, OutputId};
pub use reach::Reach;
pub(crate) use table::{GRAINS_IN_ONE, Table, TableId, gcd};

use crate::small::{Codebook, Kind};

/// The expressions of one program.
#[derive(Debug)]
pub struct Graph {
    /// Operands come before their users.
    nodes: Vec<(Node, Facts)>,
    ids: HashMap<Node, NodeId>,
    tables: table::Tables,
    /// The bytes that can occur in each node of bytes.
    possible: HashMap<Byte, ByteSet>,
    coded: HashMap<Num, Coded>,
    sums: HashMap<Num, sums::Sum>,
    /// The numbers that each selection among few can give.
    choices: HashMap<Num, Rc<[f64]>>,
    /// Of the outputs that are held as bytes.
    codebooks: HashMap<Num, Codebook>,
    memo: Memo,
    tolerance: f64,
}

/// Results that many neighbours or rules ask for alike.
#[derive(Clone, Debug, Default)]
struct Memo {
    codebooks: Vec<(Codebook, ByteSet, TableId)>,
    members: HashMap<(TableId, Interval), ByteSet>,
    classes: HashMap<[(TableId, ByteSet); 2], Option<[TableId; 2]>>,
    counts: HashMap<(Num, Vec<Num>), Num>,
    encodings: HashMap<(Num, TableId), encoding::Encoded>,
}

/// What a node has from its operands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    /// The longest way down to a leaf.
    pub height: u32,
    /// Whether it needs a node that is computed [by lane](Node::is_by_lane).
    pub is_partial: bool,
    /// Of a mask, whether it compares doubles.
    pub compares_reals: bool,
}

impl Graph {
    /// A graph in which numbers no further apart than `tolerance` are equal.
    pub fn new(tolerance: f64) -> Graph {
        let mut graph = Graph {
            nodes: Vec::new(),
            ids: HashMap::default(),
            tables: table::Tables::default(),
            possible: HashMap::default(),
            coded: HashMap::default(),
            sums: HashMap::default(),
            choices: HashMap::default(),
            codebooks: HashMap::default(),
            memo: Memo::default(),
            tolerance,
        };
        let always = graph.mask(Test::All(Vec::new()));
        debug_assert_eq!(always, Mask::TRUE);
        graph
    }

    /// The same value in every lane.
    pub fn constant(&mut self, value: f64) -> Num {
        self.number(Node::Constant(table::canonical(value).to_bits()))
    }

    /// An input column, of doubles or of bytes under the [whole](Codebook::whole) codebook.
    pub fn input(&mut self, id: InputId, kind: Kind) -> Num {
        match kind {
            Kind::Small => self.coded_input(id, &Codebook::whole()),
            Kind::Real => self.number(Node::Input(id, kind)),
        }
    }

    /// An input column of bytes, each of which is `?` or a code of the codebook.
    pub fn coded_input(&mut self, id: InputId, codebook: &Codebook) -> Num {
        self.coded_column(Node::Input(id, Kind::Small), codebook)
    }

    /// An output column, to write to, or to read once the steps have ended.
    pub fn output(&mut self, id: OutputId, kind: Kind) -> Num {
        match kind {
            Kind::Small => self.coded_output(id, &Codebook::whole()),
            Kind::Real => self.number(Node::Output(id, kind)),
        }
    }

    /// An output column of bytes. A value that has no code in it leaves any byte: see [`Graph::fits`].
    pub fn coded_output(&mut self, id: OutputId, codebook: &Codebook) -> Num {
        let output = self.coded_column(Node::Output(id, Kind::Small), codebook);
        self.codebooks.insert(output, codebook.clone());
        output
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

    pub(crate) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize].0
    }

    pub(crate) fn facts(&self, id: NodeId) -> Facts {
        self.nodes[id.0 as usize].1
    }

    pub(crate) fn table(&self, id: TableId) -> &Rc<Table> {
        self.tables.get(id)
    }

    pub(crate) fn possible(&self, byte: Byte) -> ByteSet {
        self.possible[&byte]
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    fn intern(&mut self, node: Node) -> NodeId {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let operands: Vec<Facts> = node.operands().into_iter().map(|id| self.facts(id)).collect();
        let facts = Facts {
            height: operands.iter().map(|facts| facts.height + 1).max().unwrap_or(0),
            is_partial: node.is_by_lane() || operands.iter().any(|facts| facts.is_partial),
            compares_reals: match node {
                Node::Test(Test::Less(..) | Test::AtMost(..) | Test::Within(..)) => true,
                Node::Test(Test::All(_)) => operands.iter().any(|facts| facts.compares_reals),
                _ => false,
            },
        };
        let id = NodeId(self.nodes.len() as u32);
        self.ids.insert(node.clone(), id);
        self.nodes.push((node, facts));
        id
    }

    fn number(&mut self, node: Node) -> Num {
        Num(self.intern(node))
    }

    fn byte(&mut self, node: Node, possible: ByteSet) -> Byte {
        let byte = Byte(self.intern(node));
        self.possible.entry(byte).or_insert(possible);
        byte
    }

    fn mask(&mut self, test: Test) -> Mask {
        Mask { node: self.intern(Node::Test(test)), negated: false }
    }

    fn constants(&self, operands: &[Num]) -> Option<Vec<f64>> {
        operands.iter().map(|&operand| self.as_constant(operand)).collect()
    }
}
