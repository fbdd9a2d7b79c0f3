//! Turns rules into the steps of a program.

use std::collections::BTreeMap;

use kernels::graph::{FlagId, Graph, Mask, Num, OutputId};
use kernels::program::{Effect, Step, Steps};
use kernels::small::Kind;

use super::dormancy::Dormancy;
use super::expression::{Parts, Translator};
use super::{Cause, Column, Context, Delay, FaultSite, Flag, Recipe, Source};
use crate::engine::space::state::AnyPlane;
use crate::model::{DelayKind, PortId, Rule};

/// The longest delay, in milliseconds. Added to any time, it stays within a tick.
pub(in crate::engine::space) const LONGEST_DELAY: f64 = (1u64 << 52) as f64;

/// Steps, with the meaning of each of their inputs, outputs and flags.
pub(super) struct Draft {
    pub graph: Graph,
    pub steps: Steps,
    pub sources: Vec<Source>,
    pub columns: Vec<Column>,
    pub flags: Vec<Flag>,
    pub fault_sites: Vec<FaultSite>,
    /// The delays of the rules that can change a port.
    pub delays: Vec<Delay>,
}

pub(super) fn draft(context: &Context, recipe: &Recipe) -> Draft {
    let mut writer = Writer {
        translator: Translator::new(context, recipe),
        steps: Steps::default(),
        columns: BTreeMap::new(),
        flags: BTreeMap::new(),
        fault_sites: Vec::new(),
        delays: Vec::new(),
        written: Vec::new(),
        sends: 0,
        dormancy: Dormancy::START,
    };
    if recipe.this_port.is_some() || context.book.watched.is_some() {
        writer.dormancy.stop();
    }
    let mut defined = Vec::new();
    for (place, rule) in context.book.chapters[recipe.chapter.0].rules.iter().enumerate() {
        let (is_defined, is_last) = writer.rule(place, rule);
        defined.push(is_defined);
        if is_last {
            break;
        }
    }
    writer.no_rule_holds(&defined);
    writer.finish()
}

struct Writer<'a> {
    translator: Translator<'a>,
    steps: Steps,
    columns: BTreeMap<Column, OutputId>,
    flags: BTreeMap<Flag, FlagId>,
    fault_sites: Vec<FaultSite>,
    delays: Vec<Delay>,
    written: Vec<PortId>,
    sends: usize,
    dormancy: Dormancy,
}

