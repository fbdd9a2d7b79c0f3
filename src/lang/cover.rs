//! How boxes cover a space and each other. A later box lies over an earlier one.

use std::ops::ControlFlow;

use crate::model::{Position, Region};

/// So few boxes are compared each with each, and a sample of so many places a cut.
const FEW: usize = 16;

/// Covering is NP-hard in many dimensions, so a search has a budget.
pub(super) struct TooTangled;

/// A cell of `space` in none of the boxes.
pub(super) fn find_gap(space: Region, boxes: &[&Region]) -> Result<Option<Position>, TooTangled> {
    subdivide(space, boxes, |part| match part.boxes.is_empty() {
        true => ControlFlow::Break(part.region.low.clone()),
        false => ControlFlow::Continue(!part.is_covered),
    })
}

/// For each group of boxes, whether one of them is uppermost at some cell. `groups` has the group of
/// each box, and ascends from 0.
pub(super) fn visible_groups(
    space: Region,
    boxes: &[&Region],
    groups: &[usize],
) -> Result<Vec<bool>, TooTangled> {
    let mut visible = vec![false; groups.last().map_or(0, |last| last + 1)];
    subdivide(space, boxes, |part| {
        // The last box is uppermost wherever it lies. Of a few, most show at their first cell.
        let count = part.boxes.len();
        for index in if count <= FEW { 0 } else { count - 1 }..count {
            let (place, later) = (part.boxes[index], &part.boxes[index + 1..]);
            let lows = boxes[place].low.iter().zip(&part.region.low);
            let first_cell: Position = lows.map(|(&a, &b)| a.max(b)).collect();
            visible[groups[place]] |=
                !later.iter().any(|&other| boxes[other].contains(&first_cell));
        }
        ControlFlow::Continue(part.boxes.iter().any(|&place| !visible[groups[place]]))
    })?;
    Ok(visible)
}

/// A box within the space.
struct Part {
    region: Region,
    /// The places of the boxes that reach into it, from the last that holds all of it on.
    boxes: Vec<usize>,
    /// Whether the first of those holds all of it.
    is_covered: bool,
}

/// Halves the space, and each part of which `visit` says so, until `visit` gives a cell.
fn subdivide(
    space: Region,
    boxes: &[&Region],
    mut visit: impl FnMut(&Part) -> ControlFlow<Position, bool>,
) -> Result<Option<Position>, TooTangled> {
    let mut budget = 10_000_000 + 200 * boxes.len();
    let mut pending = vec![(space, Vec::from_iter(0..boxes.len()))];
    while let Some((region, mut places)) = pending.pop() {
        let holds_all = |it: &Region| it.contains(&region.low) && it.contains(&region.high);
        budget = budget.checked_sub(places.len() * region.low.len()).ok_or(TooTangled)?;
        let covering = places.iter().rposition(|&place| holds_all(boxes[place]));
        places.drain(..covering.unwrap_or(0));
        let part = Part { region, boxes: places, is_covered: covering.is_some() };
        match visit(&part) {
            ControlFlow::Break(cell) => return Ok(Some(cell)),
            ControlFlow::Continue(false) => continue,
            ControlFlow::Continue(true) => {}
        }
        let Some((axis, cut)) = median_edge(&part, boxes) else { continue };
        let Part { region: mut upper, boxes: mut below, .. } = part;
        let mut lower = upper.clone();
        (lower.high[axis], upper.low[axis]) = (cut - 1, cut);
        let above = below.iter().copied().filter(|&place| boxes[place].high[axis] >= cut).collect();
        below.retain(|&place| boxes[place].low[axis] < cut);
        pending.extend([(upper, above), (lower, below)]);
    }
    Ok(None)
}

/// The axis on which most edges of boxes cross a part, and the first coordinate past the middle one.
fn median_edge(part: &Part, boxes: &[&Region]) -> Option<(usize, i64)> {
    let Region { low, high } = &part.region;
    let edges_along = |axis: usize| {
        // From the last on, since only the first can hold the whole part, and so have no edge in it.
        let sample = part.boxes.iter().rev().step_by(1 + part.boxes.len() / FEW);
        let boxes = sample.map(|&place| boxes[place]);
        let edges = boxes.flat_map(move |it| [it.low[axis], it.high[axis] + 1]);
        let inner = low[axis] + 1..=high[axis];
        (axis, edges.filter(|edge| inner.contains(edge)).collect::<Vec<_>>())
    };
    let (axis, mut edges) = (0..low.len()).map(edges_along).max_by_key(|(_, edges)| edges.len())?;
    let middle = edges.len() / 2;
    (!edges.is_empty()).then(|| (axis, *edges.select_nth_unstable(middle).1))
}
