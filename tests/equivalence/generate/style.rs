//! What one generated space may use.
//!
//! Each space has only some of the features. A space with all of them would always take the
//! engine's most general paths, and never the fast ones.

use super::Dice;

/// The numbers that first values, inputs and constants are drawn from.
const PALETTES: [&str; 9] = [
    "0 1",
    "0 1 2 3",
    "0 1 2 3 4 5 -1 -2 7 10",
    "0 1 2 3 ?",
    // Around the ends of what a plane of bytes holds.
    "0 1 -1 2 100 126 127 -126 -127 ?",
    "0 1 127 128 -127 -128 255 256 1000",
    "0 1 0.5 -0.25 2.5 0.1 3.7 -1.5 10 0.3",
    // Around the tolerance.
    "0 1 1e-9 -1e-9 1e-8 2e-8 1.000000005 0.999999995 1.00000002 ?",
    "0 1 -1 0.5 1e300 -1e300 1e-300 4503599627370497 -9007199254740992 4294967296 ?",
];

#[derive(Clone)]
pub struct Style {
    pub palette: Vec<&'static str>,
    /// The most operators from an expression's root to a leaf.
    pub depth: usize,
    pub arithmetic: bool,
    pub functions: bool,
    pub draws: bool,
    pub time: bool,
    pub series: bool,
    pub warns: bool,
    pub coordinates: bool,
    pub tuples: bool,
    /// Whether sections have `let` and `define`.
    pub definitions: bool,
    pub reductions: bool,
    /// Whether results are folded back into small whole numbers.
    pub bounded: bool,
    /// Whether rules may be wrong in ways that show only when they run.
    pub faults: bool,
    /// The constant delays, in steps.
    pub delays: Vec<i64>,
    pub computed_delays: bool,
    /// The milliseconds of a step.
    pub step: i64,
}

impl Style {
    pub fn new(dice: &mut Dice, step: i64, tuples: bool) -> Style {
        let delays: [&[i64]; 8] =
            [&[1], &[1], &[2], &[1, 2], &[1, 2, 3, 5], &[3, 4, 7], &[0, 1, 1, 2], &[0, 1, 1, 1, 3]];
        Style {
            palette: dice.pick(&PALETTES).split(' ').collect(),
            depth: dice.pick(&[1, 2, 2, 3, 3, 4]),
            arithmetic: dice.percent(80),
            functions: dice.percent(50),
            draws: dice.percent(25),
            time: dice.percent(25),
            series: dice.percent(30),
            warns: dice.percent(20),
            coordinates: dice.percent(35),
            tuples,
            definitions: dice.percent(30),
            reductions: dice.percent(30),
            bounded: dice.percent(40),
            faults: dice.percent(20),
            delays: dice.pick(&delays).to_vec(),
            computed_delays: dice.percent(30),
            step,
        }
    }

    pub fn number(&self, dice: &mut Dice) -> &'static str {
        dice.pick(&self.palette)
    }

    /// A number, or sometimes a tuple if that is allowed.
    pub fn literal(&self, dice: &mut Dice, may_be_tuple: bool) -> String {
        if may_be_tuple && dice.percent(50) {
            let items: Vec<_> = (0..=dice.below(3)).map(|_| self.number(dice)).collect();
            format!("[{}]", items.join(","))
        } else {
            self.number(dice).into()
        }
    }
}
