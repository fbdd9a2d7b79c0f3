//! Which runs an ensemble has: their seeds, and the texts of their macros.

use std::path::PathBuf;

use crate::engine::Formula;
use crate::lang::{Scenarios, Variants, parse_draw};
use crate::model::{Expr, Time, Value};
use crate::run::Run;
use crate::run::validation::invalid_text;
use crate::{Error, Options};

/// Runs are numbered from 0 here, and from 1 for users. The repeats of a scenario are consecutive.
pub(super) struct Design {
    pub variants: Variants,
    scenarios: Option<Scenarios>,
    pub repeats: u32,
    pub runs: u32,
    /// Each with the name of its macro.
    draws: Vec<(String, Expr)>,
    first_seed: u64,
}

/// What tells one run from the others.
pub(super) struct Parameters {
    pub seed: u64,
    pub macros: Vec<(String, String)>,
    /// Under [`Design::headings`].
    pub fields: Vec<String>,
}

impl Design {
    pub fn new(run: &Run) -> Result<Design, Error> {
        let (settings, model) = (&run.settings, &run.model);
        let scenarios =
            settings.scenarios.as_deref().map(|path| Scenarios::read(path, model)).transpose()?;
        let (repeats, mut draws) = (settings.runs.unwrap_or(1), Vec::<(String, Expr)>::new());
        for (name, text) in &settings.draws {
            let columns = scenarios.iter().flat_map(Scenarios::headings);
            let known = Vec::from_iter(
                columns.chain(draws.iter().map(|draw| &*draw.0)).map(str::to_lowercase),
            );
            if known.contains(&name.to_lowercase()) {
                return Err(Error::argument(format!("--draw gives `{name}` a second value")));
            }
            draws.push((name.clone(), parse_draw(model, name, text).map_err(invalid_text)?));
        }
        let rows = scenarios.as_ref().map_or(1, Scenarios::len) as u64;
        let too_many = |_| Error::argument(format!("an ensemble has at most {} runs", u32::MAX));
        let runs = u32::try_from(rows.saturating_mul(repeats.into())).map_err(too_many)?;
        let (variants, first_seed) = (Variants::new(model), run.options.seed);
        Ok(Design { variants, scenarios, repeats, runs, draws, first_seed })
    }

    /// Whether runs differ in more than their seeds.
    pub fn has_variants(&self) -> bool {
        self.scenarios.is_some() || !self.draws.is_empty()
    }

    pub fn headings(&self) -> impl Iterator<Item = &str> {
        let columns = self.scenarios.iter().flat_map(Scenarios::headings);
        columns.chain(self.draws.iter().map(|draw| draw.0.as_str()))
    }

    /// Those about the table.
    pub fn warnings(&self) -> Vec<String> {
        let all = self.scenarios.iter().flat_map(|it| &it.warnings);
        all.map(|it| it.to_string().replacen("warning: ", "", 1)).collect()
    }

    /// The files that scenarios name.
    pub fn named_files(&self) -> Vec<PathBuf> {
        let texts = self.scenarios.iter().flat_map(Scenarios::words);
        let paths = texts.map(|text| self.variants.folder().join(text.trim_matches('"')));
        paths.filter(|path| path.is_file()).collect()
    }

    fn row(&self, run: u32) -> Option<(&Scenarios, usize)> {
        Some((self.scenarios.as_ref()?, (run / self.repeats) as usize))
    }

    /// Each thread needs its own.
    pub fn compile_draws(&self, options: &Options) -> Result<Vec<Formula>, Error> {
        self.draws.iter().map(|(_, value)| Formula::new(value, 0, options)).collect()
    }

    pub fn parameters(&self, run: u32, draws: &mut [Formula]) -> Parameters {
        let own_seed = self.first_seed.wrapping_add(run.into());
        let mut parameters = Parameters { seed: own_seed, macros: Vec::new(), fields: Vec::new() };
        if let Some((scenarios, row)) = self.row(run) {
            let repeat = |seed: u64| seed.wrapping_add((run % self.repeats).into());
            parameters.seed = scenarios.seed(row).map_or(own_seed, repeat);
            parameters
                .macros
                .extend(scenarios.macros(row).map(|(name, text)| (name.into(), text.into())));
            parameters.fields.extend(scenarios.fields(row).map(String::from));
        }
        for ((name, _), formula) in self.draws.iter().zip(draws) {
            // Keyed by the name, so that another draw leaves this one as it is.
            formula.key_draws(own_seed, crc32fast::hash(name.to_lowercase().as_bytes()));
            let text = Value::from(formula.evaluate(Time::ZERO).number).to_string();
            parameters.macros.push((name.clone(), text.clone()));
            parameters.fields.push(text);
        }
        parameters
    }

    /// Such as `run 3 (runs.csv:4, row 3; wind=5)`; empty if the seed says it all.
    pub fn describe(&self, run: u32, parameters: &Parameters) -> String {
        if !self.has_variants() {
            return String::new();
        }
        let row = self
            .row(run)
            .map(|(scenarios, row)| format!("{}, row {}", scenarios.place(row), row + 1));
        let macros = parameters.macros.iter().map(|(name, text)| format!("{name}={text}"));
        format!("run {} ({})", run + 1, Vec::from_iter(row.into_iter().chain(macros)).join(", "))
    }

    /// A checksum of the scenarios of the first runs.
    pub fn digest(&self, runs: u32) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        if let Some(scenarios) = &self.scenarios {
            for row in 0..runs.div_ceil(self.repeats) as usize {
                let row = (scenarios.seed(row), Vec::from_iter(scenarios.fields(row)));
                checksum.update(format!("{row:?}").as_bytes());
            }
        }
        checksum.finalize()
    }
}
