//! Rules evaluated by walking their trees, one cell at a time.
//!
//! This module needs no other, so that benchmarks can include it alone.

use std::collections::BTreeMap;

use kernels::function::Function;
use kernels::random::{DrawKey, Stream};
use mads::internal::model::{
    Arithmetic, Border, CellIndex, CellSpace, Comparison, Condition, Connective, Expr, Frame,
    LinkPortId, LocalId, NeighborId, PortId, Property, Reduction, Rule, Sample, Tiling, Time,
    Value, WarningId,
};

/// `None` is undefined.
type Truth = Option<bool>;

const LONGEST_DELAY_MS: f64 = (1u64 << 52) as f64;

/// Why a rule could not be evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// It read a cell that is not in `neighbors`.
    Stranger,
    /// It had a tuple where a number is needed.
    Tuple,
    /// Its delay was undefined, negative or too long.
    Delay,
}

/// What a section of rules decides for a cell.
pub enum Decision {
    Fired { delay: Time, results: BTreeMap<PortId, Value> },
    NoneTrue { some_undefined: bool },
}

/// A cell, and all that its rules can see and change.
pub struct Evaluator<'a> {
    pub space: &'a CellSpace,
    /// By port, then by cell.
    pub shown: &'a [Vec<Value>],
    pub cell: CellIndex,
    /// From [`neighbors_of`].
    pub neighbors: &'a [Option<CellIndex>],
    pub variables: &'a mut [Value],
    pub last_inputs: &'a BTreeMap<LinkPortId, Value>,
    /// The port whose rules these are, if any.
    pub this_port: Option<LinkPortId>,
    pub sent: &'a mut Vec<(LinkPortId, Value)>,
    /// The `warn`s that are true.
    pub warned: &'a mut Vec<WarningId>,
    pub time: Time,
    pub key: DrawKey,
    pub tolerance: f64,
    pub bindings: Bindings,
}

/// What an expression sees of those around it.
#[derive(Default)]
pub struct Bindings {
    locals: BTreeMap<LocalId, Value>,
    /// The variables before the firing rule assigned any.
    unassigned: Option<Vec<Value>>,
    /// The neighbour that a reduction has come to.
    neighbor: Option<NeighborId>,
}

/// The cell that each of the space's offsets leads to, or `None` past an open border.
pub fn neighbors_of(space: &CellSpace, cell: CellIndex) -> Vec<Option<CellIndex>> {
    let (position, lengths) = (space.shape.position(cell), &space.shape.0[..]);
    let reach = |offset: &[i64]| {
        let (mut index, mut offset) = (0, offset.to_vec());
        if space.tiling == Tiling::Hexagons {
            let across = indent(position[0]) + displacement(space, &offset)[1];
            offset[1] = (across - indent(position[0] + offset[0])) as i64;
        }
        for ((&at, &step), &length) in position.iter().zip(&offset).zip(lengths) {
            if space.border == Border::Open && !(0..length).contains(&(at + step)) {
                return None;
            }
            index = index * length + (at + step).rem_euclid(length);
        }
        Some(CellIndex(index as u64))
    };
    space.neighbors.iter().map(|offset| reach(offset)).collect()
}

/// How far to the right a row of hexagons lies.
fn indent(row: i64) -> f64 {
    if row % 2 == 0 { 0.0 } else { 0.5 }
}

/// From the centre of the cell at the origin to that of the cell at `position`.
fn displacement(space: &CellSpace, position: &[i64]) -> Vec<f64> {
    let steps = Vec::from_iter(position.iter().map(|&step| step as f64));
    match space.tiling {
        Tiling::Squares => steps,
        Tiling::Hexagons => vec![steps[0] * 0.75f64.sqrt(), steps[1] + indent(position[0])],
    }
}

/// The rule language's `=`.
pub fn equal(a: &Value, b: &Value, tolerance: f64) -> bool {
    let near =
        |a: f64, b: f64| (b - tolerance <= a && a <= b + tolerance) || (a.is_nan() && b.is_nan());
    match (a, b) {
        (Value::Tuple(a), Value::Tuple(b)) => {
            a.len() == b.len() && a.iter().zip(b.iter()).all(|(&a, &b)| near(a, b))
        }
        (Value::Tuple(_), _) | (_, Value::Tuple(_)) => false,
        _ => near(a.as_f64(), b.as_f64()),
    }
}

