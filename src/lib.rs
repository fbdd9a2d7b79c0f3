//! A fast simulator of Cell-DEVS and Parallel DEVS models written in the CD++ language.
//!
//! A [`Model`] comes from CD++ text or from a [`Coupled`]. A [`Run`] runs it and writes maps, traces
//! and pictures. Beneath that, a [`Simulation`] runs it step by step, and tells the results to an
//! [`Observer`]. Atomic models of your own implement [`Atomic`], and a [`Registry`] makes them known
//! to `.ma` files. With the default feature `cli`, `cli::main` is the whole `mads` command.
//!
//! ```
//! let model = mads::Model::parse(
//!     "[top]
//!      components : row
//!      [row]
//!      type : cell  dim : (1,5)  neighbors : (0,-1) (0,0)
//!      initialrowvalue : 0 10000  localtransition : spread
//!      [spread]
//!      rule : 1 100 { truecount > 0 }
//!      rule : 0 100 { t }",
//! )?;
//! let mut simulation = mads::Simulation::new(&model, &mads::Options::default())?;
//! simulation.run_until(mads::Time::from_millis(200), &mut ())?;
//! assert_eq!(simulation.cell("row", "out", &[0, 2])?, 1.0.into());
//! assert_eq!(simulation.cell("row", "out", &[0, 3])?, 0.0.into());
//! # Ok::<(), mads::Error>(())
//! ```

#![cfg_attr(
    not(feature = "cli"),
    allow(
        dead_code,
        unused_imports,
        reason = "a few settings and summaries serve only the command"
    )
)]

mod atomics;
mod checkpoint;
#[cfg(feature = "cli")]
pub mod cli;
mod control;
mod coupled;
mod engine;
mod error;
mod lang;
mod model;
mod output;
mod raster;
mod run;

pub use atomics::{
    Atomic, Context, InputPort, Inputs, OutputPort, Outputs, Parameters, Registry, classes,
};
pub use checkpoint::Checkpoint;
pub use control::{Clock, Pacer, SystemClock, Wakeup};
pub use coupled::Coupled;
pub use engine::{CellChange, Execution, Firing, Observer, Options, Simulation, Statistics, Stop};
pub use error::{Error, Failure};
pub use kernels::Simd;
pub use lang::{Diagnostic, LoadError, LoadOptions};
pub use model::{CellIndex, Model, ParseError, PortId, Round, SpaceInfo, Time, Value};
pub use run::{Ending, Message, Monitor, Outcome, Run};

/// Keeps the manual's examples compiling.
#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../docs/library.md")]
struct Manual;

/// What the project's own tests and benchmarks reach into. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub mod cluster {
        pub use crate::engine::cluster::*;
        pub use crate::run::read_partition;
    }
    pub mod lang {
        pub use crate::lang::*;
    }
    pub mod model {
        pub use crate::model::*;
    }
    pub mod output {
        pub use crate::output::{Palette, Watch};
    }

    /// Reads the table of `--scenarios`.
    pub fn check_scenarios(
        model: &crate::Model,
        path: &std::path::Path,
    ) -> Result<(), crate::LoadError> {
        crate::lang::Scenarios::read(path, model).map(drop)
    }

    /// Parses the text of `--stop-when`.
    pub fn check_stop_condition(model: &crate::Model, text: &str) -> Result<(), crate::LoadError> {
        crate::lang::Additions::new(model).stop_condition(text).map(drop)
    }
}
