//! How many cells show a number. The changes alone tell that, so the run need not pause for it.

use crate::model::{CellSpace, DerivedId, PortId, SpaceId};
use crate::{CellChange, CellIndex, Error, Simulation, SpaceInfo, Value};

pub(super) struct StateCount {
    port: PortId,
    wanted: f64,
    tolerance: f64,
    /// A bit for each cell that is counted, and how many are.
    counted: Vec<u64>,
    count: u64,
}

impl StateCount {
    /// Of no cells yet, if the term is that of a `statecount`.
    pub fn of(space: &CellSpace, term: DerivedId, tolerance: f64) -> Option<StateCount> {
        let (port, wanted) = space.derived[term.index()].as_state_test()?;
        let counted = vec![0; space.shape.cell_count().div_ceil(64) as usize];
        Some(StateCount { port, wanted, tolerance, counted, count: 0 })
    }

    pub fn value(&self) -> Value {
        (self.count as f64).into()
    }

    /// Returns whether the count has changed.
    pub fn note(&mut self, changes: &[CellChange]) -> bool {
        let (before, port) = (self.count, self.port);
        changes
            .iter()
            .filter(|change| change.port == port)
            .for_each(|it| self.set(it.cell, it.value.as_f64()));
        self.count != before
    }

    /// Starts from the cells as they are.
    pub fn read(&mut self, simulation: &Simulation, space: SpaceId) -> Result<(), Error> {
        let (space, mut numbers) = (SpaceInfo::new(simulation.model(), space), vec![0.0; 1 << 16]);
        for first in (0..space.cell_count()).step_by(numbers.len()) {
            numbers.truncate((space.cell_count() - first) as usize);
            simulation.read(
                space.name(),
                space.port_name(self.port),
                CellIndex(first),
                &mut numbers,
            )?;
            (first..).zip(&numbers).for_each(|(cell, &shown)| self.set(CellIndex(cell), shown));
        }
        Ok(())
    }

    #[inline]
    fn set(&mut self, cell: CellIndex, shown: f64) {
        let is_equal = (self.wanted - self.tolerance..=self.wanted + self.tolerance)
            .contains(&shown)
            || (shown.is_nan() && self.wanted.is_nan());
        let (word, bit) = (&mut self.counted[cell.index() / 64], 1 << (cell.0 % 64));
        if is_equal != (*word & bit != 0) {
            *word ^= bit;
            self.count = if is_equal { self.count + 1 } else { self.count - 1 };
        }
    }
}
