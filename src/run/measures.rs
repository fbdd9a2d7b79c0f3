//! A model with the measures, layers and stop condition of a run, and the values of its measures.

use super::settings::Settings;
use super::validation::invalid_text;
use crate::engine::Formula;
use crate::lang::Additions;
use crate::model::{Expr, Probe, Query, VariableId};
use crate::output::{OWN_HEADINGS, find_space};
use crate::{Error, Model, Options, Simulation, Time, Value};

/// A model that has all the expressions of a run's settings.
#[derive(Clone)]
pub(super) struct MeasuredModel {
    pub model: Model,
    pub stop_when: Option<Query>,
}

impl MeasuredModel {
    pub fn new(model: &Model, settings: &Settings) -> Result<MeasuredModel, Error> {
        let mut additions = Additions::new(model);
        for (name, text) in settings.layer_definitions() {
            let space =
                find_space(model.network(), settings.space.as_deref()).map_err(Error::argument)?;
            additions.layer(space, name, text).map_err(invalid_text)?;
        }
        for (name, text) in &settings.measure_definitions {
            additions.measure(name, text).map_err(invalid_text)?;
        }
        let stop_when = settings.stop_when.as_deref().map(|text| additions.stop_condition(text));
        let stop_when = stop_when.transpose().map_err(invalid_text)?;
        Ok(MeasuredModel { model: additions.finish(), stop_when })
    }

    /// Those of its measures.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.model.network().measures.iter().map(|measure| measure.name.as_str())
    }

    /// Fails if a table with these parameters would have a heading twice.
    pub fn check_names<'a>(&self, parameters: impl Iterator<Item = &'a str>) -> Result<(), Error> {
        let taken = Vec::from_iter(parameters.chain(OWN_HEADINGS).map(str::to_lowercase));
        match self.names().find(|name| taken.contains(&name.to_lowercase())) {
            Some(name) => {
                Err(Error::argument(format!("the measure `{name}` has the name of another column")))
            }
            None => Ok(()),
        }
    }
}

/// Computes a model's measures.
pub(super) struct Sampler {
    /// Those of all measures, each once.
    probes: Vec<Probe>,
    /// For each measure, the places of its probes, and its formula unless it is a probe alone.
    measures: Vec<(Vec<usize>, Option<Formula>)>,
}

impl Sampler {
    pub fn new(model: &Model, options: &Options) -> Result<Sampler, Error> {
        let mut sampler = Sampler { probes: Vec::new(), measures: Vec::new() };
        for Query { value, probes, .. } in model.network().measures.iter().map(|it| &it.query) {
            let place = |probe: &Probe| {
                sampler.probes.iter().position(|known| known == probe).unwrap_or_else(|| {
                    sampler.probes.push(*probe);
                    sampler.probes.len() - 1
                })
            };
            let places = probes.iter().map(place).collect();
            let is_probe = matches!(value, Expr::Variable(VariableId(0)));
            let formula = (!is_probe).then(|| Formula::new(value, probes.len(), options));
            sampler.measures.push((places, formula.transpose()?));
        }
        Ok(sampler)
    }

    pub fn probes(&self) -> &[Probe] {
        &self.probes
    }

    /// The measures of the cells as they are, with NaN for `?`.
    pub fn measure(&mut self, simulation: &mut Simulation, time: Time) -> Result<Vec<f64>, Error> {
        let readings = simulation.probe(&self.probes, time)?;
        Ok(self.combine(&readings, time))
    }

    /// The measures, given a reading of each probe.
    pub fn combine(&mut self, readings: &[Value], time: Time) -> Vec<f64> {
        let value = |(places, formula): &mut (Vec<usize>, Option<Formula>)| {
            let Some(formula) = formula else { return readings[places[0]].as_f64() };
            for (variable, &place) in (0..).map(VariableId).zip(&*places) {
                formula.set(variable, &readings[place]);
            }
            formula.evaluate(time).number
        };
        self.measures.iter_mut().map(value).collect()
    }
}
