//! The rules of a space, arranged for compiling.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::merge::families;
use super::walk::walk;
use crate::engine::space::grid::{Grid, MOST_LAYERS};
use crate::model::*;

/// A space is compiled layer by layer for no more layers than this.
const MOST_SPECIALISED: i64 = 32;

/// A place in [`Book::chapters`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::engine::space) struct ChapterId(pub usize);

/// What one program is compiled from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::engine::space) struct Recipe {
    pub chapter: ChapterId,
    /// The coordinates on [`Book::layer_axes`], or none if they vary.
    pub layer: Position,
    /// The port whose input it handles.
    pub this_port: Option<LinkPortId>,
}

pub(in crate::engine::space) struct Book {
    /// The space's rule sets, under their own ids; then the rule for an input that has none; then
    /// the merged zones.
    pub chapters: Vec<RuleSet>,
    /// For each rule set of zones, what its cells run.
    zone_chapters: Vec<ChapterId>,
    /// The space's variables and, if zones were merged, the hidden one that tells them apart.
    pub variables: Vec<Layer>,
    /// The short axes that `cellpos` reads. Each layer gets a program in which they are constants.
    pub layer_axes: Vec<usize>,
    pub written_ports: Vec<PortId>,
    /// The ports that a `portValue` names.
    pub named_inputs: BTreeSet<LinkPortId>,
    pub has_draws: bool,
    /// Holds in the cells that are to report which rule fired.
    pub watched: Option<Condition>,
}

impl Book {
    pub fn new(space: &CellSpace, grid: &Grid, has_inputs: bool) -> Book {
        let mut book = Book {
            chapters: space.rule_sets.clone(),
            zone_chapters: (0..space.rule_sets.len()).map(ChapterId).collect(),
            variables: space.variables.clone(),
            layer_axes: Vec::new(),
            written_ports: Vec::new(),
            named_inputs: BTreeSet::new(),
            has_draws: false,
            watched: None,
        };
        let default_rules = if has_inputs { vec![default_input_rule(space)] } else { Vec::new() };
        book.chapters
            .push(RuleSet { name: "an input without port rules".into(), rules: default_rules });
        book.survey(grid);
        book.merge_zones(space);
        book
    }

    pub fn zone_chapter(&self, rules: RuleSetId) -> ChapterId {
        self.zone_chapters[rules.index()]
    }

    /// The rules for an input, given the port rules of its port and cell.
    pub fn input_chapter(&self, rules: Option<RuleSetId>) -> ChapterId {
        ChapterId(rules.map_or(self.zone_chapters.len(), RuleSetId::index))
    }

    fn survey(&mut self, grid: &Grid) {
        let (mut axes, mut ports) = (BTreeSet::new(), BTreeSet::new());
        for rule in self.chapters.iter_mut().flat_map(|chapter| &mut chapter.rules) {
            ports.extend(rule.results.iter().filter_map(|result| result.0));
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
        self.written_ports = ports.into_iter().collect();
        let mut layers = 1;
        for axis in
            axes.into_iter().filter(|&axis| axis < grid.shape.0.len() && axis != grid.row_axis)
        {
            let length = grid.shape.0[axis];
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
            for (variant, member) in (0..).zip(&family.members) {
                self.zone_chapters[member.index()] = ChapterId(self.chapters.len());
                variants[member.index()] = f64::from(variant);
            }
            let names: Vec<&str> = family
                .members
                .iter()
                .map(|member| &*space.rule_sets[member.index()].name)
                .collect();
            self.chapters.push(RuleSet { name: names.join(", "), rules: family.merged(variable) });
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

fn default_input_rule(space: &CellSpace) -> Rule {
    Rule {
        condition: Condition::Constant(Some(true)),
        delay: Expr::Number(space.default_delay.as_millis_f64()),
        assignments: Vec::new(),
        results: vec![(Some(PortId::OUT), Expr::Input(None))],
        origin: Origin { file: "".into(), line: 0 },
    }
}
