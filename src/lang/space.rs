//! Reads the section of a cell space.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::cursor::{Cursor, is_name_part};
use super::ground::{self, Ground};
use super::initial_values::InitialValues;
use super::limits::{CELLS, DIMENSIONS, LAYERS};
use super::loader::Loader;
use super::rasters::Rasters;
use super::report::{Parsed, Problem};
use super::rules::RuleSets;
use super::scope::{NEIGHBOR_CHANGE, Scope};
use super::sections::Section;
use super::series::{self, SeriesNames};
use super::{delays, first_values, measures, neighbors, zones};
use crate::model::{
    Border, CellIndex, CellSpace, ComponentId, DelayKind, LinkPortId, Position, RuleSetId, Shape,
    Tiling,
};

const KEYS: [&str; 32] = [
    "type",
    "dim",
    "height",
    "width",
    "neighbors",
    "border",
    "cellsize",
    "delay",
    "defaultDelayTime",
    "localtransition",
    "zone",
    "let",
    "define",
    "layer",
    "measure",
    "neighborports",
    "statevariables",
    "statevalues",
    "raster",
    "series",
    "tick",
    "initialvalue",
    "initialrow",
    "initialrowvalue",
    "initialCellsValue",
    "initialMapValue",
    "initialVariablesValue",
    "portInTransition",
    "in",
    "out",
    "link",
    "select",
];

const BORDERS: [(&str, Border); 4] = [
    ("nowrapped", Border::Open),
    ("wrapped", Border::Wrapped),
    ("nonwrapped", Border::Open),
    ("unwrapped", Border::Open),
];

const DELAYS: [(&str, DelayKind); 2] =
    [("transport", DelayKind::Transport), ("inertial", DelayKind::Inertial)];

/// `None` if the space has no valid size, without which little else can be checked.
pub(super) fn read<'a>(
    loader: &mut Loader<'a>,
    section: &'a Section<'a>,
    component: ComponentId,
) -> Option<CellSpace> {
    loader.allow_keys(section, &KEYS);
    let border = choice(loader, section, "border", &BORDERS);
    let delay = choice(loader, section, "delay", &DELAYS);
    let default_delay = delays::default_delay(loader, section);
    let ports = layer_names(loader, section, "neighborports", vec!["out"]);
    let variables = layer_names(loader, section, "statevariables", Vec::new());
    let dim = dim(loader, section);
    let given = dim.as_ref().ok().and_then(Option::as_ref);
    let mut rasters = Rasters::read(loader, section, given, &ports, &variables);
    let shape = dim.and_then(|dim| rasters.shape(loader, dim));
    let shape = loader.check(shape)??;
    let (neighbors, tiling) = neighbors::read(loader, section, shape.0.len());

    let georeference = rasters.georeference();
    let cell_size = ground::cell_size_key(loader, section);
    let ground = Ground::new(shape.clone(), georeference.clone(), cell_size, tiling);
    if tiling == Tiling::Hexagons {
        check_hexagons(loader, section, &ground, border);
    }
    let initial = InitialValues::read(loader, section, &ports, &variables);
    let port_layers = first_values::ports(loader, section, &ground, &ports, &initial, &mut rasters);
    let variable_layers =
        first_values::variables(loader, section, &ground, &variables, &initial, &mut rasters);

    let mut scope = Scope::new(shape.0.len(), &neighbors, ports, variables, loader.precision());
    scope.ground = Some(ground.clone());
    scope.series = SeriesNames::read(loader, section);
    let mut rule_sets = RuleSets::new(loader, section, scope);
    let (local_rules, zones) = zones::read(loader, section, &ground, &mut rule_sets);
    let port_rules = port_rules(loader, section, &ground, &mut rule_sets);
    let derived = measures::layers(loader, section, &mut rule_sets.scope);
    let (rule_sets, warnings) = rule_sets.finish(loader, component);
    Some(CellSpace {
        name: section.name.to_owned(),
        component,
        shape,
        georeference,
        cell_size,
        tiling,
        border,
        delay,
        default_delay,
        neighbors,
        ports: port_layers,
        variables: variable_layers,
        rule_sets,
        local_rules,
        zones,
        port_rules,
        series: Vec::new(),
        tick: series::tick(loader, section),
        warnings,
        derived,
    })
}

fn check_hexagons<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    ground: &Ground,
    border: Border,
) {
    let at = section.values("neighbors").find(|it| it.contains("hex")).unwrap_or(section.name);
    if border == Border::Wrapped && ground.shape.0[0] % 2 == 1 {
        loader.error(Problem::new(
            at,
            "hexagons can be `wrapped` only if their rows are even in number",
        ));
    }
    if let Some(place) = ground.georeference.as_ref().filter(|_| !ground.has_regular_cells()) {
        let (width, height) = (place.cell_width, place.cell_width * Tiling::HEXAGON_ROW);
        let message = "rows of hexagons lie closer together than those of the rasters, \
                       so distances from north to south are wrong on the map";
        let help = format_args!("resample them with `gdalwarp -tr {width} {}`", height as f32);
        loader.warning(Problem::new(at, message).help(help));
    }
}

