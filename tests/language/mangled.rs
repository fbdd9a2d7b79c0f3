//! Mangled input loads or is refused, and never panics.

use mads::internal::model::Network;
use mads::{Time, Value};

use crate::support::*;

const SCRAPS: [&str; 36] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ":",
    ":=",
    ";",
    ",",
    ".",
    "..",
    "@",
    "~",
    "$",
    "!",
    "?",
    "-",
    "%",
    "#",
    "\n",
    "\r",
    " ",
    "\0",
    "é",
    "İ",
    "\u{FEFF}",
    "e",
    "0",
    "99999999999999999999",
    "1e308",
    "#Macro(mix)",
    "#BeginMacro(mix)",
    "#EndMacro",
    "#include(m.ma)",
    "[top]",
];

fn mangle(bytes: &mut Vec<u8>, dice: &mut Dice) {
    let at = dice.below(bytes.len() + 1);
    let end = bytes.len().min(at + dice.below(12));
    match dice.below(8) {
        0 => drop(bytes.drain(at..end)),
        1 => bytes.truncate(at),
        2 => bytes.insert(at, dice.below(256) as u8),
        3 => {
            let (copy, to) = (bytes[at..end].to_vec(), dice.below(bytes.len() + 1));
            bytes.splice(to..to, copy);
        }
        4 => drop(bytes.splice(at..end, dice.pick(&SCRAPS).bytes())),
        _ => drop(bytes.splice(at..at, dice.pick(&SCRAPS).bytes())),
    }
}

/// What the engine relies on.
fn assert_sound(network: &Network) {
    for space in &network.spaces {
        let patches = space.ports.iter().chain(&space.variables).flat_map(|it| &it.first.patches);
        for region in space.zones.iter().map(|it| &it.0).chain(patches.map(|it| &it.0)) {
            assert_eq!(region.intersection(&space.shape.region()).as_ref(), Some(region));
        }
        assert!(space.neighbors.iter().all(|offset| offset.len() == space.shape.0.len()));
        assert!(space.port_rules.keys().all(|(cell, _)| cell.0 < space.shape.cell_count()));
        assert!(space.rule_sets.iter().all(|set| !set.rules.is_empty()));
    }
    assert!(network.events.is_sorted_by_key(|event| event.time));
    assert!(network.events.iter().all(|event| network.inputs.contains(&event.port)));
}

/// Set `MADS_MANGLED_CASES` for a longer search.
#[test]
fn mangled_files() {
    let cases = std::env::var("MADS_MANGLED_CASES").map_or(3000, |count| count.parse().unwrap());
    let mut loaded = 0;
    for seed in 0..cases {
        let mut dice = Dice::new(seed);
        let mut files = SAMPLE.map(|(name, text)| (name, text.as_bytes().to_vec()));
        for _ in 0..=dice.below(4) {
            mangle(&mut files[dice.below(12).saturating_sub(6)].1, &mut dice);
        }
        match load(&files) {
            Ok(model) => {
                assert_sound(model.network());
                assert!(model.warnings().iter().all(|it| it.to_string().starts_with("warning: ")));
                loaded += 1;
            }
            Err(error) => assert!(error.to_string().contains("error: "), "seed {seed}"),
        }
    }
    assert!((cases / 20..cases / 2).contains(&loaded), "{loaded} of {cases} loaded");
}

#[test]
fn whatever_parses_as_a_time_or_a_value_prints_and_parses_back() {
    for seed in 0..20_000 {
        let mut dice = Dice::new(seed);
        let start = dice.pick(&["01:02:03:004:0.5", "1.5min", "[1.5,?,-2e3]", "-12.5e-3"]);
        let mut bytes = start.as_bytes().to_vec();
        mangle(&mut bytes, &mut dice);
        let text = String::from_utf8_lossy(&bytes);
        if let Ok(time) = text.parse::<Time>() {
            assert_eq!(time.to_string().parse(), Ok(time), "{text}");
        }
        if let Ok(value) = text.parse::<Value>() {
            assert_eq!(value.to_string().parse(), Ok(value), "{text}");
        }
    }
}
