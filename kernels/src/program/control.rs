//! The order of a program's work, and the guards that skip it.
//!
//! Consecutive steps whose conditions share terms go behind one guard on those terms, and a
//! step's dear terms go behind a guard on its cheap ones. What a guard may skip is unknown after
//! it, so values that later conditions need too are computed before the guard.

use foldhash::HashSet;

use super::emit::{Emitter, flag_slot};
use super::instruction::Instruction as I;
use super::operand::{Class, Conjunction, Label, Needed};
use super::{Effect, Step, Steps};
use crate::graph::{Binary, Graph, Mask, Node, NodeId};
use crate::small::Kind;

/// A branch that the processor may mispredict pays only if it skips this many cycles.
const WORTH_SKIPPING: usize = 60;
/// Guards nest no deeper, which bounds the compiler's stack and time.
const MOST_NESTING: usize = 6;

/// Returns the instructions, and an estimate of their cost.
pub(super) fn generate(graph: &Graph, steps: &Steps) -> (Vec<I>, usize) {
    let mut control =
        Control { out: Emitter::new(graph), last_use: Vec::new(), exits: Vec::new(), guards: 0 };
    let mut usual = reachable(graph, &steps.usual);
    let is_total = usual.last().is_some_and(Pending::decides_all);
    // An output that every way through the steps writes needs no default.
    let always_writes = |output| {
        let writes =
            |effect: &Effect| matches!(*effect, Effect::Write(written, _) if written == output);
        is_total
            && usual
                .iter()
                .all(|Pending { step, .. }| !step.decides || step.effects.iter().any(writes))
    };
    for &(output, value) in steps.defaults.iter().filter(|default| !always_writes(default.0)) {
        control.out.effect(Effect::Write(output, value), false);
    }
    if is_total && usual.len() == 1 {
        usual.remove(0).step.effects.iter().for_each(|&effect| control.out.effect(effect, false));
    }
    control.section(usual);
    let usual_cost = control.out.cost;
    if !is_total {
        control.exit_if_decided();
        control.section(reachable(graph, &steps.rare));
    }
    control.out.cost = usual_cost;
    control.finally(&steps.finally);
    let cost = control.out.cost;
    (control.out.finish(), cost)
}

/// A step, with the terms of its condition that no enclosing guard has tested.
struct Pending<'a> {
    step: &'a Step,
    place: usize,
    terms: Vec<Mask>,
}

impl Pending<'_> {
    fn decides_all(&self) -> bool {
        self.step.decides && self.step.when == Mask::TRUE
    }
}

fn reachable<'a>(graph: &Graph, steps: &'a [Step]) -> Vec<Pending<'a>> {
    let mut reached = Vec::new();
    for step in steps.iter().filter(|step| step.when != Mask::FALSE) {
        reached.push(Pending { step, place: reached.len(), terms: graph.conjuncts(step.when) });
        if reached.last().is_some_and(Pending::decides_all) {
            break;
        }
    }
    reached
}

struct Control<'a> {
    out: Emitter<'a>,
    /// For each node, the place of the last step whose condition needs it.
    last_use: Vec<Option<usize>>,
    /// The instructions that skip to the end of the innermost guard, or of the steps.
    exits: Vec<usize>,
    /// How many enclose the present step.
    guards: usize,
}

