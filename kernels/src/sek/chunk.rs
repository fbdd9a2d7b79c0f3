//! The local store as a stage sees it.

use super::Moment;
use crate::program::form::{Column, Operand, Place, Type};
use crate::program::{Layout, Origin};
use crate::simd::read;

/// Consecutive blocks, which are counted from its first.
pub(super) struct Chunk<'a> {
    pub store: &'a mut [u8],
    pub layout: &'a Layout,
    pub first_block: usize,
    pub live: &'a [u64],
    pub moment: &'a Moment,
}

/// Where the lanes of an operand are.
#[derive(Clone, Copy)]
pub(super) enum Found {
    /// In the store, from the chunk's first.
    At(usize),
    /// The bits of each.
    Same(u64),
    Live,
    /// By its number.
    Local(usize),
}

impl Chunk<'_> {
    #[inline(always)]
    pub fn find(&self, Operand { ty, place }: Operand) -> Found {
        match (place, self.layout.placement.moments) {
            (Place::Local(local), _) => Found::Local(local as usize),
            (Place::Constant(bits), _) => Found::Same(bits),
            (Place::Time, None) => Found::Same(self.moment.time.to_bits()),
            (Place::Time, Some(moments)) => Found::At(self.start(moments.times, ty)),
            (Place::Column(column), _) => self.find_column(column, ty),
        }
    }

    #[inline(always)]
    pub fn find_column(&self, column: Column, ty: Type) -> Found {
        match self.layout.origin(column) {
            Origin::Store(origin) => Found::At(self.start(origin, ty)),
            Origin::Chunk(start) => Found::At(start),
            Origin::Live => Found::Live,
        }
    }

    /// Of the chunk, in a column that has every block.
    #[inline(always)]
    pub fn start(&self, origin: usize, ty: Type) -> usize {
        origin + self.first_block * ty.block_bytes()
    }

    /// Of an operand that is a column of the store.
    #[inline(always)]
    pub fn address(&self, operand: Operand) -> usize {
        match self.find(operand) {
            Found::At(start) => start,
            _ => panic!("{operand:?} is in no column"),
        }
    }

    /// A block's mask or a lane's 64 bits, of an operand that is no local.
    #[inline(always)]
    pub fn word(&self, found: Found, index: usize) -> u64 {
        match found {
            Found::At(start) => read(&self.store[start..], index),
            Found::Same(bits) => bits,
            Found::Live => self.live[index],
            Found::Local(_) => panic!("a local is read outside its loop"),
        }
    }
}
