//! Atomic models: the trait, classes by name, and the classes that CD++ has built in.

mod atomic;
pub mod classes;
mod context;
mod parameters;
mod ports;
mod registry;
mod simulator;

pub use atomic::Atomic;
pub use context::Context;
pub use parameters::Parameters;
pub(crate) use ports::{Delivery, Message, OutletId, find_port};
pub use ports::{InputPort, Inputs, OutputPort, Outputs};
pub use registry::Registry;
pub(crate) use simulator::{AnySimulator, Class, Simulator, Transition};