impl Control<'_> {
    fn section(&mut self, mut steps: Vec<Pending>) {
        // Lanes that only steps without effects are left for need no deciding.
        if steps.last().is_some_and(Pending::decides_all) {
            while steps.last().is_some_and(|last| last.step.effects.is_empty()) {
                steps.pop();
            }
        }
        self.last_use = vec![None; self.out.graph.len()];
        for step in steps.iter().rev() {
            let mut nodes: Vec<NodeId> = step.terms.iter().map(|term| term.node).collect();
            while let Some(node) = nodes.pop() {
                if self.last_use[node.0 as usize].is_none() {
                    self.last_use[node.0 as usize] = Some(step.place);
                    nodes.extend(self.out.graph.node(node).operands());
                }
            }
        }
        self.sequence(&mut steps);
    }

    fn sequence(&mut self, mut steps: &mut [Pending]) {
        let mut checked_at = self.out.cost;
        while !steps.is_empty() {
            if self.out.cost - checked_at > 4 * WORTH_SKIPPING {
                self.exit_if_decided();
                checked_at = self.out.cost;
            }
            let sharing = |term| steps.iter().take_while(|step| step.terms.contains(term)).count();
            let length = steps[0].terms.iter().map(sharing).max().unwrap_or(1);
            let (group, rest) = steps.split_at_mut(length);
            let mut shared = group[0].terms.clone();
            shared.retain(|term| group.iter().all(|step| step.terms.contains(term)));
            if length > 1
                && self.guards < MOST_NESTING
                && self.cost_behind(&shared, group) > WORTH_SKIPPING
            {
                self.guard(&shared, group);
            } else {
                group.iter_mut().for_each(|step| self.step(step));
            }
            steps = rest;
        }
    }

    fn step(&mut self, step: &mut Pending) {
        let steps = std::slice::from_mut(step);
        self.compute_shared(steps);
        let cost = |term: &Mask| self.cost_of([term.node]);
        let mut cheap: Vec<Mask> =
            steps[0].terms.iter().copied().filter(|term| cost(term) < WORTH_SKIPPING / 2).collect();
        if cheap.is_empty() {
            cheap.extend(steps[0].terms.iter().copied().min_by_key(cost));
        }
        let dear = self.cost_of(
            steps[0].terms.iter().filter(|term| !cheap.contains(term)).map(|term| term.node),
        );
        if dear > WORTH_SKIPPING && self.guards < MOST_NESTING {
            self.guard(&cheap, steps);
        } else {
            self.fire(&steps[0]);
        }
    }

    fn guard(&mut self, terms: &[Mask], steps: &mut [Pending]) {
        steps.iter_mut().for_each(|step| step.terms.retain(|term| !terms.contains(term)));
        self.compute_shared(steps);
        let (terms, to) = (self.condition(terms), self.out.register(Class::Mask));
        self.skippable(I::Guard { to, terms, skip: Label::default() }, |control| {
            let outer_exits = std::mem::take(&mut control.exits);
            control.guards += 1;
            control.sequence(steps);
            control.guards -= 1;
            control.land_exits(outer_exits);
            control.out.push(I::Release { from: to });
        });
    }

    fn fire(&mut self, Pending { step, terms, .. }: &Pending) {
        let (terms, skip) = (self.condition(terms), Label::default());
        if let Some(whole) = self.as_one_instruction(step, &terms) {
            self.out.push(whole);
            return;
        }
        self.skippable(
            if step.decides { I::Fire { terms, skip } } else { I::Reach { terms, skip } },
            |control| {
                let before = control.out.cost;
                control.out.need(Needed::Fired);
                step.effects.iter().for_each(|&effect| control.out.effect(effect, false));
                // Few of a program's steps fire in any one block.
                control.out.cost = before + (control.out.cost - before) / 3;
            },
        );
    }

    /// A step that gives one output a value at hand, or such a real plus a constant.
    fn as_one_instruction(&mut self, step: &Step, terms: &Conjunction) -> Option<I> {
        let (output, value, flag) = match step.effects[..] {
            _ if !step.decides => return None,
            [Effect::Write(output, value)] => (output, value, None),
            [Effect::Write(output, value), Effect::Raise(flag, Mask::TRUE)] => {
                (output, value, Some(flag_slot(flag)))
            }
            _ => return None,
        };
        let (graph, out) = (self.out.graph, &mut self.out);
        let (to, terms) = (out.slot(output.0), terms.clone());
        if graph.kind(output) == Kind::Small {
            return out.is_ready(value.0).then(|| I::FireSmall {
                terms,
                to,
                from: out.small(value),
                flag,
            });
        }
        let sum = match *graph.node(value.0) {
            Node::Binary(Binary::Add, term, plus) => {
                graph.as_constant(plus).map(|plus| (term, plus))
            }
            _ => None,
        };
        let (term, plus) = sum.unwrap_or((value, 0.0));
        out.is_ready(term.0).then(|| {
            out.cost += 12;
            I::FireReal { terms, to, from: out.real(term), plus, flag }
        })
    }

    fn condition(&mut self, terms: &[Mask]) -> Conjunction {
        self.out.need(Needed::Open);
        self.out.conjunction(terms)
    }

    fn skippable(&mut self, branch: I, body: impl FnOnce(&mut Self)) {
        let (line, knowledge) = (self.out.push(branch), self.out.knowledge());
        body(self);
        self.out.forget(knowledge);
        self.out.land(line);
    }

    fn exit_if_decided(&mut self) {
        self.exits.push(self.out.push(I::Decided { skip: Label::default() }));
    }

    fn land_exits(&mut self, outer: Vec<usize>) {
        std::mem::replace(&mut self.exits, outer).into_iter().for_each(|exit| self.out.land(exit));
    }

    fn finally(&mut self, effects: &[Effect]) {
        self.land_exits(Vec::new());
        self.out.forget(0);
        self.out.need(Needed::Fired);
        self.out.push(I::Finally {});
        let mut writes = Vec::new();
        for &effect in effects {
            match effect {
                Effect::Write(output, value) => {
                    writes.push((output, self.out.copy(value, self.out.graph.kind(output))))
                }
                Effect::Raise(..) => self.out.effect(effect, false),
            }
        }
        writes.into_iter().for_each(|(output, copy)| self.out.write_copy(output, copy));
    }

    /// Computes what the steps' conditions need and later ones need again.
    fn compute_shared(&mut self, steps: &[Pending]) {
        self.out.need(Needed::Open);
        let last = steps.last().map(|step| step.place);
        let mut nodes: Vec<NodeId> =
            steps.iter().flat_map(|step| &step.terms).map(|term| term.node).rev().collect();
        let mut seen = HashSet::default();
        while let Some(id) = nodes.pop() {
            let node = self.out.graph.node(id);
            if self.out.is_ready(id) || !seen.insert(id) {
                continue;
            }
            // A value that is computed lane by lane is cheaper under each guard than once for all lanes.
            let stays =
                matches!(node, Node::Member(..)) || self.cost_of([id]) >= Node::LANE_BY_LANE;
            if self.last_use[id.0 as usize] > last && !stays {
                self.out.slot(id);
            } else {
                nodes.extend(node.operands());
            }
        }
    }

    /// The cost of the steps, once the terms are known.
    fn cost_behind(&self, known: &[Mask], steps: &[Pending]) -> usize {
        let terms = steps.iter().flat_map(|step| &step.terms).filter(|term| !known.contains(term));
        12 * steps.len() + self.cost_of(terms.map(|term| term.node))
    }

    /// The cost of what the nodes need that is not yet computed.
    fn cost_of(&self, nodes: impl IntoIterator<Item = NodeId>) -> usize {
        let (mut nodes, mut seen, mut cost) = (Vec::from_iter(nodes), HashSet::default(), 0);
        while let Some(id) = nodes.pop() {
            if !self.out.is_ready(id) && seen.insert(id) {
                cost += self.out.graph.node(id).cost();
                nodes.extend(self.out.graph.node(id).operands());
            }
        }
        cost
    }
}
