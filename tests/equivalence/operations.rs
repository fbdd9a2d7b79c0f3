//! Each operation alone, on every pair of some awkward numbers. Random models reach only a few
//! of these pairs.

use kernels::function::Function;
use kernels::random::Distribution;
use mads::Time;

use crate::case::{Case, MODEL};
use crate::compare::check;
use crate::engine::Variant;
use crate::generate::{COMPARISONS, CONNECTIVES, PROPERTIES};

/// The numbers of a plane, and how it is to hold them.
#[derive(Clone, Copy)]
enum Plane {
    /// Under a codebook of just these.
    Coded(&'static str),
    /// [`SMALL`], as the whole numbers of a byte.
    Whole,
    /// [`REAL`], as doubles.
    Doubles,
}

use Plane::{Coded, Doubles, Whole};

impl Plane {
    fn numbers(self) -> Vec<&'static str> {
        let list = match self {
            Coded(list) => list,
            Whole => SMALL,
            Doubles => REAL,
        };
        list.split(' ').collect()
    }

    /// Further numbers, which make it take its format.
    fn filling(self) -> Vec<String> {
        let count = match self {
            Coded(_) => 0,
            Whole => 17,
            Doubles => 256,
        };
        (0..count).map(|number| number.to_string()).collect()
    }
}

const FEW: &str = "? 0 100 200 700 0.3 0.30000000000000004 -2.5";
const SMALL: &str = "? 0 1 -1 2 3 -7 126 127 -127";
const REAL: &str = "? 0 1 -1 0.5 -0.5 2.5 -3.5 0.49999999999999994 1e-9 -1e-8 1.000000005 128 \
    -128 5e-324 3e-305 1.3e-231 4503599627370497 -9007199254740991 4294967297.5 1e308 -1e308";

/// Expressions in `X` and `Y`.
fn operations() -> Vec<String> {
    let call = |name: &str, arity: usize| {
        format!("{name}({})", ["X", "Y"].repeat(arity)[..arity].join(", "))
    };
    let truth = |condition: String| format!("ifu({condition}, 1, 0, 2)");
    let functions = Function::ALL.iter().filter(|function| !function.is_predicate());
    (functions.map(|function| call(function.name(), function.arity())))
        .chain(Distribution::ALL.iter().map(|draw| call(draw.name(), draw.arity())))
        .chain(["+", "-", "*", "/"].map(|sign| format!("X {sign} Y")))
        .chain(
            [
                "-X",
                "cellpos(X)",
                "[X, 5]!Y",
                "X + if(X > Y, Y, 0)",
                "if(X > 0, 100, -3) + if(Y > 1, 27, 1)",
                "if(X > 0, 100, -3) + if(Y > 1, 28, -125)",
            ]
            .map(String::from),
        )
        .chain(COMPARISONS.map(|sign| truth(format!("X {sign} Y"))))
        .chain(CONNECTIVES.map(|word| truth(format!("X > 0 {word} Y > 0"))))
        .chain(PROPERTIES.map(|name| truth(call(name, 1))))
        .collect()
}

/// A table with a row for each number of `rows` in `$a`, and a column for each of `columns` in
/// `$b`. Each expression goes to a variable of its own.
fn table(a: Plane, b: Plane, expressions: &[String]) -> Case {
    let (rows, columns, fillings) = (a.numbers(), b.numbers(), [a.filling(), b.filling()]);
    let mut cells = String::new();
    for (row, a) in rows.iter().enumerate() {
        for (column, b) in columns.iter().enumerate() {
            cells += &format!("({row},{column}) = {a} {b}\n");
        }
    }
    let (width, filled) = (columns.len(), fillings[0].len().max(fillings[1].len()));
    for place in 0..filled {
        let [a, b] = fillings.each_ref().map(|filling| filling.get(place).map_or("?", |it| it));
        cells += &format!("({},{}) = {a} {b}\n", rows.len() + place / width, place % width);
    }
    let names: String = (0..expressions.len()).map(|place| format!(" r{place}")).collect();
    let assign = |(place, expression)| format!("$r{place} := {expression};\n");
    let assignments: String = expressions.iter().enumerate().map(assign).collect();
    let height = rows.len() + filled.div_ceil(width);
    let model = format!(
        "[top]\ncomponents : table\n[table]\ntype : cell\ndim : ({height},{width})\n\
         neighbors : (0,0)\nstatevariables : a b{names}\ninitialVariablesValue : pairs.var\n\
         localtransition : rules\n[rules]\nrule : {{ }} {{\n{assignments}}} 1 {{ t }}\n"
    );
    Case::new(Time::ZERO, [(MODEL, &model[..]), ("pairs.var", &cells[..])])
}

fn with(x: &str, y: &str, operations: &[String]) -> Vec<String> {
    operations.iter().map(|text| text.replace('X', x).replace('Y', y)).collect()
}

#[test]
fn on_two_planes() {
    let expressions = with("$a", "$b", &operations());
    let kinds = [
        (Whole, Whole),
        (Whole, Doubles),
        (Doubles, Coded(SMALL)),
        (Doubles, Doubles),
        (Coded(FEW), Coded(FEW)),
        (Coded(FEW), Whole),
        (Coded(REAL), Coded(REAL)),
    ];
    for (seed, (rows, columns)) in (0..).zip(kinds) {
        check("planes", &table(rows, columns, &expressions), &Variant::sample(seed)[..3]);
    }
}

#[test]
fn on_infinities_and_minus_zero() {
    let case = table(Doubles, Doubles, &with("($a * -4)", "($b * -4)", &operations()));
    check("infinities", &case, &Variant::sample(0)[..3]);
}

#[test]
fn on_a_plane_and_a_constant() {
    let mut operations = operations();
    operations.retain(|text| text.contains('Y'));
    for (seed, constant) in
        (0..).zip(["?", "0", "1", "-1", "2", "10", "-1000", "0.5", "127", "1e-9", "inf"])
    {
        let expressions = [with("$a", constant, &operations), with(constant, "$a", &operations)];
        for rows in [Whole, Doubles, Coded(REAL)] {
            let case = table(rows, Coded("0"), &expressions.concat());
            check("constants", &case, &Variant::sample(seed)[..3]);
        }
    }
}
