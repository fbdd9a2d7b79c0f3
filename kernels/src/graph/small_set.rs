//! Sets of smalls.

/// A set of smalls: what any comparison of one small with constants comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SmallSet([u128; 2]);

/// Smalls in a row, where -128 follows 127.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub first: i8,
    pub last: i8,
}

impl SmallSet {
    pub const NONE: SmallSet = SmallSet([0; 2]);
    pub const ALL: SmallSet = SmallSet([!0; 2]);

    pub fn of(mut holds: impl FnMut(i8) -> bool) -> SmallSet {
        let mut set = SmallSet::NONE;
        for byte in 0..=u8::MAX {
            set.0[usize::from(byte / 128)] |= u128::from(holds(byte as i8)) << (byte % 128);
        }
        set
    }

    fn contains(self, small: i8) -> bool {
        self.0[usize::from(small as u8 / 128)] >> (small as u8 % 128) & 1 == 1
    }

    pub fn complement(self) -> SmallSet {
        SmallSet(self.0.map(|half| !half))
    }

    pub fn intersection(self, other: SmallSet) -> SmallSet {
        SmallSet([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }

    /// Runs whose intersection is the set, which must not be empty: one around each gap.
    pub fn as_intersection(self) -> Vec<Run> {
        let gap_starts = (i8::MIN..=i8::MAX)
            .filter(|&at| !self.contains(at) && self.contains(at.wrapping_sub(1)));
        gap_starts
            .map(|start| {
                let mut first = start;
                while !self.contains(first) {
                    first = first.wrapping_add(1);
                }
                Run { first, last: start.wrapping_sub(1) }
            })
            .collect()
    }
}
