//! Coupled models, atomics and the library's interface.

mod builder;
mod classes;
mod devstone;
mod faults;
mod nesting;
mod rounds;
mod running;
mod spaces;
mod support;
mod workers;
