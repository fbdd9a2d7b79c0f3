//! A shard's pending events, in the order of their times and then of their scheduling.
//!
//! It is a hierarchical timing wheel (Varghese and Lauck, 1987): a tree of times, 64 wide, whose
//! first small bucket is kept sorted. So an event costs a few moves, whatever the delays.

use std::collections::VecDeque;

use kernels::block::bits;
use smallvec::{SmallVec, smallvec};

use crate::engine::space::memory;
use crate::engine::space::plan::PlaneId;
use crate::engine::space::topology::{Block, Lanes};
use crate::model::{Round, Time};

/// A round, as a key of the queue. Unlike a [`Round`], it may lie past the latest time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine::space) struct VirtualTime {
    pub micros: u64,
    pub round: u32,
}

impl VirtualTime {
    pub const NEVER: VirtualTime = VirtualTime::at(u64::MAX);

    pub const fn at(micros: u64) -> VirtualTime {
        VirtualTime { micros, round: 0 }
    }

    /// When a value that is computed now is due.
    #[inline(always)]
    pub fn after(self, delay: Time) -> VirtualTime {
        let round = if delay == Time::ZERO { self.round.saturating_add(1) } else { 0 };
        VirtualTime { micros: self.micros + delay.as_micros(), round }
    }
}

impl From<Round> for VirtualTime {
    #[inline(always)]
    fn from(round: Round) -> VirtualTime {
        VirtualTime { micros: round.time.as_micros(), round: round.number }
    }
}

impl From<VirtualTime> for Round {
    #[inline(always)]
    fn from(time: VirtualTime) -> Round {
        Round { time: Time::from_micros(time.micros), number: time.round }
    }
}

/// What the cells of an event will show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::space) enum Payload {
    /// Inertial delay: the values last computed, in the cells whose timers still end then.
    Timer,
    /// Transport delay: what waits in the twin of one of the ports' planes.
    Next { plane: u32 },
    /// Transport delay, where the twin was taken: the bits of one number for that plane.
    Number { plane: u32, bits: u64 },
}

impl Payload {
    /// The planes that it sets, given all that rules set.
    #[inline]
    pub fn planes(self, written: &[PlaneId]) -> SmallVec<[PlaneId; 4]> {
        match self {
            Payload::Timer => written.into(),
            Payload::Next { plane } | Payload::Number { plane, .. } => {
                smallvec![PlaneId(plane as usize)]
            }
        }
    }
}

/// An emission of some cells of one block.
///
/// It is all whole words, and goes to cold functions in registers. A wide copy of a struct that was just
/// built from narrow fields would wait for every store before it, and so for each miss of the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::space) struct Event {
    micros: u64,
    /// The round in the high half, and the block in the low one.
    place: u64,
    mask: u64,
    /// Which [`Payload`] in the low two bits, and its plane above them.
    tag: u64,
    bits: u64,
}

impl Event {
    #[inline(always)]
    pub fn new(due: VirtualTime, Lanes { block, mask }: Lanes, payload: Payload) -> Event {
        let (tag, bits) = match payload {
            Payload::Timer => (0, 0),
            Payload::Next { plane } => (u64::from(plane) << 2 | 1, 0),
            Payload::Number { plane, bits } => (u64::from(plane) << 2 | 2, bits),
        };
        let place = u64::from(due.round) << 32 | block.0 as u64;
        Event { micros: due.micros, place, mask, tag, bits }
    }

    /// The same event for some of its cells.
    #[inline(always)]
    pub fn with(self, mask: u64) -> Event {
        Event { mask, ..self }
    }

    #[inline(always)]
    pub fn due(&self) -> VirtualTime {
        VirtualTime { micros: self.micros, round: (self.place >> 32) as u32 }
    }

    #[inline(always)]
    pub fn lanes(&self) -> Lanes {
        Lanes { block: Block(self.place as u32 as usize), mask: self.mask }
    }

