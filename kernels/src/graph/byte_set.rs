//! Sets of bytes.

use std::ops::{BitAnd, BitOr, Sub};

/// A set of bytes: what any test of one byte comes to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ByteSet([u64; 4]);

/// Bytes in a row, where -128 follows 127.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub first: i8,
    pub last: i8,
}

/// A row of bytes that a set lacks, and the rest. Neither ends in a byte that cannot occur.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub lacking: Run,
    pub rest: Run,
}

impl ByteSet {
    pub const NONE: ByteSet = ByteSet([0; 4]);
    pub const ALL: ByteSet = ByteSet([!0; 4]);

    pub fn contains(self, byte: i8) -> bool {
        let place = byte.abs_diff(i8::MIN);
        self.0[usize::from(place / 64)] >> (place % 64) & 1 == 1
    }

    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// In ascending order.
    pub fn iter(self) -> impl Iterator<Item = i8> {
        (0..4).flat_map(move |word| {
            crate::block::bits(self.0[word]).map(move |bit| ((word * 64 + bit) as i32 - 128) as i8)
        })
    }

    pub fn filter(self, mut holds: impl FnMut(i8) -> bool) -> ByteSet {
        self.iter().filter(|&byte| holds(byte)).collect()
    }

    /// How many of the 16 rows of 16 bytes it touches.
    pub fn rows(self) -> usize {
        bytemuck::cast::<_, [u16; 16]>(self.0).iter().filter(|&&row| row != 0).count()
    }

    /// Among the `possible` bytes, the set is the intersection of the rests of these gaps.
    pub fn gaps(self, possible: ByteSet) -> Vec<Gap> {
        let mut bytes: Vec<i8> = possible.iter().collect();
        let Some(start) = bytes.iter().position(|&byte| self.contains(byte)) else {
            return Vec::new();
        };
        bytes.rotate_left(start);
        bytes.push(bytes[0]);
        let rows: Vec<&[i8]> =
            bytes.chunk_by(|&a, &b| self.contains(a) == self.contains(b)).collect();
        let last = |row: &[i8]| row[row.len() - 1];
        let gap = |rows: &[&[i8]]| Gap {
            lacking: Run { first: rows[1][0], last: last(rows[1]) },
            rest: Run { first: rows[2][0], last: last(rows[0]) },
        };
        rows.windows(3).step_by(2).map(gap).collect()
    }
}

impl FromIterator<i8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = i8>>(bytes: I) -> ByteSet {
        let mut set = ByteSet::NONE;
        for place in bytes.into_iter().map(|byte| byte.abs_diff(i8::MIN)) {
            set.0[usize::from(place / 64)] |= 1 << (place % 64);
        }
        set
    }
}

impl BitAnd for ByteSet {
    type Output = ByteSet;

    fn bitand(self, other: ByteSet) -> ByteSet {
        ByteSet(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for ByteSet {
    type Output = ByteSet;

    fn bitor(self, other: ByteSet) -> ByteSet {
        ByteSet(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl Sub for ByteSet {
    type Output = ByteSet;

    fn sub(self, other: ByteSet) -> ByteSet {
        self.bitand(ByteSet(other.0.map(|word| !word)))
    }
}
