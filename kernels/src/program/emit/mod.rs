//! Instructions for expressions.
//!
//! Every value that is computed is also stored in a register of its own. Stores that nothing
//! reads are dropped afterwards, and the remaining registers are shared out.

mod nodes;

use super::Effect;
use super::instruction::{Instruction as I, Scope};
use super::operand::{
    Class, Conjunction, Label, Literal, Needed, Place, Range, Real, Slot, Small, Test,
};
use crate::graph::{FlagId, Graph, Mask, Node, NodeId, Num};
use crate::small::{self, Kind};

pub(super) struct Emitter<'a> {
    pub graph: &'a Graph,
    code: Vec<I>,
    needed: Needed,
    /// The line of the `ForEach` whose lines are being written.
    open_loop: Option<usize>,
    /// The summed cost of the nodes computed.
    pub cost: usize,
    /// The register of each node that every way to this point has computed.
    known: Vec<Option<Slot>>,
    known_in_order: Vec<NodeId>,
    in_acc: Option<Num>,
    registers: u32,
}

impl<'a> Emitter<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Emitter {
            graph,
            code: Vec::new(),
            needed: Needed::Fired,
            open_loop: None,
            cost: 0,
            known: vec![None; graph.len()],
            known_in_order: Vec::new(),
            in_acc: None,
            registers: 0,
        }
    }

    /// Returns its line.
    pub fn push(&mut self, instruction: I) -> usize {
        match instruction.scope() {
            Scope::Sweep => self.end_loop(),
            Scope::Pass if self.open_loop.is_none() => {
                self.open_loop = Some(self.code.len());
                self.code.push(I::ForEach { lanes: self.needed, skip: Label::default() });
            }
            Scope::Pass => {}
        }
        self.code.push(instruction);
        self.code.len() - 1
    }

    fn end_loop(&mut self) {
        if let Some(start) = self.open_loop.take() {
            self.in_acc = None;
            self.land(start);
        }
    }

    /// Makes the branch on a line skip to the next instruction to be pushed.
    pub fn land(&mut self, line: usize) {
        self.end_loop();
        let here = Label(self.code.len() as u32);
        *self.code[line].label_mut().expect("only branches are landed") = here;
    }

    /// Says which lanes need the values that are computed from here on.
    pub fn need(&mut self, lanes: Needed) {
        if std::mem::replace(&mut self.needed, lanes) != lanes {
            self.end_loop();
        }
    }

    pub fn finish(mut self) -> Vec<I> {
        self.end_loop();
        self.code
    }

    pub fn register(&mut self, class: Class) -> Slot {
        self.registers += 1;
        Slot::new(Place::Register, class, self.registers - 1)
    }

    /// A point to [`forget`](Self::forget) back to.
    pub fn knowledge(&self) -> usize {
        self.known_in_order.len()
    }

    /// Forgets what code that may have been skipped has computed.
    pub fn forget(&mut self, knowledge: usize) {
        for node in self.known_in_order.drain(knowledge..) {
            self.known[node.0 as usize] = None;
        }
    }

    /// Whether the node can be an operand with no more work.
    pub fn is_ready(&self, node: NodeId) -> bool {
        self.place(node).is_some() || matches!(self.graph.node(node), Node::Constant(_))
    }

    fn place(&self, node: NodeId) -> Option<Slot> {
        match *self.graph.node(node) {
            Node::Input(id, kind) => Some(Slot::new(Place::Input, Class::Values(kind), id.0)),
            Node::Output(id, kind) => Some(Slot::new(Place::Output, Class::Values(kind), id.0)),
            _ => self.known[node.0 as usize],
        }
    }

    /// The place of a node that is no constant, computed if need be.
    pub fn slot(&mut self, id: NodeId) -> Slot {
        if let Some(slot) = self.place(id) {
            return slot;
        }
        let node = self.graph.node(id);
        let to = match node {
            Node::All(_)
            | Node::Member(..)
            | Node::Less(..)
            | Node::Equal(..)
            | Node::Within(..)
            | Node::When(_)
            | Node::IsSmall(_) => self.compute_mask(id),
            _ if self.graph.kind(Num(id)) == Kind::Small => self.compute_small(node),
            _ => {
                self.compute_real(node);
                self.in_acc = Some(Num(id));
                let to = self.register(Class::Values(Kind::Real));
                self.push(I::Store { to });
                to
            }
        };
        self.cost += node.cost();
        self.known[id.0 as usize] = Some(to);
        self.known_in_order.push(id);
        to
    }

    pub fn real(&mut self, number: Num) -> Real {
        self.graph
            .as_constant(number)
            .map_or_else(|| Real::Slot(self.slot(number.0)), Real::Constant)
    }

    pub fn small(&mut self, number: Num) -> Small {
        let constant = self.graph.as_constant(number).and_then(small::narrow);
        constant.map_or_else(|| Small::Slot(self.slot(number.0)), Small::Constant)
    }

    fn literal(&mut self, mask: Mask) -> Literal {
        Literal { slot: self.slot(mask.node), flip: flip(mask) }
    }

    /// Tests of a number against constants become part of it, unless they have been computed.
    pub fn conjunction(&mut self, terms: &[Mask]) -> Conjunction {
        self.terms(terms, true)
    }

    /// With `is_last`, the present `ForEach` ends here anyway.
    fn terms(&mut self, terms: &[Mask], is_last: bool) -> Conjunction {
        let mut conjunction = Conjunction::default();
        for &term in terms {
            match *self.graph.node(term.node) {
                Node::Member(small, set) if !self.is_ready(term.node) => {
                    let slot = self.slot(small.0);
                    conjunction
                        .tests
                        .extend(set.as_intersection().into_iter().map(|run| Test::new(slot, run)));
                }
                Node::Within(real, interval)
                    if !self.is_ready(term.node)
                        && self.is_ready(real.0)
                        && (self.open_loop.is_none() || is_last) =>
                {
                    conjunction.ranges.push(Range {
                        slot: self.slot(real.0),
                        interval,
                        flip: flip(term),
                    });
                }
                _ => conjunction.masks.push(self.literal(term)),
            }
        }
        self.cost += 4
            + conjunction.masks.len()
            + 2 * conjunction.tests.len()
            + 24 * conjunction.ranges.len();
        conjunction
    }

    /// A register with the value, which no later write changes.
    pub fn copy(&mut self, value: Num, kind: Kind) -> Slot {
        let to = self.register(Class::Values(kind));
        if kind == Kind::Small {
            let from = self.small(value);
            self.push(I::SmallStore { to, from });
        } else {
            self.load(value);
            self.push(I::Store { to });
        }
        to
    }

    pub fn write_copy(&mut self, output: Num, copy: Slot) {
        let to = self.slot(output.0);
        if self.graph.kind(output) == Kind::Small {
            self.push(I::SmallWrite { to, from: Small::Slot(copy) });
        } else {
            self.push(I::Load { from: Real::Slot(copy) });
            self.push(I::Write { to });
            self.in_acc = None;
        }
    }

    /// With `everywhere`, a write need not spare the lanes that did not fire.
    pub fn effect(&mut self, effect: Effect, everywhere: bool) {
        let instruction = match effect {
            Effect::Raise(flag, mask) => {
                let terms = self.conjunction(&self.graph.conjuncts(mask));
                I::Raise { flag: flag_slot(flag), terms }
            }
            Effect::Write(output, value) if self.graph.kind(output) == Kind::Small => {
                let (to, from) = (self.slot(output.0), self.small(value));
                if everywhere { I::SmallStore { to, from } } else { I::SmallWrite { to, from } }
            }
            Effect::Write(output, value) => {
                let to = self.slot(output.0);
                self.load(value);
                self.cost += 20;
                if everywhere { I::Store { to } } else { I::Write { to } }
            }
        };
        self.push(instruction);
    }
}

pub(super) fn flag_slot(flag: FlagId) -> Slot {
    Slot::new(Place::Flag, Class::Mask, flag.0)
}

fn flip(mask: Mask) -> u64 {
    if mask.negated { !0 } else { 0 }
}
