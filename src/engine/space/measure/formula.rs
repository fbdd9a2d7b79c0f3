//! An expression over given values, compiled as one over a space of one cell whose variables those
//! are. So it means just what it would in a rule.

use std::sync::Arc;

use kernels::random::DrawKey;
use kernels::sek::Moment;

use super::Evaluator;
use crate::engine::Options;
use crate::engine::space::plan::{
    DerivedProgram, Field, FieldId, Format, LinkEnds, Plan, PlaneId, Schema, Source, Wanted,
};
use crate::engine::space::state::Side;
use crate::engine::space::topology::Territory;
use crate::error::Error;
use crate::model::*;

pub(crate) struct Formula {
    plan: Plan,
    expr: Expr,
    /// With doubles in every plane, and room for the longest tuples so far.
    schema: Schema,
    program: DerivedProgram,
    values: Vec<Value>,
    key: DrawKey,
    evaluator: Evaluator,
}

pub(crate) struct Evaluation {
    /// NaN for `?`, and the first item of a tuple.
    pub number: f64,
    /// Whether a tuple stood where a number is needed. Its first item was taken.
    pub misuses_tuple: bool,
}

impl Formula {
    /// For an expression with so many variables, which start as `?`.
    pub fn new(expr: &Expr, variables: usize, options: &Options) -> Result<Formula, Error> {
        let network = Arc::new(Network { spaces: vec![one_cell(variables)], ..Network::default() });
        let options =
            Options { tolerance: options.tolerance, simd: options.simd, ..Options::default() };
        let (ends, territory) =
            (&LinkEnds::of_all(&network)[0], Territory::whole(&network.spaces[0].shape));
        let plan = Plan::new(&network, SpaceId(0), ends, &territory, options.plan_settings());
        let plan = plan.map_err(|error| Error::argument(error.to_string()))?;
        let mut schema = plan.first_programs().schema.clone();
        let (program, values) =
            (compile(&plan, &mut schema, expr), vec![Value::Undefined; variables]);
        let (key, evaluator) = Default::default();
        Ok(Formula { plan, expr: expr.clone(), schema, program, values, key, evaluator })
    }

    pub fn set(&mut self, variable: VariableId, value: &Value) {
        if !self.schema.holds(FieldId::Variable(variable), value) {
            self.plan.admit(&mut self.schema, FieldId::Variable(variable), value);
            self.program = compile(&self.plan, &mut self.schema, &self.expr);
        }
        self.values[variable.index()] = value.clone();
    }

    /// Chooses the numbers that it draws. No rule draws those, since no time is so late.
    pub fn key_draws(&mut self, seed: u64, stream: u32) {
        self.key = DrawKey::new(seed, stream, u64::MAX, 0);
    }

    pub fn evaluate(&mut self, time: Time) -> Evaluation {
        let buffer = self.evaluator.buffer(&self.program);
        for input in &self.program.inputs {
            let to = &mut buffer[input.address..][..input.kind.size()];
            match input.source {
                Source::Plane(side, plane) => {
                    let spec = &self.schema.planes(side)[plane.0];
                    let FieldId::Variable(variable) = spec.field else { continue };
                    to.copy_from_slice(
                        &Field::part(&self.values[variable.index()], spec.place).to_ne_bytes(),
                    );
                }
                _ => to.fill(0),
            }
        }
        let (numbers, faults) =
            self.program.run(buffer, 1, &Moment { time: time.as_millis_f64(), key: self.key });
        Evaluation { number: numbers[0] + 0.0, misuses_tuple: faults.iter().any(|&word| word != 0) }
    }
}

fn compile(plan: &Plan, schema: &mut Schema, expr: &Expr) -> DerivedProgram {
    for plane in (0..schema.planes(Side::Own).len()).map(PlaneId) {
        schema.set_format(Side::Own, plane, Format::Doubles);
    }
    DerivedProgram::new(plan, schema, expr, Wanted::NumbersAndFaults)
}

fn one_cell(variables: usize) -> CellSpace {
    let first = FirstValues { base: BaseValues::Uniform(Value::Undefined), patches: Vec::new() };
    let layer = Layer { name: String::new(), first: Arc::new(first) };
    CellSpace {
        name: "an expression".into(),
        component: ComponentId(0),
        shape: Shape(Position::from_elem(1, 1)),
        georeference: None,
        cell_size: None,
        tiling: Tiling::Squares,
        border: Border::Open,
        delay: DelayKind::Transport,
        default_delay: Time::ZERO,
        neighbors: vec![Position::from_elem(0, 1)],
        ports: vec![layer.clone()],
        variables: vec![layer; variables],
        rule_sets: vec![RuleSet { name: String::new(), rules: Vec::new() }],
        local_rules: Some(RuleSetId(0)),
        zones: Vec::new(),
        port_rules: Default::default(),
        series: Vec::new(),
        tick: None,
        warnings: Vec::new(),
        derived: Vec::new(),
    }
}
