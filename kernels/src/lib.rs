//! Rule programs (their form, optimiser and SIMD evaluation) and the time-array kernels.
//!
//! Internal to `mads`: any release may change this interface.

pub mod function;
pub mod random;
mod simd;

pub use simd::Simd;
