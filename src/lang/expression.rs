//! Parses expressions and conditions, by precedence climbing. Unfinished terms wait in a list, so
//! that no nesting can exhaust a thread's stack.

use super::cursor::{Cursor, is_name_part};
use super::limits::NESTING;
use super::loader::PortNames;
use super::report::{Parsed, Problem};
use super::scope::Scope;
use super::term::{Operator, Term, misplaced_send};
use super::{builtins, reductions};
use crate::model::{
    Arithmetic, Comparison, Expr, LinkPortId, PortId, Reduction, Time, VariableId, parse_number,
};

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

/// A term that waits for the term that comes next.
enum Partial<'a> {
    /// `a + b +`.
    Chain(Operator, Binding, Vec<Term<'a>>),
    Minus,
    Plus,
    Not,
    /// `(`.
    Group,
    /// `[a, b,`.
    Tuple(Vec<Term<'a>>),
    /// `name(a, b,`.
    Call(&'a str, Vec<Term<'a>>),
    /// `statecount(`.
    StateCount,
    /// `send(port,`.
    Send(LinkPortId),
    /// `sum(`, and the like.
    Reduce(Reduction),
    /// `offset(`.
    Offset,
}

impl Partial<'_> {
    /// The next term ends at an operator that binds no more tightly than this.
    fn floor(&self) -> Binding {
        match *self {
            Partial::Chain(_, binding, _) => binding,
            Partial::Minus | Partial::Plus => Binding::Product,
            Partial::Not => Binding::Logic,
            _ => Binding::Anything,
        }
    }
}