    #[inline(always)]
    pub fn payload(&self) -> Payload {
        let plane = (self.tag >> 2) as u32;
        match self.tag & 3 {
            0 => Payload::Timer,
            1 => Payload::Next { plane },
            _ => Payload::Number { plane, bits: self.bits },
        }
    }
}

const DIGIT_BITS: u32 = 6;
const BUCKETS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// A bucket of no more events is sorted, and a larger one is spread over the level below.
const MOST_SORTED: usize = 192;
const INDEX_BITS: u32 = MOST_SORTED.ilog2() + 1;

struct Level {
    buckets: [Vec<Event>; BUCKETS],
    /// Empty buckets. Passing them round keeps the memory to what waits at one time. They stay on their
    /// level, or each would grow to the size of the largest.
    spare: Vec<Vec<Event>>,
}

#[derive(Default)]
pub(in crate::engine::space) struct EventQueue {
    /// The events before `horizon`, in order.
    head: VecDeque<Event>,
    horizon: u64,
    /// No event of the wheel is earlier. An event's level is that of the highest digit in which its
    /// time differs from this, and its bucket is that digit.
    origin: u64,
    /// Made when first used, since a model may have thousands of small spaces.
    levels: [Option<Box<Level>>; LEVELS],
    occupied: [u64; LEVELS],
    sort_keys: Vec<u64>,
    len: usize,
    /// The bytes that the system refused, after which events were lost.
    refused: Option<u64>,
}

impl EventQueue {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn refused_bytes(&self) -> Option<u64> {
        self.refused
    }

    /// The first events in order. They are all of the first round, if there is any event.
    #[inline(always)]
    pub fn head(&mut self) -> &VecDeque<Event> {
        if self.head.is_empty() {
            self.refill();
        }
        &self.head
    }

    /// The first event, if it is due then.
    #[inline(always)]
    pub fn pop_due(&mut self, now: VirtualTime) -> Option<Event> {
        // A new event for this round may have taken the wheel's way.
        if self.head.is_empty() && self.horizon <= now.micros {
            self.refill();
        }
        self.head.front().filter(|first| first.due() == now)?;
        self.len -= 1;
        self.head.pop_front()
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        self.len += 1;
        let Event { micros, place, mask, tag, bits } = event;
        if micros < self.horizon {
            self.push_early(micros, place, mask, tag, bits)
        } else {
            self.file(event)
        }
    }

    #[inline(always)]
    fn bucket_of(&self, micros: u64) -> (usize, usize) {
        let level = (micros ^ self.origin | 1).ilog2() / DIGIT_BITS;
        (level as usize, (micros >> (level * DIGIT_BITS)) as usize % BUCKETS)
    }

    #[inline(always)]
    fn file(&mut self, event: Event) {
        let (level, digit) = self.bucket_of(event.micros);
        match self.levels[level].as_mut().map(|level| &mut level.buckets[digit]) {
            Some(bucket) if bucket.len() < bucket.capacity() => bucket.push(event),
            _ => {
                self.file_with_growth(event.micros, event.place, event.mask, event.tag, event.bits)
            }
        }
    }

    /// An empty bucket has no capacity, so this also marks it as occupied.
    #[inline(never)]
    fn file_with_growth(&mut self, micros: u64, place: u64, mask: u64, tag: u64, bits: u64) {
        let (event, (level, digit)) =
            (Event { micros, place, mask, tag, bits }, self.bucket_of(micros));
        let new = || Box::new(Level { buckets: [const { Vec::new() }; _], spare: Vec::new() });
        let Level { buckets, spare } = &mut **self.levels[level].get_or_insert_with(new);
        let bucket = &mut buckets[digit];
        if bucket.capacity() == 0 {
            *bucket = spare.pop().unwrap_or_default();
        }
        let more = bucket.len().max(4);
        let (bytes, is_full) =
            ((more * size_of::<Event>()) as u64, bucket.len() == bucket.capacity());
        if is_full && !(memory::has_room(bytes) && bucket.try_reserve(more).is_ok()) {
            (self.refused, self.len) = (Some(bytes), self.len - 1);
            return;
        }
        bucket.push(event);
        self.occupied[level] |= 1 << digit;
    }

