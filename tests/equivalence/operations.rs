//! Each operation alone, on every pair of some awkward numbers. Random models reach only a few
//! of these pairs.

use kernels::function::Function;
use kernels::random::Distribution;
use mads::Time;

use crate::case::{Case, MODEL};
use crate::compare::check;
use crate::engine::Variant;
use crate::generate::{COMPARISONS, CONNECTIVES, PROPERTIES};

/// What a plane of bytes holds.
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
fn table(rows: &str, columns: &str, expressions: &[String]) -> Case {
    let [rows, columns] = [rows, columns].map(|list| list.split(' ').collect::<Vec<_>>());
    let mut cells = String::new();
    for (row, a) in rows.iter().enumerate() {
        for (column, b) in columns.iter().enumerate() {
            cells += &format!("({row},{column}) = {a} {b}\n");
        }
    }
    let names: String = (0..expressions.len()).map(|place| format!(" r{place}")).collect();
    let assign = |(place, expression)| format!("$r{place} := {expression};\n");
    let assignments: String = expressions.iter().enumerate().map(assign).collect();
    let (height, width) = (rows.len(), columns.len());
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
    let kinds = [(SMALL, SMALL), (SMALL, REAL), (REAL, SMALL), (REAL, REAL)];
    for (seed, (rows, columns)) in (0..).zip(kinds) {
        check("planes", &table(rows, columns, &expressions), &Variant::sample(seed)[..3]);
    }
}

#[test]
fn on_infinities_and_minus_zero() {
    let case = table(REAL, REAL, &with("($a * -4)", "($b * -4)", &operations()));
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
        for rows in [SMALL, REAL] {
            let case = table(rows, "0", &expressions.concat());
            check("constants", &case, &Variant::sample(seed)[..3]);
        }
    }
}
