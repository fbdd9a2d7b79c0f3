//! The limits of a model, each far above real use. A load refuses what lies past one before it
//! allocates for it. `docs/language.md` lists them.

use std::fmt;

/// The most that a model may have of something.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// The largest count that loads.
    pub most: u64,
    unit: &'static str,
}

impl Limit {
    pub(crate) fn allows(self, count: usize) -> bool {
        count as u64 <= self.most
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the limit of {} {}", self.most, self.unit)
    }
}

macro_rules! limits {
    ($($(#[doc = $why:literal])* $name:ident = $most:expr, $unit:literal;)*) => {$(
        #[doc = concat!("The most ", $unit, ".")]
        $(#[doc = $why])*
        pub const $name: Limit = Limit { most: $most, unit: $unit };
    )*};
}

limits! {
    CELLS = 1 << 40, "cells in a space";
    /// A compressed or sparse file can declare far more than it holds.
    RASTER_CELLS = 1 << 31, "cells in a raster";
    DIMENSIONS = 16, "dimensions";
    NEIGHBORS = 1 << 16, "neighbours";
    REACH = 1 << 20, "cells from a cell to its neighbour";
    LAYERS = 1024, "ports, or variables, in a cell";
    /// It keeps every recursive pass over a rule within a thread's stack.
    EXPRESSION_DEPTH = 1024, "operations, each on the result of the last";
    /// Passes over a rule may loop along a sum, but call themselves at each of these.
    NESTING = 256, "levels of nesting in an expression";
    /// Sections that several spaces or `else` keys use count each time.
    RULE_BYTES = 32 << 20, "bytes of rules";
    /// A few lines of `define` can double the work with each line.
    OPERATIONS = 1 << 22, "operations that `let`, `define` and reductions add to a space";
    DEFINE_DEPTH = 64, "calls of `define`s within one another";
    /// An edge takes a step for each row that it crosses.
    OUTLINE_STEPS = 1 << 23, "rows crossed by the edges in a GeoJSON file";
    MACRO_DEPTH = 64, "macros within one another";
    /// Each takes room in the map from the text back to its files.
    DIRECTIVES = 1 << 23, "directives and comments, with macros pasted in";
    EXPANDED_BYTES = 256 << 20, "bytes of text, with macros pasted in";
    INCLUDE_DEPTH = 64, "includes within one another";
    COUPLING_DEPTH = 100_000, "coupled models within one another";
    LINKS = 1 << 24, "direct links";
    FILE_BYTES = 16 << 30, "bytes in a file";
    /// Their size is not known beforehand, and may have no end.
    STREAM_BYTES = 256 << 20, "bytes from a pipe or a device";
}
