//! Machine code for the loops of a program.
//!
//! Each [`Loop`] becomes one function, which keeps its values in the processor's registers. The
//! operations and their order are the interpreter's, and so are the results, but for the sign of a
//! zero, which no rule can tell. Where the system refuses executable memory, the interpreter runs all.
//!
//! A back end, such as `x86`, turns loops into an [`Image`]. `registers` and `executable` serve any.
//!
//! [`Loop`]: crate::program::form::Loop

mod executable;
#[cfg(target_arch = "x86_64")]
mod registers;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use executable::Executable;

use crate::Isa;
use crate::program::{Layout, Stages};

/// How a division by a [constant](crate::divisor) is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Division {
    /// By two products. The results stand only if nothing underflows.
    Short,
    Exact,
}

/// Constants and code that can be put anywhere.
struct Image {
    bytes: Vec<u8>,
    /// For each stage that is a loop, where its [function](executable::Function) starts.
    entries: Vec<Option<usize>>,
    has_short_divisions: bool,
}

/// `None` if the interpreter is to run the program.
pub(crate) fn compile(
    isa: Isa,
    stages: &Stages,
    layout: &Layout,
    division: Division,
) -> Option<Executable> {
    let is_short = division == Division::Short && crate::float_mode::records_underflow();
    let division = if is_short { Division::Short } else { Division::Exact };
    Executable::new(image(isa, stages, layout, division, true)?, layout)
}

#[cfg(test)]
pub(crate) fn compile_without_extensions(
    isa: Isa,
    stages: &Stages,
    layout: &Layout,
) -> Option<Executable> {
    Executable::new(image(isa, stages, layout, Division::Exact, false)?, layout)
}

#[cfg(target_arch = "x86_64")]
use x86::image;

#[cfg(not(target_arch = "x86_64"))]
fn image(_: Isa, _: &Stages, _: &Layout, _: Division, _with_extensions: bool) -> Option<Image> {
    None
}
