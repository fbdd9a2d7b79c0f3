//! Random models, as text. A seed always gives the same one.

mod definitions;
mod dice;
mod expression;
mod forcing;
mod rules;
mod space;
mod style;

use std::collections::BTreeMap;

use mads::Time;

pub use self::dice::Dice;
pub use self::expression::{COMPARISONS, CONNECTIVES, PROPERTIES};
use self::space::Space;
use self::style::Style;
use crate::case::{Case, EVENTS, MODEL};
use crate::oracle::Settings;

/// About how many times the oracle may evaluate a cell in one case.
const EFFORT: i64 = 6_000;

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// One small space of 1 to 4 dimensions.
    Small,
    /// One space that is a cell wide, has fewer cells than threads, or is narrower than its
    /// neighbourhood.
    Narrow,
    /// One space whose rows end near the end of a block of 64 cells, or that has many of them.
    Large,
    /// One space of many short rows. Work is shared out by tiles of 64 rows or blocks, so these
    /// keep several threads busy with the fewest cells.
    Tiled,
    /// Up to three spaces, linked to each other and to `[top]`.
    Coupled,
}

#[rustfmt::skip]
const NARROW: &[&[i64]] = &[
    &[3, 7], &[3, 7], &[7, 3], &[1], &[2], &[1, 1], &[1, 2], &[2, 2], &[3, 1], &[1, 9], &[70, 1],
    &[1, 1, 1], &[1, 5, 1], &[2, 1, 2, 1],
];

#[rustfmt::skip]
const LARGE: &[&[i64]] = &[
    &[63], &[64], &[65], &[130], &[4200], &[5, 63], &[4, 64], &[6, 65], &[3, 130], &[130, 4],
    &[62, 7], &[128, 3], &[30, 30], &[66, 67], &[70, 130], &[3, 700], &[3, 65, 3], &[64, 2, 2],
    &[20, 20, 3], &[12, 11, 12], &[9, 9, 9, 9],
    // So many rows, with their halos, that the tree of times has several levels.
    &[3; 7],
];

const TILED: &[&[i64]] = &[&[4, 4, 4, 4], &[5, 5, 4, 6], &[6, 5, 6, 5], &[9, 9, 10], &[8, 8, 8]];

pub fn case(family: Family, seed: u64) -> Case {
    let dice = &mut Dice::new(seed << 3 | family as u64);
    let (step, tuples) = (dice.pick(&[1, 1, 1, 100, 5_000_000_000]), dice.percent(15));
    let linked = matches!(family, Family::Coupled) || dice.percent(8);
    let count = if let Family::Coupled = family { dice.between(1, 3) } else { 1 };
    let space = |place| {
        let (shape, style) = (shape(dice, family), Style::new(dice, step, tuples));
        Space::new(dice, format!("s{place}"), shape, style, linked)
    };
    let mut spaces: Vec<Space> = (0..count).map(space).collect();
    let cells: i64 = spaces.iter().map(|space| space.shape.iter().product::<i64>()).sum();
    let sparse = spaces.iter().all(|space| space.background.is_some());
    let steps = (EFFORT / cells).clamp(if sparse { 12 } else { 5 }, 30);

    let mut top = vec!["[top]".to_owned()];
    top.extend(spaces.iter().map(|space| format!("components : {}", space.name)));
    let mut files = BTreeMap::new();
    if linked {
        top.extend(link(dice, &mut spaces));
        files.insert(EVENTS.to_owned(), events(dice, &spaces[0].scope.style, steps));
    }
    let sections: String = spaces.iter().map(Space::text).collect();
    files.insert(MODEL.to_owned(), top.join("\n") + "\n" + &sections);
    files.extend(spaces.into_iter().flat_map(|space| space.files));
    let settings = Settings {
        until: Time::from_millis((steps * step) as u64),
        seed: dice.pick(&[0, seed, u64::MAX]),
        tolerance: if dice.percent(85) { 1e-8 } else { dice.pick(&[0.0, 0.3, 1.0, 1.5]) },
        quantum: dice.percent(12).then(|| dice.pick(&[0.1, 0.5, 1.0, 2.0, 1e-9])),
        round_limit: if cells < 500 { 16 } else { 5 },
    };
    Case { files, settings }
}

fn shape(dice: &mut Dice, family: Family) -> Vec<i64> {
    match family {
        Family::Narrow => dice.pick(NARROW).to_vec(),
        Family::Large => dice.pick(LARGE).to_vec(),
        Family::Tiled => dice.pick(TILED).to_vec(),
        Family::Coupled if dice.percent(10) => dice.pick(TILED).to_vec(),
        Family::Small | Family::Coupled => {
            let (axes, longest) = dice.pick(&[(1, 40), (2, 5), (2, 11), (2, 11), (3, 5), (4, 3)]);
            (0..axes).map(|_| dice.between(2, longest)).collect()
        }
    }
}

/// Links cells to each other and to the ports of `[top]`, whose lines it returns.
fn link(dice: &mut Dice, spaces: &mut [Space]) -> Vec<String> {
    let mut top = vec!["in : i j".to_owned(), "out : o1 o2".to_owned()];
    // Few cells, so that they get several inputs at once.
    let (mut sources, mut targets) = (Vec::new(), Vec::new());
    for space in spaces {
        for _ in 0..dice.between(1, 3) {
            let cell = format!("{}{}", space.name, space.cell(dice));
            let shown = space.scope.ports.iter().map(|port| &port.name[1..]);
            sources.extend(shown.chain(["x", "y"]).map(|port| format!("{port}@{cell}")));
            for port in ["b", "a"] {
                targets.push(format!("{port}@{cell}"));
                if dice.percent(50) {
                    let mut rules = rules::section(dice, &space.scope, None).original();
                    if dice.percent(25) {
                        let last = rules.lines().next_back().unwrap_or_default();
                        rules = rules[..rules.len() - last.len()].to_owned()
                            + &format!("else : {}-rules0", space.name);
                    }
                    let rules = space.add_rules(rules);
                    space.keys.push(format!("portInTransition : {port}@{cell} {rules}"));
                }
            }
        }
    }
    for _ in 0..dice.between(1, 3) {
        let (input, output) = (dice.pick(&["i", "j"]), dice.pick(&["o1", "o2"]));
        top.push(format!("link : {input} {}", dice.pick(&targets)));
        top.push(format!("link : {} {output}", dice.pick(&sources)));
        top.push(format!("link : {} {output}", dice.pick(&sources)));
    }
    for _ in 0..dice.below(6) {
        top.push(format!("link : {} {}", dice.pick(&sources), dice.pick(&targets)));
    }
    if dice.percent(20) {
        top.push("link : i o1".into());
    }
    top
}

fn events(dice: &mut Dice, style: &Style, steps: i64) -> String {
    let count = dice.between(1, 12);
    let event = |_| {
        let micros = dice.between(0, steps) * style.step * 1000 + dice.pick(&[0, 0, 0, 0, 250]);
        let (time, port) = (Time::from_micros(micros as u64), dice.pick(&["i", "j"]));
        // A number from another palette can widen the plane that it reaches.
        let value =
            if dice.percent(10) { "300.5".into() } else { style.literal(dice, style.tuples) };
        format!("{time} {port} {value}\n")
    };
    (0..count).map(event).collect()
}

/// `(3,4)`.
fn position(coordinates: &[i64]) -> String {
    format!("({})", coordinates.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
}
