//! The atomics' inputs in the present round.

use crate::atomics::{Delivery, InputPort};
use crate::model::AtomicId;

/// Every inbox is a stretch of one array, in the order of the atomics, so that a round walks
/// through memory. Each starts with room for one value from each of its links.
pub(super) struct Inboxes {
    stretches: Vec<Stretch>,
    deliveries: Vec<Delivery>,
}

#[derive(Clone, Copy, Default)]
struct Stretch {
    start: usize,
    len: u32,
    capacity: u32,
}

const VACANT: Delivery = Delivery { port: InputPort(0), message: 0 };

impl Inboxes {
    /// `receivers` names an atomic once for each link that ends at it.
    pub fn new(atomics: usize, receivers: impl Iterator<Item = AtomicId>) -> Inboxes {
        let mut stretches = vec![Stretch::default(); atomics];
        receivers.for_each(|atomic| stretches[atomic.index()].capacity += 1);
        let mut end = 0;
        for stretch in &mut stretches {
            stretch.start = end;
            end += stretch.capacity as usize;
        }
        Inboxes { stretches, deliveries: vec![VACANT; end] }
    }

    /// Returns whether the inbox was empty.
    #[inline]
    pub fn push(&mut self, atomic: AtomicId, delivery: Delivery) -> bool {
        let stretch = &mut self.stretches[atomic.index()];
        if stretch.len == stretch.capacity {
            grow(stretch, &mut self.deliveries);
        }
        let len = stretch.len;
        stretch.len = len + 1;
        self.deliveries[stretch.start + len as usize] = delivery;
        len == 0
    }

    #[inline]
    pub fn of(&self, atomic: u32) -> &[Delivery] {
        let stretch = self.stretches[atomic as usize];
        &self.deliveries[stretch.start..][..stretch.len as usize]
    }

    #[inline]
    pub fn clear(&mut self, atomic: u32) {
        self.stretches[atomic as usize].len = 0;
    }
}

/// Moves a full inbox to the end of the array, with twice the room.
#[cold]
fn grow(stretch: &mut Stretch, deliveries: &mut Vec<Delivery>) {
    let old = stretch.start..stretch.start + stretch.len as usize;
    (stretch.start, stretch.capacity) = (deliveries.len(), stretch.capacity.saturating_mul(2));
    deliveries.extend_from_within(old);
    deliveries.resize(stretch.start + stretch.capacity as usize, VACANT);
}
