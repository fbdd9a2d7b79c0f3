//! Parses expressions and conditions, by precedence climbing.

use super::builtins;
use super::cursor::{Cursor, is_name_part};
use super::limits::NESTING;
use super::loader::PortNames;
use super::report::{Parsed, Problem};
use super::scope::Scope;
use super::term::{Operator, Term};
use crate::model::{Arithmetic, Comparison, Expr, PortId, VariableId, parse_number};

/// How tightly an operator holds its operands.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Anything,
    Logic,
    Comparison,
    Sum,
    Product,
    Item,
}

/// A sign that starts another comes after it.
const SIGNS: [(&str, Operator, Binding); 11] = [
    ("=", Operator::Compare(Comparison::Equal), Binding::Comparison),
    ("!=", Operator::Compare(Comparison::NotEqual), Binding::Comparison),
    ("<=", Operator::Compare(Comparison::LessOrEqual), Binding::Comparison),
    (">=", Operator::Compare(Comparison::GreaterOrEqual), Binding::Comparison),
    ("<", Operator::Compare(Comparison::Less), Binding::Comparison),
    (">", Operator::Compare(Comparison::Greater), Binding::Comparison),
    ("+", Operator::Arithmetic(Arithmetic::Add), Binding::Sum),
    ("-", Operator::Arithmetic(Arithmetic::Subtract), Binding::Sum),
    ("*", Operator::Arithmetic(Arithmetic::Multiply), Binding::Product),
    ("/", Operator::Arithmetic(Arithmetic::Divide), Binding::Product),
    ("!", Operator::Item, Binding::Item),
];

pub(super) struct Parser<'a, 'p> {
    pub cursor: Cursor<'a>,
    pub scope: &'p mut Scope<'a>,
    port_names: &'p mut PortNames<'a>,
    nesting: usize,
}

impl<'a, 'p> Parser<'a, 'p> {
    pub fn new(
        text: &'a str,
        scope: &'p mut Scope<'a>,
        port_names: &'p mut PortNames<'a>,
    ) -> Parser<'a, 'p> {
        Parser { cursor: Cursor::new(text), scope, port_names, nesting: 0 }
    }

    /// A whole expression or condition.
    pub fn term(&mut self) -> Parsed<'a, Term<'a>> {
        self.tighter_than(Binding::Anything)
    }

    /// A number with its sign, `?`, a constant or a tuple: what needs no braces in a rule.
    pub fn literal(&mut self) -> Parsed<'a, Term<'a>> {
        self.tighter_than(Binding::Item)
    }

