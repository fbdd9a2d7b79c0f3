//! The order of a program's work, and the guards that skip it.
//!
//! The *open* lanes are those that no step has decided. Consecutive steps whose conditions share
//! terms go behind one guard on those terms, and a step's dear terms go behind a guard on its cheap
//! ones. What a guard may skip is unknown after it, so values that later conditions need too are
//! computed before the guard.

use foldhash::{HashMap, HashSet};

use super::emit::{Action, Emitter};
use super::form::Operand;
use super::lines::Lines;
use super::{Effect, Step, Steps, dispatch};
use crate::graph::{Graph, Mask, NodeId};

/// Less work than this, in instructions for a block, gets no guard.
const WORTH_SKIPPING: usize = 24;
/// After this many instructions, a sequence asks again whether any lane is open.
const EXIT_SPACING: usize = 64;
/// Guards nest no deeper, which bounds the compiler's stack and time.
const MOST_NESTING: usize = 6;

pub(super) fn generate(mut graph: Graph, steps: &Steps) -> Lines {
    let usual = dispatch::arrange(&mut graph, steps);
    let mut usual = pending(&mut graph, &usual);
    let is_total = usual.last().is_some_and(Pending::decides_all);
    let mut rare = if is_total { Vec::new() } else { pending(&mut graph, &steps.rare) };
    let defaults = Vec::from_iter(steps.defaults.iter().map(|&(to, from)| Effect::Write(to, from)));
    let mut defaults = actions(&mut graph, &defaults);
    let finally = actions(&mut graph, &steps.finally);
    if is_total {
        write_last_step_first(&graph, &mut usual, &mut defaults);
    }
    let used = usual.iter().flat_map(|step| roots(&step.actions).chain(nodes(&step.terms)));
    let out = Emitter::new(&graph, used.chain(roots(&defaults)).chain(roots(&finally)).collect());
    let mut control = Control { out, last_use: Vec::new(), guards: 0 };
    control.out.act(&defaults, Operand::LIVE, false);
    let open = control.section(&mut usual, Operand::LIVE);
    let depth = control.out.enter(open, 0.0);
    control.section(&mut rare, open);
    control.out.leave(depth);
    control.out.forget_partial();
    control.out.act(&finally, Operand::LIVE, false);
    control.out.finish()
}

fn nodes(masks: &[Mask]) -> impl Iterator<Item = NodeId> {
    masks.iter().map(|mask| mask.node)
}

fn roots(actions: &[Action]) -> impl Iterator<Item = NodeId> {
    actions.iter().map(Action::root)
}

/// Of several writes to one output, only the last is kept.
fn actions(graph: &mut Graph, effects: &[Effect]) -> Vec<Action> {
    let mut written = HashSet::default();
    let action = |effect: &Effect| match *effect {
        Effect::Raise(flag, mask) => (mask != Mask::FALSE).then_some(Action::Raise(flag, mask)),
        Effect::Write(output, value) => written.insert(output).then(|| {
            let [output, value] = graph.stored(output, value);
            Action::Write { output, value }
        }),
    };
    let mut actions: Vec<Action> = effects.iter().rev().filter_map(action).collect();
    actions.reverse();
    actions
}

/// A step, with the terms of its condition that no enclosing guard has tested.
struct Pending {
    place: usize,
    terms: Vec<Mask>,
    actions: Vec<Action>,
    decides: bool,
}

impl Pending {
    fn decides_all(&self) -> bool {
        self.decides && self.terms.is_empty()
    }
}

fn pending(graph: &mut Graph, steps: &[Step]) -> Vec<Pending> {
    let possible = steps.iter().filter(|step| step.when != Mask::FALSE);
    let pending = |(place, step): (usize, &Step)| Pending {
        place,
        terms: graph.conjuncts(step.when),
        actions: actions(graph, &step.effects),
        decides: step.decides,
    };
    possible.enumerate().map(pending).collect()
}

/// An output that every way through the steps writes needs no default of its own. If the last
/// step's value is at hand, that becomes the default.
fn write_last_step_first(graph: &Graph, steps: &mut [Pending], defaults: &mut Vec<Action>) {
    let mut deciders = HashMap::<NodeId, Option<usize>>::default();
    for step in &*steps {
        for output in step.actions.iter().filter_map(Action::output) {
            let count = deciders.entry(output).or_insert(Some(0));
            *count = count.map(|count| count + 1).filter(|_| step.decides);
        }
    }
    let all = Some(steps.iter().filter(|step| step.decides).count());
    let is_sure = |action: &Action| action.output().and_then(|it| deciders.get(&it)) == Some(&all);
    defaults.retain(|default| !is_sure(default));
    if let Some(last) = steps.last_mut() {
        let is_at_hand = |action: &Action| graph.facts(action.root()).height == 0;
        defaults
            .extend(last.actions.extract_if(.., |action| is_sure(action) && is_at_hand(action)));
    }
}

struct Control<'a> {
    out: Emitter<'a>,
    /// For each node, the place of the last step whose condition needs it.
    last_use: Vec<Option<usize>>,
    /// How many enclose the present step.
    guards: usize,
}

