//! Seeded programs, each built beside the plain values that it must give in every lane.

use std::rc::Rc;

use fastrand::Rng;

use crate::function::Function;
use crate::graph::{FlagId, Graph, InputId, Mask, Num, OutputId};
use crate::program::{Effect, Step, Steps};
use crate::random::{Distribution, DrawKey, Stream};
use crate::small::{self, Codebook, Kind};

const AWKWARD: [f64; 12] =
    [0.0, 1.0, -1.0, 2.5, -3.5, 0.1, 127.0, 128.0, -127.0, 1e-8, f64::NAN, f64::INFINITY];
/// What the short forms of division cannot take.
const EXTREME: [f64; 4] = [3e-308, -7e-300, 5e-324, 1e300];
/// The pitch of the plane that neighbours are read from.
const PITCH: usize = 23;

pub fn any<T: Clone>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())].clone()
}

#[derive(Clone)]
struct Number(Num, Rc<[f64]>);

#[derive(Clone)]
struct Condition(Mask, Rc<[bool]>);

/// A value for each lane, and for a plane's margin too.
pub struct Plane {
    pub codebook: Option<Codebook>,
    pub values: Vec<f64>,
}

/// What a program must leave in a lane. `None` is for a value that has no code.
pub struct Output {
    pub codebook: Option<Codebook>,
    pub values: Vec<Option<f64>>,
}

pub struct Case {
    pub graph: Graph,
    pub steps: Steps,
    pub planes: Vec<Plane>,
    /// Each input's plane, and its shift in that.
    pub inputs: Vec<(usize, usize)>,
    pub outputs: Vec<Output>,
    pub flags: Vec<Vec<bool>>,
    pub times: Vec<f64>,
    pub keys: Vec<DrawKey>,
}

struct Generator<'a> {
    case: Case,
    random: &'a mut Rng,
    lanes: usize,
    tolerance: f64,
    cells: Number,
    /// The inputs of each plane.
    neighbors: Vec<Vec<Number>>,
    numbers: Vec<Number>,
    conditions: Vec<Condition>,
    sites: u32,
}

pub fn case(random: &mut Rng, lanes: usize, has_moments: bool) -> Case {
    let tolerance = any(random, &[1e-8, 1e-8, 1e-8, 0.0, 0.3, 1.0]);
    let mut graph = Graph::new(tolerance);
    let indices = Vec::from_iter((0..lanes as u64).map(|lane| f64::from_bits(lane.pow(4) + 7)));
    let cells = Number(graph.input(InputId(0), Kind::Real), indices[..].into());
    let spread = |lane: usize| if has_moments { lane % 5 } else { 0 };
    let case = Case {
        graph,
        steps: Steps::default(),
        planes: vec![Plane { codebook: None, values: indices }],
        inputs: vec![(0, 0)],
        outputs: Vec::new(),
        flags: Vec::new(),
        times: (0..lanes).map(|lane| 2.5 + spread(lane) as f64).collect(),
        keys: (0..lanes).map(|lane| DrawKey::new(3, 1, spread(lane) as u64, 0)).collect(),
    };
    let (neighbors, numbers, conditions) = Default::default();
    let mut generator = Generator {
        case,
        random,
        lanes,
        tolerance,
        cells,
        neighbors,
        numbers,
        conditions,
        sites: 0,
    };
    generator.planes();
    generator.steps();
    generator.case
}

fn codebook(random: &mut Rng) -> Option<Codebook> {
    let spaced = |count: u32, step: f64, first: f64| {
        Codebook::of((0..count).map(|it| first + f64::from(it) * step))
    };
    match random.u8(..10) {
        0..3 => None,
        3..5 => Some(Codebook::whole()),
        5 => spaced(any(random, &[2, 3, 13]), 1.0, 0.0),
        6 => spaced(8, 100.0, 0.0),
        7 => spaced(any(random, &[15, 16, 40, 100, 200]), any(random, &[0.25, 0.1, 3.0]), -2.0),
        _ => Codebook::of(
            [0.0, 0.1, 0.3, 0.1 + 0.2, 1.0, 2.0, 110.0, 230.0]
                .into_iter()
                .filter(|_| random.bool()),
        ),
    }
}