    /// The name after a `~`.
    pub fn port(&mut self) -> Parsed<'a, PortId> {
        let name = self.name("the name of a port")?;
        self.scope.port(name)
    }

    /// The name after a `$`.
    pub fn variable(&mut self) -> Parsed<'a, VariableId> {
        let name = self.name("the name of a variable")?;
        self.scope.variable(name)
    }

    fn name(&mut self, what: &str) -> Parsed<'a, &'a str> {
        Some(self.cursor.name())
            .filter(|name| !name.is_empty())
            .ok_or_else(|| self.cursor.expected(what))
    }

    /// An operand, and all operators after it that bind more tightly than `floor`.
    /// Every recursion of the parser passes through here.
    fn tighter_than(&mut self, floor: Binding) -> Parsed<'a, Term<'a>> {
        self.nesting += 1;
        if !NESTING.allows(self.nesting) {
            return Err(too_nested(self.cursor));
        }
        let start = self.cursor;
        let term = self.operand().and_then(|first| self.operations(start, first, floor));
        self.nesting -= 1;
        term
    }

    fn operations(
        &mut self,
        start: Cursor<'a>,
        mut term: Term<'a>,
        floor: Binding,
    ) -> Parsed<'a, Term<'a>> {
        while let Some((operator, binding, _)) = self.operator().filter(|next| next.1 > floor) {
            let mut terms = vec![term];
            while let Some((_, _, after)) = self.operator().filter(|next| next.0 == operator) {
                self.cursor = after;
                terms.push(self.tighter_than(binding)?);
            }
            term = Term::chain(self.cursor.since(start), operator, terms)?;
        }
        Ok(term)
    }

    /// The operator that is next, if any, and what follows it.
    fn operator(&self) -> Option<(Operator, Binding, Cursor<'a>)> {
        let mut after = self.cursor;
        if let Some(&(_, operator, binding)) = SIGNS.iter().find(|(sign, ..)| after.eat(sign)) {
            return Some((operator, binding, after));
        }
        Some((Operator::Logic(builtins::connective(after.name())?), Binding::Logic, after))
    }

    fn operand(&mut self) -> Parsed<'a, Term<'a>> {
        if self.scope.survey.is_some()
            && let Some(probe) = self.probe()
        {
            return probe;
        }
        match self.cursor.rest().as_bytes() {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(),
            [b'?' | b'$', ..] => self.undefined_or_variable(),
            [b'-' | b'+', ..] => self.signed(),
            [b'(', ..] => self.cell().unwrap_or_else(|| self.group()),
            [b'[', ..] => self.tuple(),
            _ => self.named(),
        }
    }

    fn number(&mut self) -> Parsed<'a, Term<'a>> {
        let rest = self.cursor.rest();
        let digits = |from: usize| rest[from..].bytes().take_while(u8::is_ascii_digit).count();
        let mut length = rest.bytes().take_while(|&b| b.is_ascii_digit() || b == b'.').count();
        length += match rest.as_bytes()[length..] {
            [b'e', b'0'..=b'9', ..] => 1 + digits(length + 1),
            [b'e', b'+' | b'-', b'0'..=b'9', ..] => 2 + digits(length + 2),
            _ => 0,
        };
        // `1and` is two tokens, but in `1x5` the letter is a fault of the number.
        let tail = Cursor::new(&rest[length..]).take_until(|c| !is_name_part(c) && c != '.');
        if rest[length..].starts_with(tail) && builtins::connective(tail).is_none() {
            length += tail.len();
        }
        let at = self.cursor.take(length);
        let number = parse_number(at).map_err(|cause| Problem::new(at, cause))?;
        Ok(Term::leaf(at, Expr::Number(self.scope.precision.number(number))))
    }

    fn undefined_or_variable(&mut self) -> Parsed<'a, Term<'a>> {
        let start = self.cursor;
        let value = match self.cursor.take(1) {
            "$" => Expr::Variable(self.variable()?),
            _ => Expr::Number(f64::NAN),
        };
        Ok(Term::leaf(self.cursor.since(start), value))
    }

    fn signed(&mut self) -> Parsed<'a, Term<'a>> {
        let start = self.cursor;
        let sign = self.cursor.take(1);
        let term = self.tighter_than(Binding::Product)?;
        if sign == "-" { term.negate(self.cursor.since(start)) } else { Ok(term) }
    }

    /// `(0,1)` or `(0,1)~port`, if that is next. `(1)` is a cell only in one dimension.
    fn cell(&mut self) -> Option<Parsed<'a, Term<'a>>> {
        let (start, mut after) = (self.cursor, self.cursor);
        let offset = after.try_position().filter(|at| at.len() > 1 || self.scope.axes == 1)?;
        self.cursor = after;
        let port = if self.cursor.eat("~") { self.port() } else { Ok(PortId::OUT) };
        let at = after.since(start);
        Some(port.map(|port| Term::leaf(at, self.scope.cell(at, offset, port))))
    }

    fn group(&mut self) -> Parsed<'a, Term<'a>> {
        self.cursor.take(1);
        let term = self.term()?;
        if self.cursor.eat(")") { Ok(term) } else { Err(unclosed_group(self.cursor)) }
    }

    fn tuple(&mut self) -> Parsed<'a, Term<'a>> {
        let start = self.cursor;
        self.cursor.take(1);
        let items = self.list("]")?;
        Term::value(self.cursor.since(start), items, |items| Ok(Expr::Tuple(items.values()?)))
    }

    /// One or more terms with commas between, and the bracket that closes them.
    fn list(&mut self, close: &str) -> Parsed<'a, Vec<Term<'a>>> {
        let mut terms = Vec::new();
        while terms.is_empty() || self.cursor.eat(",") {
            terms.push(self.term()?);
        }
        self.cursor.expect(close).map(|()| terms)
    }

    fn named(&mut self) -> Parsed<'a, Term<'a>> {
        let start = self.cursor;
        match self.cursor.name() {
            name if name.is_empty() || builtins::connective(name).is_some() => {
                Err(start.expected("a value"))
            }
            "not" => self.not(start),
            "statecount" => self.state_count(start),
            "portvalue" => self.port_value(start),
            "send" => self.send(start),
            name => self.call(start, name),
        }
    }

    fn not(&mut self, start: Cursor<'a>) -> Parsed<'a, Term<'a>> {
        self.tighter_than(Binding::Logic)?.not(self.cursor.since(start))
    }

    fn call(&mut self, start: Cursor<'a>, name: &'a str) -> Parsed<'a, Term<'a>> {
        let has_arguments = self.cursor.eat("(") && !self.cursor.eat(")");
        let arguments = if has_arguments { self.list(")")? } else { Vec::new() };
        Term::call(self.cursor.since(start), name, arguments, &mut self.scope.next_draw)
    }

    fn state_count(&mut self, start: Cursor<'a>) -> Parsed<'a, Term<'a>> {
        self.cursor.expect("(")?;
        let value = vec![self.term()?];
        let port = self.counted_port()?;
        Term::value(self.cursor.since(start), value, |it| Ok(Expr::Count(it.value()?.into(), port)))
    }

    /// What follows the value in `statecount`.
    fn counted_port(&mut self) -> Parsed<'a, PortId> {
        let mut port = PortId::OUT;
        if self.cursor.eat(",") {
            self.cursor.expect("~")?;
            port = self.port()?;
        }
        self.cursor.expect(")").map(|()| port)
    }

    fn port_value(&mut self, start: Cursor<'a>) -> Parsed<'a, Term<'a>> {
        let name = self.linked_port(")")?;
        let port = (name != "thisport").then(|| self.port_names.id(name));
        Ok(Term::leaf(self.cursor.since(start), Expr::Input(port)))
    }

    fn send(&mut self, start: Cursor<'a>) -> Parsed<'a, Term<'a>> {
        let port = self.linked_port(",").map(|name| self.port_names.id(name))?;
        let value = vec![self.term()?];
        self.cursor.expect(")")?;
        Term::value(self.cursor.since(start), value, |it| Ok(Expr::Send(port, it.value()?.into())))
    }

    /// `(port`, and the sign after it.
    fn linked_port(&mut self, then: &str) -> Parsed<'a, &'a str> {
        self.cursor.expect("(")?;
        self.cursor.eat("~");
        let name = self.cursor.label("the name of a port")?;
        self.cursor.expect(then).map(|()| name)
    }
}

fn too_nested(mut cursor: Cursor<'_>) -> Problem<'_> {
    Problem::new(cursor.word(), format_args!("this passes {NESTING}"))
}

fn unclosed_group(mut cursor: Cursor<'_>) -> Problem<'_> {
    if !cursor.rest().starts_with(',') {
        return cursor.expected("`)`");
    }
    Problem::new(cursor.take(1), "expected `)`, found `,`")
        .help("a neighbour's offsets are whole numbers, and decimals take a point")
}
