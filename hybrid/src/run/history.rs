//! A node's save points.

use crate::turn::Position;
use crate::{Node, Stamp};
use std::collections::VecDeque;

pub(super) struct Save<M> {
    pub mark: M,
    pub position: Position,
    /// A lower bound on the node's `earliest_send` in this state.
    pub earliest_send: Stamp,
}

/// Empty exactly when the node is not recording.
pub(super) struct History<N: Node> {
    saves: VecDeque<Save<N::Mark>>,
}

impl<N: Node> History<N> {
    pub fn new() -> Self {
        Self { saves: VecDeque::new() }
    }

    #[inline]
    pub fn push(&mut self, save: Save<N::Mark>) {
        self.saves.push_back(save);
    }

    pub fn oldest(&self) -> Option<&Save<N::Mark>> {
        self.saves.front()
    }

    pub fn newest(&self) -> Option<&Save<N::Mark>> {
        self.saves.back()
    }

    /// The save point from which a rollback to `stamp` would start.
    pub fn base(&self, stamp: Stamp) -> Option<&Save<N::Mark>> {
        self.saves.get(self.count_through(stamp).checked_sub(1)?)
    }

    #[inline]
    pub fn size(&self, node: &N) -> usize {
        node.history_bytes() + self.saves.len() * size_of::<Save<N::Mark>>()
    }

    /// Puts the node back to the base of `stamp`.
    pub fn restore(&mut self, node: &mut N, stamp: Stamp) -> Option<Position> {
        self.saves.truncate(self.count_through(stamp));
        let save = self.saves.back()?;
        node.restore(&save.mark);
        Some(save.position)
    }

    /// Whether [`collect`](Self::collect) would free anything.
    pub fn has_fossils(&self, frontier: Stamp, floor: Stamp) -> bool {
        let second_is_enough =
            self.saves.get(1).is_some_and(|save| save.position.frontier <= floor);
        second_is_enough || (frontier <= floor && !self.saves.is_empty())
    }

    /// Frees what no rollback to `floor` or later needs.
    pub fn collect(&mut self, node: &mut N, frontier: Stamp, floor: Stamp) {
        if frontier <= floor {
            self.saves.clear();
            node.discard_all();
        } else {
            self.saves.drain(..self.count_through(floor) - 1);
            node.discard_before(&self.saves[0].mark);
        }
    }

    fn count_through(&self, stamp: Stamp) -> usize {
        self.saves.partition_point(|save| save.position.frontier <= stamp)
    }
}
