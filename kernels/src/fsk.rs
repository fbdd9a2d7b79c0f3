//! The synchronization kernel (FSK): which entries of a time array are due next.
//!
//! A scan covers one group of 64 times. [`TimeArray`] keeps each group's minimum in a group one
//! level up, so a step scans only the groups on the way to what changed.

use crate::block::{BLOCK, bits};
use crate::simd::{Isa, Kernel, Lanes, read};

/// A time, in any unit. The kernels compare ticks as the doubles with the same bits, which have
/// the same order, because only AVX-512 has a minimum of 64-bit integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Tick(pub u64);

impl Tick {
    /// Later than any time that the kernels can hold.
    pub const NEVER: Tick = Tick(f64::INFINITY.to_bits());
}

/// The times that one scan covers.
pub type Group = [Tick; BLOCK];

/// What [`find_imminents`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Imminents {
    /// The entries that are due.
    pub due: u64,
    /// The earliest of the others.
    pub rest: Tick,
}

/// The earliest of the masked times.
#[inline]
pub fn find_min_time(isa: Isa, times: &Group, among: u64) -> Tick {
    if is_few(among) {
        return bits(among).fold(Tick::NEVER, |least, entry| least.min(times[entry]));
    }

    struct Scan<'a>(&'a Group, u64);

    impl Kernel for Scan<'_> {
        type Output = Tick;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> Tick {
            earliest(lanes, self.0, self.1)
        }
    }

    isa.run(Scan(times, among))
}

/// Which of the masked times are `now`, and the earliest of the other masked times.
#[inline]
pub fn find_imminents(isa: Isa, times: &Group, among: u64, now: Tick) -> Imminents {
    if is_few(among) {
        let due = bits(among).fold(0, |due, entry| due | u64::from(times[entry] == now) << entry);
        return Imminents { due, rest: find_min_time(isa, times, among & !due) };
    }

    struct Scan<'a>(&'a Group, u64, Tick);

    impl Kernel for Scan<'_> {
        type Output = Imminents;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> Imminents {
            let Scan(times, among, now) = self;
            let (bytes, now) = (bytemuck::bytes_of(times), lanes.splat(f64::from_bits(now.0)));
            let mut due = 0;
            for vector in 0..BLOCK / L::REALS {
                due |= lanes.equal(read(bytes, vector), now) << (vector * L::REALS);
            }
            Imminents { due: due & among, rest: earliest(lanes, times, among & !due) }
        }
    }

    isa.run(Scan(times, among, now))
}

/// Up to four times are quicker to read one by one than all the cache lines of their group.
#[inline(always)]
fn is_few(among: u64) -> bool {
    (0..4).fold(among, |rest, _| rest & rest.wrapping_sub(1)) == 0
}

#[inline(always)]
fn earliest<L: Lanes>(lanes: L, times: &Group, among: u64) -> Tick {
    let (bytes, never) = (bytemuck::bytes_of(times), lanes.splat(f64::INFINITY));
    // Four minima side by side hide the latency of each.
    let mut least = [never; 4];
    for vector in 0..BLOCK / L::REALS {
        let times = lanes.select(among >> (vector * L::REALS), read(bytes, vector), never);
        least[vector % 4] = if vector < 4 { times } else { lanes.lesser(least[vector % 4], times) };
    }
    let least = lanes.lesser(lanes.lesser(least[0], least[1]), lanes.lesser(least[2], least[3]));
    Tick(lanes.least(least).to_bits())
}

#[derive(Clone, Debug)]
#[repr(align(64))]
struct AlignedGroup(Group);

/// A time for each entry, under a tree of minima 64 wide.
#[derive(Clone, Debug)]
pub struct TimeArray {
    isa: Isa,
    /// The entries first; the last level is one group.
    levels: Vec<Vec<AlignedGroup>>,
    earliest: Tick,
}

