//! The processor's floating-point mode and flags, which belong to the thread.
//!
//! A library built for fast arithmetic may have set the thread to flush tiny numbers to zero, or to
//! round another way. Results must not depend on that.

#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code, reason = "std can neither read nor set the mode")
)]

use std::hint::black_box;
use std::marker::PhantomData;

/// Holds this thread to IEEE 754's default arithmetic, and puts the former mode back when dropped.
/// It takes some nanoseconds, so take one for a job and not for each batch.
#[must_use = "the mode holds only while this lives"]
pub struct StandardFloats {
    /// If it was not the standard one.
    former: Option<u64>,
    on_this_thread: PhantomData<*const ()>,
}

impl StandardFloats {
    /// Guards may nest.
    #[inline]
    pub fn enter() -> StandardFloats {
        let former =
            Some(register::read()).filter(|bits| bits & register::MODE != register::STANDARD);
        if let Some(bits) = former {
            register::write(bits & !register::MODE | register::STANDARD);
        }
        StandardFloats { former, on_this_thread: PhantomData }
    }
}

impl Drop for StandardFloats {
    #[inline]
    fn drop(&mut self) {
        if let Some(bits) = self.former {
            register::write(bits);
        }
    }
}

/// Whether this thread has had a result too small to be rounded as usual, since the last call.
#[inline]
pub(crate) fn take_underflow() -> bool {
    let bits = register::read();
    let has_underflowed = register::UNDERFLOW.is_some_and(|flag| bits & flag != 0);
    if has_underflowed {
        register::write(bits & !register::UNDERFLOW.unwrap_or(0));
    }
    has_underflowed
}

/// Whether [`take_underflow`] works here. Some emulators keep no flags.
pub(crate) fn records_underflow() -> bool {
    take_underflow();
    black_box(black_box(f64::MIN_POSITIVE) * black_box(0.1));
    take_underflow()
}

/// Sets the mode that [`StandardFloats`] guards against, until the result is dropped.
#[cfg(test)]
pub(crate) fn flush_to_zero() -> StandardFloats {
    let former = register::read();
    register::write(former | register::FLUSH);
    StandardFloats { former: Some(former), on_this_thread: PhantomData }
}

/// MXCSR.
#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// Flush-to-zero and denormals-are-zero.
    pub const FLUSH: u64 = 1 << 15 | 1 << 6;
    /// Every exception is masked.
    pub const STANDARD: u64 = 0x3f << 7;
    pub const MODE: u64 = FLUSH | STANDARD | 3 << 13;
    pub const UNDERFLOW: Option<u64> = Some(1 << 4);

    #[inline]
    pub fn read() -> u64 {
        let mut bits = 0u32;
        // SAFETY: it writes four bytes to a `u32`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut bits, options(nostack)) };
        bits.into()
    }

    #[inline]
    pub fn write(bits: u64) {
        // SAFETY: callers set the mode that Rust assumes, or one that the thread had before.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &(bits as u32), options(nostack)) };
    }
}

/// FPCR.
#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FZ and FIZ.
    pub const FLUSH: u64 = 1 << 24 | 1;
    pub const STANDARD: u64 = 0;
    /// With the rounding, the alternate handling and the traps.
    pub const MODE: u64 = FLUSH | 3 << 22 | 1 << 1 | 0x9f << 8;
    pub const UNDERFLOW: Option<u64> = None;

    #[inline]
    pub fn read() -> u64 {
        let bits;
        // SAFETY: it only reads a register that every thread may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) bits, options(nostack)) };
        bits
    }

    #[inline]
    pub fn write(bits: u64) {
        // SAFETY: callers set the mode that Rust assumes, or one that the thread had before.
        unsafe { asm!("msr fpcr, {}", in(reg) bits, options(nostack)) };
    }
}

/// Elsewhere the mode is left as it is.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub const FLUSH: u64 = 0;
    pub const STANDARD: u64 = 0;
    pub const MODE: u64 = FLUSH;
    pub const UNDERFLOW: Option<u64> = None;

    pub fn read() -> u64 {
        STANDARD
    }

    pub fn write(_: u64) {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use super::*;
    use crate::graph::Graph;

    fn half_of_the_least_normal() -> u64 {
        black_box(black_box(f64::MIN_POSITIVE) * black_box(0.5)).to_bits()
    }

    #[test]
    fn the_guard_keeps_tiny_numbers_and_restores_the_mode() {
        let _flushing = flush_to_zero();
        assert_eq!(half_of_the_least_normal(), 0);
        let standard = StandardFloats::enter();
        assert_eq!(half_of_the_least_normal(), 1 << 51);
        drop(standard);
        assert_eq!(half_of_the_least_normal(), 0);
    }

    #[test]
    fn constants_fold_alike_in_any_mode() {
        let _flushing = flush_to_zero();
        let mut graph = Graph::new(0.0);
        let [least, half, zero] = [f64::MIN_POSITIVE, 0.5, 0.0].map(|x| graph.constant(x));
        let tiny = graph.multiply(least, half);
        assert_eq!(graph.as_constant(tiny).map(f64::to_bits), Some(1 << 51));
        assert_eq!(graph.less(zero, tiny), crate::graph::Mask::TRUE);
        assert_eq!(graph.equal(zero, tiny), crate::graph::Mask::FALSE);
    }
}
