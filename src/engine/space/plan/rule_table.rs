//! The rules of a space, arranged for compiling.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::FieldId;
use super::merge::families;
use super::walk::walk;
use crate::engine::space::topology::{Lattice, MOST_LAYERS};
use crate::model::*;

/// A space is compiled layer by layer for no more layers than this.
const MOST_SPECIALISED: i64 = 32;

/// A place in [`RuleTable::sections`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::engine::space) struct SectionId(pub usize);

/// What one program is compiled from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::engine::space) struct ProgramKey {
    pub section: SectionId,
    /// The coordinates on [`RuleTable::layer_axes`], or none if they vary.
    pub layer: Position,
    /// Whether it handles an input.
    pub has_input: bool,
}

pub(in crate::engine::space) struct RuleTable {
    /// The space's rule sets, under their own ids; then the rule for an input that has none; then
    /// the merged zones.
    pub sections: Vec<RuleSet>,
    /// For each rule set of zones, what its cells run.
    zone_sections: Vec<SectionId>,
    /// The space's variables and, if zones were merged, the hidden one that tells them apart.
    pub variables: Vec<Layer>,
    /// The short axes that `cellpos` reads. Each layer gets a program in which they are constants.
    pub layer_axes: Vec<usize>,
    /// The ports and variables that some rule sets.
    pub written: BTreeSet<FieldId>,
    /// The ports that a `portValue` names.
    pub named_inputs: BTreeSet<LinkPortId>,
    pub has_draws: bool,
    /// For each section, the series that it reads.
    series: Vec<BTreeSet<SeriesId>>,
}

impl std::ops::Index<SectionId> for RuleTable {
    type Output = RuleSet;

    fn index(&self, id: SectionId) -> &RuleSet {
        &self.sections[id.0]
    }
}

impl RuleTable {
    pub fn new(space: &CellSpace, lattice: &Lattice, has_inputs: bool) -> RuleTable {
        let mut table = RuleTable {
            sections: space.rule_sets.clone(),
            zone_sections: (0..space.rule_sets.len()).map(SectionId).collect(),
            variables: space.variables.clone(),
            layer_axes: Vec::new(),
            written: BTreeSet::new(),
            named_inputs: BTreeSet::new(),
            has_draws: false,
            series: Vec::new(),
        };
        let default_rules = if has_inputs { vec![default_input_rule(space)] } else { Vec::new() };
        table
            .sections
            .push(RuleSet { name: "an input without port rules".into(), rules: default_rules });
        table.survey(lattice);
        table.merge_zones(space);
        table.series = table.sections.iter_mut().map(series_read_by).collect();
        table
    }

    pub fn of_zone(&self, rules: RuleSetId) -> SectionId {
        self.zone_sections[rules.index()]
    }

    pub fn series_of(&self, section: SectionId) -> &BTreeSet<SeriesId> {
        &self.series[section.0]
    }

    /// The rules for an input, given the port rules of its port and cell.
    pub fn of_input(&self, rules: Option<RuleSetId>) -> SectionId {
        SectionId(rules.map_or(self.zone_sections.len(), RuleSetId::index))
    }

    fn survey(&mut self, lattice: &Lattice) {
        let mut axes = BTreeSet::new();
        for rule in self.sections.iter_mut().flat_map(|section| &mut section.rules) {
            self.written
                .extend(rule.results.iter().filter_map(|result| result.0.map(FieldId::Port)));
            self.written.extend(rule.assignments.iter().map(|it| FieldId::Variable(it.0)));
            walk(rule, &mut |_, expr| match expr {
                Expr::Draw(..) => self.has_draws = true,
                Expr::Input(port) => self.named_inputs.extend(*port),
                Expr::Coordinate(axis) => axes.extend(if let Expr::Number(axis) = **axis {
                    Some(axis as usize)
                } else {
                    None
                }),
                _ => {}
            });
        }
        let mut layers = 1;
        for axis in axes
            .into_iter()
            .filter(|&axis| axis < lattice.shape.0.len() && axis != lattice.row_axis)
        {
            let length = lattice.shape.0[axis];
            if length <= MOST_LAYERS && layers * length <= MOST_SPECIALISED {
                layers *= length;
                self.layer_axes.push(axis);
            }
        }
    }

    fn merge_zones(&mut self, space: &CellSpace) {
        let used: BTreeSet<RuleSetId> =
            space.zones.iter().map(|zone| zone.1).chain(space.local_rules).collect();
        if used.len() < 2 {
            return;
        }
        let (variable, mut variants) =
            (VariableId(self.variables.len() as u32), vec![0.0; space.rule_sets.len()]);
        for family in families(&space.rule_sets, used.into_iter())
            .iter()
            .filter(|family| family.members.len() > 1)
        {
            for &(member, variant) in &family.members {
                self.zone_sections[member.index()] = SectionId(self.sections.len());
                variants[member.index()] = variant as f64;
            }
            let name = |member: &(RuleSetId, usize)| &*space.rule_sets[member.0.index()].name;
            let names = Vec::from_iter(family.members.iter().map(name));
            self.sections.push(RuleSet { name: names.join(", "), rules: family.merged(variable) });
        }
        if variants.iter().any(|&variant| variant > 0.0) {
            let variant = |rules: RuleSetId| Value::from(variants[rules.index()]);
            let first = FirstValues {
                base: BaseValues::Uniform(space.local_rules.map_or(Value::Undefined, variant)),
                patches: space
                    .zones
                    .iter()
                    .map(|(region, rules)| (region.clone(), variant(*rules)))
                    .collect(),
            };
            self.variables.push(Layer { name: "(zone)".into(), first: Arc::new(first) });
        }
    }
}

fn series_read_by(section: &mut RuleSet) -> BTreeSet<SeriesId> {
    let mut read = BTreeSet::new();
    for rule in &mut section.rules {
        walk(rule, &mut |_, expr| {
            if let Expr::Series(series) = *expr {
                read.insert(series);
            }
        });
    }
    read
}

fn default_input_rule(space: &CellSpace) -> Rule {
    Rule {
        checks: Vec::new(),
        condition: Condition::Constant(Some(true)),
        delay: Expr::Number(space.default_delay.as_millis_f64()),
        assignments: Vec::new(),
        results: vec![(Some(PortId::OUT), Expr::Input(None))],
        origin: Origin { file: "".into(), line: 0 },
    }
}
