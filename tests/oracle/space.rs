//! One cell space, with an object for each cell and a scan of them all in each round.

use std::collections::{BTreeMap, BTreeSet};

use kernels::random::DrawKey;
use mads::internal::model::{
    BaseValues, CellIndex, CellSpace, DelayKind, Endpoint, Expr, Layer, LinkPortId, Network, Owner,
    PortId, Round, Rule, RuleSetId, Sample, SeriesId, SpaceId, Time, Value, WarningId,
};

use super::evaluator::{Cause, Decision, Evaluator, equal, neighbors_of};
use super::{Change, Fault, Settings};

pub struct Space<'a> {
    network: &'a Network,
    id: SpaceId,
    space: &'a CellSpace,
    settings: Settings,
    /// Whether any of its rules draws a random number.
    draws: bool,
    /// By port, then by cell.
    shown: Vec<Vec<Value>>,
    cells: Vec<Cell>,
    /// Whether a cell has been left as it was because no rule was true.
    pub warned: bool,
    pub told: BTreeMap<WarningId, String>,
    pub evaluations: u64,
}

#[derive(Default)]
struct Cell {
    neighbors: Vec<Option<CellIndex>>,
    variables: Vec<Value>,
    /// What it will emit, oldest first. Under inertial delay: all ports, due at one time.
    waiting: Vec<(Time, PortId, Value)>,
    /// What it gave to `send` in the last round, on ports that have a link.
    sent: Vec<(LinkPortId, Value)>,
    last_inputs: BTreeMap<LinkPortId, Value>,
    /// In this round.
    ports_with_inputs: BTreeSet<LinkPortId>,
    /// In this round.
    emitted: bool,
}

