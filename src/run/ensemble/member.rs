//! One run of an ensemble, on one thread.

use std::num::NonZeroUsize;

use serde::{Deserialize, Serialize};

use super::design::{Design, Parameters};
use crate::control::StopCondition;
use crate::engine::Formula;
use crate::output::{MemberCells, View, push_result_row};
use crate::run::curves::Curves;
use crate::run::driver::Driver;
use crate::run::layer_checks::LayerChecks;
use crate::run::measures::{MeasuredModel, Sampler};
use crate::run::messages::Messages;
use crate::run::observers::Observers;
use crate::run::settings::Settings;
use crate::run::{Ending, Monitor};
use crate::{
    CellChange, Error, Failure, Observer, Options, Registry, Round, Simulation, SpaceInfo, Time,
};

/// What one finished run adds to the ensemble.
#[derive(Serialize, Deserialize)]
pub(super) struct Member {
    pub cells: MemberCells,
    pub ending: Ending,
    pub time: Time,
    pub counts: [u64; 7],
    /// Its rows of `--results` and of `--measures`.
    pub rows: [Vec<u8>; 2],
    /// Those of its load, of the engine, and about layers that turned `?`.
    pub warnings: [Vec<String>; 3],
}

/// What all members share.
pub(super) struct Common<'a> {
    pub design: &'a Design,
    pub base: &'a MeasuredModel,
    pub registry: &'a Registry,
    pub options: &'a Options,
    pub settings: &'a Settings,
    pub views: Vec<View>,
    /// Ends the members under way when the ensemble does.
    pub monitor: Monitor,
}

/// What a thread keeps from one run to the next.
pub(super) struct Worker {
    draws: Vec<Formula>,
    /// The repeats of a scenario share its model, and with that its compiled rules.
    last: Option<Variant>,
}

struct Variant {
    macros: Vec<(String, String)>,
    measured: MeasuredModel,
    checks: LayerChecks,
    sampler: Sampler,
    /// Those that the base model does not have.
    warnings: Vec<String>,
}

/// A run that could not be loaded or finished.
pub(super) struct Fault {
    pub seed: u64,
    pub scenario: String,
    pub cause: Failure,
}

impl Worker {
    pub fn new(common: &Common) -> Result<Worker, Error> {
        Ok(Worker { draws: common.design.compile_draws(common.options)?, last: None })
    }

    /// `None` if it was cancelled.
    pub fn run(&mut self, common: &Common, number: u32) -> Result<Option<Member>, Fault> {
        if common.monitor.is_cancelled() {
            return Ok(None);
        }
        let parameters = common.design.parameters(number, &mut self.draws);
        self.simulate(common, number, &parameters).map_err(|error| Fault {
            seed: parameters.seed,
            scenario: common.design.describe(number, &parameters),
            cause: error.into(),
        })
    }

    fn simulate(
        &mut self,
        common: &Common,
        number: u32,
        parameters: &Parameters,
    ) -> Result<Option<Member>, Error> {
        let Common { settings, views, .. } = common;
        let variant = match self.last.take().filter(|last| last.macros == parameters.macros) {
            Some(last) => last,
            None => Variant::load(common, &parameters.macros)?,
        };
        let Variant { measured, checks, sampler, warnings, .. } = self.last.insert(variant);
        let (seed, one) = (parameters.seed, NonZeroUsize::MIN);
        let options =
            Options { seed, threads: Some(one), nodes: one, pin: false, ..common.options.clone() };
        let mut simulation = Simulation::with_registry(&measured.model, common.registry, &options)?;
        let mut cells = MemberCells::new(views, &simulation);

        let until = settings.until.unwrap_or(Time::MAX);
        let mut changes = ChangeMarker { views, cells: &mut cells };
        let mut observers = Observers::new(common.monitor.detached());
        let condition =
            measured.stop_when.clone().map(|query| StopCondition::new(query, &mut simulation));
        observers.condition = condition.transpose()?;
        observers.user = Some(&mut changes);
        let every = settings.every.filter(|_| settings.measures.is_some());
        let mut driver = Driver {
            simulation: &mut simulation,
            observers,
            sampler,
            curves: every.map(|every| Curves::of_member(number + 1, every)),
            checkpoints: None,
            pacer: None,
            messages: &mut Messages::default(),
        };
        let stop = driver.run(until)?;
        let curves = driver.curves.map(Curves::into_rows).unwrap_or_default();
        let (ending, time) = Ending::of(stop, &simulation, until);
        if ending == Ending::Cancelled || common.monitor.is_cancelled() {
            return Ok(None);
        }

        cells.finish(views, &simulation);
        let mut result = Vec::new();
        if settings.results.is_some() {
            let values = sampler.measure(&mut simulation, time)?;
            push_result_row(&mut result, (number + 1, seed), &parameters.fields, time, &values);
        }
        let label = |warning: &String| {
            format!(
                "{}: {warning}",
                Error::member_label(seed, &common.design.describe(number, parameters))
            )
        };
        let mut warnings =
            [warnings.clone(), simulation.warnings(), checks.turned_undefined(&simulation)];
        for (kind, warnings) in warnings.iter_mut().enumerate() {
            // Among mere seeds, those of the engine differ only in cells and times.
            if kind != 1 || common.design.has_variants() {
                *warnings = warnings.iter().map(label).collect();
            }
        }
        let counts = simulation.statistics().counts();
        Ok(Some(Member { cells, ending, time, counts, rows: [result, curves], warnings }))
    }
}

impl Variant {
    fn load(common: &Common, macros: &[(String, String)]) -> Result<Variant, Error> {
        let base = &common.base.model;
        let measured = match macros {
            [] => common.base.clone(),
            _ => MeasuredModel::new(&common.design.variants.load(macros)?, common.settings)?,
        };
        let model = &measured.model;
        if common.settings.views(model)? != common.views {
            let message =
                "its maps have another size or place than the model's, so they have no mean";
            return Err(Error::argument(message));
        } else if !measured.names().eq(common.base.names()) {
            return Err(Error::argument("it has other measures than the model"));
        }
        let is_known = |message: &str| base.warnings().iter().any(|it| it.message() == message);
        let warnings = model.warnings().iter().filter(|it| !is_known(it.message()));
        Ok(Variant {
            macros: macros.to_vec(),
            warnings: warnings.map(|it| it.to_string().replacen("warning: ", "", 1)).collect(),
            checks: LayerChecks::new(model),
            sampler: Sampler::new(model, common.options)?,
            measured,
        })
    }
}

/// Notes which cells of a member change.
struct ChangeMarker<'a> {
    views: &'a [View],
    cells: &'a mut MemberCells,
}

impl Observer for ChangeMarker<'_> {
    fn watches(&self, space: SpaceInfo<'_>) -> bool {
        self.views.iter().any(|view| view.space == space.id() && view.port.is_some())
    }

    fn cells_changed(
        &mut self,
        round: Round,
        _: SpaceInfo<'_>,
        changes: &[CellChange],
    ) -> Result<(), Failure> {
        // The first round tells the first values.
        if round != Round::default() {
            self.cells.mark_changes(self.views, changes);
        }
        Ok(())
    }

    fn stops_exactly(&self) -> bool {
        false
    }
}
