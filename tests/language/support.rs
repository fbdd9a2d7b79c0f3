//! Loads models from memory, and prints their parts in forms that are easy to compare.

use std::sync::Arc;

use kernels::random::{DrawKey, Stream};
use mads::internal::lang::{Bundle, Role, StoredFile};
use mads::internal::model::{BaseValues, CellSpace, Condition, Expr, Layer};
use mads::{
    CellIndex, Diagnostic, LoadError, LoadOptions, Model, Options, Simulation, Time, Value,
};

/// A 2 by 3 space `s` with these further keys, whose rules `[r]` come last.
pub fn space_with(keys: &str, rules: &str) -> String {
    format!(
        "[top]\ncomponents : s\n[s]\ntype : cell\ndim : (2,3)\nneighbors : (0,0) (0,1) (-1,0)\n\
         localtransition : r\n{keys}\n[r]\n{rules}\n"
    )
}

pub const KEEP: &str = "rule : {(0,0)} 1 {t}";

/// Loads `m.ma` among `files`, with the events of `m.ev` if that is there.
pub fn load_with<B: AsRef<[u8]>>(
    files: &[(&str, B)],
    mut options: LoadOptions,
) -> Result<Model, LoadError> {
    if files.iter().any(|file| file.0 == "m.ev") {
        options = options.events("m.ev");
    }
    let store = |(name, bytes): &(&str, B)| StoredFile {
        role: match *name {
            "m.ma" => Role::Model,
            "m.ev" => Role::Events,
            _ => Role::Named((*name).into()),
        },
        path: Some(name.into()),
        bytes: Arc::new(bytes.as_ref().to_vec().into()),
    };
    Model::from_bundle(&Bundle { options, files: files.iter().map(store).collect() })
}

pub fn load<B: AsRef<[u8]>>(files: &[(&str, B)]) -> Result<Model, LoadError> {
    load_with(files, LoadOptions::new())
}

pub fn only_space(model: &Model) -> &CellSpace {
    let [space] = &model.network().spaces[..] else { panic!("expected one space") };
    space
}

pub fn messages(diagnostics: &[Diagnostic]) -> Vec<&str> {
    diagnostics.iter().map(Diagnostic::message).collect()
}

/// Asserts that the load failed with one error, whose printed form holds each of `parts`.
#[track_caller]
pub fn assert_refused(outcome: Result<Model, LoadError>, parts: &[&str]) {
    let Err(error) = outcome else { panic!("the model loaded; expected {parts:?}") };
    let errors: Vec<_> = error.diagnostics().iter().filter(|it| it.is_error()).collect();
    assert_eq!(errors.len(), 1, "{error}");
    for part in parts {
        assert!(errors[0].to_string().contains(part), "no {part:?} in\n{error}");
    }
}

/// A layer's first values in the order of the cells, with spaces between.
pub fn first_values(space: &CellSpace, layer: &Layer) -> String {
    let value = |cell: u64| {
        let position = space.shape.position(CellIndex(cell));
        let patch = layer.first.patches.iter().rfind(|patch| patch.0.contains(&position));
        match (patch, &layer.first.base) {
            (Some((_, value)), _) | (None, BaseValues::Uniform(value)) => value.to_string(),
            (None, BaseValues::Grid(grid)) => Value::from(grid.values()[cell as usize]).to_string(),
        }
    };
    (0..space.shape.cell_count()).map(value).collect::<Vec<_>>().join(" ")
}

fn node(head: impl std::fmt::Debug, operands: &[Expr]) -> String {
    let operands: Vec<_> = operands.iter().map(show).collect();
    format!("{head:?}({})", operands.join(" "))
}

/// An expression in prefix form.
pub fn show(expr: &Expr) -> String {
    match expr {
        Expr::Number(number) => Value::from(*number).to_string(),
        Expr::Neighbor(neighbor, port) => format!("n{}~{}", neighbor.0, port.0),
        Expr::Stranger(offset) => format!("stranger{offset:?}"),
        Expr::Variable(variable) => format!("${}", variable.0),
        Expr::Time => "time".into(),
        Expr::Series(series) => format!("series{}", series.0),
        Expr::Coordinate(axis) => format!("cellpos({})", show(axis)),
        Expr::Count(value, port) => format!("count~{}({})", port.0, show(value)),
        Expr::Input(port) => format!("input({:?})", port.map(|port| port.0)),
        Expr::Send(port, value) => format!("send{}({})", port.0, show(value)),
        Expr::Negate(value) => format!("-({})", show(value)),
        Expr::Arithmetic(how, sides) => node(how, &sides[..]),
        Expr::Call(function, arguments) => node(function, arguments),
        Expr::Draw(draw, site, arguments) => node(format_args!("{draw:?}#{}", site.0), arguments),
        Expr::If(test, arms) => node(format_args!("if<{}>", show_condition(test)), &arms[..]),
        Expr::IfUndefined(test, arms) => {
            node(format_args!("ifu<{}>", show_condition(test)), &arms[..])
        }
        Expr::Tuple(items) => node(format_args!("tuple"), items),
        Expr::Item(sides) => node(format_args!("item"), &sides[..]),
        Expr::Cell(port) => format!("cell~{}", port.0),
        Expr::Unassigned(variable) => format!("first${}", variable.0),
        Expr::Truth(test) => format!("truth<{}>", show_condition(test)),
        Expr::Let(ids, values) => {
            node(format_args!("let{:?}", Vec::from_iter(ids.iter().map(|id| id.0))), values)
        }
        Expr::Local(id) => format!("#{}", id.0),
        Expr::Reduce(how, operand) => format!("{how:?}({})", show(operand)),
        Expr::EachNeighbor(port) => format!("neighbor~{}", port.0),
        Expr::Offset(axis) => format!("offset({})", show(axis)),
        Expr::Distance => "distance".into(),
    }
}

