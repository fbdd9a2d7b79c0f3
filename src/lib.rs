//! A fast simulator of Cell-DEVS and Parallel DEVS models written in the CD++ language.

mod model;

pub use model::{Model, Time, Value};

/// What the project's own tests and benchmarks reach into. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub mod model {
        pub use crate::model::*;
    }
}
