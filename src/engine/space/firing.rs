//! Which rule fired in the cells that a modeller watches.
//!
//! The compiled programs say so themselves, and have instructions for it only while cells are watched.

use std::fmt::{self, Write};

use spe_sim::Pool;

use super::transition::Fired;
use super::{Space, SpaceError};
use crate::model::{CellIndex, Comparison, Condition, Connective, Expr, Region, Round, Value};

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
    pub fn watch_rules(&mut self, boxes: &[Region], pool: &Pool) -> Result<(), SpaceError> {
        self.book.watched = (!boxes.is_empty()).then(|| lies_in(boxes));
        self.widen(&[], pool)
    }

    /// Hands over the reports so far, by round and cell.
    pub fn take_firings(&mut self) -> Vec<Firing> {
        std::mem::take(&mut self.firings)
    }

    /// Describes a round's reports, while the neighbours still show what the rules saw.
    pub(super) fn note_firings(&mut self, mut fired: Vec<Fired>, round: Round) {
        fired.sort_by_key(|fired| fired.cell);
        for fired in fired {
            let (Fired { cell, rule, .. }, space) = (&fired, self.id.index());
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
        if let Some(port) = self.roster.recipes[fired.program.0].this_port
            && let Some(site) = self.grid.site_of(fired.cell)
        {
            let value = self.schema.inputs[&port].get(&self.state.private.own, site);
            let _ = write!(
                text,
                "\n  input: {} = {value}",
                self.model.network().port_names[port.index()]
            );
        }
        let changes = fired
            .changes
            .iter()
            .map(|(port, value)| format!("~{} := {value}", self.spec().ports[port.index()].name));
        let _ = match (Vec::from_iter(changes).join(", "), Value::from(fired.delay.trunc())) {
            (changes, _) if changes.is_empty() => write!(text, "\n  result: no port changes"),
            (changes, delay) => write!(text, "\n  result: {changes} after {delay} ms"),
        };
        text + &self.surroundings(fired.cell)
    }
}

/// That a cell lies in any of one or more boxes, as a shallow tree.
fn lies_in(boxes: &[Region]) -> Condition {
    let [region] = boxes else {
        let (some, others) = boxes.split_at(boxes.len() / 2);
        return Condition::Logic(Connective::Or, Box::new([lies_in(some), lies_in(others)]));
    };
    let bounds = (0..region.low.len()).flat_map(|axis| {
        let coordinate = || Expr::Coordinate(Box::new(Expr::Number(axis as f64)));
        let [below, above] = [region.low[axis] - 1, region.high[axis] + 1].map(|it| it as f64);
        [[Expr::Number(below), coordinate()], [coordinate(), Expr::Number(above)]]
    });
    bounds.fold(Condition::Constant(Some(true)), |all, sides| {
        let holds = Condition::Compare(Comparison::Less, Box::new(sides));
        Condition::Logic(Connective::And, Box::new([all, holds]))
    })
}