impl Writer<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.translator.graph
    }

    fn raise(&mut self, flag: Flag, mask: Mask) -> Effect {
        let next = FlagId(self.flags.len() as u32);
        Effect::Raise(*self.flags.entry(flag).or_insert(next), mask)
    }

    fn output(&mut self, column: Column) -> Num {
        let next = OutputId(self.columns.len() as u32);
        let id = *self.columns.entry(column).or_insert(next);
        let Column::Plane(plane) = column else { return self.graph().output(id, Kind::Real) };
        let before = self.before(plane);
        let kind = self.graph().kind(before);
        let output = self.graph().output(id, kind);
        if id == next {
            self.steps.defaults.push((output, before));
        }
        output
    }

    /// What a plane's new value is compared with, and what its column holds if no rule writes it.
    fn before(&mut self, plane: AnyPlane) -> Num {
        self.translator.read(match (plane, self.translator.context.space.delay) {
            (AnyPlane::Own(plane), _) => Source::Own(plane),
            (AnyPlane::Port(plane), DelayKind::Transport) => Source::Shown(plane, 0),
            (AnyPlane::Port(plane), DelayKind::Inertial) => Source::Next(plane),
        })
    }

    fn write(&mut self, column: Column, value: Num, effects: &mut Vec<Effect>) {
        let output = self.output(column);
        let graph = self.graph();
        let kind = graph.kind(output);
        let (fits, converted) = (graph.is_small(value), graph.convert(value, kind));
        let overflows = graph.not(fits);
        effects.push(Effect::Write(output, converted));
        if let (Column::Plane(plane), Kind::Small, false) = (column, kind, overflows == Mask::FALSE)
        {
            effects.push(self.raise(Flag::Overflow(plane), overflows));
        }
    }

    /// Returns whether the value can differ from the one before.
    fn assign(&mut self, planes: &[AnyPlane], value: &Parts, effects: &mut Vec<Effect>) -> bool {
        let parts: Parts =
            (0..planes.len()).map(|place| self.translator.part(value, place)).collect();
        let differs = planes.iter().zip(&parts).any(|(&plane, &part)| self.before(plane) != part);
        if differs {
            planes
                .iter()
                .zip(parts)
                .for_each(|(&plane, part)| self.write(Column::Plane(plane), part, effects));
        }
        differs
    }

    fn port_planes(&self, port: PortId) -> Vec<AnyPlane> {
        self.translator.context.schema.ports[port.index()]
            .planes
            .iter()
            .map(|&plane| AnyPlane::Port(plane))
            .collect()
    }

    /// Returns where its condition is defined, and whether it leaves no lane to later rules.
    fn rule(&mut self, place: usize, rule: &Rule) -> (Mask, bool) {
        let truth = self.translator.condition(&rule.condition);
        let mut effects = Vec::new();
        let faulty = self.faults(Some(place), &mut effects);
        self.steps.usual.push(Step {
            when: faulty,
            effects: std::mem::take(&mut effects),
            decides: true,
        });
        self.sends(&mut effects);
        if faulty != Mask::FALSE || !effects.is_empty() {
            self.dormancy.stop();
        }
        if !effects.is_empty() {
            self.steps.usual.push(Step { when: Mask::TRUE, effects, decides: false });
        }
        if truth.yes != Mask::FALSE {
            let sends = self.sends;
            let effects = self.firing(place, rule);
            let only_sets_ports = rule.assignments.is_empty() && self.sends == sends;
            self.dormancy.rule(&mut self.translator, truth.yes, &effects, only_sets_ports);
            self.steps.usual.push(Step { when: truth.yes, effects, decides: true });
        }
        (self.graph().is_defined(truth), truth.yes == Mask::TRUE)
    }

    fn firing(&mut self, place: usize, rule: &Rule) -> Vec<Effect> {
        let (schema, mut effects) = (self.translator.context.schema, Vec::new());
        let milliseconds = self.translator.number(&rule.delay);
        let delay = self.delay(milliseconds, &mut effects);
        self.report(Some((place, milliseconds)), &mut effects);
        for (variable, expr) in &rule.assignments {
            let value = self.translator.value(expr);
            self.translator.assigned.insert(variable.index(), value);
        }
        let mut results = BTreeMap::new();
        for (port, expr) in &rule.results {
            let value = self.translator.value(expr);
            results.extend(port.map(|port| (port, value)));
        }
        // In the order written, so that each value builds on the registers of those before it.
        for (variable, _) in &rule.assignments {
            if let Some(value) = self.translator.assigned.remove(&variable.index()) {
                let planes: Vec<_> = schema.variables[variable.index()]
                    .planes
                    .iter()
                    .map(|&plane| AnyPlane::Own(plane))
                    .collect();
                self.assign(&planes, &value, &mut effects);
            }
        }
        let mut can_change = false;
        for (port, value) in results {
            if self.assign(&self.port_planes(port), &value, &mut effects) {
                self.written.push(port);
                can_change = true;
            }
        }
        if let Some(delay) = delay.filter(|_| can_change) {
            self.delays.push(delay);
            effects.push(self.raise(Flag::Delay(delay), Mask::TRUE));
        }
        self.sends(&mut effects);
        self.faults(Some(place), &mut effects);
        effects
    }

    /// Has watched cells say which rule fired, with which delay.
    fn report(&mut self, fired: Option<(usize, Num)>, effects: &mut Vec<Effect>) {
        let Some(watched) = &self.translator.context.book.watched else { return };
        let watched = self.translator.condition(watched).yes;
        let rule = self.graph().constant(fired.map_or(f64::NAN, |(place, _)| place as f64));
        self.write(Column::FiredRule, rule, effects);
        self.write(Column::FiredDelay, fired.map_or(rule, |(_, delay)| delay), effects);
        effects.push(self.raise(Flag::Watched, watched));
    }

    /// `None` for a constant that is no delay.
    fn delay(&mut self, milliseconds: Num, effects: &mut Vec<Effect>) -> Option<Delay> {
        let graph = self.graph();
        let (below, above) =
            (graph.constant(-f64::from_bits(1)), graph.constant(LONGEST_DELAY.next_up()));
        let bounds = [graph.less(below, milliseconds), graph.less(milliseconds, above)];
        let valid = graph.all(&bounds);
        let (invalid, constant) = (graph.not(valid), graph.as_constant(milliseconds));
        self.translator.faults.push((invalid, Cause::Delay));
        if let (Some(constant), Mask::TRUE) = (constant, valid) {
            return Some(Delay::Fixed(super::span(constant)));
        }
        self.write(Column::Delay, milliseconds, effects);
        constant.is_none().then_some(Delay::Computed)
    }

    fn sends(&mut self, effects: &mut Vec<Effect>) {
        for (port, value) in std::mem::take(&mut self.translator.sends) {
            for (place, &part) in value.iter().enumerate() {
                self.write(Column::Sent(self.sends, place), part, effects);
            }
            effects.push(self.raise(Flag::Sent(self.sends, port), Mask::TRUE));
            self.sends += 1;
        }
    }

    /// Reports the first of the faults noted in each lane. Returns where there is any.
    fn faults(&mut self, rule: Option<usize>, effects: &mut Vec<Effect>) -> Mask {
        let mut faults = std::mem::take(&mut self.translator.faults);
        faults.retain(|fault| fault.0 != Mask::FALSE);
        let masks: Vec<Mask> = faults.iter().map(|fault| fault.0).collect();
        let (faulty, mut first) = (self.graph().any(&masks), None);
        for (mask, cause) in faults.into_iter().rev() {
            let site = self.translator.graph.constant(self.fault_sites.len() as f64);
            self.fault_sites.push(FaultSite { rule, cause });
            first =
                Some(first.map_or(site, |later| self.translator.graph.select(mask, site, later)));
        }
        if let Some(first) = first {
            self.write(Column::FaultSite, first, effects);
            effects.push(self.raise(Flag::Fault, faulty));
        }
        faulty
    }

    fn no_rule_holds(&mut self, defined: &[Mask]) {
        if !self.translator.context.book.has_draws {
            let (when, mut effects) = (self.graph().all(defined), Vec::new());
            self.translator.faults.push((Mask::TRUE, Cause::NoRule));
            self.faults(None, &mut effects);
            self.steps.rare.push(Step { when, effects, decides: true });
        }
        let mut effects = vec![self.raise(Flag::Undecided, Mask::TRUE)];
        self.report(None, &mut effects);
        self.steps.rare.push(Step { when: Mask::TRUE, effects, decides: true });
    }

    fn finish(mut self) -> Draft {
        self.written.sort_unstable();
        self.written.dedup();
        let (quantum, mut dormant) =
            (self.translator.context.settings.quantum, vec![self.dormancy.settled]);
        for port in std::mem::take(&mut self.written) {
            let planes = self.port_planes(port);
            let after: Parts =
                planes.iter().map(|&plane| self.output(Column::Plane(plane))).collect();
            let before: Parts = planes.iter().map(|&plane| self.before(plane)).collect();
            let same = self.translator.equal(&after, &before, |graph, item| match quantum {
                Some(quantum) => {
                    let (steps, quantum) =
                        (graph.whole_steps(item, quantum), graph.constant(quantum));
                    graph.multiply(steps, quantum)
                }
                None => item,
            });
            let changed = self.graph().not(same);
            let effect = self.raise(Flag::Changed(port), changed);
            self.steps.finally.push(effect);
            dormant.push(same);
        }
        let dormant = self.graph().all(&dormant);
        if dormant != Mask::FALSE {
            let effect = self.raise(Flag::Dormant, dormant);
            self.steps.finally.push(effect);
        }
        self.delays.sort_unstable();
        self.delays.dedup();
        // With one delay, no lane needs to say which is its own.
        if let [only] = self.delays[..] {
            let needless = self.raise(Flag::Delay(only), Mask::TRUE);
            self.steps
                .usual
                .iter_mut()
                .for_each(|step| step.effects.retain(|effect| *effect != needless));
        }
        Draft {
            graph: self.translator.graph,
            steps: self.steps,
            sources: self.translator.sources,
            columns: by_id(self.columns, |id| id.0),
            flags: by_id(self.flags, |id| id.0),
            fault_sites: self.fault_sites,
            delays: self.delays,
        }
    }
}

fn by_id<T, Id>(ids: BTreeMap<T, Id>, number: impl Fn(&Id) -> u32) -> Vec<T> {
    let mut entries: Vec<(T, Id)> = ids.into_iter().collect();
    entries.sort_by_key(|entry| number(&entry.1));
    entries.into_iter().map(|entry| entry.0).collect()
}
