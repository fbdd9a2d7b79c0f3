//! What a kernel may ask of an instruction set.

use std::marker::PhantomData;

use bytemuck::Pod;

/// Operations on one vector. A mask is a `u64` with a bit per lane, lane 0 lowest; bits past
/// the last lane are 0 in a result and ignored in an argument.
pub(crate) trait Lanes: Copy {
    /// How many doubles a vector holds. It holds eight times as many smalls.
    const REALS: usize;
    type Reals: Pod;
    type Smalls: Pod;

    fn splat(self, value: f64) -> Self::Reals;
    fn add(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    fn sub(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    fn mul(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    fn div(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    /// `if a < b { a } else { b }`.
    fn lesser(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    /// `if a > b { a } else { b }`.
    fn greater(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    fn bit_or(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    fn bit_xor(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    /// Of each lane as a `u64`.
    fn shift_right(self, a: Self::Reals, bits: u32) -> Self::Reals;
    fn shift_left(self, a: Self::Reals, bits: u32) -> Self::Reals;
    fn add_integers(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    /// The product of the low 32 bits of each, as a `u64`.
    fn mul_halves(self, a: Self::Reals, b: Self::Reals) -> Self::Reals;
    fn abs(self, a: Self::Reals) -> Self::Reals;
    fn sqrt(self, a: Self::Reals) -> Self::Reals;
    fn floor(self, a: Self::Reals) -> Self::Reals;
    fn ceil(self, a: Self::Reals) -> Self::Reals;
    /// To even on a tie.
    fn round(self, a: Self::Reals) -> Self::Reals;
    fn trunc(self, a: Self::Reals) -> Self::Reals;
    fn less(self, a: Self::Reals, b: Self::Reals) -> u64;
    fn equal(self, a: Self::Reals, b: Self::Reals) -> u64;
    fn at_most(self, a: Self::Reals, b: Self::Reals) -> u64;
    fn select(self, mask: u64, set: Self::Reals, clear: Self::Reals) -> Self::Reals;
    /// `select` by `less`, with no mask in between.
    fn select_less(
        self,
        a: Self::Reals,
        b: Self::Reals,
        set: Self::Reals,
        clear: Self::Reals,
    ) -> Self::Reals;
    /// The least lane, where none is NaN.
    fn least(self, a: Self::Reals) -> f64;

    /// Reads [`Self::REALS`] smalls as doubles.
    fn widen(self, smalls: &[u8]) -> Self::Reals;
    /// Writes [`Self::REALS`] smalls. A lane that is no small gives any.
    fn narrow(self, a: Self::Reals, smalls: &mut [u8]);

    fn small_splat(self, value: i8) -> Self::Smalls;
    /// Wraps around.
    fn small_add(self, a: Self::Smalls, b: Self::Smalls) -> Self::Smalls;
    /// Wraps around.
    fn small_sub(self, a: Self::Smalls, b: Self::Smalls) -> Self::Smalls;
    /// `count`, plus 1 where `a` equals `b`.
    fn small_count_equal(
        self,
        count: Self::Smalls,
        a: Self::Smalls,
        b: Self::Smalls,
    ) -> Self::Smalls;
    /// `count`, plus 1 where `a` is less than `b`.
    fn small_count_less(
        self,
        count: Self::Smalls,
        a: Self::Smalls,
        b: Self::Smalls,
    ) -> Self::Smalls;
    fn small_less(self, a: Self::Smalls, b: Self::Smalls) -> u64;
    fn small_equal(self, a: Self::Smalls, b: Self::Smalls) -> u64;
    fn small_select(self, mask: u64, set: Self::Smalls, clear: Self::Smalls) -> Self::Smalls;
}

/// Joins the masks of consecutive vectors of reals. It rotates where a shift would be plainer,
/// because the compiler turns shifts into a dozen vector instructions, on the busiest ports.
pub(crate) struct Joined<L>(u64, PhantomData<L>);

impl<L: Lanes> Joined<L> {
    pub const EMPTY: Self = Joined(0, PhantomData);

    #[inline(always)]
    pub fn push(&mut self, mask: u64) {
        self.0 = (self.0 | mask).rotate_right(L::REALS as u32);
    }

    /// The mask of all, given how many were pushed.
    #[inline(always)]
    pub fn finish(self, vectors: usize) -> u64 {
        self.0.rotate_left((vectors * L::REALS) as u32)
    }
}

/// The `index`-th `T` of `bytes`, at any alignment.
#[inline(always)]
pub(crate) fn read<T: Pod>(bytes: &[u8], index: usize) -> T {
    bytemuck::pod_read_unaligned(&bytes[index * size_of::<T>()..(index + 1) * size_of::<T>()])
}

/// Replaces the `index`-th `T` of `bytes`, at any alignment.
#[inline(always)]
pub(crate) fn write<T: Pod>(bytes: &mut [u8], index: usize, value: T) {
    bytes[index * size_of::<T>()..(index + 1) * size_of::<T>()]
        .copy_from_slice(bytemuck::bytes_of(&value));
}

/// Defines methods of [`Lanes`], a line each, all of them inlined.
macro_rules! operations {
    ($(fn $name:ident($this:ident $(, $argument:ident: $kind:ty)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name($this $(, $argument: $kind)*) $(-> $result)? $body
    )*};
}

pub(super) use operations;
