//! The text of a random cell space, with its rules and the files of its first values.

use std::collections::BTreeMap;

use super::expression::{Layer, Scope};
use super::style::Style;
use super::{Dice, position, rules};

/// A space in the making.
pub struct Space {
    pub name: String,
    pub shape: Vec<i64>,
    pub scope: Scope,
    /// The lines of its own section.
    pub keys: Vec<String>,
    /// Its sections of rules.
    sections: Vec<String>,
    pub files: BTreeMap<String, String>,
    /// Where few cells start with another value than this, the rules leave the rest at rest.
    pub background: Option<&'static str>,
}

impl Space {
    pub fn new(
        dice: &mut Dice,
        name: String,
        shape: Vec<i64>,
        style: Style,
        linked: bool,
    ) -> Space {
        let mut layers = |names: &[&str], count| {
            let layer = |name: &&str| Layer {
                name: name.to_string(),
                holds_tuples: style.tuples && dice.percent(70),
            };
            names.iter().take(count).map(layer).collect::<Vec<_>>()
        };
        let (mut ports, mut variables) =
            (layers(&["~out", "~p", "~q"], 3), layers(&["$u", "$v", "$w"], 3));
        ports.truncate(dice.pick(&[1, 1, 1, 2, 3]));
        variables.truncate(dice.pick(&[0, 0, 0, 1, 2, 3]));
        // An input with no port rule goes to `out`, whatever it is.
        ports[0].holds_tuples |= linked && style.tuples;
        let background = dice.percent(40).then(|| style.number(dice));
        let hexagons = (shape.len() == 2 && dice.percent(15)).then(|| dice.pick(&[1, 1, 2]));
        let neighbors = hexagons.map_or_else(|| neighborhood(dice, &shape), hexagon);
        let scope = Scope { style, axes: shape.len(), neighbors, ports, variables, linked };
        let (keys, sections, files) = <_>::default();
        let mut space = Space { name, shape, scope, keys, sections, files, background };
        space.describe(dice, hexagons);
        space.first_values(dice);
        space.zones(dice);
        space.force(dice);
        space
    }

    pub fn text(&self) -> String {
        format!("[{}]\n{}\n{}", self.name, self.keys.join("\n"), self.sections.concat())
    }

    /// A cell, often on an edge.
    pub fn cell(&self, dice: &mut Dice) -> String {
        let coordinate = |&length: &i64| {
            let anywhere = dice.between(0, length - 1);
            dice.pick(&[0, length - 1, anywhere, anywhere, anywhere])
        };
        position(&self.shape.iter().map(coordinate).collect::<Vec<_>>())
    }

    /// Adds a section of rules, and returns its name.
    pub fn add_rules(&mut self, rules: String) -> String {
        let name = format!("{}-rules{}", self.name, self.sections.len());
        self.sections.push(format!("[{name}]\n{rules}\n"));
        name
    }

    fn describe(&mut self, dice: &mut Dice, hexagons: Option<i64>) {
        let may_wrap = hexagons.is_none() || self.shape[0] % 2 == 0;
        let Scope { style, neighbors, ports, variables, .. } = &self.scope;
        self.keys.extend([
            "type : cell".into(),
            format!("dim : {}", position(&self.shape)),
            format!(
                "border : {}",
                if may_wrap && dice.percent(50) { "wrapped" } else { "nowrapped" }
            ),
            format!("delay : {}", dice.pick(&["transport", "inertial"])),
            format!("defaultDelayTime : {}", dice.between(0, 3) * style.step),
        ]);
        self.keys.extend(hexagons.map(|radius| format!("neighbors : hex({radius})")));
        for offsets in neighbors.chunks(neighbors.len().div_ceil(9)) {
            let offsets: String = offsets.iter().map(|offset| position(offset)).collect();
            self.keys.push(format!("neighbors : {offsets}"));
        }
        for (key, layers) in [("neighborports", &ports[1..]), ("statevariables", variables)] {
            self.keys.extend(layers.iter().map(|layer| format!("{key} : {}", &layer.name[1..])));
        }
    }

