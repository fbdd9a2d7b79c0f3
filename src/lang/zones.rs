//! Which rules each cell of a space follows.

use super::cursor::Cursor;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::rules::RuleSets;
use super::sections::Section;
use crate::model::{Position, Region, RuleSetId, Shape};

type Zones = Vec<(Region, RuleSetId)>;

/// The rules of `localtransition`, and those of each zone.
pub(super) fn read<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    shape: &Shape,
    rule_sets: &mut RuleSets<'a>,
) -> (Option<RuleSetId>, Zones) {
    let local = loader.single(section, "localtransition", |it| it.label("the name of a section"));
    let local = loader.check(local).flatten().map(|name| rule_sets.id(loader, name));
    let mut zones = Vec::new();
    let mut all_read = true;
    for value in section.values("zone") {
        let outcome = read_zones(loader, Cursor::new(value), shape, rule_sets, &mut zones);
        all_read &= loader.check(outcome).is_some();
    }
    if all_read && !section.has("localtransition") {
        let message = match find_gap(shape.region(), zones.iter().map(|zone| &zone.0).collect()) {
            Ok(None) => return (None, zones),
            Ok(Some(_)) if zones.is_empty() => "the space has no `localtransition`".into(),
            Ok(Some(cell)) => {
                let cell: Vec<_> = cell.iter().map(i64::to_string).collect();
                format!("the cell ({}) is in no zone, and has no rules", cell.join(","))
            }
            Err(TooTangled) => "the zones overlap too much to tell if they cover the space".into(),
        };
        let help = "add `localtransition : NAME`, where `[NAME]` is a section of rules";
        loader.error(Problem::new(section.name, message).help(help));
    }
    (local, zones)
}

/// `rules { (a)..(b) (c) }`, any number of times.
fn read_zones<'a>(
    loader: &mut Loader<'a>,
    mut cursor: Cursor<'a>,
    shape: &Shape,
    rule_sets: &mut RuleSets<'a>,
    zones: &mut Zones,
) -> Parsed<'a, ()> {
    let space = shape.region();
    while !cursor.is_done() {
        let name = cursor.label("the name of a section of rules")?;
        cursor.expect("{")?;
        let rules = rule_sets.id(loader, name);
        while !cursor.eat("}") {
            let region = cursor.region(shape.0.len())?;
            zones.extend(region.intersection(&space).map(|region| (region, rules)));
            cursor.eat(",");
        }
    }
    Ok(())
}

/// Covering is NP-hard in many dimensions, so the search has a budget.
struct TooTangled;

/// A cell of `space` in none of the boxes. It halves the space until each part is plainly
/// covered or plainly bare.
fn find_gap(space: Region, boxes: Vec<&Region>) -> Result<Option<Position>, TooTangled> {
    let mut budget = 10_000_000 + 200 * boxes.len();
    let mut parts = vec![(space, boxes)];
    while let Some((part, boxes)) = parts.pop() {
        budget = budget.checked_sub(boxes.len() * part.low.len()).ok_or(TooTangled)?;
        if boxes.iter().any(|zone| zone.contains(&part.low) && zone.contains(&part.high)) {
            continue;
        }
        // Each cut is the first coordinate of an upper half.
        let cuts_along = |axis: usize| {
            let edges = boxes.iter().flat_map(|zone| [zone.low[axis], zone.high[axis] + 1]);
            let inner = edges.filter(|&cut| part.low[axis] < cut && cut <= part.high[axis]);
            (axis, inner.collect::<Vec<_>>())
        };
        let most_cut = (0..part.low.len()).map(cuts_along).max_by_key(|(_, cuts)| cuts.len());
        let Some((axis, mut cuts)) = most_cut.filter(|(_, cuts)| !cuts.is_empty()) else {
            return Ok(Some(part.low));
        };
        let middle = cuts.len() / 2;
        let cut = *cuts.select_nth_unstable(middle).1;
        let (mut lower, mut upper) = (part.clone(), part);
        (lower.high[axis], upper.low[axis]) = (cut - 1, cut);
        parts.push((upper, boxes.iter().copied().filter(|zone| zone.high[axis] >= cut).collect()));
        parts.push((lower, boxes.into_iter().filter(|zone| zone.low[axis] < cut).collect()));
    }
    Ok(None)
}