impl<'a> Space<'a> {
    pub fn new(network: &'a Network, id: SpaceId, settings: Settings) -> Space<'a> {
        let space = &network.spaces[id.index()];
        let new_cell = |cell| {
            let first = |layer| first_value(space, layer, cell);
            let ports = (0..).map(PortId).zip(&space.ports);
            Cell {
                neighbors: neighbors_of(space, cell),
                variables: space.variables.iter().map(first).collect(),
                waiting: ports.map(|(port, layer)| (Time::ZERO, port, first(layer))).collect(),
                ..Cell::default()
            }
        };
        let cells: Vec<_> = (0..space.shape.cell_count()).map(CellIndex).map(new_cell).collect();
        let shown = vec![vec![Value::Undefined; cells.len()]; space.ports.len()];
        let rules = space.rule_sets.iter().flat_map(|set| &set.rules);
        let draws = rules.flat_map(nodes).any(|node| matches!(node, Expr::Draw(..)));
        Space {
            network,
            id,
            space,
            settings,
            draws,
            shown,
            cells,
            warned: false,
            told: BTreeMap::new(),
            evaluations: 0,
        }
    }

    /// When it next emits, or has a row or a tick, given the time of the last round.
    pub fn next_due(&self, last: Time) -> Option<Time> {
        let sending = self.cells.iter().any(|cell| !cell.sent.is_empty()).then_some(last);
        let rows = self.space.series.iter().flat_map(|series| &series.rows).map(|row| row.0);
        let tick =
            self.space.tick.map(Time::as_micros).map(|tick| (last.as_micros() / tick + 1) * tick);
        let forced = rows.filter(|&time| time > last).chain(tick.map(Time::from_micros));
        self.cells
            .iter()
            .flat_map(|cell| &cell.waiting)
            .map(|entry| entry.0)
            .chain(sending)
            .chain(forced)
            .min()
    }

    /// Shows all that is due. Returns what cells put on their ports, whether linked or not.
    pub fn emit(
        &mut self,
        now: Round,
        changes: &mut Vec<Change>,
    ) -> Vec<(CellIndex, LinkPortId, Value)> {
        let link_port = |layer: &Layer| {
            let place = self.network.port_names.iter().position(|name| *name == layer.name);
            place.map(|place| LinkPortId(place as u32))
        };
        let link_ports: Vec<_> = self.space.ports.iter().map(link_port).collect();
        let mut outputs = Vec::new();
        for (index, cell) in (0..).map(CellIndex).zip(&mut self.cells) {
            let due = cell.waiting.extract_if(.., |entry| entry.0 == now.time);
            let last_of_each: BTreeMap<_, _> = due.map(|(_, port, value)| (port, value)).collect();
            cell.emitted = !last_of_each.is_empty();
            for (port, value) in last_of_each {
                outputs.extend(link_ports[port.index()].map(|port| (index, port, value.clone())));
                let shown = &mut self.shown[port.index()][index.index()];
                if *shown != value || now == Round::default() {
                    *shown = value.clone();
                    let space = self.space.name.clone();
                    changes.push(Change { round: now, space, cell: index, port, value });
                }
            }
            outputs.extend(cell.sent.drain(..).map(|(port, value)| (index, port, value)));
        }
        outputs
    }

    pub fn deliver(&mut self, cell: CellIndex, port: LinkPortId, value: Value) {
        let cell = &mut self.cells[cell.index()];
        cell.last_inputs.insert(port, value);
        cell.ports_with_inputs.insert(port);
    }

    /// Whether a tick or a change of a series wakes the cells that follow these rules.
    fn is_forced(&self, rules: &[Rule], now: Round) -> bool {
        let changes = |id: &SeriesId| {
            let rows = &self.space.series[id.index()].rows;
            let held = |is_past: &dyn Fn(Time) -> bool| {
                rows.iter()
                    .rfind(|row| is_past(row.0))
                    .map_or(Sample::UNDEFINED, |row| row.1.clone())
            };
            held(&|time| time < now.time) != held(&|time| time <= now.time)
        };
        let is_tick = |tick: Time| now.time.as_micros().is_multiple_of(tick.as_micros());
        let reads_change = |node: &Expr| matches!(node, Expr::Series(id) if changes(id));
        now.number == 0
            && (self.space.tick.is_some_and(is_tick)
                || rules.iter().flat_map(nodes).any(reads_change))
    }

    /// Those that a cell follows when it has no input.
    fn own_rules(&self, cell: CellIndex) -> RuleSetId {
        let position = self.space.shape.position(cell);
        let zone = self.space.zones.iter().rfind(|(region, _)| region.contains(&position));
        let rules = zone.map(|&(_, rules)| rules).or(self.space.local_rules);
        rules.expect("zones cover a space that has no rules of its own")
    }

    /// Evaluates each cell that has an input, or a neighbour that emitted, or is forced.
    pub fn transition(&mut self, now: Round) -> Result<(), Fault> {
        let forced =
            Vec::from_iter(self.space.rule_sets.iter().map(|set| self.is_forced(&set.rules, now)));
        for index in (0..self.cells.len() as u64).map(CellIndex) {
            let cell = &self.cells[index.index()];
            let emitted = |neighbor: &CellIndex| self.cells[neighbor.index()].emitted;
            if !cell.ports_with_inputs.is_empty()
                || cell.neighbors.iter().flatten().any(emitted)
                || (forced.contains(&true) && forced[self.own_rules(index).index()])
            {
                self.evaluations += 1;
                self.evaluate(index, now)?;
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, index: CellIndex, now: Round) -> Result<(), Fault> {
        let (own_rules, mut warned) = (self.own_rules(index), Vec::new());
        let (space, cell) = (self.space, &mut self.cells[index.index()]);
        let position = space.shape.position(index);
        let fault = |rule: Option<(&Rule, Cause)>| Fault::Cell {
            space: space.name.clone(),
            position: position.to_vec(),
            time: now.time,
            rule: rule.map(|(rule, cause)| (rule.origin.line, cause)),
        };
        let ports_with_inputs = std::mem::take(&mut cell.ports_with_inputs).into_iter();
        let this_port = ports_with_inputs.min_by_key(|port| &self.network.port_names[port.index()]);
        let rules = match this_port {
            Some(port) => space.port_rules.get(&(index, port)).copied(),
            None => Some(own_rules),
        };
        let decision = match (rules, this_port) {
            (Some(rules), _) => Evaluator {
                space,
                shown: &self.shown,
                cell: index,
                neighbors: &cell.neighbors,
                variables: &mut cell.variables,
                last_inputs: &cell.last_inputs,
                this_port,
                sent: &mut cell.sent,
                warned: &mut warned,
                time: now.time,
                key: DrawKey::new(
                    self.settings.seed,
                    space.component.0,
                    now.time.as_micros(),
                    now.number,
                ),
                tolerance: self.settings.tolerance,
                bindings: Default::default(),
            }
            .decide(&space.rule_sets[rules.index()].rules)
            .map_err(|cause| fault(Some(cause)))?,
            (None, Some(port)) => Decision::Fired {
                delay: space.default_delay,
                results: [(PortId::OUT, cell.last_inputs[&port].clone())].into(),
            },
            (None, None) => unreachable!("a cell without an input has its own rules"),
        };
        for id in warned {
            let (warning, at) = (
                &space.warnings[id.index()],
                Vec::from_iter(position.iter().map(i64::to_string)).join(","),
            );
            let (text, file, line) = (&warning.text, &warning.origin.file, warning.origin.line);
            let message =
                || format!("cell {}({at}) at {}: {text} ({file}:{line})", space.name, now.time);
            self.told.entry(id).or_insert_with(message);
        }
        cell.sent.retain(|&(port, _)| {
            let from = Endpoint { owner: Owner::Cell(self.id, index), port };
            self.network.links.iter().any(|link| link.from == from)
        });
        match decision {
            Decision::Fired { delay, results } => {
                let due = now.time.checked_add(delay).expect("tests stay far from the last time");
                results
                    .into_iter()
                    .for_each(|(port, value)| self.schedule(index, due, port, value));
            }
            Decision::NoneTrue { some_undefined } if some_undefined || self.draws => {
                self.warned = true;
            }
            Decision::NoneTrue { .. } => return Err(fault(None)),
        }
        Ok(())
    }

    fn schedule(&mut self, cell: CellIndex, due: Time, port: PortId, value: Value) {
        let Settings { quantum, tolerance, .. } = self.settings;
        let differs = |old| !equal(&cut(&value, quantum), &cut(old, quantum), tolerance);
        let shown = |port: PortId| &self.shown[port.index()][cell.index()];
        let waiting = &mut self.cells[cell.index()].waiting;
        match self.space.delay {
            DelayKind::Transport if differs(shown(port)) => waiting.push((due, port, value)),
            // With no timer running, the values last computed are those shown.
            DelayKind::Inertial
                if differs(waiting.get(port.index()).map_or(shown(port), |w| &w.2)) =>
            {
                if waiting.is_empty() {
                    let ports = (0..self.shown.len() as u32).map(PortId);
                    waiting.extend(ports.map(|port| (due, port, shown(port).clone())));
                }
                waiting[port.index()].2 = value;
                waiting.iter_mut().for_each(|entry| entry.0 = due);
            }
            _ => {}
        }
    }

    /// Each port by its name, then each variable by `$name`, with its value in each cell.
    pub fn layers(&self) -> Vec<(String, Vec<Value>)> {
        let ports = self.space.ports.iter().map(|layer| layer.name.clone()).zip(self.shown.clone());
        let variables = self.space.variables.iter().enumerate().map(|(place, layer)| {
            let values = self.cells.iter().map(|cell| cell.variables[place].clone());
            (format!("${}", layer.name), values.collect())
        });
        ports.chain(variables).collect()
    }
}

fn first_value(space: &CellSpace, layer: &Layer, cell: CellIndex) -> Value {
    let position = space.shape.position(cell);
    let patch = layer.first.patches.iter().rfind(|(region, _)| region.contains(&position));
    match (patch, &layer.first.base) {
        (Some((_, value)), _) | (None, BaseValues::Uniform(value)) => value.clone(),
        (None, BaseValues::Grid(values)) => values.from(cell)[0].into(),
    }
}

/// Toward zero, to a multiple of the quantum.
fn cut(value: &Value, quantum: Option<f64>) -> Value {
    let cut = |number: f64| quantum.map_or(number, |quantum| (number / quantum).trunc() * quantum);
    match value {
        Value::Tuple(items) => Value::Tuple(items.iter().copied().map(cut).collect()),
        _ => cut(value.as_f64()).into(),
    }
}

fn nodes(rule: &Rule) -> impl Iterator<Item = &Expr> {
    let values = rule.assignments.iter().map(|it| &it.1).chain(rule.results.iter().map(|it| &it.1));
    let conditions = rule.checks.iter().map(|check| &check.condition).chain([&rule.condition]);
    values.chain([&rule.delay]).flat_map(Expr::nodes).chain(conditions.flat_map(|it| it.nodes()))
}