impl Generator<'_> {
    fn planes(&mut self) {
        for _ in 0..self.random.usize(1..4) {
            let (random, codebook) = (&mut *self.random, &mut None);
            *codebook = self::codebook(random);
            let (has_extremes, undefined) = (random.u8(..6) == 0, any(random, &[0, 1, 20]));
            let value = |_| match (&*codebook, random.u8(..100)) {
                (_, percent) if percent < undefined => f64::NAN,
                (Some(book), 0..80) if book.is_whole() => random.i8(-1..4).into(),
                (Some(book), _) if book.values().is_empty() => f64::NAN,
                (Some(book), _) => any(random, book.values()),
                (None, 20..30) if has_extremes => any(random, &EXTREME),
                (None, 30..60) => any(random, &AWKWARD),
                (None, _) => random.f64() * 400.0 - 200.0,
            };
            let values: Vec<f64> = (0..self.lanes.max(64) + PITCH * PITCH).map(value).collect();
            let (side, is_ragged) =
                (any(self.random, &[1, 2, 3, 3, 3, 6, 7, 17]), self.random.u8(..4) == 0);
            let shifts = (0..side * side)
                .filter(|at| !is_ragged || at % 11 != 5)
                .map(|at| at / side * PITCH + at % side);
            let input = |shift: usize| {
                let id = InputId(self.case.inputs.len() as u32);
                self.case.inputs.push((self.case.planes.len(), shift));
                let number = match &*codebook {
                    Some(codebook) => self.case.graph.coded_input(id, codebook),
                    None => self.case.graph.input(id, Kind::Real),
                };
                Number(number, values[shift..shift + self.lanes].into())
            };
            let neighbors: Vec<Number> = shifts.map(input).collect();
            self.numbers.extend(neighbors.iter().take(3).cloned());
            self.neighbors.push(neighbors);
            self.case.planes.push(Plane { codebook: codebook.take(), values });
        }
    }

    fn each<T>(&self, value: impl FnMut(usize) -> T) -> Rc<[T]> {
        (0..self.lanes).map(value).collect()
    }

    fn constant(&mut self, value: f64) -> Number {
        Number(self.case.graph.constant(value), self.each(|_| value))
    }

    /// A constant, often a value that `like` takes; or else a number made before.
    fn operand(&mut self, like: Option<&Number>) -> Number {
        match (self.random.u8(..10), like) {
            (0..4, Some(like)) => {
                let value = any(self.random, &like.1);
                self.constant(value)
            }
            (4, _) => {
                let value = any(self.random, &[&AWKWARD[..], &[3.0, 10.0, 800.0, 1000.0]].concat());
                self.constant(value)
            }
            (5..7, _) => self.numbers[self.numbers.len() - 1].clone(),
            _ => any(self.random, &self.numbers),
        }
    }

    fn is_equal(&self, a: f64, b: f64) -> bool {
        b - self.tolerance <= a && a <= b + self.tolerance || a.is_nan() && b.is_nan()
    }

    fn equal(&mut self, Number(a, x): &Number, Number(b, y): &Number) -> Condition {
        Condition(self.case.graph.equal(*a, *b), self.each(|at| self.is_equal(x[at], y[at])))
    }

    fn condition(&mut self, depth: u32) -> Condition {
        let mut sides = [self.operand(None), self.cells.clone()];
        sides[1] = self.operand(Some(&sides[0]));
        sides.rotate_left(self.random.usize(..4) / 3);
        let ([Number(a, x), Number(b, y)], graph) = (&sides, &mut self.case.graph);
        let condition = match self.random.u8(..if depth > 0 { 16 } else { 10 }) {
            0..2 => Condition(graph.less(*a, *b), self.each(|at| x[at] < y[at])),
            2..5 => self.equal(&sides[0], &sides[1]),
            5 => Condition(
                graph.at_most(*a, *b),
                self.each(|at| x[at] < y[at] || self.is_equal(x[at], y[at])),
            ),
            6 => Condition(
                graph.at_least(*a, *b),
                self.each(|at| x[at] > y[at] || self.is_equal(x[at], y[at])),
            ),
            7 => Condition(graph.undefined(*a), self.each(|at| x[at].is_nan())),
            8 => {
                let test = any(
                    self.random,
                    &[Function::IsEven, Function::IsOdd, Function::IsInteger, Function::IsPrime],
                );
                Condition(graph.holds(test, *a), self.each(|at| test.apply(&[x[at]]) == 1.0))
            }
            9 if !self.conditions.is_empty() => any(self.random, &self.conditions),
            9..11 => {
                let Condition(mask, holds) = self.condition(depth.saturating_sub(1));
                Condition(self.case.graph.not(mask), self.each(|at| !holds[at]))
            }
            kind => {
                let terms =
                    Vec::from_iter((0..self.random.u8(2..5)).map(|_| self.condition(depth - 1)));
                let masks = Vec::from_iter(terms.iter().map(|term| term.0));
                match kind {
                    11..14 => Condition(
                        self.case.graph.all(&masks),
                        self.each(|at| terms.iter().all(|term| term.1[at])),
                    ),
                    _ => Condition(
                        self.case.graph.any(&masks),
                        self.each(|at| terms.iter().any(|term| term.1[at])),
                    ),
                }
            }
        };
        self.conditions.push(condition.clone());
        condition
    }

    fn call(&mut self, function: Function, arguments: &[Number]) -> Number {
        let number =
            self.case.graph.call(function, &Vec::from_iter(arguments.iter().map(|it| it.0)));
        Number(
            number,
            self.each(|at| function.apply(&Vec::from_iter(arguments.iter().map(|it| it.1[at])))),
        )
    }

    fn add(&mut self, Number(a, x): Number, Number(b, y): &Number, sign: bool) -> Number {
        match sign {
            true => Number(self.case.graph.add(a, *b), self.each(|at| x[at] + y[at])),
            false => Number(self.case.graph.subtract(a, *b), self.each(|at| x[at] - y[at])),
        }
    }

    fn select(
        &mut self,
        Condition(mask, holds): &Condition,
        Number(a, x): &Number,
        Number(b, y): &Number,
    ) -> Number {
        Number(
            self.case.graph.select(*mask, *a, *b),
            self.each(|at| if holds[at] { x[at] } else { y[at] }),
        )
    }

    fn draw(&mut self) -> Number {
        use Distribution::*;
        let distribution = any(
            self.random,
            &[Random, Random, Uniform, RandInt, RandInt, RandomSign, Normal, Exponential, Chi],
        );
        let argument = |_| match self.random.u8(..8) {
            0 => self.operand(None),
            choice => {
                self.constant([1.0, 3.0, 4.0, 0.5, 99.0, 1000.0, -7.0][usize::from(choice - 1)])
            }
        };
        let arguments = Vec::from_iter((0..distribution.arity()).map(argument));
        self.sites += 1;
        let numbers = Vec::from_iter(arguments.iter().map(|it| it.0));
        let number = self.case.graph.draw(distribution, self.sites, self.cells.0, &numbers);
        let sample = |at: usize| {
            let stream =
                &mut Stream::new(self.case.keys[at], self.cells.1[at].to_bits(), self.sites);
            distribution.sample(&Vec::from_iter(arguments.iter().map(|it| it.1[at])), stream)
        };
        Number(number, self.each(sample))
    }

    fn number(&mut self) -> Number {
        use Function::*;
        let first = self.operand(None);
        let second = self.operand(Some(&first));
        let ((Number(a, x), Number(b, y)), graph) = ((&first, &second), &mut self.case.graph);
        let neighbors = any(self.random, &self.neighbors);
        let number = match self.random.u8(..28) {
            kind @ 0..6 => self.add(first, &second, kind < 4),
            6..8 => Number(graph.multiply(*a, *b), self.each(|at| x[at] * y[at])),
            8..10 => Number(
                graph.divide(*a, *b),
                self.each(|at| if self.is_equal(y[at], 0.0) { f64::NAN } else { x[at] / y[at] }),
            ),
            10..13 => {
                let function = any(self.random, &[Remainder, Remainder, Min, Max, Power]);
                self.call(function, &[first, second])
            }
            13..16 => {
                let function = any(
                    self.random,
                    &[Abs, Sqrt, Floor, Ceil, Round, Fractional, Sign, Sin, Cos, Exp, Ln],
                );
                self.call(function, &[first])
            }
            16..20 => {
                let condition = self.condition(1);
                self.select(&condition, &first, &second)
            }
            20..22 => {
                let Number(wanted, values) = self.operand(Some(&neighbors[0]));
                let count =
                    self.case.graph.count(wanted, &Vec::from_iter(neighbors.iter().map(|it| it.0)));
                let matches = |at: usize| {
                    neighbors.iter().filter(|it| self.is_equal(it.1[at], values[at])).count()
                };
                Number(count, self.each(|at| matches(at) as f64))
            }
            22..24 => {
                let has_signs = self.random.u8(..4) == 0;
                let sign = |at: usize| !has_signs || !at.is_multiple_of(3);
                neighbors
                    .iter()
                    .enumerate()
                    .fold(second, |sum, (at, term)| self.add(sum, term, sign(at)))
            }
            24 => Number(graph.time(), self.case.times[..].into()),
            _ => self.draw(),
        };
        self.numbers.push(number.clone());
        number
    }

    fn raise(&mut self, flag: usize, Condition(mask, holds): &Condition, fired: &[bool]) -> Effect {
        self.case.flags.resize(self.case.flags.len().max(flag + 1), vec![false; self.lanes]);
        (0..self.lanes).for_each(|at| self.case.flags[flag][at] |= fired[at] && holds[at]);
        Effect::Raise(FlagId(flag as u32), *mask)
    }

    /// Returns the write, and where the value fits.
    fn write(
        &mut self,
        place: usize,
        output: Num,
        Number(value, values): &Number,
        fired: &[bool],
    ) -> (Effect, Condition) {
        let book = self.case.outputs[place].codebook.clone();
        let fits =
            self.each(|at| book.as_ref().is_none_or(|book| book.encode(values[at]).is_some()));
        for at in (0..self.lanes).filter(|&at| fired[at]) {
            self.case.outputs[place].values[at] = fits[at].then_some(values[at]);
        }
        (Effect::Write(output, *value), Condition(self.case.graph.fits(output, *value), fits))
    }

    /// A write of the value where it fits, and else of `?`.
    fn fitting_write(
        &mut self,
        place: usize,
        output: Num,
        value: &Number,
        fired: &[bool],
    ) -> Effect {
        let (fits, undefined) = (
            self.write(place, output, value, fired).1,
            self.constant(small::widen(small::UNDEFINED)),
        );
        let value = self.select(&fits, value, &undefined);
        self.write(place, output, &value, fired).0
    }

    fn steps(&mut self) {
        let (everywhere, mut outputs) = (vec![true; self.lanes], Vec::new());
        let always = Condition(Mask::TRUE, everywhere[..].into());
        for place in 0..any(self.random, &[1, 1, 2, 9]) {
            let (id, plane) = (OutputId(place as u32), self.random.usize(..self.neighbors.len()));
            let (codebook, before) =
                (self.case.planes[plane + 1].codebook.clone(), self.neighbors[plane][0].clone());
            let output = match &codebook {
                Some(codebook) => self.case.graph.coded_output(id, codebook),
                None => self.case.graph.output(id, Kind::Real),
            };
            self.case
                .outputs
                .push(Output { codebook, values: before.1.iter().copied().map(Some).collect() });
            self.case.steps.defaults.push((output, before.0));
            outputs.push((output, before));
        }
        let (mut open, may_overflow) = (everywhere.clone(), self.random.bool());
        let (count, state) = (any(self.random, &[1, 2, 3, 8, 30]), self.neighbors[0][0].clone());
        let (richness, rare) =
            (any(self.random, &[1, 2, 4, 160 / count]), self.random.usize(1..2 * count + 1));
        for rule in 0..count {
            (0..self.random.usize(..richness)).for_each(|_| _ = self.number());
            let like = self.operand(Some(&state));
            let (is_state, other) = (self.equal(&state, &like), self.condition(2));
            let both = Condition(
                self.case.graph.all(&[is_state.0, other.0]),
                self.each(|at| is_state.1[at] && other.1[at]),
            );
            let is_last = rule + 1 == count && self.random.bool();
            let when = if is_last {
                always.clone()
            } else {
                any(self.random, &[is_state.clone(), is_state, both.clone(), both, other])
            };
            let (fired, mut effects) = (self.each(|at| open[at] && when.1[at]), Vec::new());
            for (place, &(output, ref before)) in outputs.iter().enumerate() {
                let value = match self.random.u8(..5) {
                    0 => continue,
                    1 => self.number(),
                    _ => self.operand(Some(before)),
                };
                if may_overflow {
                    let (write, Condition(fits, holds)) = self.write(place, output, &value, &fired);
                    let misfits = Condition(self.case.graph.not(fits), self.each(|at| !holds[at]));
                    effects.extend([write, self.raise(0, &misfits, &fired)]);
                } else {
                    effects.push(self.fitting_write(place, output, &value, &fired));
                }
            }
            let raised = if self.random.u8(..4) == 0 { self.condition(1) } else { always.clone() };
            effects.push(self.raise(1 + rule % 3, &raised, &fired));
            let decides = self.random.u8(..8) > 0;
            (0..self.lanes).for_each(|at| open[at] &= !(decides && fired[at]));
            let steps =
                if rule < rare { &mut self.case.steps.usual } else { &mut self.case.steps.rare };
            steps.push(Step { when: when.0, effects, decides });
        }
        if !may_overflow {
            self.finally(&outputs, &everywhere);
        }
    }

    /// Raises a flag where each output changes, keeps those that do not, and may exchange two.
    fn finally(&mut self, outputs: &[(Num, Number)], everywhere: &[bool]) {
        let values = |output: &Output| output.values.iter().flatten().copied().collect();
        let after = Vec::from_iter(
            outputs.iter().zip(&self.case.outputs).map(|(it, output)| Number(it.0, values(output))),
        );
        for (place, (output, before)) in outputs.iter().enumerate() {
            let same = self.equal(&after[place], before);
            let raise = self.raise(4 + place, &same, everywhere);
            let kept = self.select(&same, before, &after[place]);
            let value = any(self.random, &[kept, after[(place + 1) % after.len()].clone()]);
            let write = self.fitting_write(place, *output, &value, everywhere);
            self.case.steps.finally.extend([write, raise]);
        }
    }
}
