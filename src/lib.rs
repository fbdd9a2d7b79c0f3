//! A fast simulator of Cell-DEVS and Parallel DEVS models written in the CD++ language.

mod atomics;
pub mod cli;
mod coupled;
mod engine;
mod error;
mod lang;
mod model;
mod output;

pub use atomics::{
    Atomic, Context, InputPort, Inputs, OutputPort, Outputs, Parameters, Registry, classes,
};
pub use coupled::Coupled;
pub use engine::{CellChange, Observer, Options, Simulation, Statistics, Stop};
pub use error::{Error, Failure};
pub use kernels::Simd;
pub use lang::{Diagnostic, LoadError, LoadOptions};
pub use model::{CellIndex, Model, ParseError, PortId, Round, SpaceInfo, Time, Value};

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