impl TimeArray {
    /// An array in which nothing is ever due.
    pub fn new(isa: Isa, entries: usize) -> TimeArray {
        let first = entries.div_ceil(BLOCK).max(1);
        let levels = std::iter::successors(Some(first), |&groups| {
            (groups > 1).then(|| groups.div_ceil(BLOCK))
        })
        .map(|groups| vec![AlignedGroup([Tick::NEVER; BLOCK]); groups])
        .collect();
        TimeArray { isa, levels, earliest: Tick::NEVER }
    }

    /// The earliest time.
    #[inline]
    pub fn find_min_time(&self) -> Tick {
        self.earliest
    }

    /// One entry's time.
    #[inline]
    pub fn get(&self, entry: usize) -> Tick {
        self.levels[0][entry / BLOCK].0[entry % BLOCK]
    }

    /// Changes one entry's time.
    #[inline]
    pub fn set(&mut self, mut entry: usize, mut time: Tick) {
        let mut levels = self.levels.iter_mut().peekable();
        while let Some(level) = levels.next() {
            let group = &mut level[entry / BLOCK].0;
            let before = std::mem::replace(&mut group[entry % BLOCK], time);
            entry /= BLOCK;
            let least =
                levels.peek().map_or(self.earliest, |above| above[entry / BLOCK].0[entry % BLOCK]);
            if time >= least {
                if before != least || time == least {
                    return;
                }
                time = find_min_time(self.isa, group, !0);
            }
        }
        self.earliest = time;
    }

    /// Hands over the entries with the earliest time, in order, and sets them to [`Tick::NEVER`].
    #[inline]
    pub fn find_imminents(&mut self, mut found: impl FnMut(usize)) {
        if self.earliest != Tick::NEVER {
            self.earliest = self.take(self.levels.len() - 1, 0, &mut found);
        }
    }

    /// Returns the group's new minimum.
    fn take(&mut self, level: usize, group: usize, found: &mut impl FnMut(usize)) -> Tick {
        let Imminents { due, mut rest } =
            find_imminents(self.isa, &self.levels[level][group].0, !0, self.earliest);
        for place in bits(due) {
            let time = if level == 0 {
                found(group * BLOCK + place);
                Tick::NEVER
            } else {
                self.take(level - 1, group * BLOCK + place, found)
            };
            self.levels[level][group].0[place] = time;
            rest = rest.min(time);
        }
        rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_array_agrees_with_a_plain_scan() {
        for (simd, isa) in Isa::available() {
            for entries in [1, 64, 65, 5000] {
                let mut random = fastrand::Rng::with_seed(entries as u64);
                let (mut array, mut plain) =
                    (TimeArray::new(isa, entries), vec![Tick::NEVER; entries]);
                for _ in 0..400 {
                    for _ in 0..random.usize(..6) {
                        let time = [
                            Tick(random.u64(..30)),
                            Tick((1 << 62) - random.u64(..3)),
                            Tick::NEVER,
                        ];
                        let (entry, time) = (random.usize(..entries), time[random.usize(..3)]);
                        array.set(entry, time);
                        plain[entry] = time;
                    }
                    let now = *plain.iter().min().unwrap();
                    assert_eq!(array.find_min_time(), now, "{simd:?}");
                    let expected: Vec<usize> =
                        (0..entries).filter(|&at| plain[at] == now && now != Tick::NEVER).collect();
                    let mut found = Vec::new();
                    array.find_imminents(|entry| found.push(entry));
                    assert_eq!(found, expected, "{simd:?}");
                    found.into_iter().for_each(|entry| plain[entry] = Tick::NEVER);
                }
            }
        }
    }

    #[test]
    fn a_scan_sees_only_the_masked_times() {
        let times: Group = std::array::from_fn(|lane| Tick(lane as u64 / 2));
        for (_, isa) in Isa::available() {
            assert_eq!(find_min_time(isa, &times, 1 << 63 | 1 << 40), Tick(20));
            assert_eq!(find_min_time(isa, &times, 0), Tick::NEVER);
            assert_eq!(
                find_imminents(isa, &times, 0b1100_1000, Tick(1)),
                Imminents { due: 0b1000, rest: Tick(3) }
            );
        }
    }
}
