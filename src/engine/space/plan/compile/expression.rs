//! Turns expressions and conditions into nodes of a graph.

use foldhash::HashMap;
use kernels::function::Function;
use kernels::graph::{Graph, InputId, Mask, Num, Truth};
use kernels::small::Kind;
use smallvec::{SmallVec, smallvec};

use super::bindings::Bindings;
use super::{Cause, Context, Source};
use crate::engine::space::plan::{Field, FieldId, Format};
use crate::model::{
    Arithmetic, Comparison, Condition, Connective, Expr, LinkPortId, PortId, Position, Property,
    Region,
};

/// A value, laid out like the planes of a [`Field`].
pub(super) type Parts = SmallVec<[Num; 1]>;

pub(super) struct Translator<'a> {
    pub context: Context<'a>,
    pub graph: Graph,
    /// What each [`InputId`] reads, as in [`Compiled::inputs`](super::Compiled::inputs).
    pub inputs: Vec<(Source, Position)>,
    ids: HashMap<(Source, Position), InputId>,
    /// The variables that the rule has assigned so far.
    pub assigned: HashMap<usize, Parts>,
    pub bindings: Bindings,
    /// What goes wrong, and where, in what has been translated; in the order of evaluation.
    pub faults: Vec<(Mask, Cause)>,
    pub sends: Vec<(LinkPortId, Parts)>,
}

