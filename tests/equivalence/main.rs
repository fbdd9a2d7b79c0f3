//! The engine gives what the oracle gives, bit for bit, however it is run.
//!
//! `MADS_CASES` sets how many random models of each family are tried, and `MADS_FIRST_CASE` the
//! seed of the first. For thousands, add `--release`:
//!
//! ```text
//! MADS_CASES=2000 cargo test --release --test equivalence
//! ```

mod case;
mod cluster;
mod compare;
mod corners;
mod engine;
mod forcing;
mod formats;
mod fronts;
mod generate;
mod hexagons;
mod measures;
mod operations;
#[path = "../oracle/mod.rs"]
mod oracle;
mod patches;
mod shrink;
mod stops;

use std::collections::BTreeSet;

use mads::{Time, Value};

use self::engine::Variant;
use self::generate::Family;
use self::oracle::{Cause, Fault};

fn seeds(usual_count: u64) -> std::ops::Range<u64> {
    let setting = |name| Some(std::env::var(name).ok()?.parse::<u64>().expect(name));
    let first = setting("MADS_FIRST_CASE").unwrap_or(0);
    first..first + setting("MADS_CASES").unwrap_or(usual_count)
}

fn check_family(family: Family, usual_count: u64) {
    for seed in seeds(usual_count) {
        let case = generate::case(family, seed);
        compare::check(&format!("{family:?}-{seed}"), &case, &Variant::sample(seed));
    }
}

#[test]
fn small_spaces() {
    check_family(Family::Small, 12);
}

#[test]
fn narrow_spaces() {
    check_family(Family::Narrow, 30);
}

#[test]
fn large_spaces() {
    check_family(Family::Large, 5);
}

#[test]
fn tiled_spaces() {
    check_family(Family::Tiled, 6);
}

#[test]
fn coupled_spaces() {
    check_family(Family::Coupled, 15);
}

/// Agreement would mean little if the models did nothing, or all stopped at a fault.
#[test]
fn generated_models_are_lively_and_varied() {
    const CASES: u64 = 300;
    let (mut lively, mut seen) = (0, BTreeSet::new());
    let folder = compare::folder("variety");
    for seed in 0..CASES {
        let case = generate::case(Family::Narrow, seed);
        let history = oracle::simulate(&case.load(&folder).unwrap(), case.settings);
        let later = || history.changes.iter().filter(|change| change.round.time > Time::ZERO);
        lively += u64::from(later().map(|change| change.round).collect::<BTreeSet<_>>().len() >= 3);
        seen.extend(later().map(|change| match change.value {
            _ if change.round.number > 0 => "a later round",
            Value::Number(number) if number.fract() != 0.0 => "a fraction",
            Value::Number(_) => "a whole number",
            Value::Tuple(_) => "a tuple",
            _ => "undefined",
        }));
        seen.extend(history.outputs.first().map(|_| "an output"));
        seen.extend(history.told.first().map(|_| "a `warn`"));
        seen.extend((history.warnings > 0).then_some("a warning"));
        seen.extend(history.fault.map(|fault| match fault {
            Fault::RoundLimit(_) => "too many rounds",
            Fault::Cell { rule: None, .. } => "no rule",
            Fault::Cell { rule: Some((_, Cause::Stranger)), .. } => "a stranger",
            Fault::Cell { rule: Some((_, Cause::Tuple)), .. } => "a misplaced tuple",
            Fault::Cell { rule: Some((_, Cause::Delay)), .. } => "a bad delay",
        }));
    }
    assert!(lively > CASES / 3, "only {lively} of {CASES} models change in three rounds");
    assert_eq!(seen.len(), 13, "only {seen:?}");
}
