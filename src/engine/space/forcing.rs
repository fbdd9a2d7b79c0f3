//! What time alone does to a space: the rows of its series, and its ticks.
//!
//! Both are known beforehand, so every node follows them by itself, and a checkpoint needs only its
//! time. They act in the transition phase of the first round of their time. Windows end before that
//! round, and so do patches, unless each of their steps is a tick.

use std::sync::Arc;

use super::SpaceError;
use super::plan::Plan;
use super::state::VirtualTime;
use super::topology::{Lattice, Site};
use crate::model::{CellSpace, Frame, Sample, Series, Time};

/// What a series holds at present.
#[derive(Clone)]
pub(super) enum Reading {
    Number(f64),
    Raster(Arc<Frame>),
}

impl Reading {
    fn of(series: &Series, row: Option<usize>) -> Result<Reading, SpaceError> {
        Ok(match row.map_or(&Sample::UNDEFINED, |row| &series.rows[row].1) {
            Sample::Number(number) => Reading::Number(*number),
            Sample::Raster(source) => Reading::Raster(source.load().map_err(SpaceError::Series)?),
        })
    }

    /// Fills a column of doubles for consecutive cells of a row.
    #[inline(always)]
    pub fn fill(&self, lattice: &Lattice, first: Site, column: &mut [u8]) {
        match self {
            Reading::Number(number) => column.as_chunks_mut().0.fill(number.to_ne_bytes()),
            Reading::Raster(frame) => sample(frame, lattice, first, column),
        }
    }
}

#[inline(never)]
fn sample(frame: &Frame, lattice: &Lattice, first: Site, column: &mut [u8]) {
    let last = lattice.shape.0.len().min(2) - 1;
    let mut at =
        [if last > 0 { lattice.coordinate(first, 0) } else { 0 }, lattice.coordinate(first, last)];
    let step = [last > 0 && lattice.row_axis == 0, lattice.row_axis == last].map(i64::from);
    for lane in column.as_chunks_mut().0 {
        *lane = frame.at(at).to_ne_bytes();
        at = [at[0] + step[0], at[1] + step[1]];
    }
}

/// How far a space has come in its series and ticks. A copy is all that a rollback needs.
#[derive(Clone)]
pub(super) struct Forcing {
    /// The round of the next row or tick.
    pub due: VirtualTime,
    next_row: VirtualTime,
    /// By [`SeriesId`](crate::model::SeriesId). `None` if there are no series.
    readings: Option<Arc<[Reading]>>,
}

impl Forcing {
    /// Before the first round.
    pub fn new(space: &CellSpace) -> Forcing {
        let undefined = || space.series.iter().map(|_| Reading::Number(f64::NAN)).collect();
        let next_row = earliest(space.series.iter().filter_map(|series| series.rows.first()));
        let due = if space.tick.is_some() { VirtualTime::at(0) } else { next_row };
        Forcing { due, next_row, readings: (!space.series.is_empty()).then(undefined) }
    }

    /// After the rounds of a time.
    pub fn after(space: &CellSpace, now: Time) -> Result<Forcing, SpaceError> {
        let mut forcing = Forcing::new(space);
        if forcing.next_row.micros <= now.as_micros() {
            let readings =
                space.series.iter().map(|series| Reading::of(series, series.row_at(now)));
            forcing.readings = Some(readings.collect::<Result<_, _>>()?);
        }
        forcing.pass(space, now);
        Ok(forcing)
    }

    #[inline(always)]
    pub fn readings(&self) -> &[Reading] {
        self.readings.as_deref().unwrap_or_default()
    }

    /// Takes the rows and the tick that are due. Returns for each program whether its cells are woken.
    #[cold]
    pub fn advance(&mut self, plan: &Plan) -> Result<Vec<bool>, SpaceError> {
        let (space, now) = (plan.spec(), Time::from_micros(self.due.micros));
        let change = |series: &Series| {
            series.row_at(now).filter(|&row| series.rows[row].0 == now && series.changes_at(row))
        };
        let changes = Vec::from_iter(space.series.iter().map(change));
        if changes.iter().any(Option::is_some) {
            let all = space.series.iter().zip(&changes).zip(self.readings());
            let readings = all.map(|((series, &change), before)| match change {
                Some(_) => Reading::of(series, change),
                None => Ok(before.clone()),
            });
            self.readings = Some(readings.collect::<Result<_, _>>()?);
        }
        self.pass(space, now);
        let is_tick =
            space.tick.is_some_and(|tick| now.as_micros().is_multiple_of(tick.as_micros()));
        let woken = plan.program_map.keys.iter().map(|key| {
            is_tick
                || plan.rules.series_of(key.section).iter().any(|id| changes[id.index()].is_some())
        });
        Ok(woken.collect())
    }

    /// Moves on to what is due after a time.
    fn pass(&mut self, space: &CellSpace, now: Time) {
        let after = |series: &Series| series.row_at(now).map_or(0, |row| row + 1);
        self.next_row = earliest(space.series.iter().filter_map(|it| it.rows.get(after(it))));
        let next_tick = space.tick.and_then(|tick| {
            Time::from_micros(now.as_micros() - now.as_micros() % tick.as_micros())
                .checked_add(tick)
        });
        self.due = next_tick
            .map_or(self.next_row, |it| self.next_row.min(VirtualTime::at(it.as_micros())));
    }

    /// For patches whose steps are a delay apart, from `now` on: the round that they must end before,
    /// and whether each step is a tick.
    pub fn of_steps(
        &self,
        space: &CellSpace,
        now: VirtualTime,
        delay: Time,
    ) -> (VirtualTime, bool) {
        let are_ticks = space.tick == Some(delay) && self.due == now;
        (if are_ticks { self.next_row } else { self.due }, are_ticks)
    }

    /// Patches have taken the ticks before this one.
    pub fn skip_to_tick(&mut self, tick: VirtualTime) {
        self.due = tick;
    }
}

fn earliest<'a>(rows: impl Iterator<Item = &'a (Time, Sample)>) -> VirtualTime {
    rows.map(|row| VirtualTime::at(row.0.as_micros())).min().unwrap_or(VirtualTime::NEVER)
}
