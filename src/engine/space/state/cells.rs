//! The one way to change cells: setting values, scheduling emissions, and emitting.

use kernels::Isa;
use kernels::block::{BLOCK, bits, copy_masked};
use kernels::fsk::{Group, Tick, find_imminents};

use super::undo::Undo;
use super::{Band, BlockFlags, Column, Event, EventQueue, Payload, Side, UndoLog, VirtualTime};
use crate::engine::space::plan::{Field, PlaneId};
use crate::engine::space::topology::{Lanes, Site};
use crate::model::Value;

/// A band, with the queue of its events and the log that its changes go to.
pub(in crate::engine::space) struct Cells<'a> {
    pub band: Band<'a>,
    pub queue: &'a mut EventQueue,
    pub log: &'a mut UndoLog,
}

/// The cells of an event whose timers end at its time.
#[inline(always)]
pub(super) fn timers_due(isa: Isa, flags: &BlockFlags, timers: &Group, event: &Event) -> u64 {
    let (running, due) = (event.lanes().mask & flags.running, Tick(event.due().micros));
    match running & flags.rescheduled {
        0 => running,
        one if one.is_power_of_two() => {
            running ^ (one * u64::from(timers[one.trailing_zeros() as usize] != due))
        }
        several => (running ^ several) | find_imminents(isa, timers, several, due).due,
    }
}

