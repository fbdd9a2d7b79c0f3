//! Makes a space ready to run, and again whenever a value needs wider planes.

use std::sync::Arc;

use kernels::Isa;
use kernels::fsk::{Tick, TimeArray};
use kernels::small::{self, Kind};
use spe_sim::Pool;

use super::ahead::Ahead;
use super::collect::Harvest;
use super::compile::{Book, Compiled, Context, Foresight, Widths};
use super::footprint::Footprint;
use super::grid::Grid;
use super::halo::Halo;
use super::links::{Links, in_space};
use super::place::Tile;
use super::roster::Roster;
use super::schema::{Field, Schema, width};
use super::state::{AnyPlane, Cells, State};
use super::transition::{Desk, Routine};
use super::wake::{Wake, Woken};
use super::{Space, SpaceCounters, SpaceError, SpaceSettings, Territory};
use crate::model::{BaseValues, DelayKind, FirstValues, Model, PortId, SpaceId, Time, Value};

impl Space {
    pub fn new(
        model: &Model,
        id: SpaceId,
        territory: &Territory,
        settings: &SpaceSettings,
        pool: &Pool,
    ) -> Result<Space, SpaceError> {
        let network = model.network();
        let spec = &network.spaces[id.index()];
        let isa = Isa::new(settings.simd).ok_or(SpaceError::Simd(settings.simd))?;
        let grid = Grid::new(spec, territory).ok_or(SpaceError::OutOfMemory { bytes: 1 << 56 })?;
        let input_ports =
            || network.links.iter().filter_map(|link| in_space(id, link.to)).map(|(_, port)| port);
        let book = Book::new(spec, &grid, input_ports().next().is_some());
        super::memory::check(spec, &book, &grid)?;

        let mut roster = Roster::new(spec, &book, &grid);
        let schema = Schema {
            ports: vec![Field::default(); spec.ports.len()],
            written: book.written_ports.clone(),
            variables: vec![Field::default(); book.variables.len()],
            inputs: input_ports().map(|port| (port, Field::default())).collect(),
        };
        let (links, halo) =
            (Links::new(network, id, &book, &grid, &mut roster), Halo::new(&grid, territory));
        let mut foresight =
            Foresight::new(spec, input_ports().next().is_some(), !links.outlets.is_empty());
        foresight.hides_repeats &= !halo.receivers.is_empty();
        let outposts = super::lookahead::outposts(
            halo.exported().chain(links.taps.iter().map(|taps| taps.block)),
        );
        let mut space = Space {
            model: model.clone(),
            id,
            settings: settings.clone(),
            isa,
            is_inertial: spec.delay == DelayKind::Inertial,
            links,
            foresight,
            changes_take_time: Foresight::new(spec, false, false).lookahead > Some(Time::ZERO),
            outposts,
            activity: Vec::new(),
            widths: Widths::new(spec, &book, input_ports()),
            state: State::new(isa, &grid, spec.delay, schema.written.len())?,
            times: TimeArray::new(isa, grid.tiles),
            wake: Wake::new(&grid)?,
            halo,
            routines: Vec::new(),
            footprint: Footprint::default(),
            ahead: Ahead::default(),
            imminent: Vec::new(),
            woken: Woken::default(),
            harvest: Harvest::default(),
            helpers: super::collect::helpers(pool),
            desk: Desk::default(),
            helper_desks: Vec::new(),
            counters: SpaceCounters::default(),
            sent_at: Tick::NEVER,
            undecided: None,
            firings: Vec::new(),
            undecided_round: 0,
            grid,
            book,
            roster,
            schema,
        };
        space.grow_fields()?;
        space.compile(pool)?;
        space.schedule_first_emissions();
        Ok(space)
    }

    fn schedule_first_emissions(&mut self) {
        let (mut cells, mut moved) = (Cells::private(&mut self.state.private), Vec::new());
        for tile in (0..self.grid.tiles).map(Tile) {
            for share in self.roster.shares(tile) {
                cells.schedule(tile.block(0), &share.masks[..], Tick(0), &mut moved);
            }
        }
        moved.into_iter().for_each(|tile| self.times.set(tile.0, Tick(0)));
    }

    /// Gives every field the planes for the longest tuple that it can come to hold.
    pub(super) fn grow_fields(&mut self) -> Result<(), SpaceError> {
        let Space { model, book, grid, schema, state, widths, .. } = self;
        widths.settle(book);
        let ports = model.network().spaces[self.id.index()].ports.iter().zip(&widths.ports);
        for (port, (field, (layer, &width))) in
            (0..).map(PortId).zip(schema.ports.iter_mut().zip(ports))
        {
            state.grow_port(
                grid,
                field,
                Field::planes_for(width),
                &layer.first,
                schema.written.contains(&port),
            )?;
        }
        for (field, (layer, &width)) in
            schema.variables.iter_mut().zip(book.variables.iter().zip(&widths.variables))
        {
            state.grow_own(grid, field, Field::planes_for(width), &layer.first)?;
        }
        let no_input = Arc::new(FirstValues {
            base: BaseValues::Uniform(Value::Undefined),
            patches: Vec::new(),
        });
        for (port, field) in &mut schema.inputs {
            state.grow_own(grid, field, Field::planes_for(widths.inputs[port]), &no_input)?;
        }
        Ok(())
    }

    pub(super) fn context(&self) -> Context<'_> {
        let Space { book, grid, schema, state, settings, .. } = self;
        Context { isa: self.isa, space: self.spec(), book, grid, schema, state, settings }
    }

    fn compile(&mut self, pool: &Pool) -> Result<(), SpaceError> {
        let (context, mut routines, mut greediest) = (self.context(), Vec::new(), None);
        for recipe in &self.roster.recipes {
            match Routine::new(Compiled::new(&context, recipe), &context, pool.buffer_len()) {
                Ok(routine) => routines.push(routine),
                Err(needed) => greediest = greediest.max(Some((needed, recipe.chapter))),
            }
        }
        if let Some((needed, chapter)) = greediest {
            let (space, rules) =
                (self.spec().name.clone(), self.book.chapters[chapter.0].name.clone());
            return Err(SpaceError::LocalStore { space, rules, needed: pool.store_for(needed) });
        }
        self.routines = routines;
        self.state.private.rouse_all();
        self.plan_windows();
        self.footprint = Footprint::new(&self.grid, &self.state);
        Ok(())
    }

    pub(super) fn widen(&mut self, planes: &[AnyPlane], pool: &Pool) -> Result<(), SpaceError> {
        planes.iter().try_for_each(|&plane| self.state.widen(plane))?;
        self.compile(pool)
    }

    /// Makes room for the values of this round's inputs.
    #[cold]
    pub(super) fn fit_inputs(&mut self, pool: &Pool) -> Result<(), SpaceError> {
        let mut grew = false;
        for (_, port, value) in &self.links.inbox {
            let longest = self.widths.inputs.entry(*port).or_default();
            grew |= width(value) > *longest;
            *longest = width(value).max(*longest);
        }
        if grew {
            self.grow_fields()?;
        }
        let mut narrow = Vec::new();
        for (_, port, value) in &self.links.inbox {
            for (place, &plane) in self.schema.inputs[port].planes.iter().enumerate() {
                if self.state.private.own[plane.0].kind == Kind::Small
                    && small::narrow(Field::part(value, place)).is_none()
                {
                    narrow.push(AnyPlane::Own(plane));
                }
            }
        }
        if grew || !narrow.is_empty() { self.widen(&narrow, pool) } else { Ok(()) }
    }
}
