//! The deterministic functions of the rule language. NaN stands for `?`.

/// A function from numbers to a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {}