impl Cells<'_> {
    #[inline(always)]
    fn record(&mut self, side: Side, plane: PlaneId, lanes: Lanes) {
        if self.log.is_recording {
            let values = self.band.plane(side, plane);
            if lanes.mask.is_power_of_two() {
                let [site, _] = lanes.ends();
                let was = values.get(self.band.local(site));
                self.log.undos.push(Undo::Number { side, plane, site, was });
            } else {
                self.log
                    .numbers
                    .extend(lanes.sites().map(|site| values.get(self.band.local(site))));
                self.log.undos.push(Undo::Numbers { side, plane, lanes });
            }
        }
    }

    /// Gives some cells one number, which the plane must be able to hold.
    #[inline]
    pub fn fill(&mut self, side: Side, plane: PlaneId, lanes: Lanes, number: f64) {
        self.record(side, plane, lanes);
        let first = self.band.local(lanes.block.site(0));
        let values = self.band.plane_mut(side, plane);
        bits(lanes.mask).for_each(|lane| values.set(Site(first.0 + lane), number));
    }

    /// Gives a cell's variable or input a value, which the planes must be able to hold.
    pub fn set_own(&mut self, field: &Field, site: Site, value: &Value) {
        for (place, &plane) in field.planes.iter().enumerate() {
            self.fill(Side::Own, plane, site.lanes(), Field::part(value, place));
        }
        let flags = self.band.flags(site.block());
        flags.dormant &= !site.lanes().mask;
        flags.steady &= !site.lanes().mask;
    }

    /// Copies values in the plane's format to some cells. The first cell's is at `from`; of several
    /// cells, the column must hold the whole block.
    #[inline(always)]
    pub fn store(&mut self, side: Side, plane: PlaneId, lanes: Lanes, column: &[u8], from: Site) {
        self.record(side, plane, lanes);
        let ([first, _], isa) = (lanes.ends(), self.band.isa);
        let local = self.band.local(first);
        let values = self.band.plane_mut(side, plane);
        if lanes.mask.is_power_of_two() {
            values.copy_one(local, column, from);
        } else {
            let [to, from] =
                [local, from].map(|site| values.range(Site(site.0 - first.lane()), BLOCK));
            copy_masked(isa, values.kind, &mut values.bytes[to], &column[from], &[lanes.mask]);
        }
    }

    #[inline(always)]
    fn push(&mut self, event: Event) {
        self.log.record(|| Undo::Pushed(event));
        self.queue.push(event);
    }

    /// Inertial delay: makes some cells emit then, and not when they were going to.
    #[inline(always)]
    pub fn set_timers(&mut self, lanes @ Lanes { block, mask }: Lanes, due: VirtualTime) {
        let local = block.0 - self.band.first.0;
        let flags = &mut self.band.flags[local];
        let BlockFlags { running, rescheduled, .. } = *flags;
        self.log.record(|| Undo::TimerFlags { block, running, rescheduled });
        let timed = mask & (running | rescheduled);
        (flags.running, flags.rescheduled) = (running | mask, rescheduled | timed);
        for lane in bits(timed) {
            let was = std::mem::replace(&mut self.band.timers[local][lane], Tick(due.micros));
            self.log.record(|| Undo::Timer { site: block.site(lane), was });
        }
        self.push(Event::new(due, lanes, Payload::Timer));
    }

    /// Transport delay: has some cells show values then, which lie as for [`Cells::store`].
    #[inline(always)]
    pub fn enqueue(
        &mut self,
        plane: PlaneId,
        lanes: Lanes,
        due: VirtualTime,
        column: Column,
        from: Site,
    ) {
        let waiting = &mut self.band.waiting[plane.0][lanes.block.0 - self.band.first.0];
        let (was, first_lane) = (*waiting, lanes.mask.trailing_zeros() as usize);
        let place = |mask: u64| Site(from.0 + mask.trailing_zeros() as usize - first_lane);
        if let free @ 1.. = lanes.mask & !was {
            *waiting |= free;
            self.log.record(|| Undo::Waiting { plane, block: lanes.block, was });
            self.store(Side::Next, plane, lanes.with(free), column.bytes, place(free));
            self.push(Event::new(due, lanes.with(free), Payload::Next { plane: plane.0 as u32 }));
        }
        // A block's cells mostly take a few states or else all differ, so a longer search would not pay.
        let (mut rest, mut searches) = (lanes.mask & was, 4);
        while rest != 0 {
            let number = column.get(place(rest)).to_bits();
            let is_same = |&lane: &usize| column.get(place(1 << lane)).to_bits() == number;
            let candidates = if searches > 0 { rest } else { rest & rest.wrapping_neg() };
            let same = bits(candidates).filter(is_same).fold(0, |same, lane| same | 1 << lane);
            let payload = Payload::Number { plane: plane.0 as u32, bits: number };
            self.push(Event::new(due, lanes.with(same), payload));
            (rest, searches) = (rest & !same, searches - 1);
        }
    }

    /// The cells that an event still makes emit.
    #[inline(always)]
    fn due_lanes(&self, event: &Event) -> u64 {
        let (band, Lanes { block, mask }) = (&self.band, event.lanes());
        let local = block.0 - band.first.0;
        match event.payload() {
            Payload::Timer => timers_due(band.isa, &band.flags[local], &band.timers[local], event),
            _ => mask,
        }
    }

    /// Takes the next event of a round off the queue, cut down to the cells that it still concerns.
    #[inline(always)]
    pub fn pop_due(&mut self, now: VirtualTime) -> Option<Event> {
        loop {
            let event = self.queue.pop_due(now)?;

            self.log.record(|| Undo::Popped(event));
            if let mask @ 1.. = self.due_lanes(&event) {
                return Some(event.with(mask));
            }
        }
    }

    /// Puts an event that another shard has taken off its queue on this one.
    pub fn adopt(&mut self, event: Event) {
        self.push(event);
    }

    /// When cells next emit. Events that were called off are dropped on the way.
    #[inline(always)]
    pub fn next_due(&mut self) -> VirtualTime {
        while let Some(&event) = self.queue.head().front() {
            if self.due_lanes(&event) != 0 {
                return event.due();
            }
            self.queue.pop_due(event.due());
            self.log.record(|| Undo::Popped(event));
        }
        VirtualTime::NEVER
    }

    /// Shows the values of an event from [`Cells::pop_due`]. `written` are the planes of all ports
    /// that rules set.
    #[inline(always)]
    pub fn emit(&mut self, event: &Event, written: &[PlaneId]) {
        let lanes @ Lanes { block, mask } = event.lanes();
        let local = block.0 - self.band.first.0;
        let flags = &mut self.band.flags[local];
        flags.dormant &= !mask;
        flags.steady &= !mask;
        match event.payload() {
            Payload::Timer => {
                let BlockFlags { running, rescheduled, .. } = *flags;
                flags.running &= !mask;
                self.log.record(|| Undo::TimerFlags { block, running, rescheduled });
                written.iter().for_each(|&plane| self.show_next(plane, lanes));
            }
            Payload::Next { plane } => {
                let plane = PlaneId(plane as usize);
                let waiting = &mut self.band.waiting[plane.0][local];
                let was = std::mem::replace(waiting, *waiting & !mask);
                self.log.record(|| Undo::Waiting { plane, block, was });
                self.show_next(plane, lanes);
            }
            Payload::Number { plane, bits } => {
                self.fill(Side::Shown, PlaneId(plane as usize), lanes, f64::from_bits(bits));
            }
        }
    }

    #[inline(always)]
    fn show_next(&mut self, plane: PlaneId, lanes: Lanes) {
        self.record(Side::Shown, plane, lanes);
        let (first, isa) = (self.band.local(lanes.block.site(0)), self.band.isa);
        let (shown, next) = self.band.twins([Side::Shown, Side::Next], plane);
        if lanes.mask.is_power_of_two() {
            let site = Site(first.0 + lanes.mask.trailing_zeros() as usize);
            shown.copy_one(site, next, site);
        } else {
            let block = shown.range(first, BLOCK);
            copy_masked(
                isa,
                shown.kind,
                &mut shown.bytes[block.clone()],
                &next[block],
                &[lanes.mask],
            );
        }
    }

    /// Has the ghosts at a distance show what their cells do.
    #[inline]
    pub fn mirror(&mut self, cells: Lanes, distance: isize, planes: &[PlaneId]) {
        let first = self.band.local(cells.block.site(0));
        for &plane in planes {
            cells.shifted(distance).for_each(|ghosts| self.record(Side::Shown, plane, ghosts));
            let (values, mut rest) = (self.band.plane_mut(Side::Shown, plane), cells.mask);
            while rest != 0 {
                let lane = rest.trailing_zeros() as usize;
                let (run, length) = (Site(first.0 + lane), (rest >> lane).trailing_ones() as usize);
                let (from, to) = (values.range(run, length), values.range(run.offset(distance), 0));
                values.bytes.copy_within(from, to.start);
                rest &= rest.wrapping_add(1 << lane);
            }
        }
    }

    /// Undoes all but the first changes of the log, which must all be this band's.
    pub fn roll_back(&mut self, kept: usize) {
        self.log.roll_back(kept, &mut self.band, &mut [self.queue], |_| 0);
    }
}
