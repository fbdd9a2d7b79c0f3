//! The synchronization kernel (FSK): which entries of a time array are due next.
//!
//! A scan covers one group of 64 times. [`TimeArray`] keeps each group's minimum in a group one
//! level up, so a step scans only the groups on the way to what changed.

use std::hint::select_unpredictable;

use crate::block::{BLOCK, bits};
use crate::simd::{Isa, Joined, Kernel, Lanes, read};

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
#[inline(always)]
pub fn find_min_time(isa: Isa, times: &Group, among: u64) -> Tick {
    if is_few(among) {
        return scan_few(times, among, Tick::NEVER).rest;
    }

    struct Scan<'a>(&'a Group, u64);

    impl Kernel for Scan<'_> {
        type Output = Tick;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> Tick {
            // As a double it is negative, so it comes before every time.
            scan(lanes, self.0, self.1, Tick((-1f64).to_bits())).rest
        }
    }

    isa.run(Scan(times, among))
}

/// Which of the masked times are `now`, and the earliest of the others. None may be before `now`.
#[inline(always)]
pub fn find_imminents(isa: Isa, times: &Group, among: u64, now: Tick) -> Imminents {
    /// With `ALL`, it spends no time on the mask.
    struct Scan<'a, const ALL: bool>(&'a Group, u64, Tick);

    impl<const ALL: bool> Kernel for Scan<'_, ALL> {
        type Output = Imminents;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> Imminents {
            let Scan(times, among, now) = self;
            scan(lanes, times, if ALL { !0 } else { among }, now)
        }
    }

    match among {
        u64::MAX => isa.run(Scan::<true>(times, among, now)),
        _ if is_few(among) => scan_few(times, among, now),
        _ => isa.run(Scan::<false>(times, among, now)),
    }
}

/// Which of the masked times come before `end`.
#[inline(always)]
pub fn find_before(isa: Isa, times: &Group, among: u64, end: Tick) -> u64 {
    struct Scan<'a>(&'a Group, Tick);

    impl Kernel for Scan<'_> {
        type Output = u64;

        #[inline(always)]
        fn run<L: Lanes>(self, lanes: L) -> u64 {
            let (end, mut found) = (lanes.splat(f64::from_bits(self.1.0)), Joined::<L>::EMPTY);
            for vector in 0..BLOCK / L::REALS {
                found.push(lanes.less(read(bytemuck::cast_slice(self.0), vector), end));
            }
            found.finish(BLOCK / L::REALS)
        }
    }

    if is_few(among) {
        return few(among).iter().fold(0, |found, &at| found | u64::from(times[at] < end) << at)
            & among;
    }
    isa.run(Scan(times, end)) & among
}

/// So many times are quicker to read one by one than all the cache lines of their group.
const FEW: u32 = 4;

#[inline(always)]
fn is_few(among: u64) -> bool {
    among.count_ones() <= FEW
}

/// The masked entries. The last is repeated if there are fewer, since reading it again costs less
/// than a mispredicted loop.
#[inline(always)]
fn few(mut among: u64) -> [usize; FEW as usize] {
    let mut entries = [0; FEW as usize];
    for entry in &mut entries {
        let others = among & among.wrapping_sub(1);
        *entry = among.trailing_zeros() as usize % BLOCK;
        among = select_unpredictable(others == 0, among, others);
    }
    entries
}

#[inline(always)]
fn scan_few(times: &Group, among: u64, now: Tick) -> Imminents {
    let mut found = Imminents { due: 0, rest: Tick::NEVER };
    if among != 0 {
        for entry in few(among) {
            let is_due = times[entry] == now;
            found.due |= u64::from(is_due) << entry;
            found.rest = found.rest.min(select_unpredictable(is_due, Tick::NEVER, times[entry]));
        }
    }
    found
}

/// The times must fill whole vectors.
#[inline(always)]
fn scan<L: Lanes>(lanes: L, times: &[Tick], among: u64, now: Tick) -> Imminents {
    let (bytes, never) = (bytemuck::cast_slice(times), lanes.splat(f64::INFINITY));
    // Four minima side by side hide the latency of each.
    let (now, mut least, mut due) =
        (lanes.splat(f64::from_bits(now.0)), [never; 4], Joined::<L>::EMPTY);
    for vector in 0..times.len() / L::REALS {
        let (first, mut times) = (vector * L::REALS, read(bytes, vector));
        if among != !0 {
            times = lanes.select(among >> first, times, never);
        }
        due.push(lanes.equal(times, now));
        let later = lanes.select_less(now, times, times, never);
        least[vector % 4] = if vector < 4 { later } else { lanes.lesser(least[vector % 4], later) };
    }
    let least = lanes.lesser(lanes.lesser(least[0], least[1]), lanes.lesser(least[2], least[3]));
    Imminents {
        due: due.finish(times.len() / L::REALS) & among,
        rest: Tick(lanes.least(least).to_bits()),
    }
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
    /// How many entries of that group are used.
    top_entries: usize,
    earliest: Tick,
    /// Room for [`TimeArray::descend`].
    groups: Vec<usize>,
}

