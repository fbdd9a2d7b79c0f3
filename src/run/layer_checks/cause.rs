//! Where the `?` that has filled a layer most likely came from.

use super::{LayerFacts, is_all_no_data};
use crate::model::{Arithmetic, BaseValues, Border, CellIndex, CellSpace, Expr, Origin, Reduction};
use crate::output::Cells;

/// A value that a rule gives to a port or a variable.
pub(super) struct Assignment<'a> {
    /// The layer's place among the ports and then the variables.
    pub layer: usize,
    value: &'a Expr,
    origin: &'a Origin,
}

pub(super) fn assignments(space: &CellSpace) -> impl Iterator<Item = Assignment<'_>> {
    space.rule_sets.iter().flat_map(|set| &set.rules).flat_map(|rule| {
        let ports = rule.results.iter().filter_map(|(port, it)| Some((port.as_ref()?.index(), it)));
        let variables =
            rule.assignments.iter().map(|(id, it)| (space.ports.len() + id.index(), it));
        ports.chain(variables).map(|(layer, value)| Assignment {
            layer,
            value,
            origin: &rule.origin,
        })
    })
}

/// The ways in which a `?` gets into a value, the likeliest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// The layer at this place has no first values.
    NoFirstValue(usize),
    /// The layer at this place starts from a raster without a number.
    NoData(usize),
    Border,
    UndefinedNeighbour,
    Input,
    Literal,
    Domain,
}

/// A sentence about the layer at `lost`. It follows the values that rules give to that layer back
/// through the others that are wholly `?`.
pub(super) fn likely_cause(
    space: &CellSpace,
    facts: &[LayerFacts],
    lost: usize,
    cells: &dyn Cells,
) -> String {
    let (mut waiting, mut is_seen) = (vec![lost], vec![false; facts.len()]);
    is_seen[lost] = true;
    let no_data = Vec::from_iter((0..facts.len()).map(|layer| is_all_no_data(space, layer)));
    let mut sources = Vec::new();
    while let Some(layer) = waiting.pop() {
        for Assignment { value, origin, .. } in assignments(space).filter(|it| it.layer == layer) {
            let mut parts = vec![value];
            while let Some(part) = parts.pop() {
                parts.extend(operands(part));
                sources.extend(source(space, part).map(|source| (source, origin)));
                let read = match part {
                    Expr::Neighbor(_, port) | Expr::Cell(port) | Expr::EachNeighbor(port) => {
                        port.index()
                    }
                    Expr::Variable(id) | Expr::Unassigned(id) => space.ports.len() + id.index(),
                    _ => continue,
                };
                let LayerFacts { view, is_set, first_defined } = &facts[read];
                if first_defined.is_none() && (!is_set || read == layer) {
                    sources.push((Source::NoFirstValue(read), origin));
                } else if no_data[read] && !is_set {
                    sources.push((Source::NoData(read), origin));
                } else if !std::mem::replace(&mut is_seen[read], true)
                    && !view.has_value(cells, CellIndex(0))
                {
                    waiting.push(read);
                }
            }
        }
    }
    let Some((source, Origin { file, line })) = sources.into_iter().min_by_key(|it| it.0) else {
        return "Arithmetic on `?` gives `?`; --trace-rules shows where it starts.".into();
    };
    let cause = match source {
        Source::NoFirstValue(layer) => {
            &format!("reads `{}`, which has no first value", facts[layer].view.layer)
        }
        Source::NoData(layer) => {
            &format!("reads `{}`, whose raster holds only no-data", facts[layer].view.layer)
        }
        Source::Border => {
            "reads a neighbour beyond the border, which is `?` and spreads inward: wrap the \
             border, or test with isUndefined"
        }
        Source::UndefinedNeighbour => {
            "reads a neighbour that starts as `?`, which spreads: test with isUndefined"
        }
        Source::Input => "reads a port that has had no input",
        Source::Literal => "gives `?` to more cells than was meant",
        Source::Domain => "divides by 0, or calls a function outside its domain",
    };
    format!("Most likely the rule at {file}:{line} {cause}.")
}

/// How this part of a value can be `?` although its operands are not.
fn source(space: &CellSpace, part: &Expr) -> Option<Source> {
    match part {
        Expr::Neighbor(id, _) if space.neighbors[id.index()].iter().all(|&step| step == 0) => None,
        Expr::Neighbor(..) if space.border == Border::Open => Some(Source::Border),
        Expr::Neighbor(_, port) => {
            let first = &space.ports[port.index()].first;
            let has_gaps = match &first.base {
                BaseValues::Uniform(value) => value.as_f64().is_nan(),
                BaseValues::Grid(_) => true,
            };
            let has_gaps = has_gaps || first.patches.iter().any(|(_, it)| it.as_f64().is_nan());
            has_gaps.then_some(Source::UndefinedNeighbour)
        }
        Expr::Input(_) => Some(Source::Input),
        Expr::Number(number) if number.is_nan() => Some(Source::Literal),
        Expr::Arithmetic(Arithmetic::Divide, _) | Expr::Call(..) => Some(Source::Domain),
        _ => None,
    }
}

/// The operands whose `?` can become that of the whole. Conditions and counts pass on none.
fn operands(part: &Expr) -> &[Expr] {
    match part {
        Expr::Negate(operand)
        | Expr::Reduce(Reduction::Mean | Reduction::Least | Reduction::Greatest, operand) => {
            std::slice::from_ref(operand)
        }
        Expr::Arithmetic(_, pair) | Expr::If(_, pair) | Expr::Item(pair) => &pair[..],
        Expr::IfUndefined(_, arms) => &arms[..],
        Expr::Call(_, items)
        | Expr::Draw(_, _, items)
        | Expr::Tuple(items)
        | Expr::Let(_, items) => items,
        _ => &[],
    }
}
