//! Which rule fired in the cells that a modeller watches.
//!
//! The compiled programs say so themselves, and have instructions for it only while cells are watched.

use std::fmt::{self, Write};

use super::shard::Fired;
use super::{Space, SpaceError};
use crate::model::{CellIndex, Region, Round, Value};

/// One evaluation of a watched cell's rules.
///
/// It prints as a few lines for people to read: the rule and where it was written, what it changes
/// and when, what the neighbours showed, and the variables that it left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Firing {
    /// When.
    pub round: Round,
    /// The space's place in [`Model::spaces`](crate::Model::spaces).
    pub space: usize,
    /// The cell.
    pub cell: CellIndex,
    /// The rule's place in its section, counted from 0; `None` if no rule held.
    pub rule: Option<usize>,
    pub(crate) text: String,
}

impl fmt::Display for Firing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Space {
    /// Has the programs report on the cells in these boxes, and on no others.
    pub fn watch_rules(&mut self, boxes: &[Region]) -> Result<(), SpaceError> {
        self.change_schema(|_, schema| schema.watched = boxes.to_vec())
    }

    /// Hands over the reports so far, by round and cell.
    pub fn take_firings(&mut self) -> Vec<Firing> {
        std::mem::take(&mut self.firings)
    }

    /// Describes a round's reports, while the neighbours still show what the rules saw.
    pub(super) fn note_firings(&mut self, mut fired: Vec<Fired>, round: Round) {
        fired.sort_by_key(|fired| fired.cell);
        for fired in fired {
            let (Fired { cell, rule, .. }, space) = (&fired, self.plan.id.index());
            let text = self.describe(&fired, round);
            self.firings.push(Firing { round, space, cell: *cell, rule: *rule, text });
        }
    }

    fn describe(&self, fired: &Fired, round: Round) -> String {
        let (cell, section) = (self.cell_name(fired.cell), self.section(fired.program, fired.cell));
        let mut text = format!("{} round {}, {cell}: ", round.time, round.number);
        let _ = match fired.rule.map(|place| (place + 1, &section.rules[place].origin)) {
            None => write!(text, "no rule of [{}] holds", section.name),
            Some((_, origin)) if origin.line == 0 => write!(text, "{}", section.name),
            Some((rule, origin)) => {
                write!(text, "rule {rule} of [{}] at {}:{}", section.name, origin.file, origin.line)
            }
        };
        if self.plan.program_map.keys[fired.program.index()].has_input
            && let Some((port, value)) = self.traffic.handled.get(&fired.cell)
        {
            let _ =
                write!(text, "\n  input: {} = {value}", self.plan.network.port_names[port.index()]);
        }
        let changes = fired.changes.iter().map(|(port, value)| {
            format!("~{} := {value}", self.plan.spec().ports[port.index()].name)
        });
        let _ = match (Vec::from_iter(changes).join(", "), Value::from(fired.delay.trunc())) {
            (changes, _) if changes.is_empty() => write!(text, "\n  result: no port changes"),
            (changes, delay) => write!(text, "\n  result: {changes} after {delay} ms"),
        };
        text + &self.surroundings(fired.cell)
    }
}
