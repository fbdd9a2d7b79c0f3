//! The instructions that compute each kind of node.

use super::Emitter;
use crate::divisor::Divisor;
use crate::graph::{Binary, Mask, Node, NodeId, Num, Unary};
use crate::program::instruction::Instruction as I;
use crate::program::operand::{Class, Real, Slot};
use crate::random::Distribution;
use crate::small::Kind;

impl Emitter<'_> {
    pub(super) fn load(&mut self, number: Num) {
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

    pub(super) fn compute_real(&mut self, node: &Node) {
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

    pub(super) fn compute_small(&mut self, node: &Node) -> Slot {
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

    pub(super) fn compute_mask(&mut self, id: NodeId) -> Slot {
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
                let other = self.slot(b.0);
                self.load(a);
                I::Equal { to, other }
            }
            Node::When(interval) => I::When { to, interval },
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

fn divisor(value: f64) -> Divisor {
    Divisor::new(value).expect("the graph has checked its divisors")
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
