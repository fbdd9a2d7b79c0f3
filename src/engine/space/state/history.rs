//! The undo log that Time Warp rolls a space back by.
//!
//! It holds what each change overwrote, so its size follows the activity. While nothing is
//! recorded, a change costs one test of an `Option`.

use std::collections::VecDeque;

use kernels::block::BLOCK;
use kernels::fsk::{Tick, TimeArray, find_min_time};
use kernels::small::Kind;

use super::agenda::{Agenda, Backlog, Queued};
use super::{Cells, Side, State, Values};
use crate::engine::space::place::{Block, Lanes, Site};
use crate::engine::space::schema::PlaneId;

/// History is freed a journal at a time, so one is closed at about this size.
const JOURNAL_BYTES: usize = 32 << 10;

/// What was there before a change.
#[derive(Clone, Copy)]
pub(super) enum Undo {
    Value {
        side: Side,
        plane: PlaneId,
        site: Site,
        was: f64,
    },
    /// With the values at the end of [`Journal::bytes`], in the kind that the plane then had.
    Values {
        side: Side,
        plane: PlaneId,
        block: Block,
        kind: Kind,
    },
    Agenda {
        block: Block,
        was: Agenda,
    },
    Timer {
        site: Site,
        was: Tick,
    },
    PortFront {
        place: usize,
        was: u64,
    },
    /// Values were put in a backlog.
    Queued {
        block: Block,
        at: usize,
        count: usize,
    },
    /// The last of [`Journal::taken`] was taken from the start of a backlog.
    Taken {
        block: Block,
    },
    /// No change: a note of who has emitted, for a mark between the two steps of a round.
    Emitted(Lanes),
}

/// Changes in the order in which they were made.
#[derive(Default)]
pub(in crate::engine::space) struct Journal {
    pub(super) undos: Vec<Undo>,
    pub(super) bytes: Vec<u8>,
    pub(super) taken: Vec<Backlog>,
    pub(super) taken_bytes: usize,
}

impl Journal {
    #[inline]
    fn size(&self) -> usize {
        size_of_val(&self.undos[..]) + self.bytes.len() + self.taken_bytes
    }
}

/// A point in a [`History`].
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::space) struct Place {
    journal: usize,
    undos: usize,
}

#[derive(Default)]
pub(in crate::engine::space) struct History {
    /// The journal being written, while changes are recorded.
    pub(super) open: Option<Journal>,
    closed: VecDeque<Journal>,
    closed_bytes: usize,
    /// How many journals came before those.
    discarded: usize,
    /// Empty, with their memory still warm.
    spare: Vec<Journal>,
}

impl History {
    /// Starts recording, if it was off. `emitted` is what [`State::restore`] is to give back.
    #[inline]
    pub fn mark(&mut self, emitted: impl Iterator<Item = Lanes>) -> Place {
        if self.open.as_ref().is_some_and(|open| open.size() > JOURNAL_BYTES) {
            self.close();
        }
        let open = self.open.get_or_insert_with(|| self.spare.pop().unwrap_or_default());
        emitted.for_each(|lanes| open.undos.push(Undo::Emitted(lanes)));
        Place { journal: self.discarded + self.closed.len(), undos: open.undos.len() }
    }

    pub fn is_recording(&self) -> bool {
        self.open.is_some()
    }

    fn close(&mut self) {
        if let Some(journal) = self.open.take() {
            self.closed_bytes += journal.size();
            self.closed.push_back(journal);
        }
    }

    /// Takes over what a job wrote in a journal of its own, and leaves it an empty one.
    pub fn adopt(&mut self, journal: &mut Journal) {
        if !journal.undos.is_empty() {
            self.close();
            self.open = Some(std::mem::replace(journal, self.spare.pop().unwrap_or_default()));
        }
    }