    fn first_values(&mut self, dice: &mut Dice) {
        let Scope { style, ports, variables, .. } = &self.scope;
        let tuples = ports.iter().all(|port| port.holds_tuples);
        let of_variables = |dice: &mut Dice| {
            let literal = |variable: &Layer| style.literal(dice, variable.holds_tuples);
            variables.iter().map(literal).collect::<Vec<_>>().join(" ")
        };
        let patches = |dice: &mut Dice, count: usize, value: &dyn Fn(&mut Dice) -> String| {
            let line = |_| format!("{} = {}\n", self.region(dice, 15), value(dice));
            (0..count).map(line).collect::<String>()
        };
        let cells = self.shape.iter().product::<i64>() as usize;
        let everywhere = self.background.map_or_else(|| style.literal(dice, tuples), Into::into);
        let mut keys = vec![format!("initialvalue : {everywhere}")];
        let mut files = Vec::new();
        if self.background.is_none() && dice.percent(70) {
            let map = (0..cells).map(|_| style.number(dice).to_owned() + "\n").collect();
            files.push(("initialMapValue", "map", map));
        } else {
            let count = 1 + dice.below(if self.background.is_some() { 6 } else { cells.min(40) });
            let lines = patches(dice, count, &|dice| style.literal(dice, tuples));
            files.push(("initialCellsValue", "val", lines));
        }
        if !variables.is_empty() && dice.percent(90) {
            keys.push(format!("statevalues : {}", of_variables(dice)));
            files.push(("initialVariablesValue", "var", patches(dice, 4, &of_variables)));
        }
        for (key, extension, text) in files {
            keys.push(format!("{key} : {}.{extension}", self.name));
            self.files.insert(format!("{}.{extension}", self.name), text);
        }
        self.keys.extend(keys);
    }

    fn zones(&mut self, dice: &mut Dice) {
        let local = rules::section(dice, &self.scope, self.background);
        let mut name = self.add_rules(local.original());
        self.keys.push(format!("localtransition : {name}"));
        for _ in 0..dice.pick(&[0, 0, 0, 1, 2, 4]) {
            name = match dice.below(5) {
                0 => name,
                1 | 2 => self.add_rules(local.twin(dice, &self.scope)),
                _ => self.add_rules(rules::section(dice, &self.scope, self.background).original()),
            };
            let regions: String = (0..=dice.below(2)).map(|_| self.region(dice, 75)).collect();
            self.keys.push(format!("zone : {name} {{ {regions} }}"));
        }
    }

    /// A box, with this chance, or else a cell.
    fn region(&self, dice: &mut Dice, chance: usize) -> String {
        let cell = self.cell(dice);
        if dice.percent(chance) { format!("{cell}..{}", self.cell(dice)) } else { cell }
    }
}

/// Offsets of `hex(radius)`, which the rules may name.
fn hexagon(radius: i64) -> Vec<Vec<i64>> {
    let ring = [[0, 0], [-1, -1], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 0]];
    let further = [[-2, -1], [-1, -2], [-1, 1], [0, 2], [2, 1]].into_iter().filter(|_| radius > 1);
    ring.into_iter().chain(further).map(Vec::from).collect()
}

fn neighborhood(dice: &mut Dice, shape: &[i64]) -> Vec<Vec<i64>> {
    let within = |reach: i64| {
        shape.iter().fold(vec![Vec::new()], |offsets, _| {
            let longer = |offset: Vec<i64>| {
                (-reach..=reach).map(move |step| [&offset[..], &[step]].concat())
            };
            offsets.into_iter().flat_map(longer).collect()
        })
    };
    let distance = |offset: &Vec<i64>| offset.iter().map(|step| step.abs()).sum::<i64>();
    let cells: i64 = shape.iter().product();
    let mut offsets: Vec<_> = match dice.below(20) {
        0..=4 if shape.len() <= 2 || cells < 100 => within(1),
        // More neighbours than a byte can count.
        5 if shape.len() == 2 && cells < 100 => within(6),
        0..=9 => within(1).into_iter().filter(|offset| distance(offset) <= 1).collect(),
        kind => {
            let step = |dice: &mut Dice, length: i64| match kind >= 17 && dice.percent(40) {
                true => dice.pick(&[length - 1, length, length + 1, 2 * length + 1, 63, 64, 65]),
                false => dice.pick(&[0, 0, 1, 1, 2, 3]),
            } * dice.pick(&[-1, 1]);
            let count = dice.between(1, 6);
            (0..count).map(|_| shape.iter().map(|&length| step(dice, length)).collect()).collect()
        }
    };
    offsets.sort();
    offsets.dedup();
    offsets.retain(|offset| distance(offset) != 0);
    if offsets.is_empty() || dice.percent(85) {
        offsets.insert(0, vec![0; shape.len()]);
    }
    offsets
}
