//! The four kinds of DEVStone model (Glinsky and Wainer 2005; Wainer, Glinsky and
//! Gutierrez-Alcaraz 2011), with no work in the transitions.

use mads::{Atomic, Context, Coupled, Failure, Inputs, Model, OutputPort, Outputs, Time};

/// How the atomics of a level are coupled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Each hears the level's input.
    Li,
    /// Each also hears the one before it.
    Hi,
    /// As HI, on a second input, and each feeds a second output.
    Ho,
    /// A row that feeds the next level, and a triangle of rows that feeds the row.
    HoMod,
}

/// Counts its inputs, and emits the count in the round after any arrive.
pub struct Stone {
    starts_due: bool,
}

const OUT: OutputPort = OutputPort::of::<Stone>("out");
const STONE: Stone = Stone { starts_due: false };

impl Atomic for Stone {
    /// How many values have arrived, and whether it is due.
    type State = (u64, bool);
    const INPUTS: &[&str] = &["in"];
    const OUTPUTS: &[&str] = &["out"];

    fn initial(&self, _: &mut Context) -> Result<Self::State, Failure> {
        Ok((0, self.starts_due))
    }

    fn time_advance(&self, &(_, due): &Self::State) -> Option<Time> {
        due.then_some(Time::ZERO)
    }

    fn output(&self, &(count, _): &Self::State, outputs: &mut Outputs) {
        outputs.send(OUT, count as f64);
    }

    fn internal(&self, state: &mut Self::State, _: &mut Context) -> Result<(), Failure> {
        state.1 = false;
        Ok(())
    }

    fn external(
        &self,
        state: &mut Self::State,
        _: Time,
        inputs: &Inputs,
        _: &mut Context,
    ) -> Result<(), Failure> {
        *state = (state.0 + inputs.iter().len() as u64, true);
        Ok(())
    }
}

/// `depth` nested levels, and one more atomic that emits once into the outermost.
pub fn build(kind: Kind, width: usize, depth: usize) -> Model {
    let mut level = with_ports();
    level.atomic("core", STONE).link("in1", "in@core").link("out@core", "out1");
    for _ in 1..depth {
        let mut outer = with_ports();
        outer.coupled("inner", level).link("in1", "in1@inner").link("out1@inner", "out1");
        match kind {
            Kind::HoMod => add_rows(&mut outer, width),
            _ => add_chain(&mut outer, kind, width),
        }
        level = outer;
    }
    let mut top = Coupled::new();
    top.atomic("seed", Stone { starts_due: true }).coupled("stone", level);
    top.link("out@seed", "in1@stone").link("out@seed", "in2@stone");
    top.build().expect("DEVStone's links are sound")
}

fn with_ports() -> Coupled {
    let mut level = Coupled::new();
    level.input("in1").input("in2").output("out1").output("out2");
    level
}

/// Adds an atomic, and returns the names of its input and its output.
fn add_stone(level: &mut Coupled, name: &str) -> (String, String) {
    level.atomic(name, STONE);
    (["in@", name].concat(), ["out@", name].concat())
}

fn add_chain(level: &mut Coupled, kind: Kind, width: usize) {
    if kind == Kind::Ho {
        level.link("in1", "in2@inner");
    }
    let mut previous: Option<String> = None;
    for column in 1..width {
        let (input, output) = add_stone(level, &format!("a{column}"));
        if kind == Kind::Ho {
            level.link("in2", &input).link(&output, "out2");
        } else {
            level.link("in1", &input);
        }
        if let Some(previous) = previous.replace(output).filter(|_| kind != Kind::Li) {
            level.link(&previous, &input);
        }
    }
}

fn add_rows(level: &mut Coupled, width: usize) {
    let mut above: Vec<String> = Vec::new();
    for row in 1..=width {
        let length = width - (row - 1).max(1);
        let mut inputs = Vec::new();
        for column in 0..length {
            let (input, output) = add_stone(level, &format!("a{row}_{column}"));
            if row == 1 || column == 0 {
                level.link("in2", &input);
            }
            match row {
                1 => _ = level.link(&output, "in2@inner"),
                2 => above.iter().for_each(|target| _ = level.link(&output, target)),
                _ => _ = level.link(&output, &above[column + 1]),
            }
            inputs.push(input);
        }
        above = inputs;
    }
}
