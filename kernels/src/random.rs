//! Random draws from a counter-based generator.

/// A random function of the rule language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Distribution {}