    pub fn discard_before(&mut self, place: Place) {
        while self.discarded < place.journal
            && let Some(mut journal) = self.closed.pop_front()
        {
            self.closed_bytes -= journal.size();
            self.discarded += 1;
            journal.undos.clear();
            journal.bytes.clear();
            journal.taken.clear();
            journal.taken_bytes = 0;
            self.spare.push(journal);
        }
    }

    /// Stops recording, too.
    pub fn discard_all(&mut self) {
        self.close();
        self.discard_before(Place { journal: usize::MAX, undos: 0 });
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.closed_bytes + self.open.as_ref().map_or(0, Journal::size)
    }
}

impl State {
    /// Undoes all since a mark. Returns the last `emitted` lanes that the mark was given.
    pub fn restore(&mut self, place: Place, emitted: usize, times: &mut TimeArray) -> Vec<Lanes> {
        let mut history = std::mem::take(&mut self.private.history);
        let (mut journal, mut tiles) = (history.open.take().unwrap_or_default(), Vec::new());
        loop {
            let is_last = history.discarded + history.closed.len() == place.journal;
            while journal.undos.len() > if is_last { place.undos } else { 0 } {
                tiles.extend(
                    self.undo(&mut journal)
                        .map(Block::tile)
                        .filter(|tile| tiles.last() != Some(tile)),
                );
            }
            if is_last {
                break;
            }
            let earlier = history.closed.pop_back().expect("a mark's history is kept");
            history.closed_bytes -= earlier.size();
            history.spare.push(std::mem::replace(&mut journal, earlier));
        }
        let private = &mut self.private;
        for tile in tiles {
            private.tile_due[tile.0] = find_min_time(private.isa, &private.block_due[tile.0], !0);
            times.set(tile.0, private.tile_due[tile.0]);
        }
        let notes = journal.undos[place.undos - emitted..].iter();
        let emitted = notes
            .filter_map(|undo| if let Undo::Emitted(lanes) = *undo { Some(lanes) } else { None })
            .collect();
        history.open = Some(journal);
        private.history = history;
        emitted
    }

    /// Undoes a journal's last change. Returns the block, if that may have changed when it is due.
    fn undo(&mut self, journal: &mut Journal) -> Option<Block> {
        let private = &mut self.private;
        match *journal.undos.last()? {
            Undo::Value { site, .. } => Cells::private(private).rouse(site.lanes()),
            Undo::Values { block, .. } => Cells::private(private).rouse(Lanes { block, mask: !0 }),
            _ => {}
        }
        let planes = [&mut self.shown, &mut private.next, &mut private.own];
        match journal.undos.pop()? {
            Undo::Value { side, plane, site, was } => planes[side as usize][plane.0].set(site, was),
            Undo::Values { side, plane, block, kind } => {
                let (plane, start) = (
                    &mut planes[side as usize][plane.0],
                    journal.bytes.len() - BLOCK * kind.size(),
                );
                let was = Values { kind, bytes: &journal.bytes[start..] };
                if plane.kind == kind {
                    plane.bytes[block.0 * was.bytes.len()..][..was.bytes.len()]
                        .copy_from_slice(was.bytes);
                } else {
                    (0..BLOCK).for_each(|lane| plane.set(block.site(lane), was.get(Site(lane))));
                }
                journal.bytes.truncate(start);
            }
            Undo::Agenda { block, was } => {
                private.agendas[block.0] = was;
                private.block_due[block.tile().0][block.place()] = was.due();
                return Some(block);
            }
            Undo::Timer { site, was } => private.timers[site.block().0][site.lane()] = was,
            Undo::PortFront { place, was } => private.port_fronts[place] = was,
            Undo::Queued { block, at, count } => {
                drop(private.backlogs[block.0].drain(at..at + count))
            }
            Undo::Taken { block } => {
                let taken = journal.taken.pop()?;
                journal.taken_bytes -= taken.len() * size_of::<Queued>();
                taken
                    .into_iter()
                    .rev()
                    .for_each(|queued| private.backlogs[block.0].push_front(queued));
            }
            Undo::Emitted(_) => {}
        }
        None
    }
}
