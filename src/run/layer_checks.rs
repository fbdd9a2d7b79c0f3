//! Warnings for layers whose values are surely not meant.
//!
//! They follow from the model and from committed values alone, so they are the same however the
//! run is spread. A layer is read only up to its first defined value.

mod cause;

use crate::error::quoted_list;
use crate::model::{BaseValues, CellIndex, CellSpace, Layer, Owner, SpaceId};
use crate::output::{Cells, View};
use crate::{Model, Simulation};

/// A warning lists at most so many layers.
const MAX_NAMES: usize = 8;

pub(super) struct LayerChecks {
    model: Model,
    /// For each space, its ports and then its variables.
    spaces: Vec<Vec<LayerFacts>>,
    /// The layers that are written as maps, start as `?`, and have had no warning yet.
    maybe_empty: Vec<View>,
}

/// What the model says about a port or a variable.
struct LayerFacts {
    view: View,
    /// Whether a rule or an input can give it a value.
    is_set: bool,
    /// A cell near which it starts with a defined value, unless it starts as `?` everywhere.
    first_defined: Option<CellIndex>,
}

impl LayerChecks {
    pub fn new(model: &Model) -> LayerChecks {
        let network = model.network();
        let facts = |(id, space): (SpaceId, &CellSpace)| {
            let facts = |(view, layer)| LayerFacts {
                view,
                is_set: false,
                first_defined: first_defined(space, layer),
            };
            let views = View::layers(network, id).into_iter();
            let mut layers = Vec::from_iter(views.zip(layers(space)).map(facts));
            for assignment in cause::assignments(space) {
                layers[assignment.layer].is_set = true;
            }
            layers
        };
        let mut spaces = Vec::from_iter((0..).map(SpaceId).zip(&network.spaces).map(facts));
        for link in &network.links {
            // An input that has no port rule goes to `out`.
            if let Owner::Cell(id, cell) = link.to.owner
                && !network.spaces[id.index()].port_rules.contains_key(&(cell, link.to.port))
            {
                spaces[id.index()][0].is_set = true;
            }
        }
        LayerChecks { model: model.clone(), spaces, maybe_empty: Vec::new() }
    }

    /// Before the run: a warning for each layer that is to be written although nothing can set it.
    /// One that has first values of its own is worth a map if the user has named it, or if rules
    /// set no other.
    pub fn unset_maps(&mut self, shown: &[View], are_chosen: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        for view in shown {
            let (all, space) = (
                &self.spaces[view.space.index()],
                &self.model.network().spaces[view.space.index()],
            );
            let found = all.iter().zip(layers(space)).find(|(it, _)| it.view.layer == view.layer);
            let Some((facts, Layer { first, .. })) = found else { continue };
            let set = Vec::from_iter(all.iter().filter(|it| it.is_set));
            let held = match &first.base {
                _ if facts.is_set => None,
                BaseValues::Uniform(value) if first.patches.is_empty() => {
                    Some(format!("`{value}`"))
                }
                _ if !are_chosen && !set.is_empty() => Some("its first value".to_owned()),
                _ => None,
            };
            if let Some(held) = held {
                let advice = match set[..] {
                    [] => String::new(),
                    _ => format!(" The rules set {}: choose with --layer.", names(&set)),
                };
                let title = view.title();
                warnings.push(format!(
                    "no rule sets {title}, so its map shows {held} in every cell.{advice}"
                ));
            } else if facts.first_defined.is_none() {
                self.maybe_empty.push(view.clone());
            }
        }
        warnings
    }

    /// After the run: a warning for each written layer that started as `?`, and that rules could
    /// have set but did not.
    pub fn empty_maps(&self, mut has_value: impl FnMut(&View) -> bool) -> Vec<String> {
        let warning = |view: &View| {
            let key = if view.port.is_some() { "initialvalue" } else { "statevalues" };
            format!(
                "the map of {} is `?` in every cell: it has no first values, and no rule left a \
                 value there. Most likely `{key}` is missing: arithmetic on `?` gives `?`.",
                view.title()
            )
        };
        self.maybe_empty.iter().filter(|view| !has_value(view)).map(warning).collect()
    }

    /// After the run: a warning for each space with layers that had values, and have none left.
    pub fn turned_undefined(&self, simulation: &Simulation) -> Vec<String> {
        let cells = &FinalCells(simulation);
        let is_lost = |layer: &&LayerFacts| {
            let start = layer.first_defined.filter(|_| layer.is_set);
            start.is_some_and(|start| !layer.view.has_value(cells, start))
        };
        let warning = |(all, space): (&Vec<LayerFacts>, &CellSpace)| {
            let lost = Vec::from_iter(all.iter().filter(is_lost));
            let name = &lost.first()?.view.layer;
            let first = all.iter().position(|it| it.view.layer == *name)?;
            if is_all_no_data(space, first) {
                return Some(format!(
                    "`{name}` is `?` in every cell of `{}`. Most likely it was from the start: its \
                     raster or map file holds only no-data.",
                    space.name
                ));
            }
            let cause = cause::likely_cause(space, all, first, cells);
            let (names, space) = (names(&lost), &space.name);
            Some(format!(
                "the rules have turned {names} to `?` in every cell of `{space}`. {cause}"
            ))
        };
        self.spaces.iter().zip(&self.model.network().spaces).filter_map(warning).collect()
    }
}

/// A simulation's cells, of which any that cannot be read count as defined: a check that nobody
/// asked for must not fail a run that has ended well.
struct FinalCells<'a>(&'a Simulation);

impl Cells for FinalCells<'_> {
    fn read(&self, view: &View, first: CellIndex, out: &mut [f64]) {
        if self.0.read(&view.space_name, &view.layer, first, out).is_err() {
            out.fill(0.0);
        }
    }
}

/// The ports and then the variables, as [`View::layers`] orders them.
fn layers(space: &CellSpace) -> impl Iterator<Item = &Layer> {
    space.ports.iter().chain(&space.variables)
}

/// A grid counts as defined without a look, for under MPI a rank has only its share of one.
fn first_defined(space: &CellSpace, Layer { first, .. }: &Layer) -> Option<CellIndex> {
    if let Some((region, _)) = first.patches.iter().rfind(|(_, value)| !value.as_f64().is_nan()) {
        return Some(space.shape.index(&region.low));
    }
    let covered = first.patches.iter().map(|(region, _)| region.shape().cell_count());
    let is_covered = covered.fold(0, u64::saturating_add) >= space.shape.cell_count();
    let is_undefined = matches!(&first.base, BaseValues::Uniform(value) if value.as_f64().is_nan());
    (!is_covered && !is_undefined).then_some(CellIndex(0))
}

/// Whether the layer at a place starts from a grid without a number, as far as this rank has it.
fn is_all_no_data(space: &CellSpace, layer: usize) -> bool {
    layers(space).nth(layer).is_some_and(|Layer { first, .. }| {
        matches!(&first.base, BaseValues::Grid(grid) if grid.values().iter().all(|it| it.is_nan()))
            && first.patches.iter().all(|(_, value)| value.as_f64().is_nan())
    })
}

fn names(layers: &[&LayerFacts]) -> String {
    let names = quoted_list(layers.iter().take(MAX_NAMES).map(|it| &it.view.layer));
    match layers.len().saturating_sub(MAX_NAMES) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}
