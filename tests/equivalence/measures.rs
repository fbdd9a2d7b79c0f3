//! Measures are the reductions of what the oracle's cells show, also where patches take them.

use mads::{Model, Options, Run, Time, Value};

use crate::case::Case;
use crate::generate::{self, Family};
use crate::{compare, oracle, seeds};

/// The double nearest to the true sum, from partial sums that do not overlap (Shewchuk's method).
fn rounded_sum(terms: &[f64]) -> f64 {
    let two_sum = |a: f64, b: f64| (a + b, (a - (a + b - (a + b - a))) + (b - (a + b - a)));
    let mut partials = Vec::new();
    for &(mut term) in terms {
        for partial in &mut partials {
            (term, *partial) = two_sum(term, *partial);
        }
        partials.push(term);
        partials.retain(|&partial| partial != 0.0);
    }
    let (mut sum, mut error) = (0.0, 0.0);
    while let Some(partial) = partials.pop_if(|_| error == 0.0) {
        (sum, error) = two_sum(sum, partial);
    }
    // What looked like a tie is none if the next partial lies on the side of the error.
    let is_past_tie = partials.last().is_some_and(|next| next.signum() == error.signum());
    if is_past_tie && (sum + 2.0 * error) - sum == 2.0 * error { sum + 2.0 * error } else { sum }
}

fn expected(cells: &[f64]) -> Vec<Value> {
    let terms = Vec::from_iter(cells.iter().copied().filter(|it| !it.is_nan()));
    let tame = Vec::from_iter(terms.iter().copied().filter(|it| it.abs() < 1e300));
    let [least, greatest] =
        [f64::min, f64::max].map(|pick| terms.iter().copied().fold(f64::NAN, pick));
    let count = terms.iter().filter(|&&it| it > 0.0).count() as f64;
    [rounded_sum(&tame), least, greatest, count, cells[cells.len() - 1]].map(Value::from).into()
}

/// Returns how many rounds ran in patches.
fn check(name: &str, case: &Case, seed: u64) -> u64 {
    let folder = compare::folder(&format!("measures-{name}-{seed}"));
    let model: Model = case.load(&folder).unwrap();
    let (history, space) =
        (oracle::simulate(&model, case.settings), model.spaces().next().unwrap());
    if history.fault.is_some() {
        return 0;
    }
    let (settings, port) = (case.settings, space.ports().last().unwrap());
    let every = Time::from_millis((settings.until.as_micros() / 1000 / (3 + seed % 20)).max(1));
    let last =
        Vec::from_iter(space.shape().iter().map(|length| (length - 1).to_string())).join(",");
    let cell = format!("cell~{port}");
    let measures = [
        format!("sum(if(abs({cell}) < 1e300, {cell}, ?))"),
        format!("least({cell})"),
        format!("greatest({cell})"),
        format!("count({cell} > 0)"),
        format!("({last})~{port}"),
    ];

    let mut in_patches = 0;
    for (nodes, threads) in [(1, 1 + seed as usize % 3), (3, 1)] {
        let mut options = Options::default();
        (options.seed, options.tolerance, options.quantum) =
            (settings.seed, settings.tolerance, settings.quantum);
        (options.nodes, options.threads) = (nodes.try_into().unwrap(), threads.try_into().ok());
        (options.round_limit, options.host_cells, options.pin) =
            (settings.round_limit, Some(0), false);
        let path = folder.join("measures.csv");
        let run =
            Run::new(&model).options(options).until(settings.until).every(every).measures(&path);
        let run = measures.iter().fold(run, |run, text| run.measure(text, text));
        in_patches += run.execute().unwrap().into_simulation().unwrap().execution().patch_rounds;

        let is_measured =
            |it: &&oracle::Change| it.space == space.name() && space.port_name(it.port) == port;
        let mut changes = history.changes.iter().filter(is_measured).peekable();
        let (mut cells, text) =
            (vec![f64::NAN; space.cell_count() as usize], std::fs::read_to_string(path).unwrap());
        assert_eq!(text.lines().count() as u64, 2 + settings.until.as_micros() / every.as_micros());
        for (number, row) in (0..).zip(text.lines().skip(1)) {
            while let Some(change) =
                changes.next_if(|it| it.round.time.as_micros() <= number * every.as_micros())
            {
                cells[change.cell.index()] = change.value.as_f64();
            }
            let values = Vec::from_iter(
                row.split(',').skip(1).map(|it| Value::from(it.parse().unwrap_or(f64::NAN))),
            );
            assert_eq!(values, expected(&cells), "{name}-{seed} on {nodes} nodes: {row}");
        }
    }
    in_patches
}

#[test]
fn measures_of_generated_models() {
    let cases = |family, count| {
        seeds(count)
            .map(move |seed| check(&format!("{family:?}"), &generate::case(family, seed), seed))
    };
    assert!(
        cases(Family::Small, 8)
            .chain(cases(Family::Narrow, 12))
            .chain(cases(Family::Tiled, 1))
            .sum::<u64>()
            > 0
    );
}