/// The meaning of a key that takes one of a few words. The first is the default.
pub(super) fn choice<'a, T: Copy>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    key: &str,
    choices: &[(&str, T)],
) -> T {
    let chosen = loader.single(section, key, |cursor| {
        let word = cursor.word();
        let found = choices.iter().find(|choice| choice.0 == word);
        found.map(|choice| choice.1).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            Problem::new(word, format_args!("`{key}` cannot be `{word}`"))
                .suggest(word, words.iter().copied())
                .help(format_args!("write one of `{}`", words.join("`, `")))
        })
    });
    loader.check(chosen).flatten().unwrap_or(choices[0].1)
}

/// `None` if the size is left to the rasters.
fn dim<'a>(loader: &mut Loader<'a>, section: &Section<'a>) -> Parsed<'a, Option<Shape>> {
    let dim = loader.single(section, "dim", |cursor| {
        cursor.try_position().ok_or_else(|| cursor.expected("whole numbers, such as `(20,30)`"))
    })?;
    let height = loader.single(section, "height", |cursor| cursor.count("`height`"))?;
    let width = loader.single(section, "width", |cursor| cursor.count("`width`"))?;
    let given = ["dim", "height"].into_iter().find_map(|key| section.values(key).next());
    let fault =
        |message: &dyn std::fmt::Display| Err(Problem::new(given.unwrap_or(section.name), message));
    let lengths = match (dim, height, width) {
        (Some(dim), None, None) => dim,
        (Some(dim), Some(height), Some(width)) if dim[..] == [height, width] => dim,
        (Some(_), ..) => return fault(&"give either `dim`, or `height` and `width`"),
        (None, Some(height), Some(width)) => Position::from_slice(&[height, width]),
        (None, None, None) if section.has("raster") => return Ok(None),
        (None, ..) => {
            return fault(&"the space needs `dim`, or `height` and `width`, or a `raster`");
        }
    };
    let cells = lengths.iter().fold(1u64, |cells, &length| cells.saturating_mul(length as u64));
    if lengths.iter().any(|&length| length < 1) {
        fault(&"a space is at least 1 cell long on each axis")
    } else if !DIMENSIONS.allows(lengths.len()) {
        fault(&format_args!("this passes {DIMENSIONS}"))
    } else if cells > CELLS.most {
        fault(&format_args!("this passes {CELLS}"))
    } else {
        Ok(Some(Shape(lengths)))
    }
}

/// `names`, and after them the ports or variables that a key lists.
fn layer_names<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    key: &str,
    mut names: Vec<&'a str>,
) -> Vec<&'a str> {
    let is_default_port = |name| key == "neighborports" && ["out", NEIGHBOR_CHANGE].contains(&name);
    let mut seen = HashSet::default();
    for name in section.words(key).filter(|&name| !is_default_port(name)) {
        if !name.chars().all(is_name_part) {
            let message = format_args!("`{name}` is no name: use letters, digits and `_`");
            loader.error(Problem::new(name, message));
        } else if !seen.insert(name) {
            loader.error(Problem::new(name, format_args!("`{name}` is in `{key}` twice")));
        } else if !LAYERS.allows(names.len() + 1) {
            loader.error(Problem::new(name, format_args!("this passes {LAYERS}")));
            break;
        } else {
            names.push(name);
        }
    }
    names
}

fn port_rules<'a>(
    loader: &mut Loader<'a>,
    section: &Section<'a>,
    ground: &Ground,
    rule_sets: &mut RuleSets<'a>,
) -> BTreeMap<(CellIndex, LinkPortId), RuleSetId> {
    let mut port_rules = BTreeMap::new();
    let mut read = |loader: &mut Loader<'a>, mut cursor: Cursor<'a>| {
        while !cursor.is_done() {
            let start = cursor;
            let port = loader.port_names.input(cursor.label("the name of a port")?);
            cursor.expect("@")?;
            let space = cursor.label("the name of the space")?;
            if space != section.name {
                let message = format_args!("this space is `{}`, not `{space}`", section.name);
                return Err(Problem::new(space, message));
            }
            let cell = ground.cell(&mut cursor)?;
            let rules = cursor.label("the name of a section of rules")?;
            let rules = rule_sets.id(loader, rules);
            if port_rules.insert((cell, port), rules).is_some_and(|earlier| earlier != rules) {
                let message = "this replaces the rules that the cell's port was given before";
                loader.warning(Problem::new(cursor.since(start), message));
            }
        }
        Ok(())
    };
    for value in section.values("portInTransition") {
        let outcome = read(loader, Cursor::new(value));
        loader.check(outcome);
    }
    port_rules
}