    #[inline(never)]
    fn push_early(&mut self, micros: u64, place: u64, mask: u64, tag: u64, bits: u64) {
        let event = Event { micros, place, mask, tag, bits };
        let place = self.head.partition_point(|other| other.due() <= event.due());
        if place.min(self.head.len() - place) <= MOST_SORTED {
            if self.head.try_reserve(1).is_err() {
                (self.refused, self.len) = (Some(size_of_val(&event) as u64), self.len - 1);
                return;
            }
            return self.head.insert(place, event);
        }
        // Insertion has become dear, so the head goes back into the wheel.
        let origin = self.head[0].micros;
        let mut events = Vec::from(std::mem::take(&mut self.head));
        events.push(event);
        if origin < self.origin {
            for level in 0..self.bucket_of(origin).0 {
                for digit in kernels::block::bits(self.occupied[level]) {
                    events.append(&mut self.take_bucket(level, digit));
                }
            }
            self.origin = origin;
        }
        self.horizon = self.origin;
        events.into_iter().for_each(|event| self.file(event));
    }

    fn take_bucket(&mut self, level: usize, digit: usize) -> Vec<Event> {
        self.occupied[level] &= !(1 << digit);
        self.levels[level]
            .as_mut()
            .map(|it| std::mem::take(&mut it.buckets[digit]))
            .unwrap_or_default()
    }

    /// Moves the wheel's first events to the end of the head. Returns whether it had any.
    #[inline(never)]
    fn refill(&mut self) -> bool {
        while let Some(level) = self.occupied.iter().position(|&buckets| buckets != 0) {
            let mut bucket =
                self.take_bucket(level, self.occupied[level].trailing_zeros() as usize);
            let (mut first, mut last, mut rounds) = (u64::MAX, 0, 0);
            for event in &bucket {
                (first, last) = (first.min(event.micros), last.max(event.micros));
                rounds |= event.due().round;
            }
            self.origin = first;
            let is_spread = first < last && bucket.len() > MOST_SORTED;
            if is_spread {
                bucket.iter().for_each(|&event| self.file(event));
            } else if first < last && rounds == 0 && last - first <= u64::MAX >> INDEX_BITS {
                let key =
                    |(index, event): (u64, &Event)| (event.micros - first) << INDEX_BITS | index;
                self.sort_keys.clear();
                self.sort_keys.extend((0..).zip(&bucket).map(key));
                self.sort_keys.sort_unstable();
                let event = |&key: &u64| bucket[key as usize % (1 << INDEX_BITS)];
                self.head.extend(self.sort_keys.iter().map(event));
            } else {
                if first < last || rounds != 0 {
                    bucket.sort_by_key(Event::due);
                }
                if self.head.is_empty() {
                    bucket = std::mem::replace(&mut self.head, bucket.into()).into();
                }
                self.head.extend(&bucket);
            }
            bucket.clear();
            self.levels[level].iter_mut().for_each(|it| it.spare.push(std::mem::take(&mut bucket)));
            if !is_spread {
                self.horizon = last + 1;
                return true;
            }
        }
        false
    }

    /// Undoes the last [`EventQueue::pop_due`].
    pub fn restore(&mut self, event: Event) {
        while self.horizon <= event.micros && self.refill() {}
        self.horizon = self.horizon.max(event.micros + 1);
        self.head.insert(self.head.partition_point(|other| other.due() < event.due()), event);
        self.len += 1;
    }

