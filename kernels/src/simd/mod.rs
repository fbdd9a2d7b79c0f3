//! The instruction sets that kernels run on, and the choice among them at run time.
//!
//! A kernel is written once over [`Lanes`]. It must be inlined whole into [`Isa::run`], since
//! that is where the compiler is allowed the wider instructions: hence `#[inline(always)]` on
//! everything that touches a vector.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod lanes;
mod portable;

pub(crate) use lanes::{Joined, Lanes, read, write};

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// Whatever the compiler's baseline offers, through `wide`.
    Portable,
    /// x86-64 with AVX2.
    Avx2,
    /// x86-64 with AVX-512 F, BW, CD, DQ and VL.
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
        Isa::new(self).is_some()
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

/// An instruction set that this processor is known to have. Every kernel takes one.
#[derive(Clone, Copy, Debug)]
pub struct Isa(Proof);

#[derive(Clone, Copy, Debug)]
enum Proof {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

/// A computation written once for every instruction set.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self, lanes: L) -> Self::Output;
}

impl Isa {
    /// `None` if the processor lacks the instruction set.
    pub fn new(simd: Simd) -> Option<Isa> {
        let proof = match simd {
            Simd::Portable => Proof::Portable,
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => Proof::Avx2(pulp::x86::V3::try_new()?),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => Proof::Avx512(pulp::x86::V4::try_new()?),
            #[cfg(not(target_arch = "x86_64"))]
            _ => return None,
        };
        Some(Isa(proof))
    }

    /// Every instruction set of this processor, with its name.
    pub fn available() -> impl Iterator<Item = (Simd, Isa)> {
        Simd::ALL.into_iter().filter_map(|simd| Some((simd, Isa::new(simd)?)))
    }

    pub(crate) fn simd(self) -> Simd {
        match self.0 {
            Proof::Portable => Simd::Portable,
            #[cfg(target_arch = "x86_64")]
            Proof::Avx2(_) => Simd::Avx2,
            #[cfg(target_arch = "x86_64")]
            Proof::Avx512(_) => Simd::Avx512,
        }
    }

    /// Starts to bring what lies at an address into the cache. Any address will do.
    #[inline(always)]
    pub fn prefetch(self, address: usize) {
        #[cfg(target_arch = "x86_64")]
        match self.0 {
            Proof::Portable => {}
            Proof::Avx2(proof) => avx2::prefetch(proof, address),
            Proof::Avx512(proof) => avx2::prefetch(*proof, address),
        }
        let _ = address;
    }

    /// Runs scalar code with the instructions for bits and for 32-byte moves that come with AVX2,
    /// if this set has it. That reaches as far as `work` and what it calls are inlined.
    #[inline(always)]
    pub fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        {
            let avx2 = match self.0 {
                Proof::Portable => None,
                Proof::Avx2(proof) => Some(proof),
                Proof::Avx512(proof) => Some(*proof),
            };
            if let Some(proof) = avx2 {
                return proof.vectorize(work);
            }
        }
        portable::apart(work)
    }

    #[inline(always)]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Proof::Portable => portable::apart(
                #[inline(always)]
                move || kernel.run(portable::Portable),
            ),
            #[cfg(target_arch = "x86_64")]
            Proof::Avx2(proof) => proof.vectorize(
                #[inline(always)]
                move || kernel.run(proof),
            ),
            #[cfg(target_arch = "x86_64")]
            Proof::Avx512(proof) => proof.vectorize(
                #[inline(always)]
                move || kernel.run(proof),
            ),
        }
    }
}
