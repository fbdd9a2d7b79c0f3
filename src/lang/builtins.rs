//! What the names in an expression mean.

use std::f64::consts;

use kernels::function::Function;
use kernels::random::Distribution;

use super::reductions::REDUCTIONS;
use super::report::Problem;
use crate::model::{Connective, Property};

/// The physical ones are CODATA's of 1986, the edition that CD++'s come from.
const CONSTANTS: [(&str, f64); 24] = [
    ("pi", consts::PI),
    ("e", consts::E),
    ("inf", f64::MAX),
    ("golden", 1.618033988749895),
    ("catalan", 0.915965594177219),
    ("euler_gamma", 0.5772156649015329),
    ("accel", 9.80665),
    ("light", 299792458.0),
    ("grav", 6.67259e-11),
    ("planck", 6.6260755e-34),
    ("avogadro", 6.0221367e23),
    ("boltzmann", 1.380658e-23),
    ("faraday", 96485.309),
    ("rydberg", 10973731.534),
    ("electron_charge", 1.60217733e-19),
    ("bohr_radius", 5.29177249e-11),
    ("bohr_magneton", 9.2740154e-24),
    ("stefan_boltzmann", 5.67051e-8),
    ("amu", 1.6605402e-27),
    ("electron_mass", 9.1093897e-28),
    ("proton_mass", 1.6726231e-24),
    ("neutron_mass", 1.6749286e-24),
    ("ideal_gas", 22.4141),
    ("pem", 1836.152701),
];

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Constant(f64),
    Truth(bool),
    Time,
    /// `truecount` and the like, with the value that they count.
    CountOf(f64),
    Coordinate,
    Test(Property),
    If,
    IfUndefined,
    Function(Function),
    Draw(Distribution),
}

/// The names that the language itself defines, with their numbers of arguments.
const FORMS: [(&str, usize, Builtin); 14] = [
    ("t", 0, Builtin::Truth(true)),
    ("f", 0, Builtin::Truth(false)),
    ("time", 0, Builtin::Time),
    ("truecount", 0, Builtin::CountOf(1.0)),
    ("falsecount", 0, Builtin::CountOf(0.0)),
    ("undefcount", 0, Builtin::CountOf(f64::NAN)),
    ("cellpos", 1, Builtin::Coordinate),
    ("even", 1, Builtin::Test(Property::Even)),
    ("odd", 1, Builtin::Test(Property::Odd)),
    ("isInt", 1, Builtin::Test(Property::Integer)),
    ("isPrime", 1, Builtin::Test(Property::Prime)),
    ("isUndefined", 1, Builtin::Test(Property::Undefined)),
    ("if", 3, Builtin::If),
    ("ifu", 4, Builtin::IfUndefined),
];

/// Names that the parser reads by itself, because a port is among their arguments.
const PORT_FORMS: [&str; 3] = ["statecount", "portValue", "send"];

/// Words that a `let` or a `define` can take for itself.
const SOFT_WORDS: [&str; 6] = ["cell", "neighbor", "offset", "distance", "cellsize", "north"];

/// Whether the grammar gives the word its meaning.
pub(super) fn is_keyword(name: &str) -> bool {
    let is_port_form = PORT_FORMS.iter().any(|form| form.eq_ignore_ascii_case(name));
    name == "not" || is_port_form || connective(name).is_some()
}

/// Whether no `let` or `define` can give the name another meaning.
pub(super) fn is_taken(name: &str, arity: usize) -> bool {
    lookup(name, arity).is_some()
}

pub(super) fn connective(name: &str) -> Option<Connective> {
    match name {
        "and" => Some(Connective::And),
        "or" => Some(Connective::Or),
        "xor" => Some(Connective::Xor),
        "imp" => Some(Connective::Implies),
        "eqv" => Some(Connective::Equivalent),
        _ => None,
    }
}

/// The meaning of a name that has this many arguments.
pub(super) fn lookup(name: &str, arity: usize) -> Option<Builtin> {
    let is_form = |form: &&(&str, usize, _)| form.1 == arity && form.0.eq_ignore_ascii_case(name);
    let constant = || CONSTANTS.iter().find(|constant| arity == 0 && constant.0 == name);
    (FORMS.iter().find(is_form).map(|form| form.2))
        .or_else(|| Function::lookup(name, arity).map(Builtin::Function))
        .or_else(|| Distribution::lookup(name, arity).map(Builtin::Draw))
        .or_else(|| constant().map(|constant| Builtin::Constant(constant.1)))
}

fn signatures() -> impl Iterator<Item = (&'static str, usize)> {
    (FORMS.iter().map(|form| (form.0, form.1)))
        .chain(Function::ALL.iter().map(|function| (function.name(), function.arity())))
        .chain(Distribution::ALL.iter().map(|draw| (draw.name(), draw.arity())))
        .chain(CONSTANTS.iter().map(|constant| (constant.0, 0)))
}

pub(super) fn wrong_arity<'a>(name: &'a str, arities: &[usize], given: usize) -> Problem<'a> {
    let plural = if arities == [1] { "" } else { "s" };
    let arities = Vec::from_iter(arities.iter().map(usize::to_string)).join(" or ");
    Problem::new(name, format_args!("`{name}` takes {arities} argument{plural}, not {given}"))
}

/// The problem of a name that is neither built in nor among those `defined`.
pub(super) fn unknown<'a>(name: &'a str, given: usize, defined: &[&str]) -> Problem<'a> {
    let same_name = signatures().filter(|(known, _)| known.eq_ignore_ascii_case(name));
    let mut arities: Vec<_> = same_name.map(|(_, arity)| arity).collect();
    arities.dedup();
    if !arities.is_empty() {
        return wrong_arity(name, &arities, given);
    }
    let kind = if given == 0 { "constant" } else { "function" };
    let problem = Problem::new(name, format_args!("there is no {kind} `{name}`"));
    match name {
        "floor" => problem.help("`trunc` rounds down"),
        "ceil" => problem.help("`truncUpper` rounds up"),
        "pow" => problem.help("did you mean `power`?"),
        "mod" | "fmod" => problem.help("did you mean `remainder`?"),
        "true" | "false" => problem.help("true and false are written `t` and `f`"),
        _ => {
            let mut names = defined.to_vec();
            names.extend(signatures().map(|(name, _)| name).chain(PORT_FORMS));
            names.extend(REDUCTIONS.iter().map(|it| it.0).chain(SOFT_WORDS));
            problem.suggest(name, names)
        }
    }
}