impl<'a> Translator<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Translator {
            context,
            graph: Graph::new(context.plan.settings.tolerance),
            inputs: Vec::new(),
            ids: HashMap::default(),
            assigned: HashMap::default(),
            bindings: Bindings::default(),
            faults: Vec::new(),
            sends: Vec::new(),
        }
    }

    /// A source at a neighbour's offset. The cell's own may be given as an empty one.
    pub fn read(&mut self, source: Source, offset: &[i64]) -> Num {
        let offset = if offset.iter().all(|&step| step == 0) { &[] } else { offset };
        let id = *self.ids.entry((source, offset.into())).or_insert_with_key(|input| {
            self.inputs.push(input.clone());
            InputId(self.inputs.len() as u32 - 1)
        });
        let Context { plan, schema, .. } = self.context;
        match source {
            Source::Plane(side, plane) => match &schema.planes(side)[plane.0].format {
                Format::Coded(codebook) => self.graph.coded_input(id, codebook),
                Format::Doubles => self.graph.input(id, Kind::Real),
            },
            Source::Coordinate(axis) if plan.lattice.shape.0[axis] <= i8::MAX.into() => {
                self.graph.input(id, Kind::Small)
            }
            Source::Coordinate(_) | Source::Series(_) | Source::CellIndex => {
                self.graph.input(id, Kind::Real)
            }
        }
    }

    /// `?` for a field that the space lacks.
    fn field(&mut self, id: FieldId, offset: &[i64]) -> Parts {
        let Some(field) = self.context.schema.try_field(id) else { return self.undefined() };
        field
            .planes
            .iter()
            .map(|&plane| self.read(Source::Plane(id.side(), plane), offset))
            .collect()
    }

    fn undefined(&mut self) -> Parts {
        smallvec![self.graph.constant(f64::NAN)]
    }

    /// A value's part at any place of a field, however wide.
    pub fn part(&mut self, value: &Parts, place: usize) -> Num {
        let missing = if place == Field::LENGTH { 0.0 } else { f64::NAN };
        value.get(place).copied().unwrap_or_else(|| self.graph.constant(missing))
    }

    fn neighbor(&mut self, neighbor: usize, port: PortId) -> Parts {
        let lattice = &self.context.plan.lattice;
        let mut read = |offset: &Option<Position>| match offset {
            Some(offset) => self.field(FieldId::Port(port), offset),
            None => self.undefined(),
        };
        let value = read(&lattice.offsets[neighbor]);
        let Some(offsets) = &lattice.offsets_in_odd_rows else { return value };
        let (shifted, row) = (read(&offsets[neighbor]), self.coordinate(0));
        let [half, two] = [0.5, 2.0].map(|it| self.graph.constant(it));
        let parity = self.graph.call(Function::Remainder, &[row, two]);
        let is_odd = self.graph.less(half, parity);
        self.select(is_odd, &shifted, &value)
    }

    pub fn value(&mut self, expr: &Expr) -> Parts {
        match expr {
            Expr::Neighbor(neighbor, port) => self.neighbor(neighbor.index(), *port),
            Expr::Variable(variable) => match self.assigned.get(&variable.index()) {
                Some(value) => value.clone(),
                None => self.field(FieldId::Variable(*variable), &[]),
            },
            Expr::Unassigned(variable) => self.field(FieldId::Variable(*variable), &[]),
            Expr::Cell(port) => self.field(FieldId::Port(*port), &[]),
            Expr::EachNeighbor(port) => self.neighbor(self.bindings.neighbor.index(), *port),
            Expr::Let(ids, values) => self.with_locals(ids, values),
            Expr::Local(id) => self.bindings.locals[id].clone(),
            Expr::Input(Some(port)) => self.field(FieldId::Input(*port), &[]),
            Expr::Input(None) if self.context.key.has_input => self.field(FieldId::ThisInput, &[]),
            Expr::Input(None) => self.undefined(),
            Expr::If(test, arms) => self.conditional(test, &arms[..]),
            Expr::IfUndefined(test, arms) => self.conditional(test, &arms[..]),
            Expr::Tuple(items) => {
                let mut parts = self.numbers(items);
                parts.insert(Field::LENGTH, self.graph.constant(items.len() as f64));
                parts
            }
            _ => smallvec![self.number(expr)],
        }
    }

    fn conditional(&mut self, test: &Condition, arms: &[Expr]) -> Parts {
        let test = self.condition(test);
        let arms: Vec<Parts> = arms.iter().map(|arm| self.value(arm)).collect();
        let otherwise = arms
            .get(2)
            .map_or_else(|| arms[1].clone(), |undefined| self.select(test.no, &arms[1], undefined));
        self.select(test.yes, &arms[0], &otherwise)
    }

    fn select(&mut self, mask: Mask, set: &Parts, clear: &Parts) -> Parts {
        let select = |place| {
            let (set, clear) = (self.part(set, place), self.part(clear, place));
            self.graph.select(mask, set, clear)
        };
        (0..set.len().max(clear.len())).map(select).collect()
    }

    fn numbers(&mut self, exprs: &[Expr]) -> Parts {
        exprs.iter().map(|expr| self.number(expr)).collect()
    }

    pub fn number(&mut self, expr: &Expr) -> Num {
        match expr {
            Expr::Number(number) => self.graph.constant(*number),
            Expr::Arithmetic(operation, sides) => {
                let (a, b) = (self.number(&sides[0]), self.number(&sides[1]));
                match operation {
                    Arithmetic::Add => self.graph.add(a, b),
                    Arithmetic::Subtract => self.graph.subtract(a, b),
                    Arithmetic::Multiply => self.graph.multiply(a, b),
                    Arithmetic::Divide => self.graph.divide(a, b),
                }
            }
            // Apart, so that the frames of a long sum stay small.
            _ => self.other_number(expr),
        }
    }

    fn other_number(&mut self, expr: &Expr) -> Num {
        match expr {
            Expr::Stranger(offset) => {
                self.faults.push((Mask::TRUE, Cause::Stranger(offset.clone())));
                self.graph.constant(f64::NAN)
            }
            Expr::Time => self.graph.time(),
            Expr::Series(series) => self.read(Source::Series(*series), &[]),
            Expr::Coordinate(axis) => {
                let axis = self.number(axis);
                let coordinates: Parts = (0..self.context.plan.lattice.shape.0.len())
                    .map(|axis| self.coordinate(axis))
                    .collect();
                self.pick(axis, &coordinates)
            }
            Expr::Count(wanted, port) => {
                let wanted = self.number(wanted);
                let shown: Vec<Num> = (0..self.context.plan.lattice.offsets.len())
                    .map(|at| self.neighbor(at, *port)[0])
                    .collect();
                self.graph.count(wanted, &shown)
            }
            Expr::Reduce(reduction, operand) => self.reduce(*reduction, operand),
            Expr::Offset(axis) => {
                let (axis, space) = (self.number(axis), self.context.plan.spec());
                let steps = space.displacement(self.bindings.neighbor).into_iter();
                let steps = Parts::from_iter(steps.map(|step| self.graph.constant(step)));
                self.pick(axis, &steps)
            }
            Expr::Distance => {
                self.graph.constant(self.context.plan.spec().distance(self.bindings.neighbor))
            }
            Expr::Truth(condition) => self.as_number(condition),
            Expr::Send(port, value) => {
                let value = self.value(value);
                self.sends.push((*port, value));
                self.graph.constant(0.0)
            }
            Expr::Negate(operand) => {
                let operand = self.number(operand);
                self.graph.negate(operand)
            }
            Expr::Call(function, arguments) => {
                let arguments = self.numbers(arguments);
                self.graph.call(*function, &arguments)
            }
            Expr::Draw(distribution, site, arguments) => {
                let (arguments, cells) =
                    (self.numbers(arguments), self.read(Source::CellIndex, &[]));
                self.graph.draw(*distribution, site.0 + self.bindings.neighbor.0, cells, &arguments)
            }
            Expr::Item(operands) => {
                let (mut items, index) = (self.value(&operands[0]), self.number(&operands[1]));
                if items.len() > Field::LENGTH {
                    items.remove(Field::LENGTH);
                }
                self.pick(index, &items)
            }
            _ => {
                let value = self.value(expr);
                self.scalar(&value)
            }
        }
    }

    /// The number that a value is; a fault where it is a tuple.
    fn scalar(&mut self, value: &Parts) -> Num {
        if let Some(&length) = value.get(Field::LENGTH) {
            let zero = self.graph.constant(0.0);
            self.faults.push((self.graph.less(zero, length), Cause::Tuple));
        }
        value[0]
    }

    fn coordinate(&mut self, axis: usize) -> Num {
        let mut fixed = self.context.plan.rules.layer_axes.iter().zip(&self.context.key.layer);
        match fixed.find(|&(&fixed, _)| fixed == axis) {
            Some((_, &coordinate)) => self.graph.constant(coordinate as f64),
            None => self.read(Source::Coordinate(axis), &[]),
        }
    }

    /// Where the cell lies in any of some boxes.
    pub fn lies_in(&mut self, boxes: &[Region]) -> Mask {
        let mut inside = |Region { low, high }: &Region| {
            let mut bounds = Vec::new();
            for axis in 0..low.len() {
                let (at, graph) = (self.coordinate(axis), &mut self.graph);
                let [below, above] =
                    [low[axis] - 1, high[axis] + 1].map(|it| graph.constant(it as f64));
                bounds.extend([graph.less(below, at), graph.less(at, above)]);
            }
            self.graph.all(&bounds)
        };
        let masks = Vec::from_iter(boxes.iter().map(&mut inside));
        self.graph.any(&masks)
    }

    /// The option at an index that is cut to a whole number, or `?` if there is none.
    fn pick(&mut self, index: Num, options: &[Num]) -> Num {
        let graph = &mut self.graph;
        let (undefined, minus_one) = (graph.constant(f64::NAN), graph.constant(-1.0));
        let picked = options.iter().enumerate().rfold(undefined, |later, (place, &option)| {
            let end = graph.constant(place as f64 + 1.0);
            let here = graph.less(index, end);
            graph.select(here, option, later)
        });
        let valid = graph.less(minus_one, index);
        graph.select(valid, picked, undefined)
    }

    /// Where two values are equal, once `cut` has been applied to their items.
    pub fn equal(&mut self, a: &Parts, b: &Parts, cut: impl Fn(&mut Graph, Num) -> Num) -> Mask {
        let mut terms = Vec::new();
        for place in 0..a.len().max(b.len()) {
            let (a, b) = (self.part(a, place), self.part(b, place));
            let graph = &mut self.graph;
            terms.push(if place == Field::LENGTH {
                // Exactly, whatever the tolerance.
                let differences = [graph.less(a, b), graph.less(b, a)];
                let differ = graph.any(&differences);
                graph.not(differ)
            } else {
                let (a, b) = (cut(graph, a), cut(graph, b));
                graph.equal(a, b)
            });
        }
        self.graph.all(&terms)
    }

    pub fn condition(&mut self, condition: &Condition) -> Truth {
        match condition {
            Condition::Constant(value) => {
                let is = |wanted| if *value == Some(wanted) { Mask::TRUE } else { Mask::FALSE };
                Truth { yes: is(true), no: is(false) }
            }
            Condition::Compare(comparison, sides) => self.compare(*comparison, sides),
            Condition::Test(property, operand) => self.test(*property, operand),
            Condition::Holds(value) => self.as_truth(value),
            Condition::Not(inner) => !self.condition(inner),
            Condition::Logic(connective, sides) => {
                let (a, b) = (self.condition(&sides[0]), self.condition(&sides[1]));
                connect(&mut self.graph, *connective, a, b)
            }
        }
    }

    fn test(&mut self, property: Property, operand: &Expr) -> Truth {
        let predicate = match property {
            Property::Even => Function::IsEven,
            Property::Odd => Function::IsOdd,
            Property::Integer => Function::IsInteger,
            Property::Prime => Function::IsPrime,
            Property::Undefined => {
                let (value, undefined) = (self.value(operand), self.undefined());
                let holds = self.equal(&value, &undefined, |_, item| item);
                return self.graph.truth(holds);
            }
        };
        let operand = self.number(operand);
        let holds = self.graph.holds(predicate, operand);
        self.graph.truth(holds)
    }

    fn compare(&mut self, comparison: Comparison, [left, right]: &[Expr; 2]) -> Truth {
        if let Comparison::Equal | Comparison::NotEqual = comparison {
            let (a, b) = (self.value(left), self.value(right));
            let equal = self.equal(&a, &b, |_, item| item);
            let equal = self.graph.truth(equal);
            return if comparison == Comparison::Equal { equal } else { !equal };
        }
        let (a, b) = (self.number(left), self.number(right));
        let graph = &mut self.graph;
        let yes = match comparison {
            Comparison::Less => graph.less(a, b),
            Comparison::Greater => graph.less(b, a),
            Comparison::LessOrEqual => graph.at_most(a, b),
            _ => graph.at_least(a, b),
        };
        let (a_undefined, b_undefined) = (graph.undefined(a), graph.undefined(b));
        let terms = [graph.not(yes), graph.agree(a_undefined, b_undefined)];
        Truth { yes, no: graph.all(&terms) }
    }
}

fn connect(graph: &mut Graph, connective: Connective, a: Truth, b: Truth) -> Truth {
    match connective {
        Connective::And => graph.and(a, b),
        Connective::Or => graph.or(a, b),
        Connective::Implies => graph.or(!a, b),
        Connective::Xor => {
            let (either, both) = (graph.or(a, b), graph.and(a, b));
            graph.and(either, !both)
        }
        Connective::Equivalent => {
            let terms = [graph.agree(a.yes, b.yes), graph.agree(a.no, b.no)];
            let same = graph.all(&terms);
            graph.truth(same)
        }
    }
}
