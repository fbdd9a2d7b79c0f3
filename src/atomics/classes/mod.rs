//! The atomic classes that CD++ has built in. Every [`Registry`](crate::Registry) starts with them.

mod cpu;
mod generator;
mod queue;
mod transducer;
mod wait;

pub use cpu::{Cpu, CpuState};
pub use generator::{Generator, GeneratorState};
pub use queue::{Queue, QueueState};
pub use transducer::{Transducer, TransducerState};
pub use wait::Wait;
