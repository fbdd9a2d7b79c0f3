//! Which rules each cell of a space follows.

use super::cover::{TooTangled, find_gap, visible_groups};
use super::cursor::Cursor;
use super::ground::Ground;
use super::loader::Loader;
use super::report::{Parsed, Problem};
use super::rules::RuleSets;
use super::sections::Section;
use super::zone_file;
use crate::model::{Region, RuleSetId, Shape};

/// The zones that have cells within the space.
#[derive(Default)]
struct Zones<'a> {
    /// Each zone's `rules { … }`.
    texts: Vec<&'a str>,
    boxes: Vec<(Region, RuleSetId)>,
    /// The place in `texts` of each box's zone.
    owners: Vec<usize>,
}

/// The rules of `localtransition`, and those of each zone.
pub(super) fn read<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    ground: &Ground,
    rule_sets: &mut RuleSets<'a>,
) -> (Option<RuleSetId>, Vec<(Region, RuleSetId)>) {
    let shape = &ground.shape;
    let local = loader.single(section, "localtransition", |it| it.label("the name of a section"));
    let local = loader.check(local).flatten().map(|name| rule_sets.id(loader, name));
    let mut zones = Zones::default();
    let mut all_read = true;
    for value in section.values("zone") {
        let outcome = read_zones(loader, Cursor::new(value), ground, rule_sets, &mut zones);
        all_read &= loader.check(outcome).is_some();
    }
    warn_of_covered(loader, shape, &zones);
    let zones = zones.boxes;
    if all_read && !section.has("localtransition") {
        let boxes: Vec<_> = zones.iter().map(|zone| &zone.0).collect();
        let message = match find_gap(shape.region(), &boxes) {
            Ok(None) => return (None, zones),
            Ok(Some(_)) if zones.is_empty() => "the space has no `localtransition`".into(),
            Ok(Some(cell)) => {
                format!("the cell {} is in no zone, and has no rules", describe(&cell))
            }
            Err(TooTangled) => "the zones overlap too much to tell if they cover the space".into(),
        };
        let help = "add `localtransition : NAME`, where `[NAME]` is a section of rules";
        loader.error(Problem::new(section.name, message).help(help));
    }
    (local, zones)
}

/// `rules { (a)..(b) (c) FILE }`, any number of times.
fn read_zones<'a>(
    loader: &mut Loader<'a>,
    mut cursor: Cursor<'a>,
    ground: &Ground,
    rule_sets: &mut RuleSets<'a>,
    zones: &mut Zones<'a>,
) -> Parsed<'a, ()> {
    let space = ground.shape.region();
    while !cursor.is_done() {
        let start = cursor;
        let name = cursor.label("the name of a section of rules")?;
        cursor.expect("{")?;
        let rules = rule_sets.id(loader, name);
        let (mut inside, mut first_outside, mut has_file) = (Vec::new(), None, false);
        while !cursor.eat("}") {
            let start = cursor;
            if let Some(file) = zone_file::name(&mut cursor) {
                let boxes = zone_file::read(loader, file, ground)?;
                inside.extend(boxes.into_iter().map(|region| (region, rules)));
                has_file = true;
            } else if let Some(region) = ground.region(&mut cursor)?.intersection(&space) {
                inside.push((region, rules));
            } else {
                first_outside.get_or_insert(cursor.since(start));
            }
            cursor.eat(",");
        }
        let zone = cursor.since(start);
        if let Some(outside) = first_outside {
            let problem = match inside.is_empty() {
                true => Problem::new(zone, "the zone has no cell: it lies outside the space"),
                false => Problem::new(outside, "this part of the zone lies outside the space"),
            };
            let (first, last) = (describe(&space.low), describe(&space.high));
            let cells = format!("its cells run from {first} to {last}");
            loader.warning(problem.help(ground.extent_for(outside).unwrap_or(cells)));
        } else if inside.is_empty() && !has_file {
            loader.warning(Problem::new(zone, "the zone has no cell: its braces are empty"));
        }
        if !inside.is_empty() {
            zones.boxes.append(&mut inside);
            zones.owners.resize(zones.boxes.len(), zones.texts.len());
            zones.texts.push(zone);
        }
    }
    Ok(())
}

/// Warns of each zone that later zones cover wholly.
fn warn_of_covered(loader: &mut Loader<'_>, shape: &Shape, zones: &Zones<'_>) {
    let boxes: Vec<_> = zones.boxes.iter().map(|zone| &zone.0).collect();
    let Ok(visible) = visible_groups(shape.region(), &boxes, &zones.owners) else { return };
    for (zone, _) in zones.texts.iter().zip(visible).filter(|(_, is_visible)| !is_visible) {
        let problem = Problem::new(zone, "the zone has no cell: later zones cover all of it");
        loader
            .warning(problem.help("the last zone that holds a cell wins, so list this one later"));
    }
}

fn describe(position: &[i64]) -> String {
    format!("({})", position.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
}
