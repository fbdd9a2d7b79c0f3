//! Values that are written once and used often: those of `let`, and the arguments and results of
//! `define`. Terms refer to them by number, so a chain of them costs the sum of its links.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::discriminant;

use foldhash::HashMap;

use super::limits::OPERATIONS;
use super::report::{Parsed, Problem};
use crate::model::{Expr, LocalId};

struct Local {
    value: Expr,
    /// The locals that the value names.
    operands: Vec<LocalId>,
    operations: usize,
    is_per_neighbor: bool,
}

/// The locals of one space. Each comes after its operands.
#[derive(Default)]
pub(super) struct Locals {
    list: Vec<Local>,
    by_hash: HashMap<u64, LocalId>,
    /// All that has been written out so far.
    operations: usize,
}

impl Locals {
    /// The local with this value, which is new unless an equal one is there.
    pub fn intern(&mut self, value: Expr, is_in_reduction: bool) -> LocalId {
        let hash = self.hash(&value);
        let is_same = |id: &&LocalId| self.list.get(id.index()).is_some_and(|it| it.value == value);
        if let Some(&id) = self.by_hash.get(&hash).filter(is_same) {
            return id;
        }
        let is_per_neighbor = is_in_reduction
            && value.nodes().any(|node| match node {
                Expr::Local(id) => self.list[id.index()].is_per_neighbor,
                _ => matches!(
                    node,
                    Expr::EachNeighbor(_) | Expr::Offset(_) | Expr::Distance | Expr::Draw(..)
                ),
            });
        let (operands, operations) = (named_by(&value).collect(), value.size());
        let id = LocalId(self.list.len() as u32);
        self.list.push(Local { value, operands, operations, is_per_neighbor });
        self.by_hash.insert(hash, id);
        id
    }

    fn hash(&self, value: &Expr) -> u64 {
        let mut hasher = self.by_hash.hasher().build_hasher();
        for node in value.nodes() {
            discriminant(node).hash(&mut hasher);
            match node {
                Expr::Number(number) => number.to_bits().hash(&mut hasher),
                Expr::Local(id) => id.hash(&mut hasher),
                Expr::Series(id) => id.hash(&mut hasher),
                Expr::Neighbor(neighbor, port) => (neighbor, port).hash(&mut hasher),
                Expr::Variable(id) | Expr::Unassigned(id) => id.hash(&mut hasher),
                Expr::Arithmetic(how, _) => discriminant(how).hash(&mut hasher),
                Expr::Call(function, _) => function.hash(&mut hasher),
                _ => {}
            }
        }
        hasher.finish()
    }

    /// What a term writes for a local. Analyses of rules see a number or a cell for what it is.
    pub fn reference(&self, id: LocalId) -> Expr {
        let local = &self.list[id.index()];
        match local.value {
            // In a reduction, a copy would draw for each neighbour.
            Expr::Draw(..) => Expr::Local(id),
            _ if local.operations == 1 => local.value.clone(),
            _ => Expr::Local(id),
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Forgets the later locals, so that sections which are written alike give equal rules.
    pub fn truncate(&mut self, length: usize) {
        self.list.truncate(length);
    }

    /// Puts in front of a whole expression the locals that it needs.
    pub fn close<'a>(&mut self, at: &'a str, value: Expr) -> Parsed<'a, Expr> {
        self.bind(at, value, false)
    }

    /// Likewise for the operand of a reduction, with the locals that differ between neighbours.
    pub fn close_operand<'a>(&mut self, at: &'a str, value: Expr) -> Parsed<'a, Expr> {
        self.bind(at, value, true)
    }

    fn bind<'a>(&mut self, at: &'a str, value: Expr, per_neighbor: bool) -> Parsed<'a, Expr> {
        if self.list.is_empty() {
            return Ok(value);
        }
        let (mut needed, mut pending) = (BTreeSet::new(), Vec::from_iter(named_by(&value)));
        while let Some(id) = pending.pop() {
            let local = &self.list[id.index()];
            if local.is_per_neighbor == per_neighbor && needed.insert(id) {
                pending.extend(&local.operands);
                self.spend(at, local.operations)?;
            }
        }
        if needed.is_empty() {
            return Ok(value);
        }
        let values = needed.iter().map(|id| self.list[id.index()].value.clone());
        let values = values.chain([value]).collect();
        Ok(Expr::Let(needed.into_iter().collect(), values))
    }

    /// Counts operations that the text does not spell out.
    pub fn spend<'a>(&mut self, at: &'a str, operations: usize) -> Parsed<'a, ()> {
        self.operations = self.operations.saturating_add(operations);
        if OPERATIONS.allows(self.operations) {
            return Ok(());
        }
        Err(Problem::new(at, format_args!("this passes {OPERATIONS}")))
    }

    pub fn operations(&self) -> usize {
        self.operations
    }
}

fn named_by(value: &Expr) -> impl Iterator<Item = LocalId> {
    value.nodes().filter_map(|node| if let Expr::Local(id) = node { Some(*id) } else { None })
}
