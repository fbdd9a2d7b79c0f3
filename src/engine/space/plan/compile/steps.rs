//! Turns rules into the steps of a program.

use std::collections::{BTreeMap, BTreeSet};

use kernels::StandardFloats;
use kernels::graph::{FlagId, Graph, Mask, Num, OutputId};
use kernels::program::{Effect, Program, Step, Steps};
use kernels::small::Kind;

use super::dormancy::Dormancy;
use super::expression::{Parts, Translator};
use super::steadiness::Steadiness;
use super::{Cause, Compiled, Context, Delay, FaultSite, Flag, Mode, Output, Source};
use crate::engine::space::plan::{FieldId, Format, PlaneId};
use crate::engine::space::state::Side;
use crate::model::{Check, DelayKind, PortId, Rule};

/// The longest delay, in milliseconds. Added to any time, it stays within a tick.
pub(in crate::engine::space) const LONGEST_DELAY: f64 = (1u64 << 52) as f64;

pub(super) fn compile(context: Context) -> Compiled {
    let _mode = StandardFloats::enter();
    let mut writer = Writer {
        context,
        translator: Translator::new(context),
        steps: Steps::default(),
        outputs: BTreeMap::new(),
        flags: BTreeMap::new(),
        fault_sites: Vec::new(),
        delays: BTreeSet::new(),
        written: BTreeSet::new(),
        sends: 0,
        dormancy: Dormancy::START,
        steadiness: Steadiness::START,
    };
    if context.key.has_input || !context.schema.watched.is_empty() || context.mode != Mode::Round {
        writer.stop_skipping();
    }
    if context.plan.spec().tick.is_none()
        && context.plan.rules.series_of(context.key.section).is_empty()
    {
        writer.steadiness.stop();
    }
    let mut defined = Vec::new();
    for (place, rule) in context.plan.rules[context.key.section].rules.iter().enumerate() {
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
    context: Context<'a>,
    translator: Translator<'a>,
    steps: Steps,
    outputs: BTreeMap<Output, OutputId>,
    flags: BTreeMap<Flag, FlagId>,
    fault_sites: Vec<FaultSite>,
    delays: BTreeSet<Delay>,
    written: BTreeSet<PortId>,
    sends: usize,
    dormancy: Dormancy,
    steadiness: Steadiness,
}

impl Writer<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.translator.graph
    }

    fn raise(&mut self, flag: Flag, mask: Mask) -> Effect {
        let is_irregular = matches!(
            flag,
            Flag::Overflow(..) | Flag::Fault | Flag::Sent(..) | Flag::Watched | Flag::Warned(_)
        );
        let flag =
            if is_irregular && self.context.mode != Mode::Round { Flag::Irregular } else { flag };
        let next = FlagId(self.flags.len() as u32);
        Effect::Raise(*self.flags.entry(flag).or_insert(next), mask)
    }

    fn output(&mut self, output: Output) -> Num {
        let next = OutputId(self.outputs.len() as u32);
        let id = *self.outputs.entry(output).or_insert(next);
        let Output::Plane(side, plane) = output else { return self.graph().output(id, Kind::Real) };
        let before = self.before(side, plane);
        let output = match &self.context.schema.planes(side)[plane.0].format {
            Format::Coded(codebook) => self.translator.graph.coded_output(id, codebook),
            Format::Doubles => self.graph().output(id, Kind::Real),
        };
        if id == next {
            self.steps.defaults.push((output, before));
        }
        output
    }

    /// What a plane's new number is compared with, and what its output holds if no rule writes it.
    fn before(&mut self, side: Side, plane: PlaneId) -> Num {
        let Context { plan, mode, .. } = self.context;
        let may_wait = plan.spec().delay == DelayKind::Inertial && mode == Mode::Round;
        let side = if side == Side::Shown && may_wait { Side::Next } else { side };
        self.translator.read(Source::Plane(side, plane), &[])
    }

    fn write(&mut self, target: Output, value: Num, effects: &mut Vec<Effect>) {
        // A step only has to notice what is irregular.
        if self.context.mode != Mode::Round && !matches!(target, Output::Plane(..)) {
            return;
        }
        let output = self.output(target);
        let fits = self.graph().fits(output, value);
        let overflows = self.graph().not(fits);
        effects.push(Effect::Write(output, value));
        if let (Output::Plane(side, plane), false) = (target, overflows == Mask::FALSE) {
            effects.push(self.raise(Flag::Overflow(side, plane), overflows));
        }
    }

    /// The parts of a value for a field, each with the part that it is compared with.
    fn parts(&mut self, id: FieldId, value: &Parts) -> (Parts, Parts) {
        let planes = self.context.schema.field(id).planes.iter().enumerate();
        planes
            .map(|(place, &plane)| {
                (self.translator.part(value, place), self.before(id.side(), plane))
            })
            .unzip()
    }

    /// Returns whether the value can differ from the one before.
    fn assign(&mut self, id: FieldId, value: &Parts, effects: &mut Vec<Effect>) -> bool {
        let (parts, before) = self.parts(id, value);
        if parts != before {
            for (&plane, &part) in self.context.schema.field(id).planes.iter().zip(&parts) {
                self.write(Output::Plane(id.side(), plane), part, effects);
            }
        }
        parts != before
    }

    /// No cell that comes this far is dormant or steady.
    fn stop_skipping(&mut self) {
        self.dormancy.stop();
        self.steadiness.stop();
    }

    fn check(&mut self, check: &Check) {
        let holds = self.translator.condition(&check.condition).yes;
        let faults = Vec::from_iter(self.translator.faults.drain(..).map(|fault| fault.0));
        let faulty = self.graph().any(&faults);
        let sound = self.graph().not(faulty);
        let when = self.graph().all(&[holds, sound]);
        if when != Mask::FALSE {
            let effects = vec![self.raise(Flag::Warned(check.warning), Mask::TRUE)];
            self.dormancy.rule(&mut self.translator, when, &effects, false);
            self.steadiness.rule(&mut self.translator, when, None);
            self.steps.usual.push(Step { when, effects, decides: false });
        }
    }

    /// Returns where its condition is defined, and whether it leaves no lane to later rules.
    fn rule(&mut self, place: usize, rule: &Rule) -> (Mask, bool) {
        let silenced = &self.context.schema.silenced;
        rule.checks
            .iter()
            .filter(|it| !silenced.contains(&it.warning))
            .for_each(|it| self.check(it));
        let truth = self.translator.condition(&rule.condition);
        let mut effects = Vec::new();
        let faulty = self.faults(Some(place), &mut effects);
        let when_faulty =
            Step { when: faulty, effects: std::mem::take(&mut effects), decides: true };
        self.steps.usual.push(when_faulty);
        self.sends(&mut effects);
        if faulty != Mask::FALSE || !effects.is_empty() {
            self.stop_skipping();
        }
        if !effects.is_empty() {
            self.steps.usual.push(Step { when: Mask::TRUE, effects, decides: false });
        }
        if truth.yes != Mask::FALSE {
            let sends = self.sends;
            let mut effects = self.firing(place, rule);
            let only_sets_ports = rule.assignments.is_empty() && self.sends == sends;
            self.dormancy.rule(&mut self.translator, truth.yes, &effects, only_sets_ports);
            let repeated = only_sets_ports.then_some(&effects[..]);
            let steady = self.steadiness.rule(&mut self.translator, truth.yes, repeated);
            if steady != Mask::FALSE {
                effects.push(self.raise(Flag::Steady, steady));
            }
            self.steps.usual.push(Step { when: truth.yes, effects, decides: true });
        }
        (self.graph().is_defined(truth), truth.yes == Mask::TRUE)
    }

    fn firing(&mut self, place: usize, rule: &Rule) -> Vec<Effect> {
        let mut effects = Vec::new();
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
                self.assign(FieldId::Variable(*variable), &value, &mut effects);
            }
        }
        results.retain(|&port, value| self.assign(FieldId::Port(port), value, &mut effects));
        self.written.extend(results.keys());
        match (delay.filter(|_| !results.is_empty()), self.context.mode) {
            (None, _) => {}
            (Some(delay), Mode::Round) => {
                self.delays.insert(delay);
                effects.push(self.raise(Flag::Delay(delay), Mask::TRUE));
            }
            (Some(_), Mode::Step(step)) => {
                let irregular =
                    self.changes_out_of_step(&results, milliseconds, step.as_millis_f64());
                if irregular != Mask::FALSE {
                    effects.push(self.raise(Flag::Irregular, irregular));
                }
            }
        }
        self.sends(&mut effects);
        self.faults(Some(place), &mut effects);
        effects
    }

    /// Where a rule's results change a port, after another delay than `step`.
    fn changes_out_of_step(
        &mut self,
        results: &BTreeMap<PortId, Parts>,
        delay: Num,
        step: f64,
    ) -> Mask {
        let in_step = self.is_within(delay, step, (step + 1.0).next_down());
        let mut regular = Vec::new();
        for (&port, value) in results.iter().filter(|_| in_step != Mask::TRUE) {
            let (after, before) = self.parts(FieldId::Port(port), value);
            regular.push(self.stays(&after, &before));
        }
        let regular = [in_step, self.graph().all(&regular)];
        let regular = self.graph().any(&regular);
        self.graph().not(regular)
    }

    fn is_within(&mut self, number: Num, least: f64, greatest: f64) -> Mask {
        let graph = self.graph();
        let (below, above) =
            (graph.constant(least.next_down()), graph.constant(greatest.next_up()));
        let bounds = [graph.less(below, number), graph.less(number, above)];
        graph.all(&bounds)
    }

    /// Has watched cells say which rule fired, with which delay.
    fn report(&mut self, fired: Option<(usize, Num)>, effects: &mut Vec<Effect>) {
        if self.context.schema.watched.is_empty() {
            return;
        }
        let watched = self.translator.lies_in(&self.context.schema.watched);
        let rule = self.graph().constant(fired.map_or(f64::NAN, |(place, _)| place as f64));
        self.write(Output::FiredRule, rule, effects);
        self.write(Output::FiredDelay, fired.map_or(rule, |(_, delay)| delay), effects);
        effects.push(self.raise(Flag::Watched, watched));
    }

    /// `None` for a constant that is no delay.
    fn delay(&mut self, milliseconds: Num, effects: &mut Vec<Effect>) -> Option<Delay> {
        let valid = self.is_within(milliseconds, 0.0, LONGEST_DELAY);
        let (invalid, constant) = (self.graph().not(valid), self.graph().as_constant(milliseconds));
        self.translator.faults.push((invalid, Cause::Delay));
        if let (Some(constant), Mask::TRUE) = (constant, valid) {
            return Some(Delay::Fixed(super::span(constant)));
        }
        self.write(Output::Delay, milliseconds, effects);
        constant.is_none().then_some(Delay::Computed)
    }

    fn sends(&mut self, effects: &mut Vec<Effect>) {
        for (port, value) in std::mem::take(&mut self.translator.sends) {
            for (place, &part) in value.iter().enumerate() {
                self.write(Output::Sent(self.sends, place), part, effects);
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
            self.write(Output::FaultSite, first, effects);
            effects.push(self.raise(Flag::Fault, faulty));
        }
        faulty
    }

    fn no_rule_holds(&mut self, defined: &[Mask]) {
        if !self.context.plan.rules.has_draws {
            let (when, mut effects) = (self.graph().all(defined), Vec::new());
            self.translator.faults.push((Mask::TRUE, Cause::NoRule));
            self.faults(None, &mut effects);
            self.steps.rare.push(Step { when, effects, decides: true });
        }
        let mut effects = vec![self.raise(Flag::Undecided, Mask::TRUE)];
        self.report(None, &mut effects);
        self.steps.rare.push(Step { when: Mask::TRUE, effects, decides: true });
    }

    /// Where a port's new value counts as the one before.
    fn stays(&mut self, after: &Parts, before: &Parts) -> Mask {
        let quantum = self.context.plan.settings.quantum;
        self.translator.equal(after, before, |graph, item| match quantum {
            Some(quantum) => {
                let (steps, quantum) = (graph.whole_steps(item, quantum), graph.constant(quantum));
                graph.multiply(steps, quantum)
            }
            None => item,
        })
    }

    /// Flags where a port changes, and returns where it does not. In a step it then keeps its value.
    fn compare(&mut self, port: PortId) -> Mask {
        let Context { plan, schema, mode, .. } = self.context;
        let planes = &schema.field(FieldId::Port(port)).planes;
        let after: Parts =
            planes.iter().map(|&it| self.output(Output::Plane(Side::Shown, it))).collect();
        let before: Parts = planes.iter().map(|&it| self.before(Side::Shown, it)).collect();
        let same = self.stays(&after, &before);
        let changed = self.graph().not(same);
        let effect = self
            .raise(if mode == Mode::Round { Flag::Changed(port) } else { Flag::Emits }, changed);
        self.steps.finally.push(effect);
        let tolerance = plan.settings.tolerance;
        let are_apart =
            |pair: &[f64]| pair[0] + tolerance < pair[1] && pair[0] < pair[1] - tolerance;
        for (place, (after, before)) in after.into_iter().zip(before).enumerate() {
            // Codes that count as equal are the same, unless their values are within the tolerance.
            let is_exact = plan.settings.quantum.is_none()
                && matches!(&schema.planes(Side::Shown)[planes[place].0].format,
                    Format::Coded(codebook) if codebook.values().windows(2).all(are_apart));
            if mode != Mode::Round && !is_exact {
                let kept = self.graph().select(same, before, after);
                self.steps.finally.push(Effect::Write(after, kept));
            }
        }
        same
    }

    fn finish(mut self) -> Compiled {
        let mut dormant = vec![self.dormancy.settled];
        dormant
            .extend(std::mem::take(&mut self.written).into_iter().map(|port| self.compare(port)));
        let dormant = self.graph().all(&dormant);
        if dormant != Mask::FALSE {
            let effect = self.raise(Flag::Dormant, dormant);
            self.steps.finally.push(effect);
        }
        let delays = Vec::from_iter(std::mem::take(&mut self.delays));
        // With one delay, no lane needs to say which is its own.
        if let [only] = delays[..] {
            let needless = self.raise(Flag::Delay(only), Mask::TRUE);
            self.steps.usual.iter_mut().for_each(|step| step.effects.retain(|it| *it != needless));
        }
        let program = Program::compile(self.translator.graph, &self.steps);
        let (outputs, flags) = (by_id(self.outputs, |id| id.0), by_id(self.flags, |id| id.0));
        let inputs = &self.translator.inputs;
        Compiled {
            inputs: program.inputs().iter().map(|it| inputs[it.0.0 as usize].clone()).collect(),
            outputs: program.outputs().iter().map(|it| outputs[it.0.0 as usize]).collect(),
            flags: program.flags().iter().map(|flag| flags[flag.0 as usize]).collect(),
            fault_sites: self.fault_sites,
            delays,
            program,
        }
    }
}

fn by_id<T, Id>(ids: BTreeMap<T, Id>, number: impl Fn(&Id) -> u32) -> Vec<T> {
    let mut entries: Vec<(T, Id)> = ids.into_iter().collect();
    entries.sort_by_key(|entry| number(&entry.1));
    entries.into_iter().map(|entry| entry.0).collect()
}
