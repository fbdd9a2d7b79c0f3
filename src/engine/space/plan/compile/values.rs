//! Which values the rules can give each plane, from those that the planes can hold.

use kernels::graph::Mask;

use super::expression::Translator;
use super::{Context, Mode};
use crate::engine::space::plan::{FieldId, Plan, Schema};

/// An earlier rule's condition bounds later values only if it is no dearer than a test of one byte.
const MOST_COST: usize = 2;

/// Calls `found` for each assignment, with the numbers that the field's first plane can get from it,
/// or with `None` if they are not known to be few.
pub(in crate::engine::space::plan) fn written_values(
    plan: &Plan,
    schema: &Schema,
    mut found: impl FnMut(FieldId, Option<Vec<f64>>),
) {
    for key in &plan.program_map.keys {
        let mut translator = Translator::new(Context { plan, schema, key, mode: Mode::Round });
        let mut open = Mask::TRUE;
        for rule in &plan.rules[key.section].rules {
            let holds = translator.condition(&rule.condition).yes;
            let fires = translator.graph.all(&[open, holds]);
            let variables = rule.assignments.iter().map(|it| (FieldId::Variable(it.0), &it.1));
            let ports = rule.results.iter().filter_map(|it| Some((FieldId::Port(it.0?), &it.1)));
            for (id, expr) in variables.chain(ports) {
                let value = translator.value(expr);
                // A constant counts even if its rule cannot fire yet, which spares a turn for each state of a chain.
                let is_constant = translator.graph.as_constant(value[0]).is_some();
                found(
                    id,
                    translator.graph.values(value[0], if is_constant { Mask::TRUE } else { fires }),
                );
                if let FieldId::Variable(variable) = id {
                    translator.assigned.insert(variable.index(), value);
                }
            }
            translator.assigned.clear();
            if translator.graph.reach_of_mask(holds).cost <= MOST_COST {
                let fails = translator.graph.not(holds);
                open = translator.graph.all(&[open, fails]);
            }
        }
    }
}
