//! The processor's own record of whether a result was too small to be rounded as usual.
//!
//! That is the one case in which [division by a constant](crate::divisor) fails, so machine code
//! needs no test of its own for it.

#![cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "std cannot read the flags"))]

use std::hint::black_box;

const UNDERFLOW: u32 = 1 << 4;

/// Whether this thread has had an underflow since the last call.
#[cfg(target_arch = "x86_64")]
#[inline]
pub(super) fn take() -> bool {
    let mut status = 0u32;
    // SAFETY: it writes four bytes to a `u32`.
    unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &mut status, options(nostack)) };
    if status & UNDERFLOW != 0 {
        // SAFETY: the register gets its own value but for a flag, which no code may rely on.
        unsafe {
            std::arch::asm!("ldmxcsr [{}]", in(reg) &(status & !UNDERFLOW), options(nostack))
        };
    }
    status & UNDERFLOW != 0
}

#[cfg(not(target_arch = "x86_64"))]
pub(super) fn take() -> bool {
    let _ = UNDERFLOW;
    false
}

/// Some emulators keep no flags.
pub(super) fn is_recorded() -> bool {
    take();
    black_box(black_box(f64::MIN_POSITIVE) * black_box(0.1));
    take()
}
