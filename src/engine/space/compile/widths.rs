//! The longest tuple that each layer can come to hold. 0 means that it holds none.

use std::collections::BTreeMap;

use super::Book;
use crate::engine::space::schema::width;
use crate::model::{BaseValues, CellSpace, Expr, Layer, LinkPortId};

pub(in crate::engine::space) struct Widths {
    pub ports: Vec<usize>,
    pub variables: Vec<usize>,
    /// The longest that has arrived on each input port.
    pub inputs: BTreeMap<LinkPortId, usize>,
}

impl Widths {
    pub fn new(space: &CellSpace, book: &Book, inputs: impl Iterator<Item = LinkPortId>) -> Widths {
        let at_first = |layer: &Layer| {
            let base =
                if let BaseValues::Uniform(value) = &layer.first.base { width(value) } else { 0 };
            layer.first.patches.iter().map(|(_, value)| width(value)).fold(base, usize::max)
        };
        Widths {
            ports: space.ports.iter().map(at_first).collect(),
            variables: book.variables.iter().map(at_first).collect(),
            inputs: inputs.map(|port| (port, 0)).collect(),
        }
    }

    /// Widens layers until each can hold whatever the rules give it.
    pub fn settle(&mut self, book: &Book) {
        let mut grew = true;
        while std::mem::take(&mut grew) {
            let mut grow = |width: &mut usize, needed: usize| {
                grew |= needed > *width;
                *width = needed.max(*width);
            };
            for rule in book.chapters.iter().flat_map(|chapter| &chapter.rules) {
                for (variable, value) in &rule.assignments {
                    let needed = self.of(value);
                    grow(&mut self.variables[variable.index()], needed);
                }
                for (port, value) in
                    rule.results.iter().filter_map(|(port, value)| Some(((*port)?, value)))
                {
                    let needed = self.of(value);
                    grow(&mut self.ports[port.index()], needed);
                }
            }
        }
    }

    fn of(&self, expr: &Expr) -> usize {
        let widest = |arms: &[Expr]| arms.iter().map(|arm| self.of(arm)).max().unwrap_or(0);
        match expr {
            Expr::Tuple(items) => items.len(),
            Expr::Neighbor(_, port) => self.ports[port.index()],
            Expr::Variable(variable) => self.variables[variable.index()],
            Expr::Input(Some(port)) => self.inputs.get(port).copied().unwrap_or(0),
            Expr::Input(None) => self.inputs.values().copied().max().unwrap_or(0),
            Expr::If(_, arms) => widest(&arms[..]),
            Expr::IfUndefined(_, arms) => widest(&arms[..]),
            _ => 0,
        }
    }
}