/// Each method that takes the open lanes returns those that it leaves open.
impl Control<'_> {
    fn section(&mut self, steps: &mut [Pending], open: Operand) -> Operand {
        self.last_use = vec![None; self.out.graph.len()];
        for step in steps.iter().rev() {
            let mut nodes: Vec<NodeId> = nodes(&step.terms).collect();
            while let Some(node) = nodes.pop() {
                if self.last_use[node.0 as usize].is_none() {
                    self.last_use[node.0 as usize] = Some(step.place);
                    nodes.extend(self.out.graph.node(node).operands());
                }
            }
        }
        self.sequence(steps, open)
    }

    fn sequence(&mut self, mut steps: &mut [Pending], mut open: Operand) -> Operand {
        let (mut checked_at, mut first_exit) = (self.out.weight, None);
        while !steps.is_empty() && open != Operand::FALSE {
            if self.out.weight - checked_at > EXIT_SPACING {
                first_exit.get_or_insert(self.out.enter(open, 0.95));
                checked_at = self.out.weight;
            }
            let sharing = |term| steps.iter().take_while(|step| step.terms.contains(term)).count();
            let terms = steps[0].terms.iter().filter(|_| self.guards < MOST_NESTING);
            let length = terms.map(sharing).max().unwrap_or(1);
            let group;
            (group, steps) = steps.split_at_mut(length);
            if group.len() > 1 {
                let mut shared = group[0].terms.clone();
                shared.retain(|term| group.iter().all(|step| step.terms.contains(term)));
                // What is computed by lane waits for each step's other terms, if it has such.
                if shared.iter().any(|term| !self.out.is_partial(term.node)) {
                    shared.retain(|term| !self.out.is_partial(term.node));
                }
                open = self.guard(&shared, group, open);
            } else {
                open = self.step(&mut group[0], open);
            }
        }
        if let Some(depth) = first_exit {
            self.out.leave(depth);
        }
        open
    }

    fn step(&mut self, step: &mut Pending, open: Operand) -> Operand {
        let steps = std::slice::from_mut(step);
        self.compute_shared(steps, open);
        let costs = steps[0].terms.iter().map(|&term| (self.cost_of([term.node]), term));
        let mut costs: Vec<(usize, Mask)> = costs.collect();
        costs.sort_unstable();
        let cheap = costs.partition_point(|term| term.0 < WORTH_SKIPPING).max(1).min(costs.len());
        let terms: Vec<Mask> = costs.iter().map(|term| term.1).collect();
        if self.cost_of(nodes(&terms[cheap..])) > WORTH_SKIPPING && self.guards < MOST_NESTING {
            return self.guard(&terms[..cheap], steps, open);
        }
        let (Pending { actions, decides, .. }, (fired, rest)) = (&*step, self.split(&terms, open));
        if fired != open && self.cost_of(roots(actions)) > WORTH_SKIPPING {
            let depth = self.out.enter(fired, 0.4);
            self.out.act(actions, fired, *decides);
            self.out.leave(depth);
        } else {
            self.out.act(actions, fired, *decides);
        }
        if *decides { rest } else { open }
    }

    fn guard(&mut self, terms: &[Mask], steps: &mut [Pending], open: Operand) -> Operand {
        steps.iter_mut().for_each(|step| step.terms.retain(|term| !terms.contains(term)));
        self.compute_shared(steps, open);
        let (inside, outside) = self.split(terms, open);
        let depth = self.out.enter(inside, 0.6);
        self.guards += 1;
        let left = self.sequence(steps, inside);
        self.guards -= 1;
        self.out.leave(depth);
        self.out.or(outside, left)
    }

    /// The open lanes where the terms are all true, and the others. The terms are tested apart from
    /// the open lanes, so that no rule's tests wait for those of the rule before it.
    fn split(&mut self, terms: &[Mask], open: Operand) -> (Operand, Operand) {
        let holds = self.out.condition(terms, open);
        (self.out.and(open, holds), self.out.and_not(open, holds))
    }

    /// Computes what the steps' conditions need and later ones need again.
    fn compute_shared(&mut self, steps: &[Pending], open: Operand) {
        let last = steps.last().map(|step| step.place);
        let mut nodes: Vec<NodeId> = steps.iter().flat_map(|step| nodes(&step.terms)).collect();
        let mut seen = HashSet::default();
        nodes.reverse();
        while let Some(id) = nodes.pop() {
            if self.out.is_ready(id) || !seen.insert(id) {
                continue;
            }
            // A value that is computed by lane is cheaper under each guard than once for all lanes.
            if self.last_use[id.0 as usize] > last
                && self.out.is_kept(id)
                && !self.out.is_partial(id)
            {
                self.out.compute(id, open);
            } else {
                nodes.extend(self.out.graph.node(id).operands());
            }
        }
    }

    /// The cost of what the nodes need that is not yet computed, up to one that is surely dear.
    fn cost_of(&self, nodes: impl IntoIterator<Item = NodeId>) -> usize {
        let (mut nodes, mut seen, mut cost) = (Vec::from_iter(nodes), HashSet::default(), 0);
        while let Some(id) = nodes.pop().filter(|_| cost < 2000) {
            if !self.out.is_ready(id) && seen.insert(id) {
                cost += self.out.graph.node(id).cost();
                nodes.extend(self.out.graph.node(id).operands());
            }
        }
        cost
    }
}
