//! Evaluates a condition as a rule of a space of one cell, so that it means just what rules do.

use std::num::NonZeroUsize;
use std::sync::Arc;

use spe_sim::{Buffering, Config, Cores, Pool};

use crate::engine::space::{LayerId, LinkEnds, Plan, Space, SpaceError, Territory};
use crate::model::*;
use crate::{Failure, Options};

const CELL: CellIndex = CellIndex(0);
/// An input on this port makes the cell evaluate its rule.
const ASK: LinkPortId = LinkPortId(0);
pub(super) struct Judge {
    space: Space,
    pool: Pool,
    /// The variable after those that the condition reads.
    verdict: VariableId,
}

impl Judge {
    pub fn new(
        condition: Condition,
        variables: usize,
        options: &Options,
    ) -> Result<Judge, Failure> {
        let mut pool = Pool::new(Config {
            threads: NonZeroUsize::MIN,
            local_store: 0,
            buffering: Buffering::Double,
            cores: Cores::Unpinned,
        });
        let verdict = VariableId(variables as u32);
        let model = model(condition, verdict);
        let territory = Territory::whole(&model.network().spaces[0].shape);
        let options = Options {
            seed: options.seed,
            tolerance: options.tolerance,
            simd: options.simd,
            ..Options::default()
        };
        let ends = &LinkEnds::of_all(model.network())[0];
        let plan =
            Plan::new(&model.network, SpaceId(0), ends, &territory, options.plan_settings())?;
        let space = Space::new(Arc::new(plan), options.run_settings(), &mut pool)?;
        Ok(Judge { space, pool, verdict })
    }

    pub fn set(&mut self, variable: VariableId, value: &Value) -> Result<(), Failure> {
        Ok(self.space.set_variable(variable, CELL, value)?)
    }

    /// Whether the condition is true, and neither false nor undefined.
    pub fn holds(&mut self, time: Time) -> Result<bool, Failure> {
        self.space.deliver(CELL, ASK, Value::Undefined);
        match self.space.transition(Round { time, number: 0 }, &mut self.pool) {
            Ok(()) => Ok(self.space.value(LayerId::Variable(self.verdict), CELL).as_f64() == 1.0),
            Err(SpaceError::Rule { .. }) => {
                let cause = "a tuple is used where a number is needed; `x!0` is its first item";
                Err(format!("the stop condition at {time}: {cause}").into())
            }
            Err(error) => Err(error.into()),
        }
    }
}

fn model(condition: Condition, verdict: VariableId) -> Model {
    let verdicts = Box::new([Expr::Number(1.0), Expr::Number(0.0)]);
    let rule = Rule {
        checks: Vec::new(),
        condition: Condition::Constant(Some(true)),
        delay: Expr::Number(0.0),
        assignments: vec![(verdict, Expr::If(Box::new(condition), verdicts))],
        results: Vec::new(),
        origin: Origin { file: "".into(), line: 0 },
    };
    let first = FirstValues { base: BaseValues::Uniform(Value::Undefined), patches: Vec::new() };
    let layer = Layer { name: String::new(), first: Arc::new(first) };
    let space = CellSpace {
        name: "stop condition".into(),
        component: ComponentId(0),
        shape: Shape(Position::from_elem(1, 1)),
        border: Border::Open,
        delay: DelayKind::Transport,
        default_delay: Time::ZERO,
        neighbors: vec![Position::from_elem(0, 1)],
        ports: vec![layer.clone()],
        variables: vec![layer; verdict.index() + 1],
        rule_sets: vec![RuleSet { name: "stop condition".into(), rules: vec![rule] }],
        local_rules: Some(RuleSetId(0)),
        zones: Vec::new(),
        georeference: None,
        cell_size: None,
        tiling: Tiling::Squares,
        port_rules: [((CELL, ASK), RuleSetId(0))].into(),
        series: Vec::new(),
        tick: None,
        warnings: Vec::new(),
    };
    let [from, to] =
        [Owner::Top, Owner::Cell(SpaceId(0), CELL)].map(|owner| Endpoint { owner, port: ASK });
    let network = Network {
        spaces: vec![space],
        port_names: vec!["ask".into()],
        links: vec![Link { from, to }],
        ..Network::default()
    };
    Model { network: Arc::new(network), ..Model::default() }
}
