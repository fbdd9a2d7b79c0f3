//! All that is known of a space before it runs. A plan never changes, so every run of a model can
//! share one, and with it the compiled rules.

mod compile;
mod delays;
mod formats;
mod kernel;
mod links;
mod merge;
mod program_map;
mod rule_table;
mod schema;
mod staging;
mod walk;

use std::sync::{Arc, Mutex, PoisonError};

pub(super) use compile::{
    Cause, Compiled, Delay, DerivedProgram, FaultSite, Flag, LONGEST_DELAY, Mode, Output, Source,
    Wanted, span,
};
pub(in crate::engine) use delays::DelayAnalysis;
pub(super) use kernel::{FlagPlace, Kernel, OutputPlace, Programs};
use kernels::{Isa, Simd};
use links::CellLinks;
pub(crate) use links::LinkEnds;
pub(super) use program_map::{ProgramId, ProgramMap};
use rule_table::{ProgramKey, RuleTable};
pub(super) use schema::{Field, FieldId, Format, PlaneId, Schema, assemble};
pub(super) use staging::{GATHERED_LANES, Picking, RUN, Room, Staging};

use super::topology::{Ghosts, Lanes, Lattice, Stencil, Territory};
use super::{SpaceError, memory};
use crate::model::{CellSpace, FirstValues, Network, SpaceId};

/// The options that a plan depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlanSettings {
    pub tolerance: f64,
    pub quantum: Option<f64>,
    pub simd: Simd,
    /// The bytes of a local store, and how many batches it holds.
    pub local_store: usize,
    pub buffers: usize,
    /// Whether the store grows if the rules do not fit.
    pub store_grows: bool,
    pub backend: kernels::sek::Backend,
}

pub(crate) struct Plan {
    pub(super) network: Arc<Network>,
    pub(super) id: SpaceId,
    pub(super) settings: PlanSettings,
    pub(super) isa: Isa,
    pub(super) lattice: Lattice,
    pub(super) stencil: Stencil,
    pub(super) ghosts: Ghosts,
    pub(super) rules: RuleTable,
    pub(super) program_map: ProgramMap,
    pub(super) links: CellLinks,
    pub(super) delays: DelayAnalysis,
    /// For each block, the cells whose emissions go to a link or to another node. Empty if none do.
    external: Vec<u64>,
    /// The programs for each schema that a run has come to, the first schema first.
    compiled: Mutex<Vec<Arc<Programs>>>,
}

impl Plan {
    pub fn new(
        network: &Arc<Network>,
        id: SpaceId,
        ends: &LinkEnds,
        territory: &Territory,
        settings: PlanSettings,
    ) -> Result<Plan, SpaceError> {
        let spec = &network.spaces[id.index()];
        let isa = Isa::new(settings.simd).ok_or(SpaceError::Simd(settings.simd))?;
        let Some(lattice) = Lattice::new(spec, territory) else {
            let bytes = spec.shape.cell_count().max(1 << 37);
            return memory::check(spec, bytes).and(Err(SpaceError::OutOfMemory { bytes }));
        };
        let rules = RuleTable::new(spec, &lattice, !ends.inputs.is_empty());
        // A byte for each plane, and one for all that is kept for blocks.
        let planes = spec.ports.len() + rules.written.len() + rules.variables.len() + 1;
        memory::check(spec, (lattice.sites() as u64).saturating_mul(planes as u64))?;
        let mut program_map = ProgramMap::new(spec, &rules, &lattice);
        let links = CellLinks::new((network, spec), ends, &rules, &lattice, &mut program_map);
        let (ghosts, mut external) = (Ghosts::new(&lattice, territory), Vec::new());
        for lanes in ghosts.exported().chain(links.carried.keys().map(|site| site.lanes())) {
            external.resize(lattice.blocks, 0);
            external[lanes.block.0] |= lanes.mask;
        }
        let plan = Plan {
            network: network.clone(),
            id,
            settings,
            isa,
            stencil: Stencil::new(&lattice),
            delays: DelayAnalysis::new(spec, !ends.inputs.is_empty()),
            lattice,
            ghosts,
            rules,
            program_map,
            links,
            external,
            compiled: Mutex::default(),
        };
        plan.programs(plan.first_schema())?;
        Ok(plan)
    }

    pub fn is_of(&self, network: &Arc<Network>) -> bool {
        Arc::ptr_eq(&self.network, network)
    }

    pub(super) fn spec(&self) -> &CellSpace {
        &self.network.spaces[self.id.index()]
    }

    /// `None` for an input, which starts as `?`.
    pub(super) fn first_values(&self, field: FieldId) -> Option<&FirstValues> {
        match field {
            FieldId::Port(port) => Some(&self.spec().ports[port.index()].first),
            FieldId::Variable(variable) => Some(&self.rules.variables[variable.index()].first),
            FieldId::Input(_) | FieldId::ThisInput => None,
        }
    }

    pub(super) fn has_external_cells(&self) -> bool {
        !self.external.is_empty()
    }

    /// Those of some cells whose emissions go to a link or to another node.
    #[inline(always)]
    pub(super) fn external(&self, lanes: Lanes) -> u64 {
        self.external.get(lanes.block.0).map_or(0, |cells| cells & lanes.mask)
    }

    pub(super) fn first_programs(&self) -> Arc<Programs> {
        self.compiled.lock().unwrap_or_else(PoisonError::into_inner)[0].clone()
    }

    /// The programs for a schema, which are compiled if no run has needed them yet.
    pub(super) fn programs(&self, schema: Schema) -> Result<Arc<Programs>, SpaceError> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(programs) = compiled.iter().find(|programs| programs.schema == schema) {
            return Ok(programs.clone());
        }
        let programs = Arc::new(Programs::new(self, schema)?);
        compiled.push(programs.clone());
        Ok(programs)
    }
}
