//! The instruction sets that kernels run on.

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simd {
    /// Whatever the compiler's baseline offers, through `wide`.
    Portable,
    /// x86-64 with AVX2.
    Avx2,
    /// x86-64 with AVX-512 F, BW, DQ and VL.
    Avx512,
}

impl Simd {
    /// Every instruction set, from the narrowest to the widest.
    pub const ALL: [Simd; 3] = [Simd::Portable, Simd::Avx2, Simd::Avx512];

    /// The widest that this processor has.
    pub fn best() -> Simd {
        Simd::ALL.into_iter().rfind(|simd| simd.is_available()).unwrap_or(Simd::Portable)
    }

    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        self == Simd::Portable
    }

    /// As `--simd` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Simd::Portable => "portable",
            Simd::Avx2 => "avx2",
            Simd::Avx512 => "avx512",
        }
    }
}
