//! The operands of instructions.

use std::fmt::{self, Formatter};

use crate::divisor::Divisor;
use crate::function::Function;
use crate::graph::{Interval, Run};
use crate::random::Distribution;
use crate::small::{self, Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Input,
    Output,
    Flag,
    Register,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Values(Kind),
    /// Reals that are needed only within one `ForEach`, so that all its passes can share them.
    Scratch,
    Mask,
}

/// A place in the local store. A lane's value lies at `offset`, plus its size times the
/// `lane_bits` of the lane's number: all bits for a column, fewer for a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub place: Place,
    pub class: Class,
    pub index: u32,
    pub offset: u32,
    pub lane_bits: u32,
}

impl Slot {
    pub fn new(place: Place, class: Class, index: u32) -> Slot {
        Slot { place, class, index, offset: 0, lane_bits: 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Real {
    Slot(Slot),
    Constant(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Small {
    Slot(Slot),
    Constant(i8),
}

/// A mask register, or its complement when `flip` is all ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Literal {
    pub slot: Slot,
    pub flip: u64,
}

/// Whether a small is `first` or one of the `more` that follow it, where -128 follows 127.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Test {
    pub slot: Slot,
    pub first: i8,
    pub more: u8,
}

impl Test {
    pub fn new(slot: Slot, run: Run) -> Test {
        Test { slot, first: run.first, more: run.last.wrapping_sub(run.first) as u8 }
    }
}

/// Whether a real lies in an interval; the opposite when `flip` is all ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub slot: Slot,
    pub interval: Interval,
    pub flip: u64,
}

/// Masks and tests that must all be true.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conjunction {
    pub masks: Vec<Literal>,
    pub tests: Vec<Test>,
    pub ranges: Vec<Range>,
}

/// The lanes that need a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Needed {
    Fired,
    Open,
}

/// The place of an instruction in its program.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Label(pub u32);

/// What every kind of operand can do, so that passes and the listing need not know instructions.
pub(crate) trait Operand {
    fn visit_slots(&mut self, _visit: &mut dyn FnMut(&mut Slot)) {}

    fn show(&self, out: &mut Formatter) -> fmt::Result;
}

impl Operand for Slot {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        visit(self);
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        let prefix = match (self.place, self.class) {
            (Place::Input, _) => "in",
            (Place::Output, _) => "out",
            (Place::Flag, _) => "flag",
            (Place::Register, Class::Scratch) => "t",
            (Place::Register, Class::Values(Kind::Real)) => "r",
            (Place::Register, Class::Values(Kind::Small)) => "s",
            (Place::Register, Class::Mask) => "m",
        };
        write!(out, "{prefix}{}", self.index)
    }
}

impl Operand for Real {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        if let Real::Slot(slot) = self {
            visit(slot);
        }
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Real::Slot(slot) => slot.show(out),
            Real::Constant(value) => value.show(out),
        }
    }
}

impl Operand for Small {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        if let Small::Slot(slot) = self {
            visit(slot);
        }
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Small::Slot(slot) => slot.show(out),
            Small::Constant(value) => value.show(out),
        }
    }
}

impl Operand for Literal {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        visit(&mut self.slot);
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(if self.flip == 0 { "" } else { "!" })?;
        self.slot.show(out)
    }
}

impl Operand for Test {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        visit(&mut self.slot);
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        let (first, last) = (self.first, self.first.wrapping_add_unsigned(self.more));
        let (relation, first, last) =
            if first <= last { ("=", first, last) } else { ("!=", last + 1, first - 1) };
        self.slot.show(out)?;
        out.write_str(relation)?;
        first.show(out)?;
        if first == last { Ok(()) } else { write!(out, "..{last}") }
    }
}

impl Operand for Range {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        visit(&mut self.slot);
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        self.slot.show(out)?;
        out.write_str(if self.flip == 0 { "=" } else { "!=" })?;
        self.interval.show(out)
    }
}

impl Operand for Interval {
    fn show(&self, out: &mut Formatter) -> fmt::Result {
        self.low().show(out)?;
        out.write_str("..")?;
        self.high().show(out)
    }
}

impl Operand for Conjunction {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.masks.visit_slots(visit);
        self.tests.visit_slots(visit);
        self.ranges.visit_slots(visit);
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        let masks = self.masks.iter().map(|mask| mask as &dyn Operand);
        let tests = self.tests.iter().map(|test| test as &dyn Operand);
        show_list(
            masks.chain(tests).chain(self.ranges.iter().map(|range| range as &dyn Operand)),
            out,
        )
    }
}

impl Operand for Divisor {
    fn show(&self, out: &mut Formatter) -> fmt::Result {
        self.value.show(out)
    }
}

impl<T: Operand> Operand for Option<T> {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.iter_mut().for_each(|item| item.visit_slots(visit));
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Some(item) => item.show(out),
            None => out.write_str("-"),
        }
    }
}

impl<T: Operand> Operand for Vec<T> {
    fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.iter_mut().for_each(|item| item.visit_slots(visit));
    }

    fn show(&self, out: &mut Formatter) -> fmt::Result {
        show_list(self.iter().map(|item| item as &dyn Operand), out)
    }
}

fn show_list<'a>(items: impl Iterator<Item = &'a dyn Operand>, out: &mut Formatter) -> fmt::Result {
    out.write_str("[")?;
    for (place, item) in items.enumerate() {
        out.write_str(if place == 0 { "" } else { " " })?;
        item.show(out)?;
    }
    out.write_str("]")
}

macro_rules! immediates {
    ($($kind:ty => |$value:ident| $text:expr;)*) => {$(
        impl Operand for $kind {
            fn show(&self, out: &mut Formatter) -> fmt::Result {
                let $value = *self;
                write!(out, "{}", $text)
            }
        }
    )*};
}

immediates! {
    f64 => |value| if value.is_nan() { "?".to_owned() } else { format!("{value:?}").trim_end_matches(".0").to_owned() };
    i8 => |value| if value == small::UNDEFINED { "?".to_owned() } else { value.to_string() };
    u32 => |value| value;
    bool => |value| value;
    Needed => |lanes| if lanes == Needed::Fired { "fired" } else { "open" };
    Label => |label| format!("@{}", label.0);
    Function => |function| function.name();
    Distribution => |distribution| distribution.name();
}
