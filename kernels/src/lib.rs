//! Rule programs (their form, optimiser and SIMD evaluation) and the time-array kernels.
//!
//! Expressions are built in a [`graph`], compiled to a [`program`] and run by the [`sek`],
//! as machine code or by an interpreter. The [`fsk`] finds what is due. All of it is pure functions over slices.
//!
//! Internal to `mads`: any release may change this interface.

pub mod block;
mod divisor;
mod float_mode;
pub mod fsk;
pub mod function;
pub mod graph;
mod native;
pub mod program;
pub mod random;
pub mod sek;
mod simd;
pub mod small;

pub use float_mode::StandardFloats;
pub use simd::{Isa, Simd};
