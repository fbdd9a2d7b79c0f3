//! Shards: the threads' lasting shares of a space.
//!
//! A shard holds consecutive tiles, with the queue of their events. Shards take a large round
//! together, a phase at a time ([`emission`], [`transition`]). Through the small rounds of a window
//! each goes on alone ([`front`]), except near its ends ([`interior`]).

mod changes;
mod cuts;
mod emission;
mod evaluation;
mod forced;
mod front;
mod interior;
mod prefetch;
mod transition;

use std::time::{Duration, Instant};

use changes::ChangeRecorder;
use evaluation::EvalScratch;
pub(super) use evaluation::{Context, Exceptions, Fired, RuleFailure, changed_by};
pub(super) use front::{FrontState, Role};
pub(super) use interior::Interior;
use smallvec::SmallVec;
use spe_sim::{LocalStore, Pool};
pub(super) use transition::{Load, Stimuli};

use super::state::{Band, Cells, EventQueue, UndoLog, VirtualTime};
use super::topology::{Block, Mirror, Site, Tile};
use super::{CellChange, SpaceCounters, SpaceError};
use crate::model::PortId;

/// What a shard has done since the host last took it.
#[derive(Default)]
pub(super) struct Report {
    pub counters: SpaceCounters,
    pub load: Load,
    /// Of one round by cell and port, or of a window by round too.
    pub changes: Vec<CellChange>,
    /// Of a window: its rounds in order, and the round of each change.
    pub rounds: Vec<VirtualTime>,
    pub change_times: Vec<VirtualTime>,
    /// Linked cells that emitted on a port, or on all ports.
    pub tapped: Vec<(Site, Option<PortId>)>,
    /// Cells that emitted and have ghosts outside the shard.
    pub mirrors: Vec<Mirror>,
    pub exceptions: Option<Box<Exceptions>>,
}

/// All of a shard but its cells.
#[derive(Default)]
pub(super) struct Workspace {
    pub report: Report,
    /// Its tiles that have emitters.
    pub emitting: Vec<Tile>,
    pub front: FrontState,
    changes: ChangeRecorder,
    evaluation: EvalScratch,
    pull: transition::PullScratch,
}

/// Aligned, so that no two threads' shards share a cache line.
#[repr(align(128))]
pub(super) struct Shard {
    /// The block after its last.
    end: Block,
    pub queue: EventQueue,
    pub log: UndoLog,
    /// When its cells next emit.
    pub next: VirtualTime,
    /// Since the cuts were last looked at: its transitions, and how long it worked beside others.
    pub work: u64,
    busy: Duration,
    pub workspace: Workspace,
}

/// A shard at work on its cells.
pub(super) struct Worker<'a> {
    pub cells: Cells<'a>,
    pub workspace: &'a mut Workspace,
    next: &'a mut VirtualTime,
    busy: &'a mut Duration,
}

impl Shard {
    pub fn new(end: Block) -> Shard {
        let (queue, log, workspace) = Default::default();
        Shard {
            end,
            queue,
            log,
            next: VirtualTime::NEVER,
            work: 0,
            busy: Duration::ZERO,
            workspace,
        }
    }

    pub fn worker<'a>(&'a mut self, band: Band<'a>) -> Worker<'a> {
        let Shard { queue, log, next, busy, workspace, .. } = self;
        Worker { cells: Cells { band, queue, log }, workspace, next, busy }
    }
}

impl Worker<'_> {
    /// Ends work that has changed the queue.
    #[inline]
    pub fn settle(&mut self) {
        *self.next = self.cells.next_due();
    }
}

pub(super) struct Shards {
    /// In the order of their blocks.
    pub all: Vec<Shard>,
    /// The wall-clock time in which they have worked side by side, until it is taken.
    pub shared_time: Duration,
    /// Room for the tiles with emitters of all.
    pub emitting: Vec<Tile>,
}

impl Shards {
    pub fn new(blocks: usize) -> Shards {
        Shards {
            all: vec![Shard::new(Block(blocks))],
            shared_time: Duration::ZERO,
            emitting: Vec::new(),
        }
    }

    /// The place of the shard that holds a block.
    pub fn owner(&self, block: Block) -> usize {
        self.all.partition_point(|shard| shard.end <= block)
    }

    #[inline]
    pub fn next(&self) -> VirtualTime {
        self.all.iter().map(|shard| shard.next).min().unwrap_or(VirtualTime::NEVER)
    }

    /// How many events wait.
    pub fn pending(&self) -> usize {
        self.all.iter().map(|shard| shard.queue.len()).sum()
    }

    /// Whether some shard's next round has more than so many events.
    pub fn has_due(&mut self, events: usize) -> bool {
        self.all
            .iter_mut()
            .any(|shard| shard.queue.head().get(events).is_some_and(|it| it.due() == shard.next))
    }

    pub fn reports(&mut self) -> impl Iterator<Item = &mut Report> {
        self.all.iter_mut().map(|shard| &mut shard.workspace.report)
    }

    /// Says whether the next work is to be logged.
    #[inline]
    pub fn record(&mut self, is_recording: bool) {
        self.all.iter_mut().for_each(|shard| shard.log.is_recording = is_recording);
    }

    /// Follows the host's changes to the shards' queues or timers.
    pub fn settle(&mut self, mut band: Band, log: &mut UndoLog) {
        for Shard { end, queue, next, .. } in &mut self.all {
            *next = Cells { band: band.split_off(*end), queue, log }.next_due();
        }
    }

    /// Follows a move of events, or their return. One that was called off may then be some shard's
    /// first, but it is not the first of all.
    fn peek(&mut self) {
        for shard in &mut self.all {
            shard.next = shard.queue.head().front().map_or(VirtualTime::NEVER, |event| event.due());
        }
    }

    /// Has each shard work on its part of a band: on all threads, or else one after another.
    #[inline]
    pub fn run(
        &mut self,
        mut band: Band,
        pool: &mut Pool,
        is_shared: bool,
        work: impl Fn(&mut Worker, &mut LocalStore) + Sync,
    ) -> Result<(), SpaceError> {
        if let [only] = &mut self.all[..] {
            pool.for_each_in_store(&mut [only.worker(band.split_off(Block(usize::MAX)))], work)?;
        } else {
            let workers = self.all.iter_mut().map(|shard| {
                let part = band.split_off(shard.end);
                shard.worker(part)
            });
            let mut workers: SmallVec<[Worker; 2]> = workers.collect();
            if is_shared {
                let started = Instant::now();
                pool.for_each_in_store(&mut workers, |worker, store| {
                    let started = Instant::now();
                    work(worker, store);
                    *worker.busy += started.elapsed();
                })?;
                self.shared_time += started.elapsed();
            } else {
                workers.chunks_mut(1).try_for_each(|one| pool.for_each_in_store(one, &work))?;
            }
        }
        let refused = self.all.iter().find_map(|shard| shard.queue.refused_bytes());
        refused.map_or(Ok(()), |bytes| Err(SpaceError::OutOfMemory { bytes }))
    }

    /// Undoes all of a log, whose changes may be any shard's.
    pub fn roll_back(&mut self, log: &mut UndoLog, band: &mut Band) {
        let ends = Vec::from_iter(self.all.iter().map(|shard| shard.end));
        let mut queues = Vec::from_iter(self.all.iter_mut().map(|shard| &mut shard.queue));
        log.roll_back(0, band, &mut queues, |block| ends.partition_point(|&end| end <= block));
        self.peek();
    }
}
