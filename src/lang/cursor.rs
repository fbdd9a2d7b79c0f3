//! Reads words, numbers and positions off the front of a text.

use std::fmt::Display;

use super::report::{Parsed, Problem};
use crate::model::{Position, Value};

/// Coordinates stop growing here, far outside any space, so that sums of them cannot overflow.
const FARTHEST: i64 = 1 << 50;

/// What is left of a text. It never starts with a space.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Cursor<'a> {
        Cursor(text.trim_ascii_start())
    }

    pub fn rest(self) -> &'a str {
        self.0
    }

    pub fn is_done(self) -> bool {
        self.0.is_empty()
    }

    /// What was read since `start`.
    pub fn since(self, start: Cursor<'a>) -> &'a str {
        start.0[..start.0.len() - self.0.len()].trim_ascii_end()
    }

    /// Whether a line end parts what was read since `start` from what is left.
    pub fn starts_line(self, start: Cursor<'a>) -> bool {
        start.0[self.since(start).len()..start.0.len() - self.0.len()].contains('\n')
    }

    pub fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(length);
        *self = Cursor::new(rest);
        taken
    }

    pub fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> &'a str {
        self.take(self.0.find(is_end).unwrap_or(self.0.len()))
    }

    /// Passes `token`, if that is next.
    #[inline]
    pub fn eat(&mut self, token: &str) -> bool {
        self.0.strip_prefix(token).map(|rest| *self = Cursor::new(rest)).is_some()
    }

    pub fn expect(&mut self, token: &str) -> Parsed<'a, ()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(format_args!("`{token}`"))) }
    }

    pub fn expect_end(self) -> Parsed<'a, ()> {
        if self.is_done() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    /// The problem that something else is next.
    pub fn expected(mut self, wanted: impl Display) -> Problem<'a> {
        let rest = self.0;
        let Some(first) = rest.chars().next() else {
            return Problem::new(rest, format_args!("expected {wanted}, but nothing follows"));
        };
        let found = match first {
            '(' => self.take(rest.find([')', '\n']).map_or(1, |end| end + 1)).trim_ascii_end(),
            _ if is_name_part(first) => self.take_until(|c| !is_name_part(c) && c != '.'),
            _ => self.take(first.len_utf8()),
        };
        let problem = Problem::new(found, format_args!("expected {wanted}, found `{found}`"));
        match rest.as_bytes() {
            [b',', b'0'..=b'9', ..] => problem.help("decimals take a point, not a comma"),
            [b'#', ..] => problem.help("a comment within a line starts with `%`"),
            [b'&' | b'|', ..] => problem.help("conditions are joined by `and` and `or`"),
            [b'^', ..] => problem.help("a power is written `power(x, y)`"),
            [b'=', ..] => problem.help("one `=` compares, and `:=` assigns"),
            _ => problem,
        }
    }

    /// Everything up to the next space.
    pub fn word(&mut self) -> &'a str {
        self.take_until(|c| c.is_ascii_whitespace())
    }

    /// Letters, digits and `_`.
    pub fn name(&mut self) -> &'a str {
        self.take_until(|c| !is_name_part(c))
    }

    /// The name of a section, a component or a linked port, which may hold `-` and the like.
    pub fn label(&mut self, what: &str) -> Parsed<'a, &'a str> {
        let label = self.take_until(ends_label);
        if label.is_empty() { Err(self.expected(what)) } else { Ok(label) }
    }

    /// A number, `?` or a tuple that stands alone between spaces.
    pub fn value(&mut self) -> Parsed<'a, Value> {
        let text = if self.0.starts_with('[') {
            self.take(self.0.find(']').map_or(self.0.len(), |end| end + 1))
        } else {
            self.word()
        };
        text.parse().map_err(|cause| Problem::new(text, cause))
    }

    /// A whole number that stands alone between spaces.
    pub fn count(&mut self, what: &str) -> Parsed<'a, i64> {
        let word = self.word();
        let mut digits = Cursor(word);
        let count = digits.integer().filter(|_| digits.is_done());
        count.ok_or_else(|| {
            Problem::new(word, format_args!("{what} must be a whole number, not `{word}`"))
        })
    }

    fn integer(&mut self) -> Option<i64> {
        let negative = !self.eat("+") && self.eat("-");
        let digits = self.take(self.0.bytes().take_while(u8::is_ascii_digit).count());
        let append = |sum: i64, digit| FARTHEST.min(sum * 10 + i64::from(digit - b'0'));
        let size = digits.bytes().fold(0, append);
        (!digits.is_empty()).then_some(if negative { -size } else { size })
    }

    /// `(3,-4)`, if that is next.
    pub fn try_position(&mut self) -> Option<Position> {
        let mut ahead = *self;
        let mut position = Position::new();
        while ahead.eat(if position.is_empty() { "(" } else { "," }) {
            position.push(ahead.integer()?);
        }
        (!position.is_empty() && ahead.eat(")")).then(|| {
            *self = ahead;
            position
        })
    }

    /// A position with one coordinate for each of `axes`.
    pub fn position(&mut self, axes: usize) -> Parsed<'a, Position> {
        let start = *self;
        match self.try_position() {
            Some(position) if position.len() == axes => Ok(position),
            Some(_) => Err(wrong_axes(self.since(start), axes)),
            None => Err(self.expected("a position of whole numbers, such as `(3,4)`")),
        }
    }

    /// Passes the dots between the corners of a box, if they are next.
    pub fn eat_dots(&mut self) -> bool {
        self.eat("...") || self.eat("..")
    }
}

pub(super) fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn ends_label(c: char) -> bool {
    c.is_ascii_whitespace() || matches!(c, '@' | '(' | ')' | '{' | '}' | ',' | ';')
}

pub(super) fn wrong_axes(position: &str, axes: usize) -> Problem<'_> {
    let message = format_args!("`{position}` does not fit a space of {axes} dimensions");
    Problem::new(position, message)
}
