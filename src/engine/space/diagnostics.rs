//! What a modeller is told about one cell.

use std::fmt::{self, Display, Write};

use super::plan::{Cause, FieldId, LONGEST_DELAY, ProgramId};
use super::shard::RuleFailure;
use super::state::Event;
use super::{LayerId, Space, SpaceError};
use crate::model::{CellIndex, PortId, Position, Round, RuleSet, Value, VariableId};

/// A neighbourhood is cut short after this many values.
const MOST_VALUES: usize = 200;

/// Prints `(3,4)`.
pub(super) struct Coordinates<'a>(pub &'a [i64]);

impl Display for Coordinates<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let coordinates: Vec<String> = self.0.iter().map(i64::to_string).collect();
        write!(out, "({})", coordinates.join(","))
    }
}

impl Space {
    pub(super) fn cell_name(&self, cell: CellIndex) -> String {
        format!(
            "cell {}{}",
            self.plan.spec().name,
            Coordinates(&self.plan.lattice.shape.position(cell))
        )
    }

    /// The section that a cell follows when it has no input.
    fn zone_rules(&self, cell: CellIndex) -> Option<&RuleSet> {
        let (space, position) = (self.plan.spec(), self.plan.lattice.shape.position(cell));
        let zone = space.zones.iter().rfind(|(region, _)| region.contains(&position));
        zone.map(|zone| zone.1).or(space.local_rules).map(|rules| &space.rule_sets[rules.index()])
    }

    /// The section that a program runs in a cell.
    pub(super) fn section(&self, program: ProgramId, cell: CellIndex) -> &RuleSet {
        let key = &self.plan.program_map.keys[program.index()];
        self.zone_rules(cell).filter(|_| !key.has_input).unwrap_or(&self.plan.rules[key.section])
    }

    pub(super) fn rule_fault(&self, failure: &RuleFailure, now: Round) -> SpaceError {
        let section = self.section(failure.program, failure.cell);
        let cause = match &failure.site.cause {
            Cause::NoRule => "no rule holds".to_owned(),
            Cause::Delay => format!(
                "the delay is {}, not a number of ms from 0 to {LONGEST_DELAY}",
                Value::from(failure.delay)
            ),
            Cause::Stranger(offset) => {
                format!("{} is read, but is not in `neighbors`", Coordinates(offset))
            }
            Cause::Tuple => "a tuple is used where a number is needed".to_owned(),
        };
        let mut text = format!("{} at {}: {cause}\n  ", self.cell_name(failure.cell), now.time);
        let rule = failure
            .site
            .rule
            .map_or_else(|| "the rules".to_owned(), |place| format!("rule {}", place + 1));
        let _ = write!(text, "in {rule} of [{}]", section.name);
        if let Some(rule) =
            section.rules.get(failure.site.rule.unwrap_or(0)).filter(|rule| rule.origin.line > 0)
        {
            let _ = write!(text, " at {}:{}", rule.origin.file, rule.origin.line);
        }
        SpaceError::Rule { cell: failure.cell, text: text + &self.surroundings(failure.cell) }
    }

    /// Lines that list what a cell's neighbours show, and its variables.
    pub(super) fn surroundings(&self, cell: CellIndex) -> String {
        let (space, Some(site)) = (self.plan.spec(), self.plan.lattice.site_of(cell)) else {
            return String::new();
        };
        let offsets = self.plan.lattice.offsets_in_row(space.shape.position(cell)[0]);
        let mut neighbors = Vec::new();
        for (written, offset) in space.neighbors.iter().zip(offsets) {
            for (place, port) in (0..).zip(&space.ports) {
                let shown = |offset: &Position| {
                    let site = site.offset(self.plan.lattice.distance(offset));
                    self.state.value(&self.programs.schema, FieldId::Port(PortId(place)), site)
                };
                let port = if place == 0 { String::new() } else { format!("~{}", port.name) };
                neighbors.push(format!(
                    "{}{port} = {}",
                    Coordinates(written),
                    offset.as_ref().map(shown).unwrap_or_default()
                ));
            }
        }
        let variables = (0..).zip(&space.variables).map(|(place, variable)| {
            format!(
                "${} = {}",
                variable.name,
                self.value(LayerId::Variable(VariableId(place)), cell)
            )
        });
        let line = |(title, mut values): (&str, Vec<String>)| {
            if values.len() > MOST_VALUES {
                values.splice(MOST_VALUES.., ["…".to_owned()]);
            }
            if values.is_empty() {
                String::new()
            } else {
                format!("\n  {title}: {}", values.join(", "))
            }
        };
        [("neighbourhood", neighbors), ("variables", variables.collect())].map(line).concat()
    }

    /// The cell of least index among those that emit next.
    pub(super) fn first_due_cell(&self) -> Option<CellIndex> {
        let events = self.shards.all.iter().flat_map(|shard| shard.queue.iter());
        let due = events.filter(|event| event.due() == self.shards.next());
        let first = |event| {
            Event::lanes(event).with(self.state.due_lanes(&self.plan, event)).sites().next()
        };
        due.filter_map(first).map(|site| self.plan.lattice.cell(site)).min()
    }

    /// A cell that keeps a time from ending: the first that sends or, with `true`, that emits.
    pub fn busy_cell(&self) -> Option<(bool, CellIndex)> {
        let sending = self.traffic.sent.first().map(|sent| (false, sent.cell));
        sending.or_else(|| Some((true, self.first_due_cell()?)))
    }

    /// Names a cell that keeps a time from ending.
    pub fn describe_busy_cell(&self) -> Option<String> {
        let (_, cell) = self.busy_cell()?;
        let rules = self.zone_rules(cell).map(|rules| match rules.rules.first() {
            Some(rule) => format!(
                ", under the rules of [{}] at {}:{}",
                rules.name, rule.origin.file, rule.origin.line
            ),
            None => format!(", under the rules of [{}]", rules.name),
        });
        Some(format!(
            "{}{}{}",
            self.cell_name(cell),
            rules.unwrap_or_default(),
            self.surroundings(cell)
        ))
    }
}
