//! `mads check`.

use std::num::NonZeroUsize;

use super::args::CheckFlags;
use super::error::{CommandError, print, say};
use super::setup;
use super::summary::counted;
use crate::model::{Border, CellSpace, DelayKind, Layer, LinkPortId, Network};
use crate::{Message, Options, Registry, Simulation};

/// A list of names longer than this is cut short.
const MAX_NAMES: usize = 12;

/// Sets a simulation up too, for that is where rules are compiled and atomics read their keys.
pub fn check(flags: &CheckFlags, registry: &Registry) -> Result<(), CommandError> {
    let model = setup::load(&flags.model, &flags.load, registry)?;
    let options = Options { threads: Some(NonZeroUsize::MIN), ..Options::default() };
    let simulation = Simulation::with_registry(&model, registry, &options)?;
    let warnings = simulation.warnings();
    let verdict = match model.warnings().len() + warnings.len() {
        0 => String::new(),
        count => format!(", with {}", counted(count as u64, "warning")),
    };
    warnings.into_iter().for_each(|text| say(Message::Warning(text)));

    let network = model.network();
    let mut text = format!("{} is valid{verdict}.\n", flags.model.display());
    for space in &network.spaces {
        text += &block(&format!("cell space {}", space.name), &space_rows(space));
    }
    text += &block("[top]", &network_rows(network));
    if flags.explain {
        text += &format!("\n{}\n", simulation.explain().trim_end());
    }
    print(text)
}

type Rows = Vec<(&'static str, String)>;

/// A heading, and those rows that say something. Nothing, if none does.
fn block(heading: &str, rows: &Rows) -> String {
    let rows = rows.iter().filter(|(_, value)| !value.is_empty());
    let rows: String = rows.map(|(name, value)| format!("  {name:<11} {value}\n")).collect();
    if rows.is_empty() { rows } else { format!("\n{heading}\n{rows}") }
}

fn space_rows(space: &CellSpace) -> Rows {
    let lengths: Vec<String> = space.shape.0.iter().map(i64::to_string).collect();
    let names =
        |layers: &[Layer], mark| listed(layers.iter().map(|it| format!("{mark}{}", it.name)));
    let rules = space.rule_sets.iter().map(|set| format!("{} in [{}]", set.rules.len(), set.name));
    vec![
        ("size", format!("{}, {}", lengths.join(" x "), counted(space.shape.cell_count(), "cell"))),
        ("border", if space.border == Border::Wrapped { "wrapped" } else { "not wrapped" }.into()),
        ("delay", if space.delay == DelayKind::Inertial { "inertial" } else { "transport" }.into()),
        ("neighbours", space.neighbors.len().to_string()),
        ("ports", names(&space.ports, "")),
        ("variables", names(&space.variables, "$")),
        ("rules", listed(rules)),
        ("zone boxes", unless_zero(space.zones.len())),
        ("port rules", unless_zero(space.port_rules.len())),
    ]
}

fn network_rows(network: &Network) -> Rows {
    let ports =
        |ids: &[LinkPortId]| listed(ids.iter().map(|it| network.port_names[it.index()].clone()));
    vec![
        ("atomics", listed(network.atomics.iter().map(|it| format!("{}@{}", it.name, it.class)))),
        ("inputs", ports(&network.inputs)),
        ("outputs", ports(&network.outputs)),
        ("links", unless_zero(network.links.len())),
        ("events", unless_zero(network.events.len())),
    ]
}

fn listed(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(MAX_NAMES);
    let more = (more > 0).then(|| format!("and {more} more"));
    names.take(MAX_NAMES).chain(more).collect::<Vec<_>>().join(", ")
}

fn unless_zero(count: usize) -> String {
    if count == 0 { String::new() } else { count.to_string() }
}
