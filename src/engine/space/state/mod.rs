//! Everything about a space that changes as it runs. All changes pass through [`Cells`].

mod agenda;
mod cells;
mod dormant;
mod early;
mod emit;
mod first_values;
mod history;
mod pages;
mod plane;
mod scheduling;
mod waiting;

use agenda::{Agenda, Backlog};
pub(super) use cells::{Cells, Side};
pub(super) use emit::Due;
pub(super) use history::{History, Journal, Place};
use kernels::Isa;
use kernels::block::BLOCK;
use kernels::fsk::{Group, Tick, find_imminents, find_min_time};
pub(super) use pages::Pages;
pub(super) use plane::{Plane, Values};

use super::SpaceError;

use super::grid::Grid;
use super::place::{Block, Lanes, Tile};
use super::schema::PlaneId;
use crate::model::DelayKind;

/// Names a plane among all those of a space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum AnyPlane {
    /// A port's plane in `shown`, together with its twin in `next`.
    Port(PlaneId),
    Own(PlaneId),
}

pub(super) struct State {
    /// What the ports show. Neighbours read these.
    pub shown: Vec<Plane>,
    pub private: Private,
}

/// What only a cell's own transitions and emissions touch.
pub(super) struct Private {
    /// What the ports will show, plane for plane. Empty for a port that no rule writes.
    pub next: Vec<Plane>,
    /// Variables and last inputs.
    pub own: Vec<Plane>,
    pub history: History,
    isa: Isa,
    delay: DelayKind,
    agendas: Pages<Agenda>,
    /// The time array: each block's earliest time, a group for each tile.
    block_due: Pages<Group>,
    tile_due: Vec<Tick>,
    /// Inertial: each cell's timer, a group for each block.
    timers: Pages<Group>,
    /// Transport: for each block and port, the cells of the front that hold a value for the port.
    /// Empty where one port is written, since the front itself then says so.
    port_fronts: Pages<u64>,
    ports: usize,
    /// Transport: one for each block.
    backlogs: Vec<Backlog>,
    /// For each tile, a mask for each block, and whether any of those may be set.
    dormant: Pages<[u64; BLOCK]>,
    has_dormant: Vec<bool>,
}

impl State {
    /// With no planes yet, and nothing due.
    pub fn new(
        isa: Isa,
        grid: &Grid,
        delay: DelayKind,
        written_ports: usize,
    ) -> Result<State, SpaceError> {
        let (inertial_blocks, transport_blocks) = match delay {
            DelayKind::Inertial => (grid.blocks(), 0),
            DelayKind::Transport => (0, grid.blocks()),
        };
        let ports =
            if written_ports > 1 && delay == DelayKind::Transport { written_ports } else { 0 };
        let mut block_due = Pages::new(grid.tiles)?;
        block_due.fill([Tick::NEVER; BLOCK]);
        let private = Private {
            next: Vec::new(),
            own: Vec::new(),
            history: History::default(),
            isa,
            delay,
            agendas: Pages::new(grid.blocks())?,
            block_due,
            tile_due: vec![Tick::NEVER; grid.tiles],
            timers: Pages::new(inertial_blocks)?,
            port_fronts: Pages::new(transport_blocks * ports)?,
            ports,
            backlogs: vec![Backlog::new(); transport_blocks],
            dormant: Pages::new(grid.tiles)?,
            has_dormant: vec![false; grid.tiles],
        };
        Ok(State { shown: Vec::new(), private })
    }

    pub fn widen(&mut self, plane: AnyPlane) -> Result<(), SpaceError> {
        match plane {
            AnyPlane::Port(plane) => {
                self.shown[plane.0].widen().and_then(|()| self.private.next[plane.0].widen())
            }
            AnyPlane::Own(plane) => self.private.own[plane.0].widen(),
        }
    }
}

impl Private {
    /// Each is empty, or has the same bytes for each block.
    pub fn planes(&self) -> impl Iterator<Item = &[u8]> {
        self.next.iter().chain(&self.own).map(|plane| &plane.bytes[..])
    }

    /// Likewise, what says when cells are due or dormant.
    pub fn schedules(&self) -> impl Iterator<Item = &[u8]> {
        use bytemuck::cast_slice as bytes;
        [bytes(&self.timers), bytes(&self.agendas), bytes(&self.dormant), bytes(&self.block_due)]
            .into_iter()
    }

    #[inline]
    pub fn tile_due(&self, tile: Tile) -> Tick {
        self.tile_due[tile.0]
    }

    /// The cells that emit at a time, if nothing is due before it.
    pub fn due_at(&self, due: Tick) -> impl Iterator<Item = Lanes> {
        let blocks = self
            .block_due
            .iter()
            .flatten()
            .enumerate()
            .filter(move |&(_, &time)| time == due && due != Tick::NEVER);
        blocks.map(move |(block, _)| self.lanes_due(Block(block), due))
    }

    /// The cells of a block that emit at its earliest time.
    pub fn lanes_due(&self, Block(block): Block, due: Tick) -> Lanes {
        let mut agenda = self.agendas[block];
        let rest = match self.delay {
            DelayKind::Inertial => {
                find_imminents(self.isa, &self.timers[block], agenda.rest, due).due
            }
            DelayKind::Transport => self.backlogs[block]
                .iter()
                .filter(|queued| queued.due == due)
                .fold(0, |mask, queued| mask | queued.lanes),
        };
        Lanes { block: Block(block), mask: agenda.take_front(due) | rest }
    }

    /// The earliest time of some blocks of a tile.
    #[inline]
    pub fn earliest_due(&self, tile: Tile, blocks: u64) -> Tick {
        find_min_time(self.isa, &self.block_due[tile.0], blocks)
    }

    /// Which of some blocks of a tile emit at the tile's earliest time.
    #[inline]
    pub fn blocks_due(&self, tile: Tile, blocks: u64, due: Tick) -> u64 {
        find_imminents(self.isa, &self.block_due[tile.0], blocks, due).due
    }
}
