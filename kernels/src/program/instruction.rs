//! The instruction set.
//!
//! Besides the local store, the machine has:
//! - `acc`, a real in each lane. It stays in the processor's vector registers, so a chain of
//!   arithmetic costs one load an operation and no stores;
//! - `open`, the lanes that no step has decided and no guard has set aside;
//! - `fired`, the lanes in which the present step fires.
//!
//! Instructions *for a pass* follow a `ForEach`. Those *for a sweep* work on all
//! its passes at once. See [`crate::sek`].

use std::fmt;

use super::operand::{Conjunction, Label, Literal, Needed, Operand, Real, Slot, Small};
use crate::divisor::Divisor;
use crate::function::Function;
use crate::graph::Interval;
use crate::random::Distribution;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Pass,
    Sweep,
}

macro_rules! instructions {
    ($(for a $scope:ident { $($(#[$doc:meta])* $name:ident { $($field:ident: $kind:ty),* })* })*) => {
        #[derive(Clone, Debug)]
        #[repr(u8)]
        pub(crate) enum Instruction {
            $($($(#[$doc])* $name { $($field: $kind),* },)*)*
        }

        impl Instruction {
            pub fn visit_slots(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
                match self {
                    $($(Instruction::$name { $($field),* } => { $($field.visit_slots(visit);)* })*)*
                }
            }

            pub fn scope(&self) -> Scope {
                match self {
                    $($(Instruction::$name { .. })|* => Scope::$scope,)*
                }
            }
        }

        impl fmt::Display for Instruction {
            fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
                match self {
                    $($(Instruction::$name { $($field),* } => {
                        out.write_str(stringify!($name))?;
                        $(out.write_str(" ")?; $field.show(out)?;)*
                    })*)*
                }
                Ok(())
            }
        }
    };
}

instructions! {
    for a Pass {
        /// `acc = from`
        Load { from: Real }
        /// `acc = from`, which holds smalls
        Widen { from: Slot }
        /// `acc` = the time
        Time {}
        /// `to = acc`
        Store { to: Slot }
        /// `to = acc` in the fired lanes
        Write { to: Slot }
        /// `to = acc`, as smalls
        Narrow { to: Slot }

        /// `acc = a + b`
        Sum { a: Slot, b: Slot }
        /// `acc = a - b`
        Difference { a: Slot, b: Slot }
        /// `acc += total`, and `total = acc`
        AddTo { total: Slot }
        /// `acc = total - acc`, and `total = acc`
        TakeFrom { total: Slot }
        /// `acc += other`
        Add { other: Real }
        /// `acc += other`, which holds smalls
        AddSmalls { other: Slot }
        /// `acc -= other`
        Sub { other: Real }
        /// `acc = other - acc`
        SubFrom { other: Real }
        /// `acc *= other`
        Mul { other: Real }
        /// `acc /= other`
        Div { other: Real }
        /// `acc /= divisor`
        DivBy { divisor: Divisor }
        /// `acc = other / acc`
        DivInto { other: Real }
        /// `acc` = the lesser of `acc` and `other`, or `?` if either is
        Min { other: Real }
        /// `acc` = the greater of `acc` and `other`, or `?` if either is
        Max { other: Real }
        /// `acc` = its remainder by a whole number
        Remainder { divisor: Divisor }
        /// `acc = |acc|`
        Abs {}
        /// `acc = √acc`
        Sqrt {}
        /// Rounds `acc` down
        Floor {}
        /// Rounds `acc` up
        Ceil {}
        /// Rounds `acc` to the nearest, and to even on a tie
        Round {}
        /// Rounds `acc` toward 0
        Trunc {}
        /// `acc = other`, except in the lanes of `mask`
        Keep { mask: Literal, other: Real }
        /// `acc = other`, except where `a < b` is as wanted
        KeepLess { a: Slot, b: Slot, wanted: bool, other: Real }
        /// `acc = other`, except where `a` being in the interval is as wanted
        KeepWithin { a: Slot, interval: Interval, wanted: bool, other: Real }
        /// `acc = function(arguments)`, lane by lane
        Call { function: Function, arguments: Vec<Real> }
        /// `acc` = a draw from 0 to 1
        Random { site: u32, cells: Slot }
        /// `acc` = a draw from `distribution(arguments)`, lane by lane
        Draw { distribution: Distribution, arguments: Vec<Real>, site: u32, cells: Slot }

        /// `to = acc < other`
        Less { to: Slot, other: Slot }
        /// `to = acc > other`
        Greater { to: Slot, other: Slot }
        /// `to` = whether `acc` is within the tolerance of `other`, or both are `?`
        Equal { to: Slot, other: Slot }
        /// `to` = whether `acc` is in the interval
        Within { to: Slot, interval: Interval }
        /// `to` = whether a small can hold `acc`
        IsSmall { to: Slot }
        /// `to` = whether all the masks are true
        Join { to: Slot, masks: Vec<Literal> }

        /// Runs a stretch of the lines above as [machine code](crate::native)
        Native { stretch: u32 }
    }

    for a Sweep {
        /// Runs the lines before `skip` for each pass that has some of the lanes, and skips
        ForEach { lanes: Needed, skip: Label }
        /// `to` = whether all the terms are true
        All { to: Slot, terms: Conjunction }

        /// `to` = whether the time is in the interval
        When { to: Slot, interval: Interval }

        /// `to = a < b`, with `?` least
        SmallLess { to: Slot, a: Small, b: Small }
        /// `to = a == b`
        SmallEqual { to: Slot, a: Small, b: Small }
        /// `to = set` in the lanes of `mask`, else `clear`
        SmallSelect { to: Slot, mask: Literal, set: Small, clear: Small }
        /// `to = a + b`, which wraps around
        SmallAdd { to: Slot, a: Small, b: Small }
        /// `to = from`
        SmallStore { to: Slot, from: Small }
        /// `to` = how many of the smalls are `wanted`
        Count { to: Slot, wanted: i8, among: Vec<Slot> }
        /// `to` = how many of the masks are true
        Tally { to: Slot, masks: Vec<Literal> }

        /// Sets aside in `to` the open lanes where the terms are not true; if that would be all, skips
        Guard { to: Slot, terms: Conjunction, skip: Label }
        /// Opens the lanes that a `Guard` set aside
        Release { from: Slot }
        /// `fired` = the open lanes where the terms are true; if there are none, skips
        Reach { terms: Conjunction, skip: Label }
        /// As `Reach`, and closes the fired lanes
        Fire { terms: Conjunction, skip: Label }
        /// The whole of a common kind of rule: as `Fire`, `SmallWrite` and `Raise`, with no skip
        FireSmall { terms: Conjunction, to: Slot, from: Small, flag: Option<Slot> }
        /// Likewise with `to = from + plus`, in reals
        FireReal { terms: Conjunction, to: Slot, from: Real, plus: f64, flag: Option<Slot> }
        /// Skips if no lane is open
        Decided { skip: Label }
        /// `fired` = every lane
        Finally {}
        /// `to = from` in the fired lanes
        SmallWrite { to: Slot, from: Small }
        /// Raises the flag in the fired lanes where the terms are true
        Raise { flag: Slot, terms: Conjunction }
    }
}

impl Instruction {
    pub fn label_mut(&mut self) -> Option<&mut Label> {
        use Instruction::*;
        match self {
            Guard { skip, .. }
            | Reach { skip, .. }
            | Fire { skip, .. }
            | Decided { skip }
            | ForEach { skip, .. } => Some(skip),

            _ => None,
        }
    }
}
