//! A fast simulator of Cell-DEVS and Parallel DEVS models written in the CD++ language.

mod lang;
mod model;

pub use lang::{Diagnostic, LoadError, LoadOptions};
pub use model::{Model, ParseError, Time, Value};

/// What the project's own tests and benchmarks reach into. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub mod lang {
        pub use crate::lang::*;
    }
    pub mod model {
        pub use crate::model::*;
    }
}
