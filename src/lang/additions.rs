//! The expressions that a run adds to a loaded model: layers, measures, a stop condition and draws.

use std::sync::Arc;

use super::diagnostic::{LoadError, Severity};
use super::expression::Parser;
use super::ground::Ground;
use super::loader::{PortNames, Precision};
use super::measures;
use super::query::{Asker, read_query};
use super::report::Problem;
use super::scope::Scope;
use super::series::SeriesNames;
use super::terms::check_series;
use super::text_file::TextFile;
use crate::model::{Expr, Layer, Model, Network, Query, SpaceId};

/// A model that is being added to. One to which nothing is added keeps its compiled rules.
pub(crate) struct Additions(Model);

fn source(flag: &str, text: &str) -> TextFile<'static> {
    TextFile::new(flag.into(), text.to_lowercase().into())
}

fn error(file: &TextFile<'_>, problem: Problem<'_>) -> LoadError {
    problem.into_diagnostic(Severity::Error, file).into()
}

fn precision(model: &Model) -> Precision {
    if model.bundle().options.cdpp_numbers { Precision::Single } else { Precision::Double }
}

impl Additions {
    pub fn new(model: &Model) -> Additions {
        Additions(model.clone())
    }

    fn network(&mut self) -> &mut Network {
        self.0.plans = Arc::default();
        Arc::make_mut(&mut self.0.network)
    }

    fn asker(&self, wants_truth: bool) -> Asker {
        Asker { space: SpaceId(0), precision: precision(&self.0), wants_truth }
    }

    pub fn layer(&mut self, id: SpaceId, name: &str, text: &str) -> Result<(), LoadError> {
        fn names(layers: &[Layer]) -> Vec<&str> {
            layers.iter().map(|layer| layer.name.as_str()).collect()
        }
        let (file, space) =
            (source("--layer", &format!("{name}={text}")), &self.0.network.spaces[id.index()]);
        let (name, text) = file.text().split_once('=').expect("it was put there");
        let (axes, ports, variables) =
            (space.shape.0.len(), names(&space.ports), names(&space.variables));
        let mut scope = Scope::new(axes, &space.neighbors, ports, variables, precision(&self.0));
        scope.ground = Some(Ground::of(space));
        scope.series = SeriesNames::of(space);
        let layer = measures::layer(name, text, &space.derived, &mut scope)
            .map_err(|it| error(&file, it))?;
        check_series(text, &layer.value, space).map_err(|it| error(&file, it))?;
        self.network().spaces[id.index()].derived.push(layer);
        Ok(())
    }

    pub fn measure(&mut self, name: &str, text: &str) -> Result<(), LoadError> {
        let (file, asker) = (source(&format!("--measure {name}"), text), self.asker(false));
        if name.is_empty() {
            return Err(error(&file, Problem::new(file.text(), "a measure needs a name")));
        }
        measures::add(self.network(), (file.text(), name), file.text(), asker)
            .map_err(|it| error(&file, it))
    }

    /// It is 1 when the run is to stop.
    pub fn stop_condition(&mut self, text: &str) -> Result<Query, LoadError> {
        let file = source("--stop-when", text);
        let read = read_query(file.text(), &self.0.network.spaces, self.asker(true));
        let (query, terms) = read.map_err(|it| error(&file, it))?;
        if !terms.is_empty() {
            terms.add_to(self.network());
        }
        Ok(query)
    }

    pub fn finish(self) -> Model {
        self.0
    }
}

/// The expression that `--draw` gives a macro.
pub(crate) fn parse_draw(model: &Model, name: &str, text: &str) -> Result<Expr, LoadError> {
    let (file, macros) = (source(&format!("--draw {name}"), text), &model.provenance().macros);
    if !macros.contains(&name.to_lowercase()) {
        let problem = Problem::new(file.text(), format_args!("there is no macro `{name}`"));
        return Err(error(&file, problem.suggest(name, macros.iter().map(String::as_str))));
    }
    let (mut scope, mut ports) =
        (Scope::new(0, &[], Vec::new(), Vec::new(), Precision::Double), PortNames::default());
    let mut parser = Parser::new(file.text(), &mut scope, &mut ports);
    let value =
        parser.term().and_then(|term| parser.cursor.expect_end().map(|()| term.into_number()));
    let value = value.map_err(|it| error(&file, it))?;
    let is_of_cell = |node: &Expr| {
        use Expr::*;
        matches!(
            node,
            Stranger(_)
                | Cell(_)
                | Time
                | Coordinate(_)
                | Count(..)
                | Reduce(..)
                | Input(_)
                | Send(..)
                | Tuple(_)
        )
    };
    if value.nodes().any(is_of_cell) {
        let message = "a draw is made before its run, from numbers and functions alone";
        return Err(error(&file, Problem::new(file.text(), message)));
    }
    Ok(value)
}