    /// Undoes the last [`EventQueue::push`] of an event.
    pub fn remove(&mut self, event: &Event) {
        let found = if event.micros < self.horizon {
            let end = self.head.partition_point(|other| other.due() <= event.due());
            let place = self.head.range(..end).rposition(|other| other == event);
            place.and_then(|place| self.head.remove(place))
        } else {
            let (level, digit) = self.bucket_of(event.micros);
            let mut bucket = self.take_bucket(level, digit);
            let found = bucket.iter().rposition(|other| other == event).map(|at| bucket.remove(at));
            if let Some(holder) = self.levels[level].as_mut().filter(|_| !bucket.is_empty()) {
                holder.buckets[digit] = bucket;
                self.occupied[level] |= 1 << digit;
            }
            found
        };
        debug_assert!(found.is_some() || self.refused.is_some(), "{event:?} was never pushed");
        self.len -= usize::from(found.is_some());
    }

    /// The events in groups, each earlier than the next. Those of one round keep their order.
    fn groups(&self) -> impl Iterator<Item = &[Event]> {
        let levels = self.levels.iter().zip(self.occupied);
        let buckets = levels.flat_map(|(level, occupied)| {
            bits(occupied).filter_map(move |digit| Some(&level.as_ref()?.buckets[digit][..]))
        });
        <[_; 2]>::from(self.head.as_slices()).into_iter().chain(buckets)
    }

    /// All events. Those of one round keep their order.
    pub fn iter(&self) -> impl Iterator<Item = &Event> {
        self.groups().flatten()
    }

    /// The time of the earliest event that is wanted, or `bound` if that is earlier.
    pub fn earliest(&self, bound: u64, is_wanted: impl Fn(&Event) -> bool) -> u64 {
        for group in self.groups() {
            let wanted = group.iter().filter(|event| event.micros >= bound || is_wanted(event));
            if let Some(first) = wanted.map(|event| event.micros).min() {
                return first.min(bound);
            }
        }
        bound
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Pushes, pops and undoes at random, beside a plain sorted list.
    #[test]
    fn events_come_in_order_of_time_and_then_of_scheduling() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut queue, mut plain) = (EventQueue::default(), Vec::<Event>::new());
            let (mut now, mut log, mut serial) = (VirtualTime::default(), Vec::new(), 0);
            let longest = [3, 1000, 1 << 20, 1 << 58][seed as usize % 4];
            for _ in 0..40 {
                let (before, scale) = (now, random.u64(1..=longest));
                for _ in 0..[0, 2, 30, 700][random.usize(..4)] {
                    let delay =
                        Time::from_micros(random.u64(..=scale) * u64::from(random.u8(..9) > 0));
                    serial += 1;
                    let lanes = Lanes { block: Block(serial), mask: 1 };
                    let event = Event::new(now.after(delay), lanes, Payload::Timer);
                    queue.push(event);
                    plain.insert(plain.partition_point(|it| it.due() <= event.due()), event);
                    log.push((event, None));
                }
                let is_odd = |event: &Event| event.lanes().block.0 % 7 == 1;
                let odd = plain.iter().find(|it| is_odd(it)).map_or(u64::MAX, |it| it.micros);
                assert_eq!(
                    queue.earliest(before.micros + scale, is_odd),
                    odd.min(before.micros + scale)
                );
                for _ in 0..random.usize(..60) {
                    let Some(first) = queue.head().front().map(Event::due) else { break };
                    while let Some(event) = queue.pop_due(first) {
                        assert_eq!(event, plain.remove(0));
                        log.push((event, Some(std::mem::replace(&mut now, first))));
                    }
                    assert!(plain.first().is_none_or(|next| next.due() > first));
                }
                let kept = log.len().saturating_sub([0, 0, 5, 900][random.usize(..4)]);
                for (event, popped_at) in log.drain(kept..).rev() {
                    if let Some(then) = popped_at {
                        queue.restore(event);
                        plain.insert(0, event);
                        now = then;
                    } else {
                        queue.remove(&event);
                        plain.retain(|other| *other != event);
                    }
                }
                assert_eq!((queue.len(), queue.iter().count()), (plain.len(), plain.len()));
            }
        }
    }
}
