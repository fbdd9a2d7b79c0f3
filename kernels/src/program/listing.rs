//! A program as text.

use std::fmt;

use super::Program;
use super::form::{Call, Column, Drawn, Instruction, Op, Operand, Place, Routine, Stage, Type};

/// An instruction a line. Values are named by their type: `m` for masks, `b` for bytes, `w` for 16-bit
/// words and `r` for doubles; with a capital if they are carried from one stage to another.
impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for stage in &self.stages.list {
            match stage {
                Stage::Call(call) => {
                    writeln!(out, "  in {}: {}", self.name(call.need), self.call(call))?
                }
                Stage::Loop(stage) => {
                    let lanes = ["masks", "bytes", "words", "doubles"][stage.lanes as usize];
                    writeln!(out, "  in {}, over {lanes}:", self.name(stage.under))?;
                    for (line, instruction) in stage.code.iter().enumerate() {
                        writeln!(out, "{line:6}  {}", self.instruction(instruction))?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn number(value: f64) -> String {
    if value.is_nan() {
        "?".to_owned()
    } else {
        format!("{value:?}").trim_end_matches(".0").to_owned()
    }
}

impl Program {
    fn name(&self, Operand { ty, place }: Operand) -> String {
        let letter = ['m', 'b', 'w', 'r'][ty as usize];
        match place {
            Place::Local(local) => format!("{letter}{local}"),
            Place::Time => "time".to_owned(),
            Place::Constant(bits) => match ty {
                Type::Mask => if bits == 0 { "none" } else { "all" }.to_owned(),
                Type::Byte => (bits as i8).to_string(),
                Type::Word => (bits as i16).to_string(),
                Type::Real => number(f64::from_bits(bits)),
            },
            Place::Column(Column::Input(place)) => format!("in{}", self.inputs[place as usize].0.0),
            Place::Column(Column::Output(place)) => {
                format!("out{}", self.outputs[place as usize].0.0)
            }
            Place::Column(Column::Flag(place)) => format!("flag{}", self.flags[place as usize].0),
            Place::Column(Column::Carried(offset)) => {
                format!("{}{}", letter.to_ascii_uppercase(), offset / 8)
            }
            Place::Column(Column::Live) => "live".to_owned(),
        }
    }

    fn instruction(&self, Instruction { op, to, args }: &Instruction) -> String {
        let (to, [a, b, c]) = (self.name(*to), args.map(|arg| self.name(arg)));
        let test = |sign: &str, wanted: bool| {
            let within = if args[0] == Operand::TRUE { String::new() } else { format!("{a} & ") };
            if wanted {
                format!("{within}{b} {sign} {c}")
            } else {
                format!("{within}!({b} {sign} {c})")
            }
        };
        let value = match op {
            Op::Write => return format!("{to} = {b} in {a}"),
            Op::Raise => return format!("{to} |= {a}"),
            Op::Skip(line) => return format!("to {line} unless {a}"),
            Op::Join => return "join".to_owned(),
            Op::Copy => a.clone(),
            Op::Select => format!("if({a}, {b}, {c})"),
            Op::And => format!("{a} & {b}"),
            Op::AndNot => format!("{a} & !{b}"),
            Op::Or => format!("{a} | {b}"),
            Op::Compare(relation, wanted) => test(["<", "<=", "=="][*relation as usize], *wanted),
            Op::IntegerLess(_) => test("<", true),
            Op::IntegerEqual(_, wanted) => test("==", *wanted),
            Op::IntegerAdd(_) => format!("{a} + {b}"),
            Op::IntegerSub(_) => format!("{a} - {b}"),
            Op::Increment => format!("{b} + {a}"),
            Op::Multiply => format!("{a} * {b}"),
            Op::Lookup(_) | Op::Decode(_) => format!("table[{a}]"),
            Op::Extend(_) | Op::Widen(_) => format!("widen({a})"),
            Op::Narrow => format!("narrow({a})"),
            Op::Binary(operation) => match ["+", "-", "*", "/"].get(*operation as usize) {
                Some(sign) => format!("{a} {sign} {b}"),
                None => format!("{operation:?}({a}, {b})").to_lowercase(),
            },
            Op::Unary(operation) => format!("{}({a})", format!("{operation:?}").to_lowercase()),
            Op::Quotient(divisor) => format!("quotient({a}, {})", number(divisor.value)),
            Op::Remainder(divisor) => format!("remainder({b}, {})", number(divisor.value)),
        };
        format!("{to} = {value}")
    }

    fn call(&self, Call { routine, to, args, .. }: &Call) -> String {
        let name = match routine {
            Routine::Function(function) => function.name().to_owned(),
            Routine::Search(_) => "code".to_owned(),
            Routine::When(interval) => {
                format!("time in {}..{}", number(interval.low()), number(interval.high()))
            }
            Routine::Total(_, None) => "sum".to_owned(),
            Routine::Total(_, Some(run)) => format!("count of {}..{} in ", run.first, run.last),
            Routine::Draw(site, Drawn::Unit) => format!("random #{site}"),
            Routine::Draw(site, Drawn::Rank(limits)) => {
                format!("rank among {limits:?} of random #{site}")
            }
            Routine::Draw(site, Drawn::Reaches(_)) => format!("reaches its limit: random #{site}"),
            Routine::Draw(site, Drawn::Sample(distribution)) => {
                format!("{} #{site}", distribution.name())
            }
        };
        let args = Vec::from_iter(args.iter().map(|&arg| self.name(arg))).join(", ");
        format!(
            "{} = {name}{}",
            self.name(*to),
            if args.is_empty() { args } else { format!("({args})") }
        )
    }
}