enum Progress<'a> {
    Partial(Partial<'a>),
    Whole(Term<'a>),
}

pub(super) struct Parser<'a, 'p> {
    pub cursor: Cursor<'a>,
    pub scope: &'p mut Scope<'a>,
    port_names: &'p mut PortNames<'a>,
}

impl<'a, 'p> Parser<'a, 'p> {
    pub fn new(
        text: &'a str,
        scope: &'p mut Scope<'a>,
        port_names: &'p mut PortNames<'a>,
    ) -> Parser<'a, 'p> {
        Parser { cursor: Cursor::new(text), scope, port_names }
    }

    /// A whole expression or condition.
    pub fn term(&mut self) -> Parsed<'a, Term<'a>> {
        self.closed(Binding::Anything)
    }

    /// A part of one, whose locals are left to the whole.
    pub fn open_term(&mut self) -> Parsed<'a, Term<'a>> {
        let was_in_reduction = self.scope.is_in_reduction;
        let term = self.tighter_than(Binding::Anything);
        self.scope.is_in_reduction = was_in_reduction;
        term
    }

    /// A number with its sign, `?`, a name or a tuple: what needs no braces in a rule.
    pub fn literal(&mut self) -> Parsed<'a, Term<'a>> {
        self.closed(Binding::Item)
    }

    fn closed(&mut self, floor: Binding) -> Parsed<'a, Term<'a>> {
        let term = self.tighter_than(floor);
        // An error can leave a reduction open.
        self.scope.is_in_reduction = false;
        term?.close(self.scope)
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
    fn tighter_than(&mut self, floor: Binding) -> Parsed<'a, Term<'a>> {
        // Each with the place where it starts, outermost first.
        let mut waiting: Vec<(Cursor<'a>, Partial<'a>)> = Vec::new();
        let (mut start, mut progress) = (self.cursor, self.operand()?);
        loop {
            (start, progress) = match progress {
                Progress::Partial(partial) => {
                    waiting.push((start, partial));
                    if !NESTING.allows(waiting.len() + 1) {
                        return Err(too_nested(self.cursor));
                    }
                    (self.cursor, self.operand()?)
                }
                Progress::Whole(term) => {
                    let floor = waiting.last().map_or(floor, |(_, partial)| partial.floor());
                    let next = self.operator().filter(|next| next.1 > floor);
                    if let Some((operator, binding, after)) = next {
                        self.cursor = after;
                        (start, Progress::Partial(Partial::Chain(operator, binding, vec![term])))
                    } else if let Some((start, partial)) = waiting.pop() {
                        (start, self.extend(start, partial, term)?)
                    } else {
                        return Ok(term);
                    }
                }
            };
        }
    }

    /// Gives a partial term the term that it waited for, and reads what follows that.
    fn extend(
        &mut self,
        start: Cursor<'a>,
        partial: Partial<'a>,
        term: Term<'a>,
    ) -> Parsed<'a, Progress<'a>> {
        let whole = match partial {
            Partial::Chain(operator, binding, mut terms) => {
                terms.push(term);
                if let Some((_, _, after)) = self.operator().filter(|next| next.0 == operator) {
                    self.cursor = after;
                    return Ok(Progress::Partial(Partial::Chain(operator, binding, terms)));
                }
                Term::chain(self.cursor.since(start), operator, terms)
            }
            Partial::Minus => term.negate(self.cursor.since(start)),
            Partial::Plus => Ok(term),
            Partial::Not => term.not(self.cursor.since(start)),
            Partial::Group if self.cursor.eat(")") => Ok(term),
            Partial::Group => Err(unclosed_group(self.cursor)),
            Partial::Tuple(mut items) => {
                items.push(term);
                if self.cursor.eat(",") {
                    return Ok(Progress::Partial(Partial::Tuple(items)));
                }
                self.cursor.expect("]")?;
                Term::value(self.cursor.since(start), items, |it| Ok(Expr::Tuple(it.values()?)))
            }
            Partial::Call(name, mut arguments) => {
                arguments.push(term);
                if self.cursor.eat(",") {
                    return Ok(Progress::Partial(Partial::Call(name, arguments)));
                }
                self.cursor.expect(")")?;
                self.call(start, name, arguments)
            }
            Partial::StateCount => {
                let port = self.counted_port()?;
                let at = self.cursor.since(start);
                Term::value(at, vec![term], |it| Ok(Expr::Count(it.value()?.into(), port)))
            }
            Partial::Reduce(reduction) => self.close_reduction(start, reduction, term),
            Partial::Offset => {
                self.cursor.expect(")")?;
                let at = self.cursor.since(start);
                Term::value(at, vec![term], |it| Ok(Expr::Offset(it.value()?.into())))
            }
            Partial::Send(port) => {
                self.cursor.expect(")")?;
                let at = self.cursor.since(start);
                Term::value(at, vec![term], |it| Ok(Expr::Send(port, it.value()?.into())))
            }
        };
        whole.map(Progress::Whole)
    }

    /// The operator that is next, if any, and what follows it.
    fn operator(&self) -> Option<(Operator, Binding, Cursor<'a>)> {
        let mut after = self.cursor;
        if let Some(&(_, operator, binding)) = SIGNS.iter().find(|(sign, ..)| after.eat(sign)) {
            return Some((operator, binding, after));
        }
        Some((Operator::Logic(builtins::connective(after.name())?), Binding::Logic, after))
    }

    /// An operand, or its start if it holds other terms.
    fn operand(&mut self) -> Parsed<'a, Progress<'a>> {
        if self.scope.survey.is_some()
            && let Some(probe) = self.probe()
        {
            return probe.map(Progress::Whole);
        }
        let partial = match self.cursor.rest().as_bytes() {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                return self.number().map(Progress::Whole);
            }
            [b'?' | b'$', ..] => return self.undefined_or_variable().map(Progress::Whole),
            [b'-', ..] => Partial::Minus,
            [b'+', ..] => Partial::Plus,
            [b'(', ..] => match self.cell() {
                Some(cell) => return cell.map(Progress::Whole),
                None => Partial::Group,
            },
            [b'[', ..] => Partial::Tuple(Vec::new()),
            _ => return self.named(),
        };
        self.cursor.take(1);
        Ok(Progress::Partial(partial))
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
        let number = match (parse_number(at), at.parse::<Time>()) {
            (Ok(number), _) => self.scope.precision.number(number),
            (_, Ok(time)) => time.as_millis_f64(),
            (Err(cause), _) if tail.starts_with(['h', 'm', 's', 'd']) => {
                let help = "a time is a number and one of the units us, ms, s, min, h and d";
                return Err(Problem::new(at, cause).help(help));
            }
            (Err(cause), _) => return Err(Problem::new(at, cause)),
        };
        Ok(Term::leaf(at, Expr::Number(number)))
    }

    fn undefined_or_variable(&mut self) -> Parsed<'a, Term<'a>> {
        let start = self.cursor;
        let value = match self.cursor.take(1) {
            "$" if self.scope.definitions.is_in_let => Expr::Unassigned(self.variable()?),
            "$" => Expr::Variable(self.variable()?),
            _ => Expr::Number(f64::NAN),
        };
        Ok(Term::leaf(self.cursor.since(start), value))
    }

    /// `(0,1)` or `(0,1)~port`, if that is next. `(1)` is a cell only in one dimension.
    fn cell(&mut self) -> Option<Parsed<'a, Term<'a>>> {
        let (start, mut after) = (self.cursor, self.cursor);
        let offset = after.try_position().filter(|at| at.len() > 1 || self.scope.axes == 1)?;
        self.cursor = after;
        let port = self.port_or_default();
        let at = after.since(start);
        Some(port.map(|port| Term::leaf(at, self.scope.cell(at, offset, port))))
    }

    fn named(&mut self) -> Parsed<'a, Progress<'a>> {
        let start = self.cursor;
        if self.scope.survey.is_none()
            && let Some(series) = self.scope.series.column(&mut self.cursor)
        {
            return Ok(Progress::Whole(Term::leaf(
                self.cursor.since(start),
                Expr::Series(series?),
            )));
        }
        let name = self.cursor.name();
        if !self.scope.definitions.has_taken(name, self.cursor.rest().starts_with('('))
            && let Some(progress) = self.soft_word(start, name)?
        {
            return Ok(progress);
        }
        Ok(match name {
            name if name.is_empty() || builtins::connective(name).is_some() => {
                return Err(start.expected("a value"));
            }
            "not" => Progress::Partial(Partial::Not),
            "statecount" => {
                self.cursor.expect("(")?;
                Progress::Partial(Partial::StateCount)
            }
            "portvalue" => Progress::Whole(self.port_value(start)?),
            "send" if self.scope.is_in_reduction || self.scope.definitions.is_inside() => {
                return Err(misplaced_send(name));
            }
            "send" => {
                let name = self.linked_port(",")?;
                Progress::Partial(Partial::Send(self.port_names.id(name)))
            }
            name if self.cursor.eat("(") && !self.cursor.eat(")") => {
                Progress::Partial(Partial::Call(name, Vec::new()))
            }
            name => Progress::Whole(self.call(start, name, Vec::new())?),
        })
    }

    /// What starts with a word that a model can take for a name of its own, but has not.
    fn soft_word(&mut self, start: Cursor<'a>, word: &'a str) -> Parsed<'a, Option<Progress<'a>>> {
        if let Some(ground) = &self.scope.ground
            && let Some(number) = ground.constant(word, &mut self.scope.warnings)?
        {
            return Ok(Some(Progress::Whole(Term::leaf(word, Expr::Number(number)))));
        }
        if self.scope.survey.is_some() {
            return Ok(None);
        }
        if let Some(reduction) = reductions::named(word) {
            self.open_reduction(word)?;
            return Ok(Some(Progress::Partial(Partial::Reduce(reduction))));
        }
        if matches!(word, "neighbor" | "distance" | "offset") {
            self.expect_reduction(word)?;
        }
        let value = match word {
            "cell" => self.port_or_default().map(|port| self.scope.own(port))?,
            "neighbor" => Expr::EachNeighbor(self.port_or_default()?),
            "distance" => Expr::Distance,
            "offset" => {
                return self.cursor.expect("(").map(|()| Some(Progress::Partial(Partial::Offset)));
            }
            _ => return Ok(None),
        };
        Ok(Some(Progress::Whole(Term::leaf(self.cursor.since(start), value))))
    }

    fn call(
        &mut self,
        start: Cursor<'a>,
        name: &'a str,
        arguments: Vec<Term<'a>>,
    ) -> Parsed<'a, Term<'a>> {
        let at = self.cursor.since(start);
        let arguments = match self.use_definition(at, name, arguments) {
            Ok(term) => return term,
            Err(arguments) => arguments,
        };
        match builtins::lookup(name, arguments.len()) {
            Some(builtin) => Term::call(at, builtin, arguments, self.scope),
            None if self.scope.definitions.has_later(name) => {
                Err(Problem::new(name, format_args!("`{name}` is not defined yet"))
                    .help("a `let` or a `define` can use only those above it"))
            }
            None => {
                let defined = Vec::from_iter(self.scope.definitions.names());
                Err(builtins::unknown(name, arguments.len(), &defined))
            }
        }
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
        let port = (name != "thisport").then(|| self.port_names.input(name));
        Ok(Term::leaf(self.cursor.since(start), Expr::Input(port)))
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
