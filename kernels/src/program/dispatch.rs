//! Many rules on one cell's state: brings together those that test it alike, so that one guard
//! serves them, and makes one table of those that look at nothing else.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{Effect, Step, Steps};
use crate::graph::{Byte, ByteSet, Graph, Mask, Node, Num, Test};

/// A step is moved past no more than this many, which bounds the time.
const FARTHEST_MOVE: usize = 512;
/// Fewer steps are as quick as their table.
const LEAST_TABLE: usize = 3;

/// The usual steps, in a form that does the same.
pub(super) fn arrange(graph: &mut Graph, steps: &Steps) -> Vec<Step> {
    let mut usual: Vec<Step> =
        steps.usual.iter().filter(|step| step.when != Mask::FALSE).cloned().collect();
    if let Some(last) = usual.iter().position(|step| step.decides && step.when == Mask::TRUE) {
        usual.truncate(last + 1);
    }
    let Some(state) = most_tested(graph, &usual) else { return usual };
    // A table writes each of its outputs in all its lanes, so it must know what they held.
    let mut defaults: HashMap<Num, Num> = steps.defaults.iter().copied().collect();
    for effect in usual.iter().filter(|step| !step.decides).flat_map(|step| &step.effects) {
        if let Effect::Write(output, _) = effect {
            defaults.remove(output);
        }
    }
    let mut rest: VecDeque<Case> =
        usual.into_iter().map(|step| Case::new(graph, state, step, &defaults)).collect();
    let mut arranged = Vec::new();
    while let Some(first) = rest.pop_front() {
        let group = gather(first, &mut rest);
        let rows = group.iter().fold(ByteSet::NONE, |all, case| all | case.states).rows();
        if group[0].is_entry && group.len() >= LEAST_TABLE.max(rows) {
            arranged.push(table(graph, state, &group, &defaults));
        } else {
            arranged.extend(group.into_iter().map(|case| case.step));
        }
    }
    arranged
}

fn most_tested(graph: &Graph, steps: &[Step]) -> Option<Byte> {
    let mut counts = HashMap::<Byte, usize>::default();
    for term in steps.iter().flat_map(|step| graph.conjuncts(step.when)) {
        if let Node::Test(Test::Member(byte, _)) = *graph.node(term.node)
            && !graph.facts(byte.0).is_partial
        {
            *counts.entry(byte).or_default() += 1;
        }
    }
    counts.into_iter().max_by_key(|&(byte, count)| (count, byte)).map(|most| most.0)
}

struct Case {
    step: Step,
    /// The states in which it may fire.
    states: ByteSet,
    /// Whether the state alone says if it fires, and what it does.
    is_entry: bool,
}

impl Case {
    fn new(graph: &Graph, state: Byte, step: Step, defaults: &HashMap<Num, Num>) -> Case {
        let is_of_state = |mask: Mask| match *graph.node(mask.node) {
            Node::Test(Test::Member(byte, _)) => byte == state,
            _ => mask.node == Mask::TRUE.node,
        };
        let follows_state = |number| graph.function_of(state, number).is_some();
        let is_entry = step.decides
            && step.when != Mask::TRUE
            && is_of_state(step.when)
            && step.effects.iter().all(|effect| match *effect {
                Effect::Raise(_, mask) => is_of_state(mask),
                Effect::Write(output, value) => {
                    follows_state(value)
                        && defaults.get(&output).is_some_and(|&it| follows_state(it))
                }
            });
        let states = if step.decides { graph.members(state, step.when) } else { ByteSet::ALL };
        Case { step, states, is_entry }
    }
}

/// The first case and those like it that can follow it at once. A case can pass another if no state lets both fire.
fn gather(first: Case, rest: &mut VecDeque<Case>) -> Vec<Case> {
    let (mut group, mut passed, mut place) = (vec![first], ByteSet::NONE, 0);
    while let Some(case) = rest.get(place).filter(|_| place < FARTHEST_MOVE) {
        let is_alike =
            if group[0].is_entry { case.is_entry } else { case.states == group[0].states };
        if is_alike && case.states & passed == ByteSet::NONE {
            group.extend(rest.remove(place));
        } else {
            (passed, place) = (passed | case.states, place + 1);
        }
    }
    group
}

/// One step that does what the cases do.
fn table(graph: &mut Graph, state: Byte, cases: &[Case], defaults: &HashMap<Num, Num>) -> Step {
    let (mut outputs, mut flags, mut taken) = (Vec::new(), Vec::new(), ByteSet::NONE);
    for case in cases {
        let states = case.states - taken;
        taken = taken | states;
        for effect in &case.step.effects {
            match *effect {
                Effect::Write(output, value) => outputs.push((output, states, value)),
                Effect::Raise(_, Mask::FALSE) => {}
                Effect::Raise(flag, mask) => {
                    flags.push((flag, states & graph.members(state, mask)))
                }
            }
        }
    }
    outputs.sort_by_key(|write| write.0);
    flags.sort_by_key(|raise| raise.0.0);
    let mut effects = Vec::new();
    for writes in outputs.chunk_by(|a, b| a.0 == b.0) {
        let (output, mut entries) = (writes[0].0, [f64::NAN; 256]);
        for &(_, states, value) in [(output, taken, defaults[&output])].iter().chain(writes) {
            if let Some(value) = graph.function_of(state, value) {
                states.iter().for_each(|byte| entries[usize::from(byte as u8)] = value(byte));
            }
        }
        let coded = graph.map(state, |byte| entries[usize::from(byte as u8)]);
        effects.push(Effect::Write(output, graph.decode(coded)));
    }
    for raises in flags.chunk_by(|a, b| a.0 == b.0) {
        let states = raises.iter().fold(ByteSet::NONE, |all, raise| all | raise.1);
        let mask = if states == taken { Mask::TRUE } else { graph.member(state, states) };
        effects.push(Effect::Raise(raises[0].0, mask));
    }
    Step { when: graph.member(state, taken), effects, decides: true }
}
