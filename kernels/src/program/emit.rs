//! Instructions for expressions.
//!
//! Every value that is computed is also stored in a register of its own. Stores that nothing
//! reads are dropped afterwards, and the remaining registers are shared out.

use super::Effect;
use super::instruction::{Instruction as I, Scope};
use super::operand::{
    Class, Conjunction, Label, Literal, Needed, Place, Range, Real, Slot, Small, Test,
};
use crate::divisor::Divisor;
use crate::graph::{Binary, FlagId, Graph, Mask, Node, NodeId, Num, Unary};
use crate::random::Distribution;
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

    fn load(&mut self, number: Num) {
        let from = self.real(number);
        if self.in_acc.replace(number) != Some(number) {
            self.push(I::Load { from });
        }
    }

    /// Brings one of two reals into `acc`. Returns the other, and whether `acc` holds `a`.
    fn load_either(&mut self, a: Num, b: Num) -> (Real, bool) {
        let (first, second) = (self.real(a), self.real(b));
        if self.in_acc == Some(b) || matches!(first, Real::Constant(_)) {
            self.load(b);
            (first, false)
        } else {
            self.load(a);
            (second, true)
        }
    }

    fn reals(&mut self, numbers: &[Num]) -> Vec<Real> {
        numbers.iter().map(|&number| self.real(number)).collect()
    }

    fn compute_real(&mut self, node: &Node) {
        let instruction = match *node {
            Node::Binary(Binary::Add, a, b) => self.add(a, b),
            Node::Quotient(a, bits) => {
                self.load(a);
                I::DivBy { divisor: divisor(f64::from_bits(bits)) }
            }
            Node::Binary(operation, a, b) => {
                let (other, in_order) = self.load_either(a, b);
                binary(operation, other, in_order)
            }
            Node::Unary(operation, a) => {
                self.load(a);
                unary(operation)
            }
            Node::Remainder(a, whole) => {
                self.load(a);
                I::Remainder { divisor: divisor(whole.into()) }
            }
            Node::Select(mask, set, clear, _) => self.select(mask, set, clear),
            Node::Time => I::Time {},
            Node::Widen(small) => I::Widen { from: self.slot(small.0) },
            Node::Call(function, ref arguments) => {
                I::Call { function, arguments: self.reals(arguments) }
            }
            Node::Draw(Distribution::Random, site, cells, _) => {
                I::Random { site, cells: self.slot(cells.0) }
            }
            Node::Draw(distribution, site, cells, ref arguments) => {
                let (arguments, cells) = (self.reals(arguments), self.slot(cells.0));
                I::Draw { distribution, arguments, site, cells }
            }
            _ => unreachable!("{node:?} is no computed real"),
        };
        self.push(instruction);
    }

    /// A small that nothing has widened yet is widened on the spot, with no register in between.
    fn add(&mut self, a: Num, b: Num) -> I {
        for (other, term) in [(a, b), (b, a)] {
            if let Node::Widen(small) = *self.graph.node(term.0)
                && !self.is_ready(term.0)
                && self.graph.as_constant(other).is_none()
            {
                let smalls = self.slot(small.0);
                self.load(other);
                self.cost += Node::Widen(small).cost();
                return I::AddSmalls { other: smalls };
            }
        }
        I::Add { other: self.load_either(a, b).0 }
    }

    /// A comparison that nothing has needed yet is made on the spot, with no mask in between.
    fn select(&mut self, mask: Mask, set: Num, clear: Num) -> I {
        let is_new = !self.is_ready(mask.node);
        match *self.graph.node(mask.node) {
            Node::Less(a, b, Kind::Real) if is_new => {
                let (a, b, (other, wanted)) =
                    (self.slot(a.0), self.slot(b.0), self.load_either(set, clear));
                I::KeepLess { a, b, wanted, other }
            }
            Node::Within(a, interval) if is_new => {
                let (a, (other, wanted)) = (self.slot(a.0), self.load_either(set, clear));
                I::KeepWithin { a, interval, wanted, other }
            }
            _ => {
                self.slot(mask.node);
                let (other, holds_set) = self.load_either(set, clear);
                I::Keep { mask: self.literal(Mask { negated: !holds_set, ..mask }), other }
            }
        }
    }

    fn compute_small(&mut self, node: &Node) -> Slot {
        let to = self.register(Class::Values(Kind::Small));
        let instruction = match *node {
            Node::Narrow(real) => {
                self.load(real);
                I::Narrow { to }
            }
            Node::Select(mask, set, clear, _) => I::SmallSelect {
                to,
                mask: self.literal(mask),
                set: self.small(set),
                clear: self.small(clear),
            },
            Node::SmallSum(a, b) => I::SmallAdd { to, a: self.small(a), b: self.small(b) },
            Node::Count(wanted, ref smalls) => I::Count {
                to,
                wanted,
                among: smalls.iter().map(|small| self.slot(small.0)).collect(),
            },
            Node::Tally(ref masks) => {
                I::Tally { to, masks: masks.iter().map(|&mask| self.literal(mask)).collect() }
            }
            _ => unreachable!("{node:?} is no computed small"),
        };
        self.push(instruction);
        to
    }

    fn compute_mask(&mut self, id: NodeId) -> Slot {
        let to = self.register(Class::Mask);
        let instruction = match *self.graph.node(id) {
            Node::Less(a, b, Kind::Small) => {
                I::SmallLess { to, a: self.small(a), b: self.small(b) }
            }
            Node::Equal(a, b, Kind::Small) => {
                I::SmallEqual { to, a: self.small(a), b: self.small(b) }
            }
            Node::Less(a, b, Kind::Real) => match self.load_either(a, b) {
                (_, true) => I::Less { to, other: self.slot(b.0) },
                (_, false) => I::Greater { to, other: self.slot(a.0) },
            },
            Node::Equal(a, b, Kind::Real) => {
                let other = if self.load_either(a, b).1 { b } else { a };
                I::Equal { to, other: self.slot(other.0) }
            }
            Node::Within(a, interval) if self.open_loop.is_some() || !self.is_ready(a.0) => {
                self.load(a);
                I::Within { to, interval }
            }
            Node::IsSmall(a) => {
                self.load(a);
                I::IsSmall { to }
            }
            _ => {
                match self.terms(&self.graph.conjuncts(Mask { node: id, negated: false }), false) {
                    terms
                        if terms.tests.is_empty()
                            && terms.ranges.is_empty()
                            && self.open_loop.is_some() =>
                    {
                        I::Join { to, masks: terms.masks }
                    }
                    terms => I::All { to, terms },
                }
            }
        };
        self.push(instruction);
        to
    }
}

pub(super) fn flag_slot(flag: FlagId) -> Slot {
    Slot::new(Place::Flag, Class::Mask, flag.0)
}

fn divisor(value: f64) -> Divisor {
    Divisor::new(value).expect("the graph has checked its divisors")
}

fn flip(mask: Mask) -> u64 {
    if mask.negated { !0 } else { 0 }
}

fn binary(operation: Binary, other: Real, acc_is_first: bool) -> I {
    match operation {
        Binary::Add => I::Add { other },
        Binary::Sub if acc_is_first => I::Sub { other },
        Binary::Sub => I::SubFrom { other },
        Binary::Mul => I::Mul { other },
        Binary::Div if acc_is_first => I::Div { other },
        Binary::Div => I::DivInto { other },
        Binary::Min => I::Min { other },
        Binary::Max => I::Max { other },
    }
}

fn unary(operation: Unary) -> I {
    match operation {
        Unary::Abs => I::Abs {},
        Unary::Sqrt => I::Sqrt {},
        Unary::Floor => I::Floor {},
        Unary::Ceil => I::Ceil {},
        Unary::Round => I::Round {},
        Unary::Trunc => I::Trunc {},
    }
}