impl Evaluator<'_> {
    /// Fires the first rule whose condition is true. An error names the rule at fault.
    pub fn decide<'r>(&mut self, rules: &'r [Rule]) -> Result<Decision, (&'r Rule, Cause)> {
        let mut some_undefined = false;
        for rule in rules {
            for check in &rule.checks {
                if self.truth(&check.condition) == Ok(Some(true)) {
                    self.warned.push(check.warning);
                }
                // A fault may have left some.
                self.bindings = Bindings::default();
            }
            match self.truth(&rule.condition).map_err(|cause| (rule, cause))? {
                Some(true) => return self.fire(rule).map_err(|cause| (rule, cause)),
                Some(false) => {}
                None => some_undefined = true,
            }
        }
        Ok(Decision::NoneTrue { some_undefined })
    }

    fn fire(&mut self, rule: &Rule) -> Result<Decision, Cause> {
        let delay = self.number(&rule.delay)?;
        if !(0.0..=LONGEST_DELAY_MS).contains(&delay) {
            return Err(Cause::Delay);
        }
        self.bindings.unassigned = Some(self.variables.to_vec());
        for (variable, expr) in &rule.assignments {
            self.variables[variable.index()] = self.value(expr)?;
        }
        let mut results = BTreeMap::new();
        for (port, expr) in &rule.results {
            let value = self.value(expr)?;
            results.extend(port.map(|port| (port, value)));
        }
        Ok(Decision::Fired { delay: Time::from_millis(delay as u64), results })
    }

    fn value(&mut self, expr: &Expr) -> Result<Value, Cause> {
        let number = match expr {
            Expr::Number(number) => *number,
            Expr::Neighbor(neighbor, port) => return Ok(self.neighbor(*neighbor, *port)),
            Expr::Stranger(_) => return Err(Cause::Stranger),
            Expr::Variable(variable) => return Ok(self.variables[variable.index()].clone()),
            Expr::Series(series) => {
                let rows = &self.space.series[series.index()].rows;
                match rows.iter().rfind(|row| row.0 <= self.time).map(|row| &row.1) {
                    None => f64::NAN,
                    Some(Sample::Number(number)) => *number,
                    Some(Sample::Raster(source)) => {
                        let position = self.space.shape.position(self.cell);
                        source.load().expect("the raster is sound").at(Frame::plane(&position, 0))
                    }
                }
            }
            Expr::Time => self.time.as_millis_f64(),
            Expr::Coordinate(axis) => {
                let axis = index(self.number(axis)?);
                let position = self.space.shape.position(self.cell);
                axis.and_then(|axis| position.get(axis)).map_or(f64::NAN, |&at| at as f64)
            }
            Expr::Count(wanted, port) => {
                let wanted = Value::from(self.number(wanted)?);
                let shows_it = |&place: &u32| {
                    let first_item = self.neighbor(NeighborId(place), *port).as_f64();
                    equal(&first_item.into(), &wanted, self.tolerance)
                };
                (0..self.neighbors.len() as u32).filter(shows_it).count() as f64
            }
            Expr::Input(port) => {
                let input = port.or(self.this_port).and_then(|port| self.last_inputs.get(&port));
                return Ok(input.cloned().unwrap_or_default());
            }
            Expr::Send(port, expr) => {
                let value = self.value(expr)?;
                self.sent.push((*port, value));
                0.0
            }
            Expr::Negate(expr) => -self.number(expr)?,
            Expr::Arithmetic(operator, sides) => {
                let (a, b) = (self.number(&sides[0])?, self.number(&sides[1])?);
                match operator {
                    Arithmetic::Add => a + b,
                    Arithmetic::Subtract => a - b,
                    Arithmetic::Multiply => a * b,
                    Arithmetic::Divide if b.abs() <= self.tolerance => f64::NAN,
                    Arithmetic::Divide => a / b,
                }
            }
            Expr::Call(function, args) => function.apply(&self.numbers(args)?),
            Expr::Draw(distribution, site, args) => {
                let mut stream = Stream::new(
                    self.key,
                    self.cell.0,
                    site.0 + self.bindings.neighbor.map_or(0, |it| it.0),
                );
                distribution.sample(&self.numbers(args)?, &mut stream)
            }
            Expr::If(condition, arms) => {
                let truth = self.truth(condition)?;
                let (then, otherwise) = (self.value(&arms[0])?, self.value(&arms[1])?);
                return Ok(if truth == Some(true) { then } else { otherwise });
            }
            Expr::IfUndefined(condition, arms) => {
                let truth = self.truth(condition)?;
                let (then, otherwise) = (self.value(&arms[0])?, self.value(&arms[1])?);
                let undefined = self.value(&arms[2])?;
                return Ok(truth.map_or(undefined, |truth| if truth { then } else { otherwise }));
            }
            Expr::Tuple(items) => return Ok(Value::Tuple(self.numbers(items)?.into())),
            Expr::Item(sides) => {
                let (tuple, place) = (self.value(&sides[0])?, self.number(&sides[1])?);
                index(place).map_or(f64::NAN, |place| tuple.item(place))
            }
            Expr::Cell(port) => return Ok(self.shown[port.index()][self.cell.index()].clone()),
            Expr::Unassigned(variable) => {
                let variables = self.bindings.unassigned.as_deref().unwrap_or(self.variables);
                return Ok(variables[variable.index()].clone());
            }
            Expr::Truth(condition) => self.truth(condition)?.map_or(f64::NAN, f64::from),
            Expr::Let(ids, values) => {
                for (&id, expr) in ids.iter().zip(values) {
                    let value = self.value(expr)?;
                    self.bindings.locals.insert(id, value);
                }
                let value = self.value(&values[ids.len()]);
                ids.iter().for_each(|id| _ = self.bindings.locals.remove(id));
                return value;
            }
            Expr::Local(id) => return Ok(self.bindings.locals[id].clone()),
            Expr::Reduce(reduction, operand) => self.reduce(*reduction, operand)?,
            Expr::EachNeighbor(port) => return Ok(self.neighbor(self.each(), *port)),
            Expr::Offset(axis) => {
                let steps = displacement(self.space, &self.space.neighbors[self.each().index()]);
                index(self.number(axis)?)
                    .and_then(|axis| steps.get(axis).copied())
                    .unwrap_or(f64::NAN)
            }
            Expr::Distance => {
                let offset = &self.space.neighbors[self.each().index()];
                let mut squares =
                    Vec::from_iter(displacement(self.space, offset).iter().map(|it| it * it));
                if self.space.tiling == Tiling::Hexagons {
                    squares[0] = 0.75 * (offset[0] * offset[0]) as f64;
                }
                squares.iter().sum::<f64>().sqrt()
            }
        };
        Ok(number.into())
    }

    fn each(&self) -> NeighborId {
        self.bindings.neighbor.expect("this stands in a reduction")
    }

    fn reduce(&mut self, reduction: Reduction, operand: &Expr) -> Result<f64, Cause> {
        let mut terms = Vec::new();
        for neighbor in (0..self.neighbors.len() as u32).map(NeighborId) {
            self.bindings.neighbor = Some(neighbor);
            terms.push(self.number(operand)?);
        }
        self.bindings.neighbor = None;
        terms.retain(|term| !term.is_nan());
        let sum = terms.iter().fold(0.0, |sum, term| sum + term);
        Ok(match reduction {
            Reduction::Sum | Reduction::Count => sum,
            Reduction::Mean => sum / terms.len() as f64,
            Reduction::Least => terms.into_iter().fold(f64::NAN, f64::min),
            Reduction::Greatest => terms.into_iter().fold(f64::NAN, f64::max),
        })
    }

    fn number(&mut self, expr: &Expr) -> Result<f64, Cause> {
        as_number(&self.value(expr)?)
    }

    fn numbers(&mut self, exprs: &[Expr]) -> Result<Vec<f64>, Cause> {
        exprs.iter().map(|expr| self.number(expr)).collect()
    }

    fn neighbor(&self, neighbor: NeighborId, port: PortId) -> Value {
        let cell = self.neighbors[neighbor.index()];
        cell.map_or(Value::Undefined, |cell| self.shown[port.index()][cell.index()].clone())
    }

    fn truth(&mut self, condition: &Condition) -> Result<Truth, Cause> {
        Ok(match condition {
            Condition::Constant(truth) => *truth,
            Condition::Compare(comparison, sides) => {
                let (a, b) = (self.value(&sides[0])?, self.value(&sides[1])?);
                let equal = Some(equal(&a, &b, self.tolerance));
                match comparison {
                    Comparison::Equal => equal,
                    Comparison::NotEqual => not(equal),
                    Comparison::Less => less(&a, &b)?,
                    Comparison::Greater => less(&b, &a)?,
                    Comparison::LessOrEqual => or(equal, less(&a, &b)?),
                    Comparison::GreaterOrEqual => or(equal, less(&b, &a)?),
                }
            }
            Condition::Test(property, expr) => {
                let value = self.value(expr)?;
                let predicate = match property {
                    Property::Undefined => return Ok(Some(value == Value::Undefined)),
                    Property::Even => Function::IsEven,
                    Property::Odd => Function::IsOdd,
                    Property::Integer => Function::IsInteger,
                    Property::Prime => Function::IsPrime,
                };
                Some(predicate.apply(&[as_number(&value)?]) == 1.0)
            }
            Condition::Holds(expr) => {
                Some(self.number(expr)?).filter(|it| !it.is_nan()).map(|it| it == 1.0)
            }
            Condition::Not(condition) => not(self.truth(condition)?),
            Condition::Logic(connective, sides) => {
                let (a, b) = (self.truth(&sides[0])?, self.truth(&sides[1])?);
                match connective {
                    Connective::And => not(or(not(a), not(b))),
                    Connective::Or => or(a, b),
                    Connective::Xor => a.zip(b).map(|(a, b)| a != b),
                    Connective::Implies => or(not(a), b),
                    Connective::Equivalent => Some(a == b),
                }
            }
        })
    }
}

fn as_number(value: &Value) -> Result<f64, Cause> {
    if matches!(value, Value::Tuple(_)) { Err(Cause::Tuple) } else { Ok(value.as_f64()) }
}

/// A number cut to a whole one, unless that is negative or undefined.
fn index(number: f64) -> Option<usize> {
    (number.trunc() >= 0.0).then_some(number as usize)
}

fn less(a: &Value, b: &Value) -> Result<Truth, Cause> {
    let (a, b) = (as_number(a)?, as_number(b)?);
    Ok((a.is_nan() == b.is_nan()).then_some(a < b))
}

fn not(truth: Truth) -> Truth {
    truth.map(|truth| !truth)
}

fn or(a: Truth, b: Truth) -> Truth {
    match (a, b) {
        (Some(true), _) | (_, Some(true)) => Some(true),
        (Some(false), Some(false)) => Some(false),
        _ => None,
    }
}