pub fn show_condition(condition: &Condition) -> String {
    match condition {
        Condition::Constant(truth) => truth.map_or("?".into(), |truth| truth.to_string()),
        Condition::Compare(how, sides) => node(how, &sides[..]),
        Condition::Test(property, value) => format!("{property:?}({})", show(value)),
        Condition::Holds(value) => format!("holds({})", show(value)),
        Condition::Not(inner) => format!("Not({})", show_condition(inner)),
        Condition::Logic(how, sides) => {
            format!("{how:?}({} {})", show_condition(&sides[0]), show_condition(&sides[1]))
        }
    }
}

/// Seeded choices.
pub struct Dice(Stream);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(Stream::new(DrawKey::new(seed, 0, 0, 0), 0, 0))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.0.unit() * bound as f64) as usize
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }
}

/// A model that uses every kind of file and most of the language.
pub const SAMPLE: [(&str, &str); 6] = [
    (
        "m.ma",
        "#include(m.inc)\n% año\n[top]\ncomponents : a b gen@Generator\nin : go\nout : seen\n\
         link : go in@a\nlink : out@gen in@a\nlink : sent@a seen\n\
         [gen]\ndistribution : constant\nvalue : 2\n\
         [a]\ntype : cell\ndim : (2,3)\ndelay : inertial\ndefaultDelayTime : 10\n\
         neighbors : a(0,0) a(0,-1)\nneighborports : p\nstatevariables : x y\nstatevalues : 1 -2\n\
         initialvalue : -1\ninitialrow : 0 1 -2.5 ?\ninitialrowvalue : 1 0?1\n\
         initialCellsValue : m.val\ninitialVariablesValue : m.var\n\
         in : in\nout : sent\nlink : in in@a(0,1)\nlink : sent@a(1,1) sent\n\
         portInTransition : in@a(0,1) input\nlocaltransition : r\nzone : z { (0,0)..(1,0) (1,2) }\n\
         [b]\ntype : cell\nwidth : 2\nheight : 2\nborder : wrapped\nneighbors : (0,0)\n\
         initialMapValue : m.map\nzone : z { (0,0)...(1,1) }\n\
         [input]\nrule : { portValue(thisPort) + send(sent, 1) } 5 { $x > 0 }\nelse : z\n\
         [r]\nrule : { ~p := #Macro(mix); ~out := [1,2]!1; } { $y := -$x; } { 10 * pi }\n\
         { not odd(statecount(1, ~p)) and (0,-1) != ? or random < 1e-1 }\n\
         [z]\nrule : -1 100 { t }\n",
    ),
    ("m.inc", "#BeginMacro(mix)\nifu((0,0) < 0, max((0,-1)~p, -3), cellpos(1), ?)\n#EndMacro\n"),
    ("m.val", "% señal\n(1,2) = -7.5\n(0,0)..(1,0) = 2\n"),
    ("m.var", "(0,1) = 3 -4\n"),
    ("m.map", "1\n-2.25\n?\n4e2\n"),
    ("m.ev", "00:00:02:000 go -1.5\n00:00:01:000 go 2\n"),
];

/// What a layer of the space `s` holds after so many milliseconds, with spaces between.
#[track_caller]
pub fn after(model: &Model, millis: u64, layer: &str) -> String {
    let mut options = Options::default();
    options.threads = Some(std::num::NonZeroUsize::MIN);
    let mut simulation = Simulation::new(model, &options).unwrap();
    simulation.run_until(Time::from_millis(millis), &mut ()).unwrap();
    let mut values = vec![0.0; model.space("s").unwrap().cell_count() as usize];
    simulation.read("s", layer, CellIndex(0), &mut values).unwrap();
    Vec::from_iter(values.into_iter().map(|value| Value::from(value).to_string())).join(" ")
}

/// Loads a model that must get no warning.
#[track_caller]
pub fn clean(outcome: Result<Model, LoadError>) -> Model {
    let model = outcome.unwrap_or_else(|error| panic!("{error}"));
    assert!(model.warnings().is_empty(), "{}", model.warnings()[0]);
    model
}

/// Asserts that the load gave one warning, whose printed form holds each of `parts`.
#[track_caller]
pub fn assert_warned(outcome: Result<Model, LoadError>, parts: &[&str]) -> Model {
    let model = outcome.unwrap_or_else(|error| panic!("{error}"));
    let [warning] = model.warnings() else { panic!("{:?}", messages(model.warnings())) };
    for part in parts {
        assert!(warning.to_string().contains(part), "no {part:?} in\n{warning}");
    }
    model
}