/// A top level of so few entries is scanned only that far.
const SHORT: usize = 8;

impl TimeArray {
    /// An array in which nothing is ever due.
    pub fn new(isa: Isa, entries: usize) -> TimeArray {
        let first = entries.div_ceil(BLOCK).max(1);
        let levels: Vec<Vec<_>> = std::iter::successors(Some(first), |&groups| {
            (groups > 1).then(|| groups.div_ceil(BLOCK))
        })
        .map(|groups| vec![AlignedGroup([Tick::NEVER; BLOCK]); groups])
        .collect();
        let top_entries = levels.iter().nth_back(1).map_or(entries, Vec::len);
        TimeArray { isa, levels, top_entries, earliest: Tick::NEVER, groups: Vec::new() }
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
    #[inline(always)]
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

    /// Replaces `found` with the entries whose time comes before `end`, in order.
    pub fn find_before<Entry: From<usize>>(&self, end: Tick, found: &mut Vec<Entry>) {
        found.clear();
        self.visit_before(self.levels.len() - 1, 0, end, &mut |entry| found.push(entry.into()));
    }

    fn visit_before(&self, level: usize, group: usize, end: Tick, visit: &mut impl FnMut(usize)) {
        for place in bits(find_before(self.isa, &self.levels[level][group].0, !0, end)) {
            match level {
                0 => visit(group * BLOCK + place),
                _ => self.visit_before(level - 1, group * BLOCK + place, end, visit),
            }
        }
    }

    /// Replaces `found` with the entries that have the earliest time, in order, and sets them to [`Tick::NEVER`].
    #[inline]
    pub fn find_imminents<Entry: From<usize>>(&mut self, found: &mut Vec<Entry>) {
        struct Descent<'a, Entry>(&'a mut TimeArray, &'a mut Vec<Entry>);

        impl<Entry: From<usize>> Kernel for Descent<'_, Entry> {
            type Output = ();

            #[inline(always)]
            fn run<L: Lanes>(self, lanes: L) {
                self.0.descend(lanes, self.1);
            }
        }

        found.clear();
        if self.earliest != Tick::NEVER {
            self.isa.run(Descent(self, found));
        }
    }

    /// Goes down a level at a time, through the imminent groups of each.
    #[inline(always)]
    fn descend<L: Lanes, Entry: From<usize>>(&mut self, lanes: L, found: &mut Vec<Entry>) {
        let now = std::mem::replace(&mut self.earliest, Tick::NEVER);
        self.groups.clear();
        self.groups.push(0);
        let mut next = 0;
        for level in (0..self.levels.len()).rev() {
            let (below, above) = self.levels.split_at_mut(level + 1);
            for at in std::mem::replace(&mut next, self.groups.len())..next {
                let group = self.groups[at];
                let times = &mut below[level][group].0;
                let Imminents { due, rest } = if above.is_empty() && self.top_entries <= SHORT {
                    scan(lanes, &times[..SHORT], !0, now)
                } else {
                    scan(lanes, times, !0, now)
                };
                for place in bits(due) {
                    times[place] = Tick::NEVER;
                    let entry = group * BLOCK + place;
                    if level == 0 { found.push(entry.into()) } else { self.groups.push(entry) }
                }
                let mut entry = group;
                for level in &mut *above {
                    let least = &mut level[entry / BLOCK].0[entry % BLOCK];
                    (*least, entry) = (rest.min(*least), entry / BLOCK);
                }
                self.earliest = self.earliest.min(rest);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_array_agrees_with_a_plain_scan() {
        for (simd, isa) in Isa::available() {
            for entries in [1, 9, 64, 65, 600, 5000] {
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
                    let mut found = Vec::<usize>::new();
                    let end = Tick(random.u64(..40));
                    array.find_before(end, &mut found);
                    assert!(found.iter().copied().eq((0..entries).filter(|&at| plain[at] < end)));
                    array.find_imminents(&mut found);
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
            let masks =
                [0, 0b1100_1000, 0xff0].map(|among| find_before(isa, &times, among, Tick(3)));
            assert_eq!(masks, [0, 0b1000, 0x30]);
            assert_eq!(
                find_imminents(isa, &times, 0b1100_1000, Tick(1)),
                Imminents { due: 0b1000, rest: Tick(3) }
            );
        }
    }
}
